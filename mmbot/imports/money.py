"""A row's money, held against its price and quantity: it shows the lot, and a bond's face value."""

from datetime import datetime
from decimal import Decimal

from mmbot.files.cells import CellError, parsed
from mmbot.files.values import parse_decimal, shown
from mmbot.imports.reading import Reading
from mmbot.imports.scope import LONG_AGO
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
        if not self._usable or self._days.get(symbol) == (day := (at - LONG_AGO).days):
            return None
        table, mandate = self._reading.table, self._reading.scope.mandates.get(symbol)
        money = cell.strip() and parsed(
            "value", cell, lambda c: parse_decimal(c, table.conventions)
        )
        if not (money and price and mandate):
            return None
        self._days[symbol] = day
        money, expected = abs(Decimal(money)), mandate.value(price, quantity)
        if abs(money - expected) <= _KOPECK:
            return mandate.face_value
        lot = self._lots[symbol]
        factor = next((f for f in _POWERS_OF_TEN if abs(money - expected * f) <= _KOPECK), None)
        if mandate.face_value and not factor and abs(money * lot - expected) > lot * _KOPECK:
            return (mandate.face_value * money / expected).quantize(_KOPECK)
        figures = {"symbol": symbol, "money": shown(cell.strip()), "expected": expected, "lot": lot}
        # Counting more securities than there were could pass a day that failed.
        if lot > 1 and (
            abs(money * lot - expected) <= lot * _KOPECK or 1 <= (factor or 0) * lot < lot
        ):
            raise CellError("value", Phrase("money.differs", **figures))
        if symbol not in self._doubted:
            self._doubted.add(symbol)
            place = self._reading.file.place(self._reading.row, "value")
            self._reading.scope.remark(place, Phrase("money.differs", **figures))
        return mandate.face_value
