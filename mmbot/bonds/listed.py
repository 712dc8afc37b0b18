"""A bond that a desk trades, whether or not it can be priced from a yield."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from mmbot.bonds.bond import Bond, kopecks
from mmbot.bonds.flows import CashFlows
from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.row import Row
from mmbot.bonds.schedule import PaymentSchedule
from mmbot.bonds.vetting import outlives_row, vetted
from mmbot.market import ZERO
from mmbot.words import Phrase

PAR = Decimal(100)
MOST_YIELDS_KEPT = 16


class ListedBond:
    """It keeps one settlement day's payments and its latest yields, so a requote solves nothing."""

    def __init__(self, row: Row | None, vetting: Bond | Unpriceable) -> None:
        self.row, self.vetting = row, vetting  # no row where even that could not be read
        self.stated_dv01: Decimal | None = None  # by the desk; it outranks ours
        self.settled = lru_cache(1)(self._settled)
        self.accrued = cache(self._accrued)
        self._solve = lru_cache(MOST_YIELDS_KEPT)(self._yield_and_dv01)

    @classmethod
    def of(cls, row: Row, schedule: PaymentSchedule | None) -> "ListedBond":
        try:
            return cls(row, vetted(row, schedule))
        except Unpriceable as refusal:
            return cls(row, refusal)

    @property
    def is_refused(self) -> bool:
        return isinstance(self.vetting, Unpriceable)

    def outlives_row(self, settlement: date) -> bool:
        bond, row = self.vetting, self.row
        return isinstance(bond, Bond) and row is not None and outlives_row(bond, row, settlement)

    def yield_at(self, price: Decimal, settlement: date) -> Decimal:
        return self._solve(price, settlement)[0]

    def dv01(self, price: Decimal | None, settlement: date) -> Decimal | None:
        """It hardly depends on the price, so the board's will do until the desk has one."""
        if self.row and settlement >= (self.row.maturity or date.max):
            return ZERO
        if self.stated_dv01 is not None:
            return self.stated_dv01
        try:
            return self._solve(price or (self.row and self.row.price) or PAR, settlement)[1]
        except Unpriceable:
            return None

    def _settled(self, settlement: date) -> CashFlows:
        if isinstance(self.vetting, Unpriceable):
            raise self.vetting.with_traceback(None)
        return self.vetting.settled(settlement)

    def _accrued(self, settlement: date) -> Decimal:
        """For limits on cash, so a refused bond's is estimated: it goes on accruing as it has."""
        if isinstance(self.vetting, Bond):
            with suppress(Unpriceable):
                return self.vetting.accrued(settlement)
        row = self.row
        if row is None:
            return ZERO
        if settlement == row.settlement or not (row.next_coupon and row.coupon_days):
            return row.accrued or ZERO
        then, now = (
            (day - row.next_coupon).days % row.coupon_days for day in (row.settlement, settlement)
        )
        if row.coupon:
            return kopecks(row.coupon * now / row.coupon_days)
        return kopecks((row.accrued or ZERO) * now / max(1, then))

    def _yield_and_dv01(self, price: Decimal, settlement: date) -> tuple[Decimal, Decimal]:
        flows = self.settled(settlement)
        percent = flows.yield_at(price)
        return percent, flows.dv01(percent)


def unlisted(why: object = None) -> ListedBond:
    """One of which there are no data."""
    reason = Phrase("bond_reason.unknown", why=why or Phrase("bond_reason.not_in_reference_data"))
    return ListedBond(None, Unpriceable("unreadable", reason, "give_board"))
