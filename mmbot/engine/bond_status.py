"""A bond's part of the status: its yields, and its share of the desk's DV01."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from msgspec import Struct

from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.valuation import rounded
from mmbot.market import SIDES
from mmbot.trading.post import Post


class BondStatus(Struct):
    """What is not known is None."""

    settlement: date
    accrued: Decimal  # on one bond
    reference_yield: Decimal | None
    bid_yield: Decimal | None
    offer_yield: Decimal | None
    dv01: Decimal | None  # of the position


class DeskDv01(Struct):
    net: Decimal
    limit: Decimal | None
    left_out: list[str]  # the bonds that are held, and whose DV01 is not known


def bond_status(post: Post) -> BondStatus | None:
    if not (bond := post.instrument.bond):
        return None
    day, price = post.monitor.day, post.reference.price
    settlement, holding = day.tally.settles_on, day.tally.holding

    def yield_at(price: Decimal | None) -> Decimal | None:
        try:
            return rounded(bond.yield_at(price, settlement)) if price else None
        except Unpriceable:
            return None

    bid, offer = (next((p for p, _ in day.book.sides[side].levels()), None) for side in SIDES)
    each = bond.dv01(price, settlement) if holding else Decimal(0)
    return BondStatus(
        settlement,
        bond.accrued(settlement),
        yield_at(price),
        yield_at(bid),
        yield_at(offer),
        None if each is None else rounded(each * holding, 2),
    )


def desk_dv01(bonds: Mapping[str, BondStatus | None], limit: Decimal | None) -> DeskDv01 | None:
    """None for a desk that has no bonds."""
    parts = {symbol: bond.dv01 for symbol, bond in bonds.items() if bond}
    net = sum(filter(None, parts.values()), Decimal("0.00"))
    return DeskDv01(net, limit, [s for s, part in parts.items() if part is None]) if parts else None
