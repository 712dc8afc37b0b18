"""Past days out of the journal, each folded again from its facts."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import NamedTuple, get_args

from mmbot.compliance import ruling
from mmbot.compliance.chronicle import Chronicle
from mmbot.compliance.day import Day
from mmbot.compliance.facts import DutyBegan, Fact, OrderGone
from mmbot.compliance.records import DayJudged, Rejudged
from mmbot.compliance.verdict import Opening, Verdict
from mmbot.journal.reader import LAST, Entry, Reader
from mmbot.journal.records import Configured, DayOpened
from mmbot.rules.calendar import DAY
from mmbot.rules.mandate import Mandate
from mmbot.rules.spans import NEVER

FACT_TYPES: tuple[type[Fact], ...] = get_args(Fact)


class Mandates:
    """Each day is judged by the desk file and the programme as they were on it."""

    def __init__(self, reader: Reader) -> None:
        self.editions = [entry.record for entry in reader.entries([Configured])]

    @property
    def latest(self) -> dict[str, Mandate]:
        return self.editions[-1].mandates if self.editions else {}

    def bound_on(self, day: date) -> dict[str, Mandate]:
        in_force = (edition for edition in reversed(self.editions) if edition.since <= day)
        return next(in_force, self.editions[0]).mandates

    def on(self, symbol: str, day: date) -> Mandate:
        naming = [edition for edition in self.editions if symbol in edition.mandates]
        in_force = (edition for edition in reversed(naming) if edition.since <= day)
        return next(in_force, naming[0]).mandates[symbol]


class PastDay(NamedTuple):
    day: Day  # folded up to `until`
    facts: list[Fact]  # in the order in which they happened
    until: datetime  # NEVER for a day that is over
    stored: Entry[DayJudged] | None  # the daemon's latest verdict, if it has given one

    @property
    def verdict(self) -> Verdict:
        return ruling.verdict(self.day, self.until)


class History:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.mandates = Mandates(reader)
        self._opened = [(entry.record.day, entry.number) for entry in reader.entries([DayOpened])]
        self.judged: dict[tuple[date, str], Entry[DayJudged]] = {
            (entry.record.verdict.date, entry.record.symbol): entry
            for entry in reader.entries([DayJudged])
        }
        self._late: dict[date, list[Fact]] = defaultdict(list)
        for rejudged in reader.entries([Rejudged]):
            for fact in rejudged.record.facts:
                self._late[self.day_of(fact.at)].append(fact)
        self._began: dict[str, list[date]] = defaultdict(list)
        for began in reader.entries([DutyBegan]):
            self._began[began.record.symbol].append(self.day_of(began.record.at))

    @property
    def first_day(self) -> date | None:
        """None for a journal that holds nothing yet."""
        return min((days[0] for days in self._began.values()), default=None)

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
        entries = self._reader.entries(FACT_TYPES, after=after, through=through, symbol=symbol)
        on_time = (entry.record for entry in entries if self.day_of(entry.record.at) == day)
        chronicles: dict[str, Chronicle] = defaultdict(Chronicle)
        for fact in (*on_time, *self._late.get(day, ())):
            if symbol in (None, fact.symbol):
                chronicles[fact.symbol].add(fact)
        return {symbol: chronicle.facts for symbol, chronicle in chronicles.items()}

    def opening_before(self, symbol: str, day: date) -> Opening:
        """The latest opening on record by that day; or the one with which the duty began."""
        began = max((start for start in self._began[symbol] if start <= day), default=None)
        if began is None:
            began = day = self._began[symbol][0]
        while day > began and (day, symbol) not in self.judged:
            day -= DAY
        if day > began:
            return self.judged[day, symbol].record.opening
        facts = self.facts(began, symbol)[symbol]
        holding = [fact.quantity for fact in facts if isinstance(fact, DutyBegan)][-1]
        return Opening(day=began, holding=holding)

    def days(
        self, first: date, last: date, now: datetime, symbols: Collection[str] = ()
    ) -> Iterator[PastDay]:
        """Every calendar day up to `now`, by date and then instrument.

        A day with no `stored` verdict is judged as it stands. Unless the daemon is running, that
        counts our orders as gone from the journal's last record on.
        """
        if not self._began:
            return
        head = self._reader.head()
        blind_since = None if self._reader.daemon_is_running else head.recorded
        openings = {
            symbol: self.opening_before(symbol, min(first, self.day_of(now)))
            for symbol in sorted(self._began)
            if not symbols or symbol in symbols
        }
        day = min((opening.day for opening in openings.values()), default=date.max)
        while day <= min(last, self.day_of(now)):
            facts = self.facts(day, next(iter(openings)) if len(openings) == 1 else None)
            bound = self.mandates.bound_on(day)
            for symbol, opening in openings.items():
                if opening.day != day:
                    continue
                if day in self._began[symbol]:
                    opening = self.opening_before(symbol, day)
                past = self._fold(opening, symbol, facts.get(symbol, []), now, blind_since)
                openings[symbol] = ruling.next_opening(past.day)
                if day >= first and (symbol in bound or past.stored):
                    yield past
            day += DAY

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
            at = max([blind_since, *(fact.at for fact in facts[-1:])])
            for order_id in list(day.book.orders):
                facts.append(OrderGone(at, symbol, order_id, presumed=True))
                day.apply(facts[-1])
        over = stored or now >= day.ends
        return PastDay(
            day, facts, NEVER if over else max([now, *(f.at for f in facts[-1:])]), stored
        )
