"""What a bond adds to the limits: accrued interest is cash, and a holding has a DV01."""

from datetime import date
from decimal import Decimal

from mmbot.bonds.listed import ListedBond, unlisted
from mmbot.compliance.day import Day
from mmbot.market import BUY, SELL, ZERO


class BondRisk:
    def __init__(self, bond: ListedBond | None, accrued_paid: Decimal) -> None:
        self._bond = bond or unlisted()
        self.accrued_paid = accrued_paid  # on earlier days' purchases, less that on their sales
        self.dv01: Decimal | None = None  # of one bond
        self._marked: tuple[Decimal | None, date] | None = None

    def mark(self, price: Decimal | None, day: Day) -> None:
        """A fill moves neither of these, so nothing is solved between it and its order."""
        if (marked := (price, day.tally.settles_on)) != self._marked:
            self._marked, self.dv01 = marked, self._bond.dv01(*marked)

    def accrued(self, day: Day) -> Decimal:
        """On one bond that trades today."""
        return self._bond.accrued(day.tally.settles_on)

    def interest(self, day: Day) -> tuple[Decimal, Decimal]:
        """What accrued interest adds to the cash of trades: the settled, and the unsettled."""
        tally, accrued = day.tally, self._bond.accrued
        unsettled = (tally.traded[BUY] - tally.traded[SELL]) * self.accrued(day)
        paid = self.accrued_paid + unsettled
        for settlement, quantity in tally.restated:
            paid += quantity * accrued(settlement)
        for due in tally.pending:
            unsettled += due.quantity * accrued(due.day)
        return paid - unsettled, unsettled

    def close(self, day: Day) -> None:
        self.accrued_paid = sum(self.interest(day), ZERO)

    def book_late(self, quantity: int, settlement: date) -> None:
        """Net purchases of a day that was closed already."""
        self.accrued_paid += quantity * self._bond.accrued(settlement)
