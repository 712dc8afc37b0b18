"""A day's timeline as shapes. Across runs from 0 to WIDTH, and the page stretches it to fit."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from mmbot.compliance.verdict import Verdict
from mmbot.journal.history import PastDay
from mmbot.market import SIDES
from mmbot.reports.timeline import LANES, Stretch, Timeline
from mmbot.reports.words import Voice
from mmbot.rules.calendar import Schedule
from mmbot.rules.spans import NEVER, Span, within
from mmbot.words import capital

WIDTH = 1000
HEIGHT = 100
LIMIT_HEIGHT = 75  # of the spread's limit; the rest is room for a spread that is too wide
THINNEST = 1.2  # a window of milliseconds must still be seen
THINNEST_BREACH = 3.0
# Later ones are drawn over earlier ones, so that nothing can hide a breach.
ON_TOP = ("tolerated", "window", "absent", "breach")


class Bar(NamedTuple):
    state: str
    x: float
    width: float
    title: str


class Dot(NamedTuple):
    x: int
    title: str


class Chart(NamedTuple):
    hours: list[Bar]
    bars: dict[str, list[Bar]]  # by lane, and "counter"
    dots: dict[str, list[Dot]]
    spread: str  # an SVG path
    limit: Decimal
    widest: Decimal | None

    @property
    def states(self) -> set[str]:
        return {bar.state for bars in self.bars.values() for bar in bars}


class Axis:
    """One for the whole page, so that its days and instruments line up."""

    def __init__(self, schedules: Iterable[Schedule]) -> None:
        edges = [edge for schedule in schedules for period in schedule.periods for edge in period]
        self.opens, self.closes = min(edges), max(edges)

    def x(self, seconds_of_day: float) -> float:
        share = (seconds_of_day - self.opens) / (self.closes - self.opens)
        return round(WIDTH * min(1, max(0, share)), 1)

    def ticks(self) -> list[tuple[float, str]]:
        steps = (60, 300, 900, 1800, 3600, 7200, 14_400)
        step = next(step for step in steps if (self.closes - self.opens) / step <= 8)
        marks = range(-(-self.opens // step) * step, self.closes + 1, step)
        return [(self.x(mark), f"{mark // 3600:02}:{mark // 60 % 60:02}") for mark in marks]


class Draughtsman:
    def __init__(self, past: PastDay, verdict: Verdict, axis: Axis, say: Voice) -> None:
        self._past, self._verdict, self._axis, self._say = past, verdict, axis, say
        self._timeline = Timeline(past, verdict)
        self._limit = past.day.terms.max_spread_percent

    def chart(self) -> Chart:
        day, say, lanes = self._past.day, self._say, self._timeline.lanes
        bars: dict[str, list[Bar]] = {lane: self._bars(lanes[lane]) for lane in LANES}
        bars["spread"] = [bar for bar in bars["spread"] if bar.state in ON_TOP]
        unanswered = (b for b in self._verdict.breaches if b.fault == "counter")
        bars["counter"] = self._bars(Stretch(b.start, b.end, "breach") for b in unanswered)
        dots: dict[str, list[Dot]] = {
            side: self._dots(
                (
                    fill.at,
                    say("page.fill", traded=say(f"traded.{side}"), n=fill.quantity, at=fill.price),
                )
                for fill in day.tally.trades
                if fill.side == side
            )
            for side in SIDES
        }
        dots["counter"] = self._dots((lapse.start, name) for name, lapse in day.counters.items())
        hours = [
            Bar("", self._x(a), round(self._x(b) - self._x(a), 1), "") for a, b in day.duty.hours
        ]
        steps = list(self._spread_steps())
        widest = max((spread for _, spread in steps), default=None)
        return Chart(hours, bars, dots, self._path(steps), self._limit, widest)

    def _x(self, at: datetime) -> float:
        local = at.astimezone(self._past.day.mandate.schedule.zone)
        midnight = datetime.combine(self._past.day.date, datetime.min.time())
        return self._axis.x((local.replace(tzinfo=None) - midnight).total_seconds())

    def _bars(self, stretches: Iterable[Stretch]) -> list[Bar]:
        """Slivers that fall in one place become one bar, so a busy day costs no more to show."""
        say = self._say
        places: dict[tuple[str, int, int], tuple[float, float, Stretch]] = {}
        for stretch in stretches:
            left, right = self._x(stretch.start), self._x(stretch.end)
            places.setdefault((stretch.state, int(left), int(right)), (left, right, stretch))
        bars = []
        for left, right, (start, end, state) in places.values():
            width = round(max(right - left, THINNEST_BREACH if state == "breach" else THINNEST), 1)
            what = say(f"state.{state}")
            title = say("page.stretch", start=start, end=end, length=end - start, state=what)
            bars.append(Bar(state, min(left, WIDTH - width), width, title))
        return sorted(bars, key=lambda bar: ON_TOP.index(bar.state) if bar.state in ON_TOP else -1)

    def _dots(self, events: Iterable[tuple[datetime, str]]) -> list[Dot]:
        titles = {round(self._x(at)): (at, text) for at, text in events}
        clock = self._say.clock
        return [Dot(x, f"{clock(at)} {capital(text)}") for x, (at, text) in titles.items()]

    def _spread_steps(self) -> Iterator[tuple[Span, Decimal]]:
        day = self._past.day
        known = within(day.duty.spans, day.starts, self._past.until)
        for (start, spread), (end, _) in pairwise([*self._timeline.spreads, (NEVER, None)]):
            if spread is not None:
                yield from ((span, spread) for span in within(known, start, end))

    def _path(self, steps: list[tuple[Span, Decimal]]) -> str:
        """The widest spread in each column, as a skyline."""
        heights = [0] * (WIDTH + 1)
        for (start, end), spread in steps:
            height = min(HEIGHT, max(1, round(spread / self._limit * LIMIT_HEIGHT)))
            left = round(self._x(start))
            right = max(left + 1, round(self._x(end)))
            heights[left:right] = [max(height, other) for other in heights[left:right]]
        # Where there is no spread the pen is lifted, since a line there would read as zero.
        turns = (
            f"H{x}V{HEIGHT - height}" if before else f"M{x} {HEIGHT}V{HEIGHT - height}"
            for x, (before, height) in enumerate(pairwise([0, *heights, 0]))
            if height != before
        )
        return "".join(turns)
