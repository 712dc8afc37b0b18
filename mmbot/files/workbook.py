"""A workbook's sheets as rows of text, so that one set of parsers serves CSV and XLSX."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from defusedxml import ElementTree
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from mmbot.errors import InputError
from mmbot.files.text import Source
from mmbot.files.values import SheetNumber
from mmbot.words import Phrase

MAX_WORKBOOK_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 600_000_000
MAX_SHEET_CELLS = 15_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_LONGEST_TAG = 10_000
_STYLE = re.compile(rb'\ss="(\d+)"')
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    KeyError,
    NotImplementedError,
    OSError,
    RuntimeError,
    ValueError,
)

_Cells = set[tuple[int, int]]  # row and column, from 1


@dataclass(frozen=True)
class Sheet:
    name: str
    _cells: CalamineSheet
    _percents: _Cells

    @property
    def height(self) -> int:
        return self._cells.end[0] + 1 if self._cells.end else 0

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with the number that the spreadsheet shows for it."""
        if self._cells.start is None:
            return
        first_column = self._cells.start[1] + 1
        for number, values in enumerate(self._cells.iter_rows(), start=1):
            cells = [value if isinstance(value, str) else _as_text(value) for value in values]
            if self._percents:
                for index, cell in enumerate(cells):
                    if (number, first_column + index) in self._percents:
                        cells[index] = _as_percent(cell)
            yield number, cells


def is_workbook(source: Source) -> bool:
    return source.head.startswith((_ZIP, _OLD_EXCEL))


def visible_sheets(source: Source) -> Iterator[Sheet]:
    data = b"".join(source.chunks(MAX_WORKBOOK_BYTES))
    try:
        percents = _survey(source.name, data) if data.startswith(_ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible:
                cells = book.get_sheet_by_name(about.name)
                yield Sheet(about.name, cells, percents.get(about.name, set()))
    except _DAMAGE:
        raise InputError(Phrase("bad_file.not_a_workbook", name=source.name)) from None


@lru_cache(maxsize=4096, typed=True)
def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and math.isfinite(value):
        # A spreadsheet keeps 15 digits; any more are the noise of binary fractions.
        exact = value == int(value) and abs(value) <= 2**53
        return SheetNumber(int(value) if exact else f"{Decimal(f'{value:.15g}'):f}")
    if isinstance(value, datetime):
        return value.isoformat(" ")
    return str(value)


def _as_percent(cell: str) -> str:
    """A cell that shows 12.5% holds 0.125."""
    if not isinstance(cell, SheetNumber):
        return cell
    return SheetNumber(f"{Decimal(cell).scaleb(2):f}%")


def _survey(name: str, data: bytes) -> dict[str, _Cells]:
    """Refuses what would exhaust memory, and finds each sheet's cells that show as percent.

    calamine does neither: it allocates a sheet's whole rectangle, and drops number formats.
    """
    from mmbot.files.packing import unpacked_limit  # its libraries would slow every command's start

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        most = min(MAX_UNPACKED_BYTES, unpacked_limit(len(data)))
        if sum(entry.file_size for entry in archive.infolist()) > most:
            raise InputError(Phrase("bad_file.unpacks", name=name, most=most // 10**6))
        styles = _percent_styles(archive)
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        percents = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            part = targets[link][1:] if targets[link].startswith("/") else "xl/" + targets[link]
            percents[sheet.get("name", "")] = _survey_sheet(name, archive, part, styles)
        return percents


def _survey_sheet(name: str, archive: zipfile.ZipFile, part: str, styles: set[bytes]) -> _Cells:
    percents: _Cells = set()
    width = height = 0
    unfinished = b""
    with archive.open(part) as stream:
        while chunk := stream.read(1 << 20):
            xml, end, unfinished = (unfinished + chunk).rpartition(b">")
            unfinished = unfinished[-_LONGEST_TAG:]
            if cells := _FILLED_CELL.findall(xml + end):
                width = max(width, *map(_column_number, {letters for letters, _ in cells}))
                height = max(height, *map(int, {row for _, row in cells}))
            if width * height > MAX_SHEET_CELLS:
                raise InputError(Phrase("bad_file.wide_sheet", name=name, most=MAX_SHEET_CELLS))
            for cell in _FILLED_CELL.finditer(xml + end) if styles else ():
                if (style := _STYLE.search(cell[0])) and style[1] in styles:
                    percents.add((int(cell[2]), _column_number(cell[1])))
    return percents


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        entry.get("numFmtId")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", entry.get("formatCode", ""))  # not as mere text
    }
    return {
        str(index).encode()
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in formats
    }


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
