"""Where a file's table is: its sheet or its delimiter, its header, and the rows below."""

import csv
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from mmbot.errors import InputError
from mmbot.files import values, workbook
from mmbot.files.headers import HeaderFinder
from mmbot.files.text import Progress, Source
from mmbot.words import Phrase

MAX_ROWS_ABOVE_HEADER = 1000
MAX_HEADER_LINES = 20  # a header's cells may hold line breaks
DELIMITERS = ",;\t|"

_Records = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Layout:
    name: str
    header: list[str]
    positions: dict[str, int]
    records: _Records
    delimiter: str = ""
    header_rows: list[list[str]] = field(default_factory=list)  # as written, if there are two
    above: str = ""  # the text over the header
    mapped: Collection[str] = ()  # our columns that the user's own names found


# Which of the finders knew the header, and the table; or a sheet's name and nothing.
Found = tuple[int, Layout] | tuple[None, str]


def find_table(source: Source, finder: HeaderFinder) -> Layout:
    found = [each for _, each in find_tables(source, [finder]) if isinstance(each, Layout)]
    if not found:
        raise no_table(source, [finder])
    if len(found) > 1:
        sheets = ", ".join(each.name.removeprefix(f"{source.name}, sheet ") for each in found)
        raise InputError(Phrase("bad_file.many_sheets", name=source.name, sheets=sheets))
    return found[0]


def find_tables(
    source: Source,
    finders: Sequence[HeaderFinder],
    give_up: Callable[[str], object] = lambda line: False,
) -> Iterator[Found]:
    """A text's table, or that of each visible sheet. No header comes after a `give_up` line."""
    if workbook.is_workbook(source):
        return _find_in_workbook(source, finders)
    return _find_in_text(source, finders, give_up)


def no_table(source: Source, finders: Sequence[HeaderFinder]) -> InputError:
    if source.is_blank:
        return InputError(Phrase("bad_file.empty", name=source.name))
    return max(finders, key=lambda finder: finder.nearness).failure(source.name)


def _header(
    finders: Sequence[HeaderFinder], rows: list[list[str]], place: str
) -> tuple[int, list[str], dict[str, int], int] | None:
    """The finder, the titles, our columns' positions, and how many of the rows the header takes."""
    for index, finder in enumerate(finders):
        joined = finder.joined(*rows) if len(rows) > 1 else None
        if positions := finder.match(joined or rows[0], place):
            return index, joined or rows[0], positions, 2 if joined else 1
    return None


def _find_in_text(
    source: Source, finders: Sequence[HeaderFinder], give_up: Callable[[str], object]
) -> Iterator[Found]:
    top = source.head_lines(MAX_ROWS_ABOVE_HEADER + 2 * MAX_HEADER_LINES)
    delimiters = DELIMITERS
    hint = "".join(top[:1]).strip('\n"')
    if hint.lower().startswith("sep=") and hint[4:5] not in '"\n':
        delimiters = hint[4] + delimiters
    # Each line starts afresh, so that a stray quote in the prose above cannot hide the header.
    for start, line in enumerate(top[:MAX_ROWS_ABOVE_HEADER]):
        if give_up(line):
            return
        present = [each for each in delimiters if each in line or line.count('"') % 2]
        for delimiter in sorted(present or delimiters[0], key=line.count, reverse=True):
            rows, ends = _two_rows(top[start : start + 2 * MAX_HEADER_LINES], delimiter)
            if found := rows and _header(
                finders, rows, Phrase("bad_file.row", name=source.name, number=start + 1)
            ):
                index, header, positions, height = found
                mapped = finders[index].mapped(header, positions)
                above = start + ends[height - 1]
                lines = islice(source.lines(), above, None)
                records = _split(source, lines, delimiter, above, len(header))
                written = delimiter, rows[:height], "".join(top[:start])
                yield index, Layout(source.name, header, positions, records, *written, mapped)
                return


def _two_rows(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """With the line on which each ends."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    try:
        for cells in islice(reader, 2):
            rows.append(cells)
            ends.append(reader.line_num)
    except csv.Error:
        pass
    return rows, ends


def _split(
    source: Source, lines: Iterator[str], delimiter: str, above: int, width: int
) -> _Records:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallowed_rows(cells, delimiter, width):
                raise csv.Error
            if cells:
                yield above + done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(
            Phrase(
                "bad_file.open_quote",
                name=source.name,
                done=above + done + 1,
                field_size_limit=csv.field_size_limit(),
            )
        ) from None


def _swallowed_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell's line breaks are those of whole rows, taken in by a stray quote."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return len(cells) != width or any(
        line.count(delimiter) == width - 1 > 1 for line in inner_lines
    )


def _find_in_workbook(source: Source, finders: Sequence[HeaderFinder]) -> Iterator[Found]:
    for sheet in workbook.visible_sheets(source):
        name = Phrase("bad_file.sheet", name=source.name, sheet=values.shown(sheet.name))
        rest = sheet.rows()
        top = list(islice(rest, MAX_ROWS_ABOVE_HEADER + 1))
        for start, (number, _) in enumerate(top[:MAX_ROWS_ABOVE_HEADER]):
            rows = [cells for _, cells in top[start : start + 2]]
            if found := _header(finders, rows, Phrase("bad_file.row", name=name, number=number)):
                index, header, positions, height = found
                mapped = finders[index].mapped(header, positions)
                below = chain(top[start + height :], rest)
                records = _reporting(below, sheet.height, source.progress)
                above = " ".join(cell for _, cells in top[:start] for cell in cells)
                yield (
                    index,
                    Layout(name, header, positions, records, "", rows[:height], above, mapped),
                )
                break
        else:
            if top:
                yield None, name


def _reporting(rows: _Records, height: int, progress: Progress | None) -> _Records:
    for number, cells in rows:
        if progress and (number % 5000 == 0 or number == height):
            progress(number, height)
        yield number, cells
