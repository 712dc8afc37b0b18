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
from mmbot.words import Phrase, joined, located, message_of

__all__ = [
    "Column",
    "Row",
    "Table",
    "all_of",
    "is_total",
    "names_a_total",
    "open_table",
    "parse_mapping",
    "read_table",
]

T = TypeVar("T")

MAX_ROWS = 100_000_000
MAX_PROBLEMS_SHOWN = 50
SAMPLE_ROWS = 1000  # these settle the file's decimal mark and its order of day and month

_TOTAL = re.compile(r"((grand |sub-?)?totals?|(общий |под)?(итого?|всего))\b", re.IGNORECASE)
_SPLIT = re.compile(r" *-?\d[\d\s]*,\d+ *")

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
        self._columns = {column.name: column for column in columns}
        self._figures = [
            position
            for name, position in layout.positions.items()
            if not self._columns[name].free_text and self._columns[name].required
        ]
        self.mapped = layout.mapped
        self.rows = 0  # so far
        records = self._tidy(max_rows, skip)
        sample = list(islice(records, SAMPLE_ROWS))
        self._records = chain(sample, records)
        self._sample = sample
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

    def title(self, column: str) -> str:
        """The file's name for it; nothing if it is absent."""
        position = self._layout.positions.get(column)
        return "" if position is None else " ".join(self._layout.header[position].split())

    def titles(self) -> dict[str, str]:
        return {column: self.title(column) for column in self._order if self.has(column)}

    def other_titles(self) -> list[str]:
        taken = self._layout.positions.values()
        titles = (title for index, title in enumerate(self._layout.header) if index not in taken)
        return [" ".join(title.split()) for title in titles if title.strip()]

    def unit(self, column: str) -> object:
        """What its title says of its unit, as the column's `units` read it."""
        return self._columns[column].unit_in(self.title(column)) if self.has(column) else None

    def sample(self, column: str) -> list[str]:
        """Its first cells."""
        return [cells[self._order[column]] for _, cells in self._sample]

    def index(self, column: str) -> int:
        return self._order[column]

    def place(self, number: int, column: str | None = None) -> str:
        place = Phrase("bad_file.row", name=self.name, number=number)
        if column is None or not self.has(column):
            return place
        title = self.title(column)
        return Phrase(
            "bad_file.column", place=place, column=title if title.isprintable() else column
        )

    def _tidy(self, max_rows: int, skip: Skip | None) -> Iterator[tuple[int, Sequence[str]]]:
        layout = self._layout
        width = len(layout.header)
        headers = layout.header_rows or [layout.header]
        # A comma that is meant as a decimal mark pushes the last value under no title.
        titled = max(i for i, title in enumerate(layout.header) if title.strip()) + 1
        spare = titled if layout.delimiter == "," and titled < width else 0
        # An absent column reads the empty cell that is added to every row.
        indexes = [layout.positions.get(name, -1) for name in self._order]
        pick = itemgetter(*indexes) if len(indexes) > 1 else lambda cells: (cells[indexes[0]],)
        for number, cells in layout.records:
            odd = len(cells) != width or (spare and cells[spare])
            if (odd or not cells[0][:1].isalnum()) and _is_filler(cells, width):
                continue
            if cells in headers or (skip and skip(number, cells)):
                continue
            if odd and (cells := self._fitted(number, cells, titled)) in headers:
                continue
            self.rows += 1
            if self.rows > max_rows:
                raise InputError(Phrase("bad_file.too_many_rows", name=self.name, most=max_rows))
            cells.append("")
            yield number, pick(cells)

    def _fitted(self, number: int, cells: list[str], titled: int) -> list[str]:
        width, delimiter = len(self._layout.header), self._layout.delimiter
        if delimiter == "," and len(cells) > titled and (split := self._split_number(cells)):
            sizes = {"cells": len(cells), "width": titled}
            raise InputError(
                Phrase("header.comma", place=self.place(number), number=split, **sizes)
            )
        if "".join(cells[width:]).strip():
            raise InputError(
                Phrase(
                    "bad_file.too_many_cells",
                    number=self.place(number),
                    count=len(cells),
                    width=width,
                    delimiter=repr(delimiter),
                )
            )
        return cells[:width] + [""] * (width - len(cells))

    def _split_number(self, cells: list[str]) -> str:
        """Two cells that may be one number: the row would still have figures where it must."""
        digits = [cell.strip()[:1].isdigit() for cell in (*cells, "")]
        figures = [position for position in self._figures if digits[position]]
        price = self._layout.positions.get("price")
        likeliest = sorted(figures, key=lambda position: (position != price, position))
        for index in (*likeliest, *range(max(self._layout.positions.values()))):
            pair = ",".join(cells[index : index + 2])
            if _SPLIT.fullmatch(pair) and all(digits[at + 1] for at in figures if at > index):
                return pair
        return ""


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
            raise self.error(column, Phrase("bad_cell.not_positive", column=column, number=number))
        return number

    def positive_whole(self, column: str) -> int:
        if (number := self.whole(column)) <= 0:
            raise self.error(column, Phrase("bad_cell.not_positive", column=column, number=number))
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
            raise self.error(column, Phrase("bad_cell.missing", column=column))
        try:
            return parser(cell)
        except ValueError as error:
            raise self.error(column, message_of(error)) from None

    def error(self, column: str | None, reason: str) -> InputError:
        return InputError(located(self.table.place(self.number, column), reason))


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
    return Table(find_table(source, HeaderFinder(columns, mapping)), columns, max_rows, skip)


def all_of(problems: Sequence[str]) -> InputError:
    """One error for many rows, so that a short file can be mended in one go."""
    more = len(problems) - MAX_PROBLEMS_SHOWN
    return InputError(
        joined(
            "\n",
            [*problems[:MAX_PROBLEMS_SHOWN], *[Phrase("bad_file.more", more=more)] * (more > 0)],
        )
    )


def names_a_total(cell: str) -> bool:
    return _TOTAL.match(cell) is not None


def is_total(_number: int, cells: Sequence[str]) -> bool:
    """A `Skip` for a statement's line of sums: its word, then only figures and gaps."""
    word, *figures = filled = [cell.strip() for cell in cells if cell.strip()]
    return (
        names_a_total(word)
        and len(filled) < len(cells)
        and not any(map(str.isalpha, "".join(figures)))
    )


def _is_filler(cells: list[str], width: int) -> bool:
    """A blank row, a rule drawn with dashes, or a comment."""
    if not "".join(cells).strip().strip("-=:+ "):
        return True
    return cells[0].startswith("#") and (len(cells) != width or not "".join(cells[1:]).strip())
