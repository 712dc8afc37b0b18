from datetime import date

import pytest

from mmbot.rules.calendar import Schedule

APRIL = {number: date(2026, 4, number) for number in range(1, 31)}


def belarus(**overrides):
    return Schedule(country="BY", timezone="Europe/Minsk", periods=((36000, 46800),), **overrides)


def test_a_moved_working_day_trades_and_the_day_that_it_replaces_does_not():
    assert [belarus().is_trading_day(APRIL[day]) for day in (20, 25, 26)] == [False, True, False]


def test_the_exchanges_own_calendar_outranks_the_countrys():
    own = belarus(closed_days=frozenset({APRIL[25]}), extra_trading_days=frozenset({APRIL[26]}))
    assert [own.is_trading_day(APRIL[day]) for day in (25, 26)] == [False, True]


# The 20th is a moved day off and the 21st is Radunitsa.
@pytest.mark.parametrize(
    ("traded", "n", "settles"), [(17, 0, 17), (17, 1, 22), (24, 1, 25), (10, 2, 13)]
)
def test_settlement_rolls_to_the_next_working_day(traded, n, settles):
    assert belarus().settlement_day(APRIL[traded], n) == APRIL[settles]
