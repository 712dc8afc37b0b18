"""A market maker's status under the Belarusian exchange's Regulation, whose clauses these are."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from itertools import count, pairwise

from mmbot.compliance.verdict import Breach, Verdict
from mmbot.config.desk_file import Config
from mmbot.files.sheets import Language
from mmbot.journal.reader import Reader
from mmbot.reports.evidence import EmptyJournalError, Evidence
from mmbot.reports.words import Voice
from mmbot.rules.calendar import DAY, Schedule
from mmbot.rules.mandate import Mandate

COUNTRY = "BY"
BINDING_MONTHS = 3  # 12
SHORT_LIFE_MONTHS = 6  # 12
FAILURES_TO_REVOKE = 2  # 28
BAR_MONTHS = 12  # 20
APPLICATION_WORKING_DAYS = 2  # 13
RESIGNATION_WORKING_DAYS = 1  # 23


def months_after(day: date, months: int) -> date:
    """Where that month is too short, the first of the next: a term is never cut."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    same = date(year, month + 1, 1) + (day.day - 1) * DAY
    return same if same.day == day.day else same.replace(day=1)


def working_days_after(schedule: Schedule, day: date, days: int) -> date:
    while days:
        day += DAY
        days -= schedule.is_working_day(day)
    return day


def is_regulated(mandate: Mandate) -> bool:
    return mandate.schedule.country == COUNTRY


def granted_on(config: Config, symbol: str) -> date | None:
    """An instrument's own start outranks the desk's dates."""
    start = config.mandates[symbol].status_start
    own = start != config.settings.programme.status_start
    return start if own else config.settings.status.granted or start


@dataclass(frozen=True)
class Binding:
    """The least time for which a status binds (12)."""

    free_from: date
    whole_life: bool
    listing_unknown: bool

    @classmethod
    def of(cls, config: Config, symbol: str, granted: date) -> "Binding":
        maturity, listed = config.mandates[symbol].maturity, config.sections[symbol].listed
        usual = months_after(granted, BINDING_MONTHS)
        if maturity is None:
            return cls(usual, whole_life=False, listing_unknown=False)
        short = maturity < months_after(listed or granted, SHORT_LIFE_MONTHS)
        whole_life = short or maturity <= usual
        return cls(
            maturity if whole_life else usual, whole_life, not listed and usual < maturity and short
        )


@dataclass(frozen=True)
class Standing:
    """The text counts times, not days, so each breach is a failure."""

    symbol: str
    as_of: date
    granted: date
    granted_is_assumed: bool  # to be the journal's first day
    binding: Binding
    failures: list[tuple[date, Breach]]

    def month_of(self, day: date) -> tuple[date, date]:
        """The first and last day of the month, counted from the grant, that holds `day`."""
        starts = pairwise(months_after(self.granted, n) for n in count())
        return next((start, following - DAY) for start, following in starts if day < following)

    @property
    def failures_by_month(self) -> Counter[tuple[date, date]]:
        return Counter(self.month_of(day) for day, _ in self.failures)

    @property
    def months_with_grounds(self) -> list[tuple[date, date]]:
        return [month for month, n in self.failures_by_month.items() if n >= FAILURES_TO_REVOKE]

    @property
    def close_pair(self) -> tuple[date, date] | None:
        """The latest two failures that are less than a month apart."""
        pairs = pairwise(day for day, _ in self.failures)
        return max((pair for pair in pairs if pair[1] < months_after(pair[0], 1)), default=None)

    @property
    def barred_until(self) -> date | None:
        return months_after(self.failures[-1][0], BAR_MONTHS) if self.failures else None

    def warning(self, say: Voice) -> str:
        """For a month after each failure; otherwise nothing."""
        latest = self.failures[-1][0] if self.failures else None
        if latest is None or self.as_of >= months_after(latest, 1):
            return ""
        month = self.month_of(latest)
        if month in self.months_with_grounds:
            failures = self.failures_by_month[month]
            return say("standing.grounds", count=failures, first=month[0], last=month[1])
        if (pair := self.close_pair) and pair[1] == latest:
            return say("standing.close_pair", first=pair[0], last=pair[1])
        return say("standing.first", day=latest, until=months_after(latest, 1) - DAY)


def standings(
    config: Config, verdicts: Iterable[Verdict], since: date, as_of: date
) -> list[Standing]:
    """Of each instrument that the Regulation covers. `since` stands in for an unknown grant."""
    failures: dict[str, list[tuple[date, Breach]]] = {}
    first_judged: dict[str, date] = {}
    for verdict in verdicts:
        first_judged.setdefault(verdict.instrument, verdict.date)
        failures.setdefault(verdict.instrument, []).extend(
            (verdict.date, breach) for breach in verdict.breaches
        )
    found = []
    for symbol, mandate in config.mandates.items():
        if is_regulated(mandate):
            known = granted_on(config, symbol)
            granted = known or first_judged.get(symbol, since)
            own = [(day, breach) for day, breach in failures.get(symbol, ()) if day >= granted]
            binding = Binding.of(config, symbol, granted)
            found.append(Standing(symbol, as_of, granted, not known, binding, own))
    return found


def revocation_warnings(
    config: Config, reader: Reader, now: datetime, language: Language = "en"
) -> list[str]:
    """For `mmbot status`: a line for each instrument with a failure in the last month."""
    if not any(map(is_regulated, config.mandates.values())):
        return []
    try:
        evidence = Evidence(reader, now)
    except EmptyJournalError:
        return []
    say, today = evidence.voice(language), evidence.today
    found = standings(config, evidence.verdicts(today), evidence.first_day, today)
    return [f"{each.symbol}: {text}" for each in found if (text := each.warning(say))]
