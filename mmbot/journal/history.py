"""Past days out of the journal, each folded again from its facts."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, get_args

from mmbot.compliance import ruling
from mmbot.compliance.chronicle import Chronicle
from mmbot.compliance.day import Day
from mmbot.compliance.facts import DutyBegan, Fact, OrderGone, SightLost
from mmbot.compliance.records import DayJudged, Rejudged
from mmbot.compliance.verdict import Opening, Verdict
from mmbot.journal.mandates import Mandates
from mmbot.journal.reader import LAST, Entry, Reader
from mmbot.journal.records import DayOpened, Started
from mmbot.journal.trusted import Trusted
from mmbot.journal.vitals import has_stalled, last_heard
from mmbot.rules.calendar import DAY
from mmbot.rules.spans import NEVER, within

FACT_TYPES: tuple[type[Fact], ...] = get_args(Fact)


class PastDay(NamedTuple):
    day: Day  # folded up to `until`
    facts: list[Fact]  # in the order in which they happened
    until: datetime  # NEVER for a day that is over
    stored: Entry[DayJudged] | None  # the daemon's latest verdict, if it has given one

    @property
    def verdict(self) -> Verdict:
        return ruling.verdict(self.day, self.until)


class History:
    def __init__(self, reader: Reader, now: datetime | None = None, *, mended: bool = False):
        """Each day is folded under the revision that judged it, or if `mended` under this one."""
        self._reader, self._mended = reader, mended
        trusted = self.trusted = Trusted(reader, now)
        self.last_alive, started = trusted.last_alive, trusted.last(Started)
        self._watched = bool(started and started.record.watched)
        self.mandates = Mandates(trusted, mended=mended)
        self._opened = [(entry.record.day, entry.number) for entry in trusted.entries([DayOpened])]
        self.judged: dict[tuple[date, str], Entry[DayJudged]] = {
            (entry.record.verdict.date, entry.record.symbol): entry
            for entry in trusted.entries([DayJudged])
        }
        self._drop_reopened()
        self._late: dict[date, list[Fact]] = defaultdict(list)
        for rejudged in trusted.entries([Rejudged]):
            for fact in rejudged.record.facts:
                self._late[self.day_of(fact.at)].append(fact)
        # Revision 1 began afresh with an instrument that came back to the desk file.
        self._starts: dict[str, dict[date, DutyBegan]] = defaultdict(dict)
        self._restarts: list[Fact] = []
        for _, _, began in trusted.entries([DutyBegan]):
            if began.symbol in self._starts and self.day_of(began.at) < min(
                self._starts[began.symbol]
            ):
                del self._starts[began.symbol]  # a followed log has reached further back
            if began.symbol in self._starts:
                self._restarts.append(began)
            if not (mended and began.symbol in self._starts):
                self._starts[began.symbol][self.day_of(began.at)] = began

    @property
    def first_day(self) -> date | None:
        """None for a journal that holds nothing yet."""
        return min((min(days) for days in self._starts.values()), default=None)

    @cached_property
    def is_attended(self) -> bool:
        """Whether a daemon is at work, so that no news is good news."""
        return self._reader.daemon_is_running and not has_stalled(self._reader)

    def day_of(self, at: datetime) -> date:
        return next(iter(self.mandates.latest.values())).schedule.day_of(at)

    def numbers(self, first: date, last: date) -> tuple[int, int]:
        """`after` and `through` for the records that were made on these days."""
        days = [day for day, _ in self._opened]
        start, end = bisect_right(days, first - DAY), bisect_right(days, last)
        after = self._opened[start][1] if start < len(days) else LAST
        return after if start or not end else 0, self._opened[end][1] if end < len(days) else LAST

    def facts(self, day: date, symbol: str | None = None) -> dict[str, list[Fact]]:
        """By instrument, in order, with what later reports have struck out left out."""
        after, through = self.numbers(day, day)
        entries = self.trusted.entries(FACT_TYPES, after=after, through=through, symbol=symbol)
        on_time = (entry.record for entry in entries if self.day_of(entry.record.at) == day)
        chronicles: dict[str, Chronicle] = defaultdict(Chronicle)
        edits = (edit for edit in self.mandates.unrecorded if self.day_of(edit.at) == day)
        for fact in (*edits, *on_time, *self._late.get(day, ())):
            if symbol not in (None, fact.symbol):
                continue
            if fact not in self._restarts:
                chronicles[fact.symbol].add(fact)
            elif not self._mended:
                chronicles[fact.symbol] = Chronicle([fact])
        return {symbol: chronicle.facts for symbol, chronicle in chronicles.items()}

    def opening_before(self, symbol: str, day: date) -> Opening:
        """The latest opening on record by that day; or the one with which the duty began."""
        starts = self._starts[symbol]
        began = max((start for start in starts if start <= day), default=min(starts))
        while day > began and (day, symbol) not in self.judged:
            day -= DAY
        if day > began:
            return self.judged[day, symbol].record.opening
        return Opening(day=began, holding=starts[began].quantity)

    def days(
        self, first: date, last: date, now: datetime, symbols: Collection[str] = ()
    ) -> Iterator[PastDay]:
        """Every calendar day up to `now`, by date and then instrument.

        A day with no `stored` verdict is judged as it stands. Unless a daemon is at work, that
        counts our orders as gone from when the gateway was last heard.
        """
        for past in self.every_day(first, last, now, symbols):
            if past.stored or past.day.duty.hours or not past.day.retired:
                yield past

    def every_day(
        self, first: date, last: date, now: datetime, symbols: Collection[str] = ()
    ) -> Iterator[PastDay]:
        """As `days`, with those on which an instrument was not in the desk file."""
        if not self._starts:
            return
        blind_since = None if self.is_attended else self.last_alive
        openings = {
            symbol: self.opening_before(symbol, min(first, self.day_of(now)))
            for symbol in sorted(self._starts)
            if not symbols or symbol in symbols
        }
        day = min((opening.day for opening in openings.values()), default=date.max)
        while day <= min(last, self.day_of(now)):
            facts = self.facts(day, next(iter(openings)) if len(openings) == 1 else None)
            for symbol, opening in openings.items():
                if opening.day != day:
                    continue
                if day in self._starts[symbol]:
                    opening = self.opening_before(symbol, day)
                past = self._fold(opening, symbol, facts.get(symbol, []), now, blind_since)
                openings[symbol] = ruling.next_opening(past.day)
                if day >= first:
                    yield past
            day += DAY

    def _drop_reopened(self) -> None:
        """An edit has given the day more hours since, and its verdict is yet to come."""
        for edition in self.mandates.editions:
            day = self.day_of(edition.at)
            for symbol, mandate in edition.mandates.items():
                stored = self.judged.get((day, symbol))
                early = stored and stored.recorded < edition.at and edition.revision > 1
                if early and within(mandate.hours(day), edition.at, NEVER):
                    del self.judged[day, symbol]

    def _fold(
        self,
        opening: Opening,
        symbol: str,
        facts: list[Fact],
        now: datetime,
        blind_since: datetime | None,
    ) -> PastDay:
        day = Day(self.mandates.on(symbol, opening.day), opening, facts)
        stored = self.judged.get((day.date, symbol))
        if blind_since and not stored:
            if day.book.orders and not self._watched:
                blind_since = last_heard(self.trusted) or blind_since
            at = max([blind_since, *(fact.at for fact in facts[-1:])])
            if self._watched and at < day.ends and not day.sight.blind:
                facts.append(SightLost(at, symbol))
                day.apply(facts[-1])
            for order_id in list(day.book.orders):
                facts.append(OrderGone(at, symbol, order_id, presumed=True))
                day.apply(facts[-1])
        over = stored or now >= day.ends
        return PastDay(
            day, facts, NEVER if over else max([now, *(f.at for f in facts[-1:])]), stored
        )
