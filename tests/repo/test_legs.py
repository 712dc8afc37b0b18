import math
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmbot.errors import InputError
from mmbot.repo import INTRADAY, OTHER, Calendar, CashDay, Collateral, cash_by_date, work_out

MONDAY = date(2026, 11, 9)
quick = settings(derandomize=True, max_examples=150, deadline=None)


def repo(asked="1000000", price="1000", rate="10", term=7, day=MONDAY, **options):
    return work_out(Decimal(asked), Decimal(price), Decimal(rate), term, day, **options)


def half_up(number, places):
    return Fraction(math.floor(number * 10**places + Fraction(1, 2)), 10**places)


def assert_agrees_with_fractions(result):
    opening = half_up(Fraction(result.given_price), 4)
    quantity = math.ceil(Fraction(result.asked_sum) / opening)
    closing = half_up(
        Fraction(result.yield_percent) / 365 * result.days * opening / 100 + opening, 4
    )
    assert (result.quantity, result.opening_price, result.closing_price) == (
        quantity,
        opening,
        closing,
    )
    assert result.opening_sum == half_up(quantity * opening, 2)
    assert result.closing_sum == half_up(quantity * closing, 2)


@quick
@given(
    st.decimals("0.01", "1e17", places=2),
    st.decimals("0.0001", "1e9", places=6),
    st.decimals("-50", "500", places=4),
    st.sampled_from([INTRADAY, 1, 2, 3, 7, 14, 28]),
    st.dates(date(2024, 1, 1), date(2028, 12, 31)),
)
def test_any_repo_agrees_with_exact_fractions(asked, price, rate, term, day):
    assert_agrees_with_fractions(repo(asked, price, rate, term, day))


@quick
@given(st.integers(1, 10**9))
def test_half_at_the_opening_price_rounds_up(steps):
    result = repo(price=(steps + Decimal("0.5")) / 10_000)
    assert result.opening_price * 10_000 == steps + 1
    assert_agrees_with_fractions(result)


@quick
@given(st.integers(0, 10**6))
def test_half_at_the_closing_price_rounds_up(n):
    # 1.825% for a day is 0.00005 of the price, which is half a step for every odd price.
    price = 2 * n + 1
    result = repo(price=price, rate="1.825", term=1)
    assert (result.closing_price - price) * 10_000 == n + 1
    assert_agrees_with_fractions(result)


@quick
@given(st.integers(1, 10**7), st.integers(0, 10**4))
def test_half_at_both_sums_rounds_up(tiyn, n):
    price, quantity = (tiyn + Decimal("0.5")) / 100, 2 * n + 1
    result = repo(asked=price * quantity, price=price, rate="0")
    assert result.quantity == quantity
    assert result.opening_sum == result.closing_sum == price * quantity + Decimal("0.005")


def test_one_tiyn_over_a_whole_quantity_takes_one_more_security():
    assert (repo("1000000").quantity, repo("1000000.01").quantity) == (1000, 1001)


def test_intraday_closes_the_same_day_with_one_days_interest():
    result = repo(rate="36.5", term=INTRADAY, day=date(2026, 11, 13))
    assert (result.closing_date, result.days, result.closing_price) == (date(2026, 11, 13), 1, 1001)


@pytest.mark.parametrize(
    ("day", "calendar", "closing"),
    [
        (date(2026, 11, 13), Calendar(), date(2026, 11, 16)),  # a weekend
        (date(2026, 12, 15), Calendar(), date(2026, 12, 17)),  # Independence Day
        (date(2026, 3, 20), Calendar(), date(2026, 3, 26)),  # Nauryz, two days of it carried over
        (MONDAY, Calendar(closed_days=frozenset({date(2026, 11, 10)})), date(2026, 11, 11)),
        (date(2026, 11, 13), Calendar(frozenset({date(2026, 11, 14)})), date(2026, 11, 14)),
    ],
)
def test_closing_rolls_to_a_working_day_and_the_actual_days_earn(day, calendar, closing):
    result = repo(rate="36.5", term=1, day=day, calendar=calendar)
    assert result.closing_date == closing
    assert result.closing_price == 1000 + (closing - day).days


@pytest.mark.parametrize(
    ("changes", "clause"),
    [
        ({"term": 5}, "clause 4"),
        ({"term": 31, "collateral": OTHER}, "clause 4"),
        ({"term": 0, "collateral": OTHER}, "clause 4"),
        ({"term": 7, "collateral": Collateral(False, (5, 30))}, "allows 5, 30 days .clause 4"),
        ({"currency": "USD"}, "clause 7"),
        ({"asked": "0"}, "clause 10"),
        ({"price": "-1"}, "clauses 9"),
        ({"price": "0.00004"}, "clauses 9"),
        ({"rate": "-36500"}, "clause 12"),
        ({"asked": "NaN"}, "must be a number"),
    ],
)
def test_refusal_names_its_clause(changes, clause):
    with pytest.raises(InputError, match=clause):
        repo(**changes)


def test_cash_nets_borrowing_against_lending_by_date():
    borrowed, lent = repo(rate="36.5", term=1), repo("500000", rate="73", term=INTRADAY)
    assert cash_by_date([(borrowed, "borrow"), (lent, "lend")]) == [
        CashDay(MONDAY, 1_501_000, 500_000, 1_001_000),
        CashDay(date(2026, 11, 10), 0, 1_001_000, -1_001_000),
    ]
