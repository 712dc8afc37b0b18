"""What `mmbot bond` was asked, and its answer for each bond."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from mmbot.bonds.bond import Bond
from mmbot.bonds.curve import OLD_CURVE_DAYS, Curve
from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.row import Row
from mmbot.bonds.valuation import Valuation, value_at_price, value_at_yield
from mmbot.bonds.vetting import outlives_row, vetted
from mmbot.files.bonds.board import Board
from mmbot.files.bonds.schedules import Schedules
from mmbot.files.text import first_few
from mmbot.words import Phrase, located


@dataclass(frozen=True)
class Priced:
    symbol: str
    name: str
    row: Row
    bond: Bond
    value: Valuation


@dataclass(frozen=True)
class Refused:
    symbol: str
    name: str
    refusal: Unpriceable


Answer = Priced | Refused


@dataclass(frozen=True)
class Question:
    listed: Board
    board: str
    schedules: Schedules
    curve: Curve | None
    settlement: date | None
    price: Decimal | None
    percent: Decimal | None

    def answer(self, symbol: str, *, schedule_expected: bool = False) -> Answer:
        name = self.listed.name(symbol)
        try:
            row = self.listed.row(symbol, self.board)
            schedule = self.schedules.of(row)
            if schedule_expected and not schedule:
                owners = first_few(self.schedules.bonds, 3)
                reason = Phrase("bond_reason.not_its_schedule", owners=owners or "-")
                raise Unpriceable("bad_schedule", reason, "own_schedule")
            bond = vetted(row, schedule)
            return Priced(symbol, name, row, bond, self._value(row, bond))
        except Unpriceable as refusal:
            return Refused(symbol, name, refusal)

    def warnings(self, answers: Sequence[Answer]) -> Iterator[str]:
        if strangers := [bond for bond in self.schedules.bonds if not self.listed.find(bond)]:
            yield Phrase("bond.strangers", bonds=first_few(strangers, 3))
        priced = [answer for answer in answers if isinstance(answer, Priced)]
        if old := [
            a.symbol for a in priced if outlives_row(a.bond, a.row, a.value.flows.settlement)
        ]:
            yield located(first_few(old, 3), Phrase("bond_reason.outlived"))
        if priced and self.curve:
            made, settlement = self.curve.moment.date(), priced[0].value.flows.settlement
            if abs((settlement - made).days) > OLD_CURVE_DAYS:
                yield Phrase("bond.old_curve", made=made, day=settlement)

    def _value(self, row: Row, bond: Bond) -> Valuation:
        flows = bond.settled(self.settlement or row.settlement)
        if self.percent is not None:
            return value_at_yield(flows, self.percent, self.curve, row.tick)
        price = row.price if self.price is None else self.price
        if price is None:
            raise Unpriceable("no_price", Phrase("bond_reason.no_price"), "give_price")
        return value_at_price(flows, price, self.curve, row.tick)
