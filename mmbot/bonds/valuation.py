"""A bond's figures at one price, rounded as a trader reads them."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from mmbot.bonds.curve import Curve
from mmbot.bonds.flows import CashFlows

PLACES = 4


@dataclass(frozen=True)
class Valuation:
    flows: CashFlows
    price: Decimal
    percent: Decimal
    duration_days: int
    dv01: Decimal
    g_spread_bp: int | None
    z_spread_bp: int | None


def value_at_price(
    flows: CashFlows, price: Decimal, curve: Curve | None = None, tick: Decimal | None = None
) -> Valuation:
    percent = flows.yield_at(price)
    return _valuation(flows, price, percent, curve, price, rounded(percent, _places(tick)))


def value_at_yield(
    flows: CashFlows, percent: Decimal, curve: Curve | None = None, tick: Decimal | None = None
) -> Valuation:
    price = flows.price_at(percent)
    return _valuation(flows, price, percent, curve, rounded(price, _places(tick)), percent)


def rounded(number: Decimal, places: int = PLACES) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP) + 0  # never -0


def _places(tick: Decimal | None) -> int:
    """The exchange's four, or as many as lead from the yield back to the same tick."""
    return PLACES if tick is None or tick.adjusted() > -PLACES else 6


def _valuation(
    flows: CashFlows,
    price: Decimal,
    percent: Decimal,
    curve: Curve | None,
    shown_price: Decimal,
    shown_percent: Decimal,
) -> Valuation:
    return Valuation(
        flows,
        shown_price,
        shown_percent,
        flows.duration_days(percent),
        rounded(flows.dv01(percent)),
        round(flows.g_spread_bp(percent, curve)) if curve else None,
        round(flows.z_spread_bp(price, curve)) if curve else None,
    )
