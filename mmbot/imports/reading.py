"""One table as it is read: whose each row is, and its cells as values."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, tzinfo
from decimal import Decimal

from mmbot.errors import InputError
from mmbot.files import values
from mmbot.files.cells import CellError, Memo
from mmbot.files.dates import with_colons
from mmbot.files.moments import Clock
from mmbot.files.tables import Table
from mmbot.files.units import LOTS
from mmbot.files.values import SIDES, parse_text, shown
from mmbot.imports.entries import NO_PRICE
from mmbot.imports.notes import FileRead, Reason
from mmbot.imports.scope import Scope
from mmbot.words import Phrase

MAX_FIGURE = 10**12  # of a price or a quantity

_OWNERS_KEPT = 20_000
_ROUNDED = re.compile(r"\d[.,]?\d*[eE]\+\d+")
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d[-_.]?\d\d[-_.]?\d\d|\d\d\.\d\d\.20\d\d)(?!\d)")


class Reading:
    def __init__(
        self, table: Table, scope: Scope, file: FileRead, zone: tzinfo | None = None
    ) -> None:
        self.table, self.scope, self.file = table, scope, file
        self._zone = zone or scope.zone
        self.index = len(scope.files)
        scope.files.append(file)
        file.columns, file.unused_columns = table.titles(), table.other_titles()
        self.row = 0
        self.sides = Memo("side", SIDES.parse)
        self.prices = Memo("price", self.price)
        self.quantities = Memo("quantity", self.quantity)
        self._owners: dict[Sequence[str], tuple[str, Reason | None]] = {}

    @contextmanager
    def records(self) -> Iterator[Iterator[tuple[int, Sequence[str]]]]:
        """Loop as `for reading.row, cells in records`, so that an error finds its place."""
        try:
            yield self.table.records()
        except CellError as error:
            raise self.file.error(self.row, error.column, error) from None
        self.file.rows = self.table.rows

    def clock(
        self, column: str = "time", zone: tzinfo | None = None, undated: date | None = None
    ) -> Clock:
        clock = Clock(self.table, zone or self._zone, undated, column)
        self.file.zone = self.file.zone or str(clock.zone)
        return clock

    def date_in_name(self, column: str = "time") -> date | None:
        """For a table whose times have no dates: that in its own name, or else its archive's."""
        first = next(filter(str.strip, self.table.sample(column)), None)
        if self.table.has("date") or not first or not values.is_time_of_day(with_colons(first)):
            return None
        for part in reversed(self.file.name.split(": ")):
            days = set()
            for text in _DATE_IN_NAME.findall(re.split(r"[/\\]", part)[-1]):
                with suppress(ValueError):
                    days.add(values.parse_date(text.replace("_", "-")))
            if len(days) == 1:
                return days.pop()
        raise InputError(Phrase("refused.undated", file=self.file.name))

    def lots(self, column: str = "quantity", *, by_default: bool = False) -> dict[str, int]:
        """How many securities one of the column's units is, for each instrument."""
        unit = self.table.unit(column)
        in_lots = unit == LOTS or (by_default and unit is None)
        self.file.in_lots |= in_lots and self.table.has(column)
        routings = self.scope.routings.items()
        return {symbol: routing.lot_size if in_lots else 1 for symbol, routing in routings}

    def owner(self, cells: Sequence[str]) -> tuple[str, Reason | None]:
        """From the cells of `titles.OWNER`: the desk's symbol, and why the row is another's."""
        if (known := self._owners.get(cells)) is None:
            if len(self._owners) >= _OWNERS_KEPT:
                self._owners.clear()
            name, isin, *others = map(parse_text, cells)
            symbol = self.scope.symbol(name) or self.scope.symbol(isin) or ""
            reason = self.scope.why_foreign(symbol, *others) if symbol else ("instrument", name)
            known = self._owners[cells] = symbol, reason
        return known

    def leave_out(self, reason: Reason) -> None:
        if not reason[1]:
            raise CellError(reason[0], Phrase("bad_log.reason_missing", reason=reason[0]))
        self.scope.leave_out(reason, self.file, self.row)

    def price(self, cell: str) -> Decimal:
        price = values.parse_decimal(cell, self.table.conventions)
        if not 0 < price < MAX_FIGURE:
            raise ValueError(Phrase("bad_log.price", most=MAX_FIGURE, price=price))
        return price

    def price_or_none(self, cell: str) -> Decimal:
        """A market order has no price, or a zero."""
        blank = not cell.strip() or not values.parse_decimal(cell, self.table.conventions)
        return NO_PRICE if blank else self.price(cell)

    def quantity(self, cell: str, least: int = 0) -> int:
        quantity = values.parse_whole(cell, self.table.conventions)
        if not least <= quantity <= MAX_FIGURE:
            raise ValueError(
                Phrase("bad_log.quantity", least=least, most=MAX_FIGURE, quantity=quantity)
            )
        return quantity

    def above_zero(self, cell: str) -> int:
        if quantity := self.quantities[cell]:
            return quantity
        raise CellError("quantity", Phrase("bad_log.zero_quantity"))


def number_in(column: str, cell: str, *, required: bool = True) -> str:
    """An order's or a trade's number, without the spaces that group its digits."""
    text = parse_text(cell)
    if _ROUNDED.fullmatch(text):
        raise CellError(column, Phrase("refused.rounded", cell=shown(text)))
    if required and not text:
        raise CellError(column, Phrase("bad_cell.missing", column=column))
    digits = "".join(text.split())
    return digits if digits.isdigit() else text
