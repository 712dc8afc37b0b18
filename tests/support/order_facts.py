"""Facts about orders in BOND, by Minsk time. A name that begins with B is a bid's."""

from decimal import Decimal

from mmbot.compliance import facts
from tests.support.rig import minsk


def _side(name):
    return "buy" if name[0] == "B" else "sell"


def rest(time, name, price, quantity=300, day=21):
    return facts.OrderRested(minsk(time, day), "BOND", name, _side(name), Decimal(price), quantity)


def fill(time, name, quantity, trade_id=""):
    terms = _side(name), Decimal(100), quantity
    return facts.OrderFilled(minsk(time), "BOND", name, *terms, "", trade_id)


def gone(time, name, **how):
    return facts.OrderGone(minsk(time), "BOND", name, **how)
