"""A row's money, held against its price and quantity: it shows the lot, and a bond's face value."""

from datetime import datetime
from decimal import Decimal

from mmbot.files.cells import CellError, parsed
from mmbot.files.values import parse_decimal, shown
from mmbot.imports.reading import Reading
from mmbot.words import Phrase

_KOPECK = Decimal("0.01")
_POWERS_OF_TEN = [Decimal(10) ** power for power in range(-6, 7) if power]


class Money:
    """Looks at each instrument's first row of a day, in a table that counts in lots."""

    def __init__(self, reading: Reading, lots: dict[str, int]) -> None:
        self._reading, self._lots = reading, lots
        table = reading.table
        self._usable = reading.file.in_lots and table.has("value") and not table.unit("value")
        self._days: dict[str, int] = {}
        self._doubted: set[str] = set()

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

        def is_out_by(factor: Decimal) -> bool:
            return abs(money - expected * factor) <= _KOPECK

        if not money or is_out_by(Decimal(1)):
            return mandate.face_value
        # A wrong lot puts the money out by a power of ten or by the lot; a repayment does not.
        factor = next(filter(is_out_by, (Decimal(1) / lot, *_POWERS_OF_TEN)), None)
        if mandate.face_value and factor is None:
            return (mandate.face_value * money / expected).quantize(_KOPECK)
        figures = {"symbol": symbol, "money": shown(cell.strip()), "expected": expected, "lot": lot}
        if factor and Decimal(1) / lot <= factor < 1:  # we would count more than there were
            raise CellError("value", Phrase("money.differs", **figures))
        if symbol not in self._doubted:
            self._doubted.add(symbol)
            place = self._reading.file.place(self._reading.row, "value")
            self._reading.scope.remark(place, Phrase("money.differs", **figures))
        return mandate.face_value
