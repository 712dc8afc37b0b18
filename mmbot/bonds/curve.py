"""The exchange's zero-coupon yield curve: Nelson and Siegel's, with nine bumps added."""

from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import accumulate
from math import exp, expm1
from operator import mul

from mmbot.words import Phrase

YEAR_DAYS = 365
BUMPS = 9
PARAMETERS = ("B1", "B2", "B3", "T1", *(f"G{n + 1}" for n in range(BUMPS)))
OLD_CURVE_DAYS = 14  # longer than the New Year holidays
# A curve beyond these is damaged.
LOWEST_PERCENT, HIGHEST_PERCENT = -10, 200
MOST_BP = 100_000

_WIDTHS = tuple(0.6 * 1.6**n for n in range(BUMPS))
_CENTRES = tuple(accumulate(_WIDTHS[:-1], initial=0.0))
_CHECKED_DAYS = (1, 91, *(round(years * YEAR_DAYS) for years in _CENTRES[1:]))


@dataclass(frozen=True)
class Curve:
    """The parameters have the exchange's names. `t1` is in years, the others in basis points."""

    moment: datetime
    b1: Decimal
    b2: Decimal
    b3: Decimal
    t1: Decimal
    g: tuple[Decimal, ...]

    def __post_init__(self) -> None:
        if not Decimal("0.001") <= self.t1 <= 1000:
            raise ValueError(Phrase("bad_curve.t1"))
        if max(map(abs, (self.b1, self.b2, self.b3, *self.g))) > MOST_BP:
            raise ValueError(Phrase("bad_curve.parameter", most=MOST_BP))
        for days in _CHECKED_DAYS:
            if not LOWEST_PERCENT < (percent := 100 * self.rate(days)) < HIGHEST_PERCENT:
                raise ValueError(Phrase("bad_curve.rate", percent=f"{percent:.4g}", days=days))

    def shifted(self, bp: Decimal, moment: datetime) -> "Curve":
        """With every continuously compounded rate higher by so much."""
        return replace(self, moment=moment, b1=self.b1 + bp)

    def rate(self, days: int) -> float:
        """For the solver: a fraction, compounded yearly."""
        b1, b2, b3, t1, g = self._floats
        term = days / YEAR_DAYS / t1
        decay = exp(-term)
        bp = b1 + (b2 + b3) * (1 - decay) / term - b3 * decay + sum(map(mul, g, _bumps(days)))
        return expm1(bp / 10_000)

    @cached_property
    def _floats(self) -> tuple[float, float, float, float, list[float]]:
        return float(self.b1), float(self.b2), float(self.b3), float(self.t1), [*map(float, self.g)]


@lru_cache(maxsize=12_000)
def _bumps(days: int) -> tuple[float, ...]:
    """Their shapes are the same in every curve, and would be most of its cost."""
    years = days / YEAR_DAYS
    return tuple(exp(-(((years - a) / b) ** 2)) for a, b in zip(_CENTRES, _WIDTHS, strict=True))
