"""The desk's status as lines on a terminal, trouble first."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from textwrap import wrap
from typing import get_args

from rich.console import Console

from mmbot.cli.tables import print_table
from mmbot.compliance.outlook import clock_text
from mmbot.engine.status import DeskStatus, InstrumentStatus, State
from mmbot.files.text import first_few, one_line
from mmbot.reports.sentences import requirement_text
from mmbot.reports.words import Voice, capital
from mmbot.rules.spans import NEVER

STATES = get_args(State)
WORDS = {"breach": "BREACH", "halted": "HALTED", "at_risk": "AT RISK", "window": "not quoted"}
MOST_IN_FULL = 3


def print_status(out: Console, desk: DeskStatus, warnings: list[str]) -> None:
    out.print(one_line(f"{desk.member or 'The desk'}, {desk.time:%Y-%m-%d %H:%M:%S}"), style="bold")
    if not desk.running:
        out.print(f"{desk.link_trouble}.", style="yellow")
    elif desk.link_trouble:
        out.print(one_line(f"Running, but the link is DOWN: {desk.link_trouble}"), style="red")
    else:
        out.print("Running, and the link is up.", style="green")
    if desk.halt:
        out.print(one_line(f"HALTED until `mmbot ctl resume`: {desk.halt}"), style="red")
    for warning in warnings[:MOST_IN_FULL]:
        out.print(one_line(warning), style="yellow")
    if (more := len(warnings) - MOST_IN_FULL) > 0:
        out.print(f"`mmbot standing` has {more} more such warnings.", style="yellow")
    statuses = sorted(desk.instruments, key=_urgency)
    if len(statuses) > MOST_IN_FULL:
        _print_many(out, desk, statuses)
        return
    for status in statuses:
        title = " ".join(filter(None, (status.symbol, status.name, f"({status.programme}):")))
        out.print(f"\n{one_line(title)} {_word(status.state)}", style="bold")
        for label, text in _details(status, desk.time):
            lines = wrap(one_line(text), max(20, out.width - 13))
            out.print(f"  {label:<11}" + f"\n{'':13}".join(lines))


def _urgency(status: InstrumentStatus) -> tuple[int, datetime]:
    return STATES.index(status.state), _deadline(status) or NEVER


def _deadline(status: InstrumentStatus) -> datetime | None:
    """Of an instrument in trouble."""
    return status.breach_at if status.state in WORDS else None


def _details(status: InstrumentStatus, now: datetime) -> Iterator[tuple[str, str]]:
    if status.note:
        yield "Why", status.note
    if due := _due(status, now):
        yield "Deadline", due
    for label, side in (("Bid", status.buy), ("Offer", status.sell)):
        yield label, ", ".join(f"{size:,} at {price:f}" for price, size in side.levels) or "none"
        yield "", requirement_text(side.required, Voice())
    yield "Spread", _spread(status)
    if presence := status.presence:
        volume = f"volume {presence.volume:,} of {presence.sufficient_volume:,}"
        yield "Presence", f"{_presence(status)}; {volume}"
    profit = "" if status.profit is None else f", profit {status.profit:,}"
    yield "Today", f"bought {status.bought:,}, sold {status.sold:,}{profit}"
    yield "Position", f"{status.position:,}"
    if status.breaches:
        yield "Breaches", f"{status.breaches} today"
    if left := status.skip_days_left:
        flat = f", and {left.zero_position} with no position" * bool(left.zero_position)
        yield "Skip days", f"{left.buy} buy and {left.sell} sell left{flat}"
    if status.counter_orders:
        yield "Counters", f"{status.counter_orders} counter orders, {status.declined} declined"


def _print_many(out: Console, desk: DeskStatus, statuses: list[InstrumentStatus]) -> None:
    counts = Counter(status.state for status in statuses)
    counted = ", ".join(f"{count} {_word(state)}" for state, count in counts.items())
    out.print(f"{len(statuses)} instruments: {counted}.")
    remarks = defaultdict(list)
    for status in statuses:
        if status.note not in ("", desk.halt):
            remarks[status.note].append(status.symbol)
    if pressed := sorted(filter(_deadline, statuses), key=lambda status: status.breach_at or NEVER):
        more = f"; {len(pressed) - 1} more follow" * (len(pressed) > 1)
        first = f"{pressed[0].symbol}: {_due(pressed[0], desk.time)}{more}."
        out.print(one_line(first), style="yellow")
    for remark, symbols in remarks.items():
        out.print(one_line(f"{capital(remark)}: {first_few(symbols, 2)}."), style="yellow")
    out.print()
    by_presence = any(status.presence for status in statuses)
    header = "Symbol", "State", "Bid", "Offer", "Bought", "Sold", "Position"
    rows = (
        (
            status.symbol,
            _word(status.state),
            *(side.levels[0][0] if side.levels else None for side in (status.buy, status.sell)),
            status.bought,
            status.sold,
            status.position,
            _presence(status) if by_presence else status.breaches,
        )
        for status in statuses
    )
    print_table(out, (*header, "Present" if by_presence else "Breaches"), rows)


def _word(state: str) -> str:
    return (WORDS | {"resting": "released", "off_duty": "off duty"}).get(state, state)


def _spread(status: InstrumentStatus) -> str:
    if not (status.buy.required.size and status.sell.required.size):
        return "not judged while a side is not owed"
    spread = "none" if status.spread_percent is None else f"{status.spread_percent.normalize():f}%"
    return f"{spread}, and the limit is {status.max_spread_percent:f}%"


def _presence(status: InstrumentStatus) -> str:
    if not (presence := status.presence):
        return ""
    needed_minutes = round((presence.seconds + presence.needed_seconds) / 60)
    return "met" if presence.met else f"{presence.seconds // 60}/{needed_minutes} min"


def _due(status: InstrumentStatus, now: datetime) -> str:
    if not (at := status.breach_at):
        return ""
    if status.presence:
        return f"the day is lost unless it is quoted by {at:%H:%M}"
    if at <= now:
        return f"in breach since {at:%H:%M:%S}"
    left = f", in {clock_text(at - now)}" * (status.state in WORDS)
    return f"a breach at {at:%H:%M:%S}{left}, unless it is quoted"
