"""A bond whose payments are known up to its horizon: the next offer, or else maturity."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal, NamedTuple

from mmbot.bonds.curve import YEAR_DAYS
from mmbot.bonds.flows import CashFlows
from mmbot.bonds.refusal import Remedy, Unpriceable
from mmbot.market import KOPECK, ZERO
from mmbot.words import Phrase

MOST_YEARS = 100

# Interest accrues at the coupon's rate on TQCB, and as a share of its amount on TQOB.
Accrual = Literal["rate", "share"]


def kopecks(roubles: Decimal) -> Decimal:
    return roubles.quantize(KOPECK, ROUND_HALF_UP)


def interest(face: Decimal, percent: Decimal, days: int) -> Decimal:
    return kopecks(face * percent * days / (100 * YEAR_DAYS))


class Coupon(NamedTuple):
    start: date
    end: date
    amount: Decimal
    percent: Decimal | None

    def accrued(self, day: date, face: Decimal, accrual: Accrual) -> Decimal:
        days = (day - self.start).days
        if accrual == "rate" and self.percent:
            return interest(face, self.percent, days)
        return kopecks(self.amount * days / (self.end - self.start).days)


class Repayment(NamedTuple):
    day: date
    amount: Decimal


class Validity(NamedTuple):
    """The settlement days for which the data serve, and why they serve for no others."""

    first: date
    last: date
    reason: str
    remedy: Remedy


@dataclass(frozen=True)
class Bond:
    coupons: tuple[Coupon, ...]  # the last may end after the horizon: it accrues, and is not paid
    repayments: tuple[Repayment, ...]  # the last is on the horizon, and is all that is left
    basis: Literal["board", "schedule"]
    accrual: Accrual = "rate"
    published_accrued: tuple[date, Decimal] | None = None  # outranks the formula on its day
    validity: Validity | None = None
    warnings: tuple[str, ...] = ()

    @property
    def horizon(self) -> date:
        return self.repayments[-1].day

    def face(self, settlement: date) -> Decimal:
        return sum((amount for day, amount in self.repayments if day > settlement), ZERO)

    def accrued(self, settlement: date) -> Decimal:
        if self.published_accrued and self.published_accrued[0] == settlement:
            return self.published_accrued[1]
        for coupon in self.coupons:
            if coupon.start <= settlement < coupon.end:
                return coupon.accrued(settlement, self.face(settlement), self.accrual)
        reason = Phrase("bond_reason.no_period", day=settlement)
        raise Unpriceable("settlement", reason, "give_schedule")

    def settled(self, settlement: date) -> CashFlows:
        """A payment on the settlement day itself goes to the seller."""
        if settlement >= self.horizon:
            reason = Phrase("bond_reason.past_horizon", horizon=self.horizon, day=settlement)
            raise Unpriceable("settlement", reason, "save_board")
        if self.horizon.year - settlement.year > MOST_YEARS:
            reason = Phrase("bond_reason.too_long", years=MOST_YEARS)
            raise Unpriceable("no_horizon", reason, "by_price")
        if self.validity and not self.validity.first <= settlement <= self.validity.last:
            raise Unpriceable("settlement", self.validity.reason, self.validity.remedy)
        payments: dict[date, Decimal] = defaultdict(Decimal)
        for day, amount in [*((c.end, c.amount) for c in self.coupons), *self.repayments]:
            if settlement < day <= self.horizon:
                payments[day] += amount
        return CashFlows(settlement, self.face(settlement), self.accrued(settlement), payments)
