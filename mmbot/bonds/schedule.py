"""A bond's whole schedule, as the exchange lists it, and the payments that it gives."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from mmbot.bonds.bond import Bond, Coupon, Repayment
from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.row import Row
from mmbot.market import ZERO
from mmbot.words import Phrase


class Offer(NamedTuple):
    day: date
    price: Decimal | None


@dataclass(frozen=True)
class PaymentSchedule:
    """Each list is in order of date. An amount that is not yet set is zero."""

    coupons: tuple[Coupon, ...]
    repayments: tuple[Repayment, ...]
    offers: tuple[Offer, ...] = ()  # without those that were called off
    currencies: tuple[str, ...] = ()


def bond_of_schedule(row: Row, schedule: PaymentSchedule) -> Bond:
    _check_whole(row, schedule)
    horizon = _horizon(row, schedule)
    coupons = [coupon for coupon in schedule.coupons if coupon.start < horizon]
    for coupon in coupons:
        if not coupon.amount and row.settlement < coupon.end <= horizon:
            reason = Phrase("bond_reason.coupon_unset", day=coupon.end)
            raise Unpriceable("floater", reason, "by_price")
    early = [repayment for repayment in schedule.repayments if repayment.day < horizon]
    rest = sum((amount for day, amount in schedule.repayments if day >= horizon), ZERO)
    known = _unbroken([coupon for coupon in coupons if coupon.amount], row.settlement)
    return Bond(known, (*early, Repayment(horizon, rest)), "schedule")


def _check_whole(row: Row, schedule: PaymentSchedule) -> None:
    """ISS cuts each list short without a word, so each must be shown to reach the end."""
    coupons, repayments = schedule.coupons, schedule.repayments
    if not coupons or not repayments:
        raise Unpriceable("bad_schedule", Phrase("bond_reason.schedule_empty"), "whole_schedule")
    end = max(repayments[-1].day, row.maturity or date.min)
    if (last := min(coupons[-1].end, repayments[-1].day)) < end:
        reason = Phrase("bond_reason.cut_off", last=last, end=end)
        raise Unpriceable("bad_schedule", reason, "whole_schedule")
    ahead = [coupon for coupon in coupons if coupon.end > row.settlement]
    paid_to = min(ahead[0].start, row.settlement) if ahead else row.settlement
    for coupon in ahead:
        if coupon.start != paid_to:
            reason = Phrase("bond_reason.gap", day=coupon.end, start=paid_to)
            raise Unpriceable("bad_schedule", reason, "whole_schedule")
        paid_to = coupon.end
    owed = [amount for day, amount in repayments if day > row.settlement]
    if not all(owed):
        raise Unpriceable("bad_schedule", Phrase("bond_reason.repayment_unset"), "by_price")
    if owed and sum(owed) != row.settled_face:
        reason = Phrase("bond_reason.repays", owed=sum(owed), face=row.settled_face)
        raise Unpriceable("bad_schedule", reason, "save_both")


def _horizon(row: Row, schedule: PaymentSchedule) -> date:
    """The exchange's own choice, where the row shows it."""
    end = schedule.repayments[-1].day
    if row.next_offer or (row.published and row.published.horizon):
        return min(row.horizon(), end)
    return next((day for day, _ in schedule.offers if row.settlement < day < end), end)


def _unbroken(coupons: list[Coupon], settlement: date) -> tuple[Coupon, ...]:
    """Past coupons serve earlier settlement days, but only back to the first that is missing."""
    breaks = (
        n
        for n, (one, following) in enumerate(pairwise(coupons), 1)
        if one.end != following.start and one.end <= settlement
    )
    return tuple(coupons[max(breaks, default=0) :])
