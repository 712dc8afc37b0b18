"""The one reader of tables: CSV, tab-separated text and XLSX, as people save them.

    COLUMNS = (Column("price", ("цена",)), Column("side", ("направление",), required=False))

    with open_table(path, COLUMNS) as table:
        for row in table:
            price = row.decimal("price")
            side = row.word("side", SIDES) if row.text("side") else None

Every error is an InputError that names the file, the row and the column.
"""

import csv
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
from mmbot.files import values, workbook
from mmbot.files.headers import Column, HeaderFinder, parse_mapping
from mmbot.files.text import Progress, Source, open_source
from mmbot.files.values import Conventions, Words

__all__ = ["Column", "Row", "Table", "all_of", "open_table", "parse_mapping", "read_table"]

T = TypeVar("T")

MAX_ROWS_ABOVE_HEADER = 1000
MAX_HEADER_LINES = 20  # a header's cells may hold line breaks
MAX_ROWS = 100_000_000
MAX_PROBLEMS_SHOWN = 50
SAMPLE_ROWS = 1000  # these settle the file's decimal mark and its order of day and month

_DELIMITERS = ",;\t|"

_Records = Iterator[tuple[int, list[str]]]
# Sees each row's number and all of its cells, and says whether to pass it over.
Skip = Callable[[int, Sequence[str]], bool]


@dataclass(frozen=True)
class _Found:
    name: str
    header: list[str]
    positions: dict[str, int]
    records: _Records
    delimiter: str = ""


class Table:
    """The rows below the header, less blank ones, comments and repeats of the header."""

    def __init__(
        self, found: _Found, columns: Sequence[Column], max_rows: int, skip: Skip | None
    ) -> None:
        self.name = found.name
        self._found = found
        self._order = {column.name: index for index, column in enumerate(columns)}
        records = self._tidy(max_rows, skip)
        sample = list(islice(records, SAMPLE_ROWS))
        self._records = chain(sample, records)
        self.conventions = Conventions.shown_by(
            {(type(cell), cell): cell for _, cells in sample for cell in cells}.values(),
            semicolons=found.delimiter == ";",
        )

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, number, cells) for number, cells in self._records)

    def records(self) -> Iterator[tuple[int, Sequence[str]]]:
        """For long files: row numbers with raw cells in the order of the columns asked for."""
        return self._records

    def has(self, column: str) -> bool:
        return column in self._found.positions

    def index(self, column: str) -> int:
        return self._order[column]

    def place(self, number: int, column: str | None = None) -> str:
        place = f"{self.name}, row {number}"
        if column is None or not self.has(column):
            return place
        title = " ".join(self._found.header[self._found.positions[column]].split())
        return f"{place}, column {title if title.isprintable() else column}"

    def _tidy(self, max_rows: int, skip: Skip | None) -> Iterator[tuple[int, Sequence[str]]]:
        header, positions = self._found.header, self._found.positions
        width = len(header)
        # An absent column reads the empty cell that is added to every row.
        indexes = [positions.get(name, -1) for name in self._order]
        pick = itemgetter(*indexes) if len(indexes) > 1 else lambda cells: (cells[indexes[0]],)
        count = 0
        records = self._found.records
        if skip:
            records = (
                r for r in records if r[1] != header and not _is_filler(r[1]) and not skip(*r)
            )
        for number, cells in records:
            if len(cells) != width or not cells[0].strip() or cells[0][0] == "#":
                if _is_filler(cells):
                    continue
                if "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.place(number)}: {len(cells)} cells under a header of {width}; "
                        f"a value that holds {self._found.delimiter!r} must be in quotes"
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
    find = _find_in_workbook if workbook.is_workbook(source) else _find_in_text
    return Table(find(source, finder), columns, max_rows, skip)


def all_of(problems: Sequence[str]) -> InputError:
    """One error for many rows, so that a short file can be mended in one go."""
    more = len(problems) - MAX_PROBLEMS_SHOWN
    return InputError(
        "\n".join([*problems[:MAX_PROBLEMS_SHOWN], *[f"and {more} more"] * (more > 0)])
    )


def _is_filler(cells: list[str]) -> bool:
    """A blank row, a rule drawn with dashes, or a comment."""
    if not "".join(cells).strip().strip("-=:+ "):
        return True
    return cells[0].startswith("#") and (cells[0][1:2] == " " or not "".join(cells[1:]).strip())


def _find_in_text(source: Source, finder: HeaderFinder) -> _Found:
    lines = source.lines()
    top = list(islice(lines, MAX_ROWS_ABOVE_HEADER + MAX_HEADER_LINES))
    if not any(map(str.strip, top)):
        raise InputError(f"{source.name}: the file is empty")
    delimiters = _DELIMITERS
    if (hint := top[0].strip('\n"')).lower().startswith("sep=") and hint[4:5] not in '"\n':
        delimiters = hint[4] + delimiters
    # Each line starts afresh, so that a stray quote in the prose above cannot hide the header.
    for start, line in enumerate(top[:MAX_ROWS_ABOVE_HEADER]):
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            reader = csv.reader(
                top[start : start + MAX_HEADER_LINES], delimiter=delimiter, skipinitialspace=True
            )
            try:
                header = next(reader)
            except csv.Error:
                continue
            if positions := finder.match(header, f"{source.name}, row {start + 1}"):
                above = start + reader.line_num
                records = _split(source, chain(top[above:], lines), delimiter, above, len(header))
                return _Found(source.name, header, positions, records, delimiter)
    raise finder.failure(source.name)


def _split(
    source: Source, lines: Iterator[str], delimiter: str, above: int, width: int
) -> _Records:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallowed_rows(cells, delimiter, width):
                raise csv.Error
            yield above + done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"{source.name}, row {above + done + 1}: a quote is opened and not closed, "
            f"or a cell is over the limit of {csv.field_size_limit():,} characters"
        ) from None


def _swallowed_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell's line breaks are those of whole rows, taken in by a stray quote."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return len(cells) != width or any(
        line.count(delimiter) == width - 1 > 1 for line in inner_lines
    )


def _find_in_workbook(source: Source, finder: HeaderFinder) -> _Found:
    found: dict[str, _Found] = {}
    for sheet in workbook.visible_sheets(source):
        name = f"{source.name}, sheet {values.shown(sheet.name)}"
        rows = sheet.rows()
        for number, cells in islice(rows, MAX_ROWS_ABOVE_HEADER):
            if positions := finder.match(cells, f"{name}, row {number}"):
                records = _reporting(rows, sheet.height, source.progress)
                found[sheet.name] = _Found(name, cells, positions, records)
                break
    if not found:
        raise finder.failure(source.name)
    if len(found) > 1:
        raise InputError(
            f"{source.name}: the sheets {', '.join(map(values.shown, found))} each hold such a "
            "table; join them, or hide all but one"
        )
    return next(iter(found.values()))


def _reporting(rows: _Records, height: int, progress: Progress | None) -> _Records:
    for number, cells in rows:
        if progress and (number % 5000 == 0 or number == height):
            progress(number, height)
        yield number, cells
