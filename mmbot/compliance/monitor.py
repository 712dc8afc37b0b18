"""The live monitor of one instrument: facts in any order, day after day."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime

from msgspec import Struct, structs

from mmbot.compliance import records, ruling
from mmbot.compliance.chronicle import Chronicle
from mmbot.compliance.day import Day
from mmbot.compliance.facts import Fact
from mmbot.compliance.verdict import Opening
from mmbot.compliance.watch import Watch
from mmbot.record import Alert, Record, Recorder
from mmbot.rules.mandate import Mandate
from mmbot.rules.spans import LONG_AGO


class MonitorState(Struct, omit_defaults=True):
    opening: Opening
    facts: list[Fact] = []
    said: list[records.Notice] = []
    late: list[Fact] = []
    withheld: list[records.Notice | Alert] = []


class Monitor:
    watch: Watch
    _day: Day
    _outdated: bool

    def __init__(
        self, mandate_on: Callable[[date], Mandate], state: MonitorState, record: Recorder
    ) -> None:
        self.mandate_on = mandate_on
        self._record = record
        self.late = state.late  # facts of earlier days: the owner fetches those for `rejudge`
        self.since = LONG_AGO  # when the instrument's duty began
        # While the clock is in doubt, a day that seems to be over may not even have begun.
        self.doubts_clock = False
        self._withheld = state.withheld
        self._open(state.opening, state.facts, state.said)

    @property
    def day(self) -> Day:
        if self._outdated:
            # Put off until now, so that a burst of late reports costs one fold.
            self._outdated = False
            opening = self._day.opening
            self._day = Day(self.mandate_on(opening.day), opening, self._chronicle.facts)
            self.watch.follow(self._day)
        return self._day

    @property
    def starts(self) -> datetime:
        return self._day.starts

    @property
    def began(self) -> datetime | None:
        return self._day.began

    @property
    def latest(self) -> datetime:
        """The time of the day's last fact; a fact before it changes the past."""
        facts = self._chronicle.facts
        return facts[-1].at if facts else self._day.starts

    @property
    def state(self) -> MonitorState:
        said = [*self.watch.said.values()]
        return MonitorState(
            self._day.opening, self._chronicle.facts, said, self.late, self._withheld
        )

    def confirm(self, fact: Fact) -> None:
        if fact.at < self.since:  # such as a suspension that was running when the duty began
            fact = structs.replace(fact, at=self.since)
        self._record(fact)
        self.recall(fact)

    def recall(self, fact: Fact) -> None:
        """Take in a fact that is on record already."""
        if fact.at < self._day.starts:
            self.late.append(fact)
        elif self._chronicle.add(fact) and not self._outdated:
            self._day.apply(fact)
        else:
            self._outdated = True

    def remember(self, notice: records.Notice) -> None:
        """Take in a notice that is on record already, so that it is not given again."""
        self.watch.remember(notice)
        self._outdated = True

    def mandate_changed(self) -> None:
        self._outdated = True

    def review(self, now: datetime, warn_seconds: float) -> datetime:
        """Put on record what has become true; returns when to look again."""
        ends = self.day.ends
        return min(ends, self.watch.review(now, warn_seconds, not self.doubts_clock))

    def trust_clock(self, now: datetime) -> None:
        """Put on record what was withheld of the days that passed meanwhile."""
        withheld, self._withheld, self.doubts_clock = self._withheld, [], False
        for said in withheld:
            self._record(structs.replace(said, at=now) if type(said) is records.DayJudged else said)

    def move_on(self, today: date, now: datetime) -> None:
        """Judge every day before `today`, whether or not we were there."""
        while self.day.date < today:
            self.close(now)
            self._open(ruling.next_opening(self._day))

    def close(self, now: datetime) -> None:
        self.watch.record = self._say_of_the_past
        self.review(max(now, self.day.ends), 0)
        self.watch.judge(now)

    def rejudge(
        self,
        opening: Opening,
        earlier: Iterable[Fact],
        judged: Mapping[date, records.DayJudged],
        now: datetime,
    ) -> None:
        """Fold again from an earlier day's opening, with the late facts among that time's."""
        facts = Chronicle([*earlier, *self.late]).facts
        self._record(records.Rejudged(now, self._day.mandate.symbol, self.late))
        self.late = []
        self._withheld = [
            said
            for said in self._withheld
            if type(said) is not records.DayJudged or said.verdict.date < opening.day
        ]
        while opening.day < self._day.date:
            day = Day(self.mandate_on(opening.day), opening)
            while facts and facts[0].at < day.ends:
                day.apply(facts.pop(0))
            watch = Watch(day, self._say_of_the_past)
            if said := judged.get(day.date):
                watch.remember(said)
            watch.judge(now)
            opening = ruling.next_opening(day)
        self._open(opening, self._chronicle.facts, self.watch.said.values())

    def _say_of_the_past(self, said: Record) -> None:
        if self.doubts_clock and isinstance(said, records.Notice | Alert):
            self._withheld.append(said)
        else:
            self._record(said)

    def _open(
        self, opening: Opening, facts: Iterable[Fact] = (), said: Iterable[records.Notice] = ()
    ) -> None:
        self._chronicle = Chronicle(facts)
        self._day = Day(self.mandate_on(opening.day), opening, self._chronicle.facts)
        self._outdated = False
        self.watch = Watch(self._day, self._record)
        for notice in said:
            self.watch.remember(notice)
        self.watch.follow(self._day)
