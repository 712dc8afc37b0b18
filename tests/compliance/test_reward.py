from datetime import date, timedelta
from decimal import Decimal

import pytest

from mmbot.compliance.reward import ReportingPeriod, period_rewards
from mmbot.compliance.verdict import Verdict
from tests.support.rig import desk_file

BOND = "RU000A109L49"


@pytest.fixture
def mandates(tmp_path):
    changes = {"programme": {"rules": "moex-evening-bonds"}, "instruments": [{"symbol": BOND}]}
    return desk_file(tmp_path, changes).mandates


def days(*rewards):
    return [
        Verdict(
            date=date(2026, 1, 1) + timedelta(number),
            instrument=BOND,
            verdict="met" if reward else "failed",
            reward=Decimal(reward),
        )
        for number, reward in enumerate(rewards)
    ]


def test_rewards_are_summed_unrounded_and_then_rounded_half_up(mandates):
    (period,) = period_rewards([days("1000.0025", "1000.0025")], mandates, ReportingPeriod())
    assert period.reward == Decimal("2000.01")


def test_one_cap_covers_all_identifiers(mandates):
    (period,) = period_rewards([days(900_000), days(900_000)], mandates, ReportingPeriod())
    assert (period.reward, period.before_cap) == (1_500_000, 1_800_000)


@pytest.mark.parametrize(("failed_days", "reward"), [(99, 1000), (100, 0)])
def test_a_period_needs_one_percent_of_its_days_rounded_up(mandates, failed_days, reward):
    verdicts = days(1000, *[0] * failed_days)
    assert period_rewards([verdicts], mandates, ReportingPeriod(months=6))[0].reward == reward


def test_a_period_can_begin_in_mid_month():
    starts = [ReportingPeriod(first_day=15).start(date(2027, 1, day)) for day in (14, 15)]
    assert starts == [date(2026, 12, 15), date(2027, 1, 15)]
