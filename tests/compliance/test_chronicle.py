from decimal import Decimal
from itertools import permutations

from mmbot.compliance.chronicle import Chronicle
from mmbot.compliance.facts import OrderFilled, OrderGone, OrderRested, OrderVouched
from tests.support.rig import minsk

AT, PRICE = minsk("10:00"), Decimal(100)


def test_one_orders_reports_of_one_instant_fall_into_place_however_they_arrive():
    story = [
        OrderRested(AT, "BOND", "B", "buy", PRICE, 300, traded=0),
        OrderFilled(AT, "BOND", "B", "buy", PRICE, 100, traded=100),
        OrderRested(AT, "BOND", "B", "buy", PRICE, 300, traded=100),
        OrderFilled(AT, "BOND", "B", "buy", PRICE, 50, traded=150),
        OrderGone(AT, "BOND", "B"),
    ]
    assert all(Chronicle(arrival).facts == story for arrival in permutations(story))


def test_vouching_strikes_out_only_the_presumption_that_it_names():
    doubts = [OrderGone(AT, "BOND", name, presumed=True) for name in "BS"]
    assert Chronicle([*doubts, OrderVouched(AT, "BOND", "B")]).facts == doubts[1:]
