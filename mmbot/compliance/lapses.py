"""A lapse is a fault from its start to its end; what its excuses leave of it is a breach."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal

from msgspec import Struct

from mmbot.compliance.duty import DutyTime
from mmbot.compliance.verdict import Breach, Cause, Fault
from mmbot.rules.programme import Terms
from mmbot.rules.readings import Reading
from mmbot.rules.spans import NEVER, within

# The last three follow what a stricter reading would see, to tell what a verdict relies on.
Track = Literal["buy", "sell", "spread", "outermost_spread", "strict_sell", "strict_spread"]
TRACKS: dict[Track, Fault] = {
    "buy": "buy",
    "sell": "sell",
    "spread": "spread",
    "outermost_spread": "spread",
    "strict_sell": "sell",
    "strict_spread": "spread",
}
FAULT_TERMS: dict[Fault, str] = {
    "buy": "min_size",
    "sell": "min_size",
    "spread": "max_spread_percent",
    "counter": "counter_answer_seconds",
}


class Lapse(Struct, gc=False):
    fault: Fault
    start: datetime
    cause: Cause
    began_on_duty: bool
    end: datetime = NEVER
    # How it began instead, if an order that was only presumed gone had rested on.
    or_else: tuple["Lapse", ...] = ()


def window_end(lapse: Lapse, terms: Terms, strict: Collection[Reading]) -> datetime:
    """When the lapse's window shuts; its own start if it has none."""
    cause = lapse.cause
    if cause == "unobserved":
        return NEVER
    if cause == "counter":
        return lapse.start + timedelta(seconds=terms.counter_answer_seconds)
    trigger = "withdrawal" if cause in ("removal", "unseen") else cause
    if (
        not lapse.began_on_duty
        or trigger not in terms.window_after
        or (cause == "withdrawal" and "own_withdrawal_opens_window" in strict)
        or (lapse.fault == "spread" and "window_covers_spread" in strict)
    ):
        return lapse.start
    end = lapse.start + timedelta(seconds=terms.requote_window_seconds)
    for other in lapse.or_else:  # doubt earns no window that the truth might not
        end = min(end, window_end(other, terms, strict))
    return end


def breaches_of(
    lapse: Lapse, terms: Terms, strict: Collection[Reading], duty: DutyTime, until: datetime
) -> list[Breach]:
    excused_until = window_end(lapse, terms, strict)
    end = min(lapse.end, until)
    if end <= excused_until:
        return []
    lapse = next((o for o in lapse.or_else if window_end(o, terms, strict) == excused_until), lapse)
    missed_window = excused_until > lapse.start and lapse.fault != "counter"
    clause = terms.clause("requote_window_seconds" if missed_window else FAULT_TERMS[lapse.fault])
    judged = duty.spans if "start_tolerance" in strict else duty.judged
    return [
        Breach(lapse.fault, begins, ends, clause, lapse.cause, lapse.start)
        for begins, ends in within(judged, excused_until, end)
    ]
