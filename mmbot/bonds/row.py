"""A bond's row on the exchange's board, and the payments that it implies."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from mmbot.bonds.bond import Bond, Coupon, Repayment, Validity, interest
from mmbot.bonds.refusal import Unpriceable
from mmbot.words import Phrase

DAY = timedelta(days=1)
MOST_COUPONS = 2000


class Published(NamedTuple):
    """The exchange's own answer at a price."""

    price: Decimal
    percent: Decimal
    duration_days: int
    horizon: date | None = None


@dataclass(frozen=True, kw_only=True)
class Row:
    symbol: str
    settlement: date
    face: Decimal
    settled_face: Decimal  # on the settlement day
    board: str = ""
    isin: str = ""
    currencies: tuple[str, ...] = ()
    tick: Decimal | None = None
    coupon: Decimal | None = None
    coupon_percent: Decimal | None = None
    coupon_days: int | None = None
    next_coupon: date | None = None
    accrued: Decimal | None = None
    maturity: date | None = None
    offer: date | None = None
    call: date | None = None
    buyback: date | None = None  # the end of the last coupon whose rate is set
    buyback_price: Decimal | None = None
    labels: tuple[str, ...] = ()  # what kind of bond the exchange says that it is
    published: Published | None = None
    last_trade: Published | None = None  # a rougher answer, for a row that lacks `published`
    last_price: Decimal | None = None

    @property
    def price(self) -> Decimal | None:
        return self.published.price if self.published else self.last_price

    @property
    def next_offer(self) -> date | None:
        return self.offer if self.offer and self.offer > self.settlement else None

    def horizon(self) -> date:
        horizon = self.next_offer or self.maturity
        if horizon is None:
            raise Unpriceable("no_horizon", Phrase("bond_reason.no_horizon"), "by_price")
        return horizon


def bond_of_row(row: Row) -> Bond:
    """The coupon, repeated, and the face at the horizon. A row shows no more, so this is only a
    surmise until the exchange's yield bears it out."""
    horizon = row.horizon()
    if not (row.coupon and row.coupon_days and row.next_coupon) or row.coupon_percent is None:
        raise Unpriceable("needs_schedule", Phrase("bond_reason.no_coupon_dates"), "give_schedule")
    period = row.coupon_days * DAY
    start = row.next_coupon - period
    whole, odd = divmod(horizon - start, period)
    if whole > MOST_COUPONS:
        reason = Phrase("bond_reason.many_coupons", most=MOST_COUPONS)
        raise Unpriceable("unreadable", reason, "by_price")
    coupons = [
        Coupon(start + n * period, start + (n + 1) * period, row.coupon, row.coupon_percent)
        for n in range(whole + bool(odd))
    ]
    validity = None
    if odd and coupons and not row.next_offer:
        amount = interest(row.settled_face, row.coupon_percent, odd.days)
        coupons[-1] = Coupon(horizon - odd, horizon, amount, row.coupon_percent)
        reason = Phrase("bond_reason.uneven", day=row.next_coupon)
        validity = Validity(date.min, row.next_coupon, reason, "give_schedule")
    repayments = [Repayment(horizon, row.settled_face)]
    if row.face > row.settled_face:
        repayments.insert(0, Repayment(row.next_coupon, row.face - row.settled_face))
    return Bond(tuple(coupons), tuple(repayments), "board", validity=validity)
