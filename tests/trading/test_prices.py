from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from mmbot.clock import Now
from mmbot.trading.prices import Reference
from mmbot.trading.settings import Risk

START = datetime(2026, 12, 21, 8, tzinfo=UTC)


def at(seconds):
    return Now(START + timedelta(seconds=seconds), seconds)


def feed(reference, price, sent, received=None, market=(None, None)):
    now = at(sent if received is None else received)
    return reference.feed(Decimal(price), at(sent).utc, market, now, Risk())


@pytest.mark.parametrize(
    ("price", "sent", "refusal"),
    [
        ("NaN", 100, "malformed"),
        ("Infinity", 100, "malformed"),
        ("0", 100, "malformed"),
        ("-100", 100, "malformed"),
        ("1e999", 100, "malformed"),
        ("100", 70, "old"),
        ("100", 106, "future"),
        ("100", 89, "out_of_order"),
        ("105.01", 100, "jump"),
    ],
)
def test_a_bad_price_is_refused_and_the_last_one_stands(price, sent, refusal):
    reference = Reference(None)
    feed(reference, "100", 90)
    assert feed(reference, price, sent, 100) == refusal
    assert reference.current(at(100)) == 100


def test_a_jump_is_taken_once_a_second_price_agrees_with_it():
    reference = Reference(Decimal(100))
    outcomes = [feed(reference, *price) for price in (("120", 1), ("120", 1), ("80", 2), ("81", 3))]
    assert outcomes == ["jump", "out_of_order", "jump", None]
    assert reference.price == 81


def test_a_crossed_market_is_malformed():
    assert feed(Reference(None), "100", 1, market=(Decimal(101), Decimal(99))) == "malformed"


def test_a_fed_price_ages_from_its_own_time_and_a_fixed_one_never():
    reference = Reference(Decimal(100))
    assert reference.current(at(10**6)) == 100
    feed(reference, "101", 0, 20)
    assert (reference.current(at(29.9)), reference.current(at(30))) == (101, None)
