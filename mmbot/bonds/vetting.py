"""The one way from the exchange's data to a bond that may be priced.

A row hides amortisation and changing coupons. So its payments are believed only if they give the
exchange's own yield and duration: near par the yield alone would agree by chance.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal

from mmbot.bonds.bond import Accrual, Bond, Validity
from mmbot.bonds.kinds import check_kind, check_roubles, check_row_suffices
from mmbot.bonds.refusal import Remedy, Unpriceable
from mmbot.bonds.row import Published, Row, bond_of_row
from mmbot.bonds.schedule import PaymentSchedule, bond_of_schedule
from mmbot.words import Phrase

YIELD_TOLERANCE = Decimal("0.01")
DURATION_TOLERANCE_DAYS = 1
GOVERNMENT_BOARD = "TQOB"
# An offer follows a coupon by a few working days.
USUAL_OFFER_DAYS = 14


def vetted(row: Row, schedule: PaymentSchedule | None = None) -> Bond:
    check_kind(row)
    if schedule:
        check_roubles(schedule.currencies)
        bond, published = bond_of_schedule(row, schedule), row.published
    else:
        check_row_suffices(row)
        bond, published = bond_of_row(row), row.published or row.last_trade
    bond = replace(_accruing_as_published(bond, row), warnings=(*_doubts(bond, row, schedule),))
    if published:
        _check_reproduced(bond, row, published)
    elif not schedule:
        reason = Phrase("bond_reason.unconfirmed")
        raise Unpriceable("unconfirmed", reason, "give_schedule")
    elif bond.warnings:
        reason = Phrase("bond_reason.doubt_unconfirmed", doubt=bond.warnings[0])
        raise Unpriceable("unconfirmed", reason, "by_price")
    return bond


def outlives_row(bond: Bond, row: Row, settlement: date) -> bool:
    """Whether the one coupon that the row shows has been paid since: the next may differ."""
    return bond.basis == "board" and row.settlement < (row.next_coupon or date.min) <= settlement


def _accruing_as_published(bond: Bond, row: Row) -> Bond:
    """By the board's usual rule, unless the exchange's figure shows the other."""
    rules: list[Accrual] = ["share", "rate"] if row.board == GOVERNMENT_BOARD else ["rate", "share"]
    candidates = [replace(bond, accrual=rule) for rule in rules]
    if row.accrued is None:
        return candidates[0]
    for candidate in candidates:
        with suppress(Unpriceable):
            if candidate.accrued(row.settlement) == row.accrued:
                return candidate
    reason = Phrase("bond_reason.odd_accrued", accrued=row.accrued, day=row.settlement)
    return replace(
        bond,
        published_accrued=(row.settlement, row.accrued),
        validity=Validity(row.settlement, row.settlement, reason, "save_board"),
    )


def _doubts(bond: Bond, row: Row, schedule: PaymentSchedule | None) -> Iterator[str]:
    """What the exchange's convention passes over, and a trader should not."""
    horizon, last = bond.horizon, bond.coupons[-1] if bond.coupons else None
    if last and last.end > horizon and (days := (horizon - last.start).days) > USUAL_OFFER_DAYS:
        yield Phrase("bond_reason.mid_period", day=horizon, days=days)
    if row.call and row.settlement < row.call <= horizon:
        yield Phrase("bond_reason.call", day=row.call)
    for coupon in bond.coupons if schedule else ():
        if coupon.end == row.next_coupon and coupon.amount != row.coupon:
            yield Phrase("bond_reason.other_coupon", listed=coupon.amount, shown=row.coupon)
    prices = [row.buyback_price] if row.next_offer else []
    for day, price in schedule.offers if schedule else ():
        if day == horizon:
            prices.append(price)
        elif row.settlement < day and (horizon - day).days > USUAL_OFFER_DAYS:
            yield Phrase("bond_reason.earlier_offer", day=day)
    if off_par := next((price for price in prices if price and price != 100), None):
        yield Phrase("bond_reason.off_par", price=off_par)
    reset = row.buyback if row.next_offer and not schedule else None
    if reset and any(row.settlement <= reset <= c.start and c.end <= horizon for c in bond.coupons):
        yield Phrase("bond_reason.reset", day=reset)


def _check_reproduced(bond: Bond, row: Row, published: Published) -> None:
    remedy: Remedy = "give_schedule" if bond.basis == "board" else "save_both"
    flows = bond.settled(row.settlement)
    if published.horizon not in (None, bond.horizon):
        reason = Phrase("bond_reason.other_horizon", theirs=published.horizon, ours=bond.horizon)
        raise Unpriceable("not_reproduced", reason, "by_price")
    percent = flows.yield_at(published.price)
    days = flows.duration_days(percent)
    if (
        abs(round(percent, 4) - published.percent) > YIELD_TOLERANCE
        or abs(days - published.duration_days) > DURATION_TOLERANCE_DAYS
    ):
        reason = Phrase(
            "bond_reason.not_reproduced",
            price=published.price,
            percent=round(percent, 2),
            days=days,
            their_percent=round(published.percent, 2),
            their_days=published.duration_days,
        )
        raise Unpriceable("not_reproduced", reason, remedy)
