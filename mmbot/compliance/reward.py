"""The reward for a reporting period, under a programme that pays one."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from msgspec import Struct

from mmbot.compliance.verdict import Verdict
from mmbot.market import KOPECK
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms


class ReportingPeriod(Struct, frozen=True):
    """Whole months, counted from January, that begin on `first_day` of the month."""

    months: int = 1
    first_day: int = 1

    def start(self, day: date) -> date:
        index = day.year * 12 + day.month - 1 - (day.day < self.first_day)
        year, month = divmod(index - index % self.months, 12)
        return date(year, month + 1, self.first_day)


class PeriodReward(Struct, frozen=True):
    month: str  # the one in which the period begins
    reward: Decimal
    before_cap: Decimal
    cap: Decimal | None
    bound_days: int
    met_days: int
    needed_days: int


def pays_reward(terms: Terms) -> bool:
    return bool(terms.reward_per_day or terms.reward_rate)


def period_rewards(
    identifiers: Sequence[Iterable[Verdict]],
    mandates: Mapping[str, Mandate],
    period: ReportingPeriod,
) -> list[PeriodReward]:
    """Each identifier must meet the share of days by itself; one cap covers them all."""
    periods: dict[date, dict[int, list[Verdict]]] = defaultdict(lambda: defaultdict(list))
    terms: dict[date, Terms] = {}
    for identifier, verdicts in enumerate(identifiers):
        for verdict in verdicts:
            in_force = mandates[verdict.instrument].terms_on(verdict.date)
            if pays_reward(in_force):
                start = period.start(verdict.date)
                periods[start][identifier].append(verdict)
                terms[start] = in_force
    return [_reward(start, periods[start].values(), terms[start]) for start in sorted(periods)]


def _reward(start: date, identifiers: Iterable[list[Verdict]], terms: Terms) -> PeriodReward:
    total = Decimal(0)
    all_bound: set[date] = set()
    all_met: set[date] = set()
    for verdicts in identifiers:
        bound = {verdict.date for verdict in verdicts if verdict.verdict != "no_duty"}
        met = {verdict.date for verdict in verdicts if verdict.verdict == "met"}
        if len(met) >= _needed_days(len(bound), terms):
            total += sum(verdict.reward for verdict in verdicts)
        all_bound |= bound
        all_met |= met
    total = total.quantize(KOPECK, ROUND_HALF_UP)
    cap = terms.reward_cap
    return PeriodReward(
        month=f"{start:%Y-%m}",
        reward=total if cap is None else min(total, cap.quantize(KOPECK)),
        before_cap=total,
        cap=cap,
        bound_days=len(all_bound),
        met_days=len(all_met),
        needed_days=_needed_days(len(all_bound), terms),
    )


def _needed_days(bound_days: int, terms: Terms) -> int:
    return math.ceil(bound_days * terms.min_met_days_percent / 100)
