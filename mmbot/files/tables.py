"""The one reader of tables: CSV, tab-separated text and XLSX, as people save them.

    COLUMNS = (Column("price", ("цена",)), Column("side", ("направление",), required=False))

    with open_table(path, COLUMNS) as table:
        for row in table:
            price = row.decimal("price")
            side = row.word("side", SIDES) if row.text("side") else None

Every error is an InputError that names the file, the row and the column.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from decimal import Decimal
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import TypeVar

from mmbot.errors import InputError
from mmbot.files import values
from mmbot.files.headers import Column, HeaderFinder, parse_mapping
from mmbot.files.layout import Layout, find_table
from mmbot.files.text import Progress, Source, open_source
from mmbot.files.values import Words

__all__ = [
    "Column",
    "Row",
    "Table",
    "all_of",
    "is_total",
    "open_table",
    "parse_mapping",
    "read_table",
]

T = TypeVar("T")

MAX_ROWS = 100_000_000
MAX_PROBLEMS_SHOWN = 50
SAMPLE_ROWS = 1000  # these settle the file's decimal mark and its order of day and month

_TOTAL = re.compile(r"((grand |sub)?total|итого|всего|итог)( (for|по|за) .*)?:?", re.IGNORECASE)

# Sees each row's number and all of its cells, and says whether to pass it over.
Skip = Callable[[int, Sequence[str]], bool]


class Table:
    """The rows below the header, less blank ones, comments and repeats of the header."""

    def __init__(
        self, layout: Layout, columns: Sequence[Column], max_rows: int, skip: Skip | None
    ) -> None:
        self.name = layout.name
        self._layout = layout
        self._order = {column.name: index for index, column in enumerate(columns)}
        records = self._tidy(max_rows, skip)
        sample = list(islice(records, SAMPLE_ROWS))
        self._records = chain(sample, records)
        telling = [index for index, column in enumerate(columns) if not column.free_text]
        self.conventions = values.conventions_of(
            [cells[i] for _, cells in sample for i in telling if cells[i]],
            semicolons=layout.delimiter == ";",
        )

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, number, cells) for number, cells in self._records)

    def records(self) -> Iterator[tuple[int, Sequence[str]]]:
        """For long files: row numbers with raw cells in the order of the columns asked for."""
        return self._records

    def has(self, column: str) -> bool:
        return column in self._layout.positions

    def index(self, column: str) -> int:
        return self._order[column]

    def place(self, number: int, column: str | None = None) -> str:
        place = f"{self.name}, row {number}"
        if column is None or not self.has(column):
            return place
        title = " ".join(self._layout.header[self._layout.positions[column]].split())
        return f"{place}, column {title if title.isprintable() else column}"

    def _tidy(self, max_rows: int, skip: Skip | None) -> Iterator[tuple[int, Sequence[str]]]:
        header, positions = self._layout.header, self._layout.positions
        width = len(header)
        # An absent column reads the empty cell that is added to every row.
        indexes = [positions.get(name, -1) for name in self._order]
        pick = itemgetter(*indexes) if len(indexes) > 1 else lambda cells: (cells[indexes[0]],)
        count = 0
        records = self._layout.records
        if skip:
            records = (
                r
                for r in records
                if r[1] != header and not _is_filler(r[1], width) and not skip(*r)
            )
        for number, cells in records:
            if len(cells) != width or not cells[0].strip() or cells[0][0] == "#":
                if _is_filler(cells, width):
                    continue
                if "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.place(number)}: {len(cells)} cells under a header of {width}; "
                        f"a value that holds {self._layout.delimiter!r} must be in quotes"
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            if cells == header:
                continue
            count += 1
            if count > max_rows:
                raise InputError(f"{self.name}: more rows than the limit of {max_rows:,}")
            cells.append("")
            yield number, pick(cells)


@dataclass(slots=True)
class Row:
    """`text` is empty for an empty cell or an absent column; the other readers refuse those."""

    table: Table
    number: int
    cells: Sequence[str]

    def text(self, column: str) -> str:
        return values.parse_text(self.cells[self.table.index(column)])

    def required_text(self, column: str) -> str:
        return self.parse(column, values.parse_text)

    def decimal(self, column: str) -> Decimal:
        return self.parse(column, lambda cell: values.parse_decimal(cell, self.table.conventions))

    def whole(self, column: str) -> int:
        return self.parse(column, lambda cell: values.parse_whole(cell, self.table.conventions))

    def positive_decimal(self, column: str) -> Decimal:
        if (number := self.decimal(column)) <= 0:
            raise self.error(column, f"{column} must be above zero, not {number}")
        return number

    def positive_whole(self, column: str) -> int:
        if (number := self.whole(column)) <= 0:
            raise self.error(column, f"{column} must be above zero, not {number}")
        return number

    def date(self, column: str) -> date:
        return self.parse(column, lambda cell: values.parse_date(cell, self.table.conventions))

    def moment(self, column: str, zone: tzinfo) -> datetime:
        conventions = self.table.conventions
        return self.parse(column, lambda cell: values.parse_moment(cell, zone, conventions))

    def word(self, column: str, words: Words[T]) -> T:
        return self.parse(column, words.parse)

    def parse(self, column: str, parser: Callable[[str], T]) -> T:
        """Adds the place to the ValueError of any parser."""
        cell = self.cells[self.table.index(column)]
        if not cell.strip():
            raise self.error(column, f"{column} is missing")
        try:
            return parser(cell)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def error(self, column: str | None, reason: str) -> InputError:
        return InputError(f"{self.table.place(self.number, column)}: {reason}")


@contextmanager
def open_table(
    path: Path | str,
    columns: Sequence[Column],
    *,
    mapping: Mapping[str, str] | None = None,
    progress: Progress | None = None,
    max_rows: int = MAX_ROWS,
    skip: Skip | None = None,
) -> Iterator[Table]:
    """`mapping` gives the user's own name for any of our columns."""
    with open_source(path, progress) as source:
        yield read_table(source, columns, mapping=mapping, max_rows=max_rows, skip=skip)


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    mapping: Mapping[str, str] | None = None,
    max_rows: int = MAX_ROWS,
    skip: Skip | None = None,
) -> Table:
    """As `open_table`, for a caller that has looked at the file's head first."""
    finder = HeaderFinder(columns, mapping or {})
    return Table(find_table(source, finder), columns, max_rows, skip)


def all_of(problems: Sequence[str]) -> InputError:
    """One error for many rows, so that a short file can be mended in one go."""
    more = len(problems) - MAX_PROBLEMS_SHOWN
    return InputError(
        "\n".join([*problems[:MAX_PROBLEMS_SHOWN], *[f"and {more} more"] * (more > 0)])
    )


def is_total(_number: int, cells: Sequence[str]) -> bool:
    """A `Skip` for a statement's line of sums: its word, then only figures and gaps."""
    word, *figures = filled = [cell.strip() for cell in cells if cell.strip()]
    return (
        _TOTAL.fullmatch(word) is not None
        and len(filled) < len(cells)
        and not any(map(str.isalpha, "".join(figures)))
    )


def _is_filler(cells: list[str], width: int) -> bool:
    """A blank row, a rule drawn with dashes, or a comment."""
    if not "".join(cells).strip().strip("-=:+ "):
        return True
    return cells[0].startswith("#") and (len(cells) != width or not "".join(cells[1:]).strip())
