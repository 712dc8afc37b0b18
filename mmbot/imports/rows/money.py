"""A row's money, held against its price and quantity: it shows the lot, and a bond's face value."""

from datetime import datetime
from decimal import Decimal

from mmbot.files.cells import CellError, parsed
from mmbot.files.values import parse_decimal, shown
from mmbot.imports.rows.reading import Reading
from mmbot.market import KOPECK
from mmbot.words import Phrase

_POWERS_OF_TEN = [Decimal(10) ** power for power in range(-6, 7) if power]


class Money:
    """Looks at each instrument's first row of a day, in a table that counts in lots."""

    def __init__(self, reading: Reading, lots: dict[str, int]) -> None:
        self._reading, self._lots = reading, lots
        table = reading.table
        self._usable = reading.file.in_lots and table.has("value") and not table.unit("value")
        self._days: dict[str, int] = {}
        self._remarked: set[tuple[str, Decimal | None]] = set()

    def face_value(
        self, at: datetime, symbol: str, price: Decimal, quantity: int, cell: str
    ) -> Decimal | None:
        """The day's, if this row is the one that shows it. `quantity` is in securities."""
        if not self._usable or self._days.get(symbol) == at.toordinal():
            return None
        mandate = self._reading.scope.mandates.get(symbol)
        if not (mandate and price and cell.strip()):
            return None
        self._days[symbol] = at.toordinal()
        conventions = self._reading.table.conventions
        money = abs(parsed("value", cell, lambda text: parse_decimal(text, conventions)))
        expected, lot = mandate.value(price, quantity), self._lots[symbol]
        if not money or abs(money - expected) <= KOPECK:
            return mandate.face_value

        def is_out_by(factor: Decimal) -> bool:
            return abs(money - expected * factor) <= KOPECK

        # A wrong lot puts the money out by a power of ten; a repayment seldom does.
        face = mandate.face_value and (mandate.face_value * money / expected).quantize(KOPECK)
        if any(map(is_out_by, _POWERS_OF_TEN)):
            face = None
        its_lot = round(lot * money / expected)
        smaller_lot = 0 < its_lot < lot and is_out_by(Decimal(its_lot) / lot)
        in_securities = lot > 1 and money <= expected / lot + KOPECK
        figures = {"symbol": symbol, "money": shown(cell.strip()), "expected": expected, "lot": lot}
        if in_securities if face else smaller_lot:  # we would count more than there were
            raise CellError("value", Phrase("money.differs", **figures))
        if face and money > expected and face % 1:  # it may hold accrued interest
            face = None
        if (symbol, face) not in self._remarked:
            self._remarked.add((symbol, face))
            said = Phrase("money.face", face=face, **figures) if face else None
            place = self._reading.file.place(self._reading.row, "value")
            self._reading.scope.remark(place, said or Phrase("money.differs", **figures))
        return face or mandate.face_value
