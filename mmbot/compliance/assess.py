"""Judging a stream of facts that is already in time order, one day in memory at a time."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime

from mmbot.compliance import ruling
from mmbot.compliance.day import Day
from mmbot.compliance.facts import DutyBegan, Fact, LogEnded
from mmbot.compliance.verdict import Opening, Verdict
from mmbot.rules.mandate import Mandate
from mmbot.rules.spans import NEVER


def assess(
    mandates: Mapping[str, Mandate],
    facts: Iterable[Fact],
    first: date | None = None,
    last: date | None = None,
) -> list[Verdict]:
    """The verdicts of every trading day, by date and then instrument."""
    verdicts: dict[tuple[date, str], Verdict] = {}
    for day, until in judged_days(mandates, facts, first, last):
        symbol = day.mandate.symbol
        if day.began:
            verdicts = {key: kept for key, kept in verdicts.items() if key[1] != symbol}
        if reportable(day, first, last):
            verdicts[day.date, symbol] = ruling.verdict(day, until)
    return [verdicts[key] for key in sorted(verdicts)]


def reportable(day: Day, first: date | None, last: date | None) -> bool:
    in_range = (first or date.min) <= day.date <= (last or date.max)
    return in_range and day.gets_verdict


def judged_days(
    mandates: Mapping[str, Mandate],
    facts: Iterable[Fact],
    first: date | None = None,
    last: date | None = None,
) -> Iterator[tuple[Day, datetime]]:
    """Each calendar day of each instrument, and the moment up to which it is known.

    They run from the first fact's day to the last fact's, and further if `first` or `last` says
    so. Days before `first` come too, since they use up skip days. A day that has `began` set
    voids the instrument's earlier ones: it was not bound then.
    """
    days: dict[str, Day] = {}
    until = NEVER
    for fact in facts:
        if not days:
            day_of_fact = next(iter(mandates.values())).schedule.day_of(fact.at)
            days = _open(mandates, min(first or date.max, day_of_fact))
        if type(fact) is LogEnded:
            until = fact.at
            continue
        until = NEVER
        day = days[fact.symbol]
        while fact.at >= day.ends:
            yield day, NEVER
            day = days[fact.symbol] = _next(day)
        if type(fact) is DutyBegan:
            day = days[fact.symbol] = Day(day.mandate, Opening(day=day.date, holding=fact.quantity))
        day.apply(fact)
    if not days and (only := first or last):
        days = _open(mandates, only)
    latest = max([last or date.min, *(day.date for day in days.values())])
    for day in days.values():
        end = latest if until == NEVER else day.mandate.schedule.day_of(until)
        while day.date < end:
            yield day, NEVER
            day = _next(day)
        yield day, until


def _open(mandates: Mapping[str, Mandate], day: date) -> dict[str, Day]:
    return {
        symbol: Day(mandate, Opening(day=day, holding=mandate.position))
        for symbol, mandate in mandates.items()
    }


def _next(day: Day) -> Day:
    return Day(day.mandate, ruling.next_opening(day))
