"""One table as it is read: whose each row is, and its cells as values."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from pathlib import PurePath

from mmbot.errors import InputError
from mmbot.files import values
from mmbot.files.cells import CellError, Memo
from mmbot.files.moments import Clock
from mmbot.files.runs import in_runs
from mmbot.files.tables import Table
from mmbot.files.units import LOTS
from mmbot.files.values import SIDES, fold, parse_text, shown
from mmbot.files.words import plain
from mmbot.imports.notes import FileRead, Reason
from mmbot.imports.scope import Scope
from mmbot.words import Phrase

MAX_FIGURE = 10**12  # of a price or a quantity

_OWNERS_KEPT = 20_000
_SCIENTIFIC = re.compile(r"(\d)[.,]?(\d*)[eE]\+(\d{1,3})")
_GROUPED = re.compile(r"(\d{1,3}(?:[ ,.']\d{3})+|\d+)(?:[.,]00?)?")
_CYRILLIC_TO_LATIN = str.maketrans("авсенкмртхуоo", "abcehkmptxy00")
# 21.12.2026 or 21 Dec, 20261221, or Unix time.
_DATED = re.compile(
    r"\b\d{1,4}[-./]\d\d?[-./]\d\d|[^\W\d]{3}\W+\d+\W+\d|^\s*(20\d{6}|1\d{9}(\d{3})*)\b"
)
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
            yield in_runs(self.table.records())
        except CellError as error:
            raise self.file.error(self.row, error.column, error) from None
        self.file.rows = self.table.rows

    def clock(
        self, column: str = "time", zone: tzinfo | None = None, undated: date | None = None
    ) -> Clock:
        clock = Clock(self.table, zone or self._zone, undated, column)
        self.file.zone = self.file.zone or str(clock.zone)
        return clock

    def is_undated(self, column: str = "time") -> bool:
        """Whether it has rows, and neither a column of dates nor dates among its times."""
        first = next(filter(str.strip, self.table.sample(column)), "")
        return bool(self.table.rows) and not self.table.has("date") and not _DATED.search(first)

    def date_in_name(self, column: str = "time") -> date | None:
        """For a table whose times have no dates."""
        if not self.is_undated(column):
            return None
        if day := self._named_day():
            return day
        raise InputError(Phrase("refused.undated", file=self.file.name))

    def idle_day(self) -> datetime | None:
        """A table with no rows says that nothing was quoted on the day that it is named for."""
        day = None if self.table.rows else self._named_day()
        return datetime.combine(day, time(), self.scope.zone).astimezone(UTC) if day else None

    def _named_day(self) -> date | None:
        """The date in the file's own name, or else in its archive's."""
        path, *members = self.file.name.split(": ")
        for part in reversed([PurePath(path).name, *members]):
            days = set()
            for text in _DATE_IN_NAME.findall(part):
                with suppress(ValueError):
                    days.add(values.parse_date(text.replace("_", "-")))
            if len(days) == 1:
                return days.pop()
        return None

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
        if reason[0] == "instrument" and reason not in self.scope.left_out:
            self._check_is_anothers(reason[1])
        self.scope.leave_out(reason, self.file, self.row)

    def _check_is_anothers(self, name: str) -> None:
        if not name:
            raise CellError("instrument", Phrase("bad_cell.missing", column="instrument"))
        if ours := next((s for s in self.scope.routings if _look(s) == _look(name)), None):
            raise CellError("instrument", Phrase("refused.look_alike", name=shown(name), ours=ours))

    def price(self, cell: str) -> Decimal:
        price = values.parse_decimal(cell, self.table.conventions)
        if not 0 < price < MAX_FIGURE:
            raise ValueError(Phrase("bad_log.price", most=MAX_FIGURE, price=price))
        return price

    def price_or_zero(self, cell: str) -> Decimal:
        """A market order's price is zero."""
        return values.parse_decimal(cell, self.table.conventions) and self.price(cell)

    def face_value(self, cell: str) -> Decimal | None:
        return (self.price_or_zero(cell) or None) if cell.strip() else None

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
    """An order's or a trade's number, without what a spreadsheet has made of it."""
    if cell.isalnum() and cell.isascii():
        return cell
    text = plain(parse_text(cell))
    if found := _SCIENTIFIC.fullmatch(text):
        if len(found[2]) != int(found[3]):
            raise CellError(column, Phrase("refused.rounded", cell=shown(text)))
        return found[1] + found[2]
    if required and not text:
        raise CellError(column, Phrase("bad_cell.missing", column=column))
    found = _GROUPED.fullmatch(text)
    return "".join(filter(str.isdigit, found[1])) if found else text


def _look(name: str) -> str:
    """The same for names that the eye cannot tell apart."""
    return fold(name).translate(_CYRILLIC_TO_LATIN)
