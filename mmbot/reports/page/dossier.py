"""Gathers what a report needs from each instrument's day, and lets the day itself go."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from mmbot.compliance.assess import judged_days, reportable
from mmbot.compliance.facts import DutyBegan, Fact, LogEnded
from mmbot.compliance.verdict import Verdict
from mmbot.files.sheets import Language
from mmbot.journal.history import PastDay
from mmbot.reports.page.chart import Axis, Chart, Draughtsman
from mmbot.reports.sentences import standing_of
from mmbot.reports.timeline import requote_times
from mmbot.reports.words import Voice
from mmbot.rules.calendar import Schedule
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms
from mmbot.rules.spans import NEVER

# Past this many, only failed days and the last day keep their timelines.
MOST_CHARTS = 130


@dataclass
class Sheet:
    """One instrument's trading day."""

    mandate: Mandate
    terms: Terms
    verdict: Verdict
    requotes: list[timedelta]
    answers: list[timedelta]  # to counter orders
    chart: Chart | None = None

    @property
    def standing(self) -> str:
        return standing_of(self.verdict)

    @property
    def on_duty(self) -> bool:
        return self.verdict.verdict != "no_duty"


class Dossier:
    def __init__(
        self, mandates: Mapping[str, Mandate], language: Language, earlier: Iterable[Schedule] = ()
    ) -> None:
        """`earlier`: the hours that some of its days had, before an edit."""
        self.mandates, self.language = mandates, language
        self.axis = Axis({*earlier, *(mandate.schedule for mandate in mandates.values())})
        self._sheets: dict[tuple[date, str], Sheet] = {}
        self._latest: dict[str, tuple[Sheet, PastDay]] = {}
        self._days_on_duty = self._failures_drawn = 0

    def add(self, past: PastDay) -> Verdict:
        day, verdict = past.day, past.verdict
        answers = [x.end - x.start for x in day.counters.values() if x.end != NEVER]
        sheet = Sheet(day.mandate, day.terms, verdict, requote_times(day), answers)
        self._sheets[day.date, day.mandate.symbol] = sheet
        if day.duty.hours:
            self._days_on_duty += 1
            self._latest[day.mandate.symbol] = sheet, past
            failure = sheet.standing == "failed" and self._failures_drawn < MOST_CHARTS
            self._failures_drawn += failure
            if failure or self._days_on_duty <= MOST_CHARTS:
                self._draw(sheet, past)
        return verdict

    def assess(self, facts: Iterable[Fact], first: date | None, last: date | None) -> list[Verdict]:
        """As `compliance.assess` does, adding each day on the way."""
        of_day: dict[tuple[str, date], list[Fact]] = defaultdict(list)
        for day, until in judged_days(self.mandates, self._noting(facts, of_day), first, last):
            symbol = day.mandate.symbol
            if day.began:
                self._sheets = {k: kept for k, kept in self._sheets.items() if k[1] != symbol}
            known = of_day.pop((symbol, day.date), [])
            if reportable(day, first, last):
                self.add(PastDay(day, known, until, None))
        return self.verdicts

    @property
    def abridged(self) -> bool:
        return self._days_on_duty > MOST_CHARTS

    @property
    def verdicts(self) -> list[Verdict]:
        return [self._sheets[key].verdict for key in sorted(self._sheets)]

    def sheets(self) -> list[Sheet]:
        """By date and instrument, once every day has been added."""
        last = max((sheet.verdict.date for sheet, _ in self._latest.values()), default=None)
        for sheet, past in self._latest.values():
            if sheet.chart is None and sheet.verdict.date == last:
                self._draw(sheet, past)
        for sheet in self._sheets.values() if self.abridged else ():
            if sheet.standing != "failed" and sheet.verdict.date != last:
                sheet.chart = None
        return [self._sheets[key] for key in sorted(self._sheets)]

    def _draw(self, sheet: Sheet, past: PastDay) -> None:
        say = Voice.of(sheet.mandate, self.language)
        sheet.chart = Draughtsman(past, sheet.verdict, self.axis, say).chart()

    def _noting(
        self, facts: Iterable[Fact], of_day: dict[tuple[str, date], list[Fact]]
    ) -> Iterator[Fact]:
        day_of = next(iter(self.mandates.values())).schedule.day_of
        for fact in facts:
            if not isinstance(fact, LogEnded):
                known = of_day[fact.symbol, day_of(fact.at)]
                if isinstance(fact, DutyBegan):
                    known.clear()
                known.append(fact)
            yield fact
