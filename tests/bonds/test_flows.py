"""The arithmetic, against QuantLib."""

import random
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from mmbot.bonds.curve import Curve
from mmbot.bonds.flows import CashFlows
from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.valuation import value_at_price, value_at_yield
from tests.support import bonds as made
from tests.support.bonds import SETTLES, after


def curve(**changes):
    b1, b2, b3, t1, *g = (Decimal(str(value)) for value in (made.CURVE | changes).values())
    return Curve(datetime(2026, 12, 21, tzinfo=UTC), b1, b2, b3, t1, tuple(g))


def drawn(seed):
    """From a month to thirty years, amortising or not, at a yield from -5% to 60%."""
    draw = random.Random(seed)
    period = draw.choice([30, 91, 182, 364])
    count, first = draw.randint(1, min(120, 10_950 // period)), draw.randint(20, period)
    rate, parts = Decimal(draw.randint(1, 2500)) / 10_000, min(count, draw.choice([1, 1, 4, 10]))
    face = left = Decimal(100 * parts)
    payments = {}
    for n in range(count):
        repaid = 100 if n >= count - parts else 0
        payments[after(first + n * period)] = round(left * rate * period / 365, 2) + repaid
        left -= repaid
    accrued = round(face * rate * (period - first) / 365, 2)
    return CashFlows(SETTLES, face, accrued, payments), Decimal(draw.randint(-500, 6000)) / 100


def test_price_yield_duration_and_dv01_are_quantlibs():
    for seed in range(300):
        flows, percent = drawn(seed)
        payments = list(flows.payments.items())
        price = flows.price_at(percent)
        assert float(flows.cost(price)) == pytest.approx(made.oracle_cost(payments, percent))
        expected = made.oracle_yield(payments, flows.cost(round(price, 2)))
        assert float(flows.yield_at(round(price, 2))) == pytest.approx(expected, abs=1e-6)
        days = made.oracle_duration_days(payments, percent)
        assert flows.duration_days(percent) == int(days + 1e-6)
        lower, higher = (made.oracle_cost(payments, float(percent) + d) for d in (-0.005, 0.005))
        assert float(flows.dv01(percent)) == pytest.approx(lower - higher, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("tick", ["0.01", "0.001", "0.0001"])
def test_price_to_yield_to_price_returns_within_a_tick(tick):
    """Through the figures as they are shown, rounding included."""
    tick = Decimal(tick)
    for seed in range(1000):
        flows, percent = drawn(seed)
        price = flows.price_at(percent).quantize(tick)
        shown = value_at_price(flows, price, tick=tick).percent
        assert abs(value_at_yield(flows, shown, tick=tick).price - price) <= tick, seed


def test_the_curve_is_the_exchanges_formula():
    for days in (1, 91, 365, 1000, 3650, 10_950):
        assert curve().rate(days) == pytest.approx(made.curve_fraction(days), abs=1e-12)


def test_spreads_lead_to_prices_and_back():
    for seed in range(100):
        flows, _ = drawn(seed)
        payments, bp = list(flows.payments.items()), seed * 17 - 300
        price = flows.price_at_z_spread(Decimal(bp), curve())
        assert float(flows.cost(price)) == pytest.approx(made.oracle_cost_over_curve(payments, bp))
        assert round(flows.z_spread_bp(price, curve()), 2) == bp

        price = flows.price_at_g_spread(Decimal(bp), curve())
        percent = made.oracle_yield(payments, flows.cost(price))
        on_curve = made.curve_fraction(int(made.oracle_duration_days(payments, percent) + 1e-6))
        assert 100 * percent - 10_000 * on_curve == pytest.approx(bp, abs=0.01)
        assert value_at_price(flows, price, curve()).g_spread_bp == bp


@pytest.mark.parametrize(
    ("days", "method", "figure"),
    [
        (1, "yield_at", "50"),
        (1, "yield_at", "150"),
        (900, "yield_at", "0"),
        (900, "yield_at", "-5"),
        (900, "yield_at", "1e23"),
        (900, "price_at", "-100"),
        (900, "price_at", "1e23"),
        (9000, "price_at", "900"),
        (36_000, "price_at", "-98"),
    ],
)
def test_a_figure_beyond_reason_is_refused(days, method, figure):
    flows = CashFlows(SETTLES, Decimal(1000), Decimal(10), {after(days): Decimal(1050)})
    with pytest.raises(Unpriceable, match="check the price, yield or spread"):
        getattr(flows, method)(Decimal(figure))


@pytest.mark.parametrize("change", [{"T1": 0}, {"B1": 1e9}, {"B1": 50_000}, {"G3": -9000}])
def test_a_curve_beyond_reason_is_refused(change):
    with pytest.raises(ValueError, match=r"T1 must|beyond|it gives"):
        curve(**change)
