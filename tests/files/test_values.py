from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmbot.files.values import (
    SIDES,
    conventions_of,
    parse_date,
    parse_decimal,
    parse_moment,
    parse_whole,
)

MINSK = ZoneInfo("Europe/Minsk")


@pytest.mark.parametrize(
    "text",
    [
        "1000000.5",
        "1000000,50",
        " 1 000 000,50 ",
        "1\u00a0000\u202f000.5",
        "1,000,000.50",
        "1.000.000,50",
        "1'000'000.5",
        "+1000000.5",
        "1 000 000,50 ₸",
        "1,0000005E+06",
    ],
)
def test_spellings_of_one_number_agree(text):
    assert parse_decimal(text) == Decimal("1000000.5")


@pytest.mark.parametrize(
    ("text", "value"),
    [("−12,5%", "-12.5"), ("0,125", "0.125"), ("1234,567", "1234.567"), (",5", "0.5")],
)
def test_comma_that_cannot_part_thousands_is_decimal(text, value):
    assert parse_decimal(text) == Decimal(value)


@pytest.mark.parametrize(
    "text",
    ["", "NaN", "inf", "1_000", "1 2", "12 34,5", "1,23,4", "1.2.3", "1e999", "9" * 25, "--1"],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="number"):
        parse_decimal(text)


@pytest.mark.parametrize(
    ("parse", "text", "others", "semicolons", "value"),
    [
        (parse_decimal, "1,234", [], False, None),
        (parse_decimal, "1,234", ["99,5"], False, "1.234"),
        (parse_decimal, "1,234", ["99.5"], False, "1234"),
        (parse_decimal, "1,234", ["99.5", "99,5"], False, None),
        (parse_decimal, "1,234", [], True, "1.234"),
        (parse_decimal, "1,234", ["99.5"], True, None),
        (parse_decimal, "1.234", [], False, "1.234"),
        (parse_decimal, "1.234", ["99,5"], False, None),
        (parse_whole, "3,000", [], False, None),
        (parse_whole, "3.000", [], False, None),
        (parse_whole, "3,000", ["99.5"], False, "3000"),
        (parse_whole, "3.000", ["99,5"], True, "3000"),
        (parse_whole, "3.000", ["99.5"], False, "3"),
    ],
)
def test_three_digits_after_a_mark_need_the_file_to_settle_them(
    parse, text, others, semicolons, value
):
    conventions = conventions_of(others, semicolons=semicolons)
    if value is None:
        with pytest.raises(ValueError, match="could mean"):
            parse(text, conventions)
    else:
        assert parse(text, conventions) == Decimal(value)


def test_fraction_is_no_whole_number():
    assert parse_whole("3 000,0") == 3000
    with pytest.raises(ValueError, match="not a whole number"):
        parse_whole("2,5")


@pytest.mark.parametrize(
    "text",
    ["2026-12-21", "21.12.2026", "21.12.26", "21/12/2026", "12/21/2026", "2026/12/21", "20261221",
     "21-Dec-26", "December 21, 2026", "21 декабря 2026 г.", "21.12.2026 0:00"],
)  # fmt: skip
def test_spellings_of_one_date_agree(text):
    assert parse_date(text) == date(2026, 12, 21)


def test_slashed_date_is_refused_until_another_shows_the_order():
    with pytest.raises(ValueError, match="ambiguous"):
        parse_date("01/02/2024")
    assert parse_date("01/02/2024", conventions_of(["13/02/2024 10:00"])) == date(2024, 2, 1)
    assert parse_date("01/02/2024", conventions_of(["02/13/2024"])) == date(2024, 1, 2)


@pytest.mark.parametrize(
    "text",
    ["2026-12-21 13:00:01.5", "2026-12-21T10:00:01.500000000Z", "2026-12-21 15:00:01,5+05:00",
     "21.12.2026 13:00:01,500", "12/21/2026 1:00:01.5 PM", "20261221-10:00:01.500 UTC",
     " 21.12.2026  13:00:01.5 МСК", "1797847201500"],
)  # fmt: skip
def test_spellings_of_one_moment_agree(text):
    assert parse_moment(text, MINSK) == datetime(2026, 12, 21, 10, 0, 1, 500_000, UTC)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("2026-12-21", "no time of day"),
        ("10:00:01", "no date"),
        ("30.02.2026 10:00:00", "no such date"),
        ("2026-12-21 25:00:00", "no such time"),
        ("0001-01-01 00:00:00", "year"),
        ("46377.79", "day number"),
    ],
)
def test_incomplete_or_impossible_moment_is_refused(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse_moment(text, MINSK)


def test_words_match_in_any_case_and_language():
    assert [SIDES.parse(word) for word in (" BUY", "Покупка", "S", "продажа")] == ["buy"] * 2 + [
        "sell"
    ] * 2
    with pytest.raises(ValueError, match="'hold' is not one of: buy, sell"):
        SIDES.parse("hold")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("0123456789.,:-+/ eETZ%'٣", max_size=30))
def test_any_text_gives_a_finite_value_or_a_reason(text):
    with suppress(ValueError):
        assert parse_decimal(text).is_finite()
    with suppress(ValueError):
        assert parse_moment(text, MINSK).tzinfo is UTC
