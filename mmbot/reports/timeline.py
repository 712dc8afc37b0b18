"""What each side and the spread were doing at every moment of a day."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from mmbot.compliance.day import Day
from mmbot.compliance.ruling import presence_met
from mmbot.compliance.verdict import Verdict
from mmbot.journal.history import PastDay
from mmbot.market import SIDES, Side
from mmbot.rules.spans import NEVER, Span, within
from mmbot.rules.spread import spread_percent

Lane = Literal["buy", "sell", "spread"]
LANES: tuple[Lane, ...] = ("buy", "sell", "spread")
State = Literal[
    "quoted",  # for the spread: no fault
    "window",
    "released",
    "skipped",
    "breach",
    "absent",  # under a presence programme, where it only loses time
    "done",  # absent, with the day met already
    "tolerated",
    "suspended",
    "outage",
    "not_observed",
]


class Stretch(NamedTuple):
    start: datetime
    end: datetime
    state: State


class Timeline:
    """States come from the verdict's own breaches, so the picture cannot disagree with it."""

    def __init__(self, past: PastDay, verdict: Verdict) -> None:
        self._day, self._verdict = past.day, verdict
        self._hours = within(past.day.duty.hours, past.day.starts, past.until)
        self.spreads: list[tuple[datetime, Decimal | None]] = []  # each holds until the next
        self._rights: dict[tuple[Lane, str], list[Span]] = defaultdict(list)
        self._met_by = NEVER
        self._replay(past)
        self.lanes = {lane: self._stretches(lane) for lane in LANES}

    def state_at(self, lane: Lane, at: datetime) -> State | None:
        """None outside the hours of duty."""
        return next((s.state for s in self.lanes[lane] if s.start <= at < s.end), None)

    def _replay(self, past: PastDay) -> None:
        day = Day(past.day.first_mandate, past.day.opening)
        changes: dict[Side, list[tuple[datetime, str]]] = {
            side: [(day.starts, day.required[side].basis)] for side in SIDES
        }
        prices = None
        for fact in past.facts:
            day.apply(fact)
            if day.terms.presence_minutes:
                met = presence_met(day, day.presence.until(fact.at))
                self._met_by = min(self._met_by, fact.at) if met else NEVER
            for side in SIDES:
                if day.required[side].basis != changes[side][-1][1]:
                    changes[side].append((fact.at, day.required[side].basis))
            if prices != (prices := day.quoted_prices()):
                self.spreads.append((fact.at, spread_percent(*prices) if prices else None))
        for side in SIDES:
            for (start, basis), (end, _) in pairwise([*changes[side], (NEVER, "")]):
                self._rights[side, basis].append((start, end))

    def _layers(self, lane: Lane) -> list[tuple[State, list[Span]]]:
        """The first that covers a moment names it."""
        day, verdict = self._day, self._verdict
        lapses = day.lapses[lane]
        windows = ((lapse.start, min(lapse.end, day.window_end(lapse))) for lapse in lapses)
        faults = [(lapse.start, lapse.end) for lapse in lapses]
        return [
            ("suspended", day.duty.suspensions),
            ("outage", day.duty.excused),
            ("not_observed", day.sight.gaps),
            ("not_observed", [(x.start, x.end) for x in lapses if x.cause == "unobserved"]),
            ("breach", [(b.start, b.end) for b in verdict.breaches if b.fault == lane]),
            ("skipped", [(b.start, b.end) for b in verdict.cleared if b.fault == lane]),
            ("skipped", self._rights[lane, "skip_day"]),
            ("released", self._rights[lane, "released"]),
            ("done", within(faults, self._met_by, NEVER)),
            ("absent", faults if day.terms.presence_minutes else []),
            ("window", list(windows)),
            ("tolerated", faults),
        ]

    def _stretches(self, lane: Lane) -> list[Stretch]:
        layers = [(state, edges) for state, spans in self._layers(lane) if (edges := _edges(spans))]
        cuts = sorted({edge for _, edges in layers for edge in edges})
        found: list[Stretch] = []
        for opens, closes in self._hours:
            inside = (cut for cut in cuts if opens < cut < closes)
            for start, end in pairwise([opens, *inside, closes]):
                covering = (state for state, edges in layers if bisect_right(edges, start) % 2)
                state: State = next(covering, "quoted")
                if found and found[-1].end == start and found[-1].state == state:
                    start = found.pop().start
                found.append(Stretch(start, end, state))
        return found


def _edges(spans: Iterable[Span]) -> list[datetime]:
    """Starts and ends in turn, with overlaps joined."""
    edges: list[datetime] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if edges and start <= edges[-1]:
            edges[-1] = max(edges[-1], end)
        else:
            edges += start, end
    return edges


def requote_times(day: Day) -> list[timedelta]:
    """From a fill or a withdrawal that left a side short until it was short no longer."""
    return [
        lapse.end - lapse.start
        for side in SIDES
        for lapse in day.lapses[side]
        if lapse.began_on_duty
        and lapse.cause not in ("open", "order", "requirement", "unobserved")
        and lapse.start < lapse.end <= day.duty.hours[-1][1]
    ]
