"""Where a file's table is: its sheet or its delimiter, its header, and the rows below."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from mmbot.errors import InputError
from mmbot.files import values, workbook
from mmbot.files.headers import HeaderFinder
from mmbot.files.text import Progress, Source

MAX_ROWS_ABOVE_HEADER = 1000
MAX_HEADER_LINES = 20  # a header's cells may hold line breaks

_DELIMITERS = ",;\t|"

_Records = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Layout:
    name: str
    header: list[str]
    positions: dict[str, int]
    records: _Records
    delimiter: str = ""


def find_table(source: Source, finder: HeaderFinder) -> Layout:
    find = _find_in_workbook if workbook.is_workbook(source) else _find_in_text
    return find(source, finder)


def _find_in_text(source: Source, finder: HeaderFinder) -> Layout:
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
                return Layout(source.name, header, positions, records, delimiter)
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


def _find_in_workbook(source: Source, finder: HeaderFinder) -> Layout:
    found: dict[str, Layout] = {}
    for sheet in workbook.visible_sheets(source):
        name = f"{source.name}, sheet {values.shown(sheet.name)}"
        rows = sheet.rows()
        for number, cells in islice(rows, MAX_ROWS_ABOVE_HEADER):
            if positions := finder.match(cells, f"{name}, row {number}"):
                records = _reporting(rows, sheet.height, source.progress)
                found[sheet.name] = Layout(name, cells, positions, records)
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
