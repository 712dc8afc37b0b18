"""What the buyer of one bond gets, and its price at a yield or over a curve.

price / 100 * face + accrued = sum of payment / (1 + yield) ** (days / 365)
"""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import exp, expm1, log, log1p
from operator import mul

from mmbot.bonds.curve import YEAR_DAYS, Curve
from mmbot.bonds.refusal import Unpriceable
from mmbot.words import Phrase

LOWEST_YIELD, HIGHEST_YIELD = -99, 10_000
LOWEST_PRICE, HIGHEST_PRICE = Decimal("0.0001"), 100_000
BP = 1e-4

_RATES = (log1p(LOWEST_YIELD / 100), log1p(HIGHEST_YIELD / 100))  # compounded continuously
_MOST_STEPS = 100
_CLOSE_ENOUGH = 1e-12


class CashFlows:
    def __init__(
        self, settlement: date, face: Decimal, accrued: Decimal, payments: Mapping[date, Decimal]
    ) -> None:
        """`payments` are all after settlement, and `face` is what is outstanding then."""
        self.settlement, self.face, self.accrued = settlement, face, accrued
        self.payments = dict(sorted(payments.items()))
        self._days = [(day - settlement).days for day in self.payments]
        self._years = [days / YEAR_DAYS for days in self._days]
        self._amounts = [float(amount) for amount in self.payments.values()]

    def cost(self, price: Decimal) -> Decimal:
        return price * self.face / 100 + self.accrued

    def price_at(self, percent: Decimal) -> Decimal:
        return self._price(sum(self._worths(_rate(float(percent) / 100))))

    def yield_at(self, price: Decimal) -> Decimal:
        return _decimal(100 * expm1(self._solve(price)), 8)

    def duration_days(self, percent: Decimal) -> int:
        """Macaulay's, cut to whole days as the exchange does."""
        return self._duration_days(_rate(float(percent) / 100))

    def dv01(self, percent: Decimal) -> Decimal:
        """What one bond loses when its yield rises by a basis point."""
        rate = _rate(float(percent) / 100)
        return _decimal(sum(map(mul, self._worths(rate), self._years)) * exp(-rate) * BP, 6)

    def g_spread_bp(self, percent: Decimal, curve: Curve) -> Decimal:
        """The yield, less the curve's at the bond's duration."""
        return _decimal((float(percent) / 100 - curve.rate(self.duration_days(percent))) / BP, 4)

    def price_at_g_spread(self, bp: Decimal, curve: Curve) -> Decimal:
        days, tried = self._days[-1], set()
        # The duration hardly moves with the yield, so a few rounds settle both.
        while days not in tried:
            tried.add(days)
            rate = _rate(curve.rate(days) + float(bp) * BP)
            days = self._duration_days(rate)
        return self._price(sum(self._worths(rate)))

    def z_spread_bp(self, price: Decimal, curve: Curve) -> Decimal:
        """What must be added to the curve at every payment to give the price."""
        cost, flat = float(self.cost(price)), expm1(self._solve(price))
        rates = [curve.rate(days) for days in self._days]
        low, high = max(flat - max(rates), LOWEST_YIELD / 100 - min(rates)), flat - min(rates)
        while high - low > _CLOSE_ENOUGH:
            middle = (low + high) / 2
            low, high = (middle, high) if self._worth_over(rates, middle) > cost else (low, middle)
        return _decimal(high / BP, 4)

    def price_at_z_spread(self, bp: Decimal, curve: Curve) -> Decimal:
        spread, rates = float(bp) * BP, [curve.rate(days) for days in self._days]
        _rate(min(rates) + spread)
        return self._price(self._worth_over(rates, spread))

    def _worths(self, rate: float) -> list[float]:
        """What each payment is worth at settlement."""
        return [due * exp(-rate * t) for due, t in zip(self._amounts, self._years, strict=True)]

    def _worth_over(self, rates: Sequence[float], spread: float) -> float:
        each = zip(self._amounts, self._years, rates, strict=True)
        return sum(due * exp(-log1p(rate + spread) * t) for due, t, rate in each)

    def _duration_days(self, rate: float) -> int:
        worths = self._worths(rate)
        return int(sum(map(mul, worths, self._days)) / sum(worths) + 1e-9)

    def _price(self, cost: float) -> Decimal:
        price = 100 * (cost - float(self.accrued)) / float(self.face)
        if not LOWEST_PRICE <= price <= HIGHEST_PRICE:
            reason = Phrase("bond_reason.price_range", price=f"{price:.4g}")
            raise Unpriceable("out_of_range", reason, "check_figure")
        return _decimal(price, 8)

    def _solve(self, price: Decimal) -> float:
        """Newton's method on the logarithm of the cost, which is convex: any start will do."""
        rate = 0.1
        if LOWEST_PRICE <= price <= HIGHEST_PRICE:
            wanted = log(self.cost(price))
            for _ in range(_MOST_STEPS):
                worths = self._worths(rate)
                cost = sum(worths)
                step = (log(cost) - wanted) * cost / sum(map(mul, worths, self._years))
                if step * step < _CLOSE_ENOUGH / 100:  # each step squares the error
                    return rate + step
                rate = min(max(rate + step, _RATES[0]), _RATES[1])
        raise _beyond_range()


def _rate(fraction: float) -> float:
    """The continuous rate of a yield."""
    if not LOWEST_YIELD <= 100 * fraction <= HIGHEST_YIELD:
        raise _beyond_range()
    return log1p(fraction)


def _beyond_range() -> Unpriceable:
    reason = Phrase("bond_reason.yield_range", low=LOWEST_YIELD, high=HIGHEST_YIELD)
    return Unpriceable("out_of_range", reason, "check_figure")


def _decimal(number: float, places: int) -> Decimal:
    return Decimal(f"{number:z.{places}f}")
