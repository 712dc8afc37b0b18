"""A report's sums and tables, apart from their words."""

from calendar import Calendar
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from statistics import median_low
from typing import NamedTuple

from mmbot.compliance.verdict import Budget, Verdict
from mmbot.config.settings import Fees
from mmbot.market import KOPECK
from mmbot.reports.page.dossier import Sheet
from mmbot.reports.sentences import standing_of
from mmbot.rules.mandate import Mandate
from mmbot.rules.readings import Reading

BUDGETS: tuple[Budget, ...] = ("buy", "sell", "zero_position")


def desk_standing(verdicts: Iterable[Verdict], *, by_presence: bool) -> str:
    """Of one day. By presence one met instrument meets it; otherwise one failure fails it."""
    found = set(map(standing_of, verdicts))
    if by_presence and "met" in found and found & {"failed", "not_observed"}:
        return "partly"
    order = ["failed", "not_observed", "running", "met"]
    if by_presence:
        order.reverse()
    return next((standing for standing in order if standing in found), "no_duty")


def by_day(verdicts: Iterable[Verdict]) -> dict[date, list[Verdict]]:
    days = defaultdict(list)
    for verdict in verdicts:
        days[verdict.date].append(verdict)
    return days


class Square(NamedTuple):
    day: date
    standing: str  # empty for a day with no verdict
    met: int
    bound: int
    skipped: bool


def calendars(
    verdicts: Iterable[Verdict], first: date, last: date, *, by_presence: bool
) -> dict[date, list[Square | None]]:
    """Each month from its first Monday, with None for the days of other months."""
    days = by_day(verdicts)

    def square(day: date) -> Square:
        found = days.get(day, [])
        standing = desk_standing(found, by_presence=by_presence) if found else ""
        met = sum(standing_of(verdict) == "met" for verdict in found)
        bound = sum(verdict.verdict != "no_duty" for verdict in found)
        return Square(day, standing, met, bound, any(verdict.skipped for verdict in found))

    months = sorted({day.replace(day=1) for day in (last, *days) if first <= day <= last})
    return {
        month: [
            square(day) if day.month == month.month else None
            for day in Calendar().itermonthdates(month.year, month.month)
        ]
        for month in months
    }


class Bill(NamedTuple):
    currency: str
    turnover: Decimal
    fee: Decimal
    vat: Decimal

    @property
    def total(self) -> Decimal:
        return self.fee + self.vat


def bills(sheets: Iterable[Sheet], rates: Fees) -> list[Bill]:
    turnovers: dict[str, Decimal] = defaultdict(Decimal)
    for sheet in sheets:
        turnovers[sheet.mandate.currency] += sheet.verdict.turnover
    found = []
    for currency, turnover in turnovers.items():
        fee = _percent_of(turnover, rates.exchange_percent)
        found.append(Bill(currency, turnover, fee, _percent_of(fee, rates.vat_percent)))
    return found


def _percent_of(amount: Decimal, percent: Decimal) -> Decimal:
    return (amount * percent / 100).quantize(KOPECK, ROUND_HALF_UP)


class Allowance(NamedTuple):
    symbol: str
    budget: Budget
    clause: str
    used: int
    left: int
    days: list[date]


def allowances(sheets: Sequence[Sheet], month_so_far: Iterable[Verdict]) -> list[Allowance]:
    """As each instrument's latest day leaves them."""
    charged = defaultdict(list)
    for verdict in month_so_far:
        for budget in verdict.charged:
            charged[verdict.instrument, budget, verdict.date.replace(day=1)].append(verdict.date)
    found = []
    for symbol, sheet in {sheet.mandate.symbol: sheet for sheet in sheets}.items():
        latest = sheet.verdict
        for budget in BUDGETS:
            if granted := getattr(sheet.terms, f"skip_days_{budget}"):
                left = getattr(latest.skip_days_left, budget)
                days = [
                    d
                    for d in charged[symbol, budget, latest.date.replace(day=1)]
                    if d <= latest.date
                ]
                clause = sheet.terms.clause(f"skip_days_{budget}")
                found.append(Allowance(symbol, budget, clause, granted - left, left, days))
    return found


class Pace(NamedTuple):
    times: int
    median: timedelta
    longest: timedelta
    allowed: timedelta  # the strictest, where instruments differ; zero if there is no such term


def pace(times: Sequence[timedelta], allowed_seconds: Iterable[int]) -> Pace | None:
    if not times:
        return None
    allowed = timedelta(seconds=min(allowed_seconds))
    return Pace(len(times), median_low(times), max(times), allowed)


class Tally(NamedTuple):
    """One instrument over the report's days."""

    mandate: Mandate
    standings: dict[date, str]
    met: int
    bound: int
    mean_minutes: int  # of presence
    bought: int
    sold: int
    volume: int
    passive_value: Decimal
    reward: Decimal
    breaches: int


def tallies(sheets: Iterable[Sheet]) -> list[Tally]:
    """Those with the most failed days first."""
    by_symbol = defaultdict(list)
    for sheet in sheets:
        by_symbol[sheet.mandate.symbol].append(sheet)
    found = [_tally(own) for own in by_symbol.values() if any(sheet.on_duty for sheet in own)]
    return sorted(found, key=lambda tally: (tally.met - tally.bound, tally.mandate.symbol))


def _tally(sheets: list[Sheet]) -> Tally:
    verdicts = [sheet.verdict for sheet in sheets]
    bound = sum(sheet.on_duty for sheet in sheets)
    return Tally(
        mandate=sheets[-1].mandate,
        standings={sheet.verdict.date: sheet.standing for sheet in sheets},
        met=sum(sheet.standing == "met" for sheet in sheets),
        bound=bound,
        mean_minutes=sum(v.presence_seconds for v in verdicts) // bound // 60,
        bought=sum(v.bought for v in verdicts),
        sold=sum(v.sold for v in verdicts),
        volume=sum(v.volume for v in verdicts),
        passive_value=sum((v.passive_value for v in verdicts), Decimal(0)),
        reward=sum((v.reward for v in verdicts), Decimal(0)),
        breaches=sum(len(v.breaches) for v in verdicts),
    )


def reliance(sheets: Iterable[Sheet]) -> dict[Reading, list[date]]:
    days: dict[Reading, set[date]] = defaultdict(set)
    for sheet in sheets:
        for reading in sheet.verdict.relies_on:
            days[reading].add(sheet.verdict.date)
    return {reading: sorted(its) for reading, its in days.items()}


def exemptions(sheets: Sequence[Sheet]) -> dict[str, list[str]]:
    """The instruments that had no duty on any of the days, by the reason."""
    bound = {sheet.mandate.symbol for sheet in sheets if sheet.on_duty}
    idle = {s.mandate.symbol: s.verdict.exemption for s in sheets if s.mandate.symbol not in bound}
    found = defaultdict(list)
    for symbol, exemption in idle.items():
        found[exemption].append(symbol)
    return found
