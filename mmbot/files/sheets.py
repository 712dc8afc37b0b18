"""The one writer of tables: CSV for a Russian or an English Excel, and XLSX.

Numbers and dates arrive in the spreadsheet typed, and text is never run as a formula. A
spreadsheet knows no time zones, so a datetime is written as its own wall clock shows it.
"""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, TextIO

from mmbot.errors import InputError
from mmbot.files.values import guard_text
from mmbot.words import Phrase

Language = Literal["en", "ru"]
Cell = str | int | Decimal | date | datetime | bool | None
Rows = Iterable[Sequence[Cell]]

MAX_XLSX_ROWS = 1_048_576  # Excel's own limits
MAX_XLSX_CELL_CHARACTERS = 32_767
_EXCEL_DIGITS = 15
_YES_OR_NO = {"en": ("no", "yes"), "ru": ("нет", "да")}
_DATE_FORMATS = {"en": "yyyy-mm-dd", "ru": "dd.mm.yyyy"}


def write_table(
    path: Path,
    header: Sequence[str],
    rows: Rows,
    *,
    language: Language = "en",
    title: str = "Sheet1",
) -> None:
    """XLSX or CSV, as the file's name says."""
    if path.suffix.lower() == ".xlsx":
        write_xlsx(path, header, rows, language=language, title=title)
        return
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError(Phrase("bad_file.format", path=path))
    # Without the byte order mark, Excel takes UTF-8 for the local code page.
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as stream:
        write_csv(stream, header, rows, language=language)


def write_csv(
    stream: TextIO, header: Sequence[str], rows: Rows, *, language: Language = "en"
) -> None:
    """Russian has semicolons, decimal commas and dotted dates."""
    writer = csv.writer(stream, delimiter=";" if language == "ru" else ",")
    for row in chain([header], rows):
        writer.writerow([_csv_text(cell, language) for cell in row])


def write_xlsx(
    path: Path,
    header: Sequence[str],
    rows: Rows,
    *,
    language: Language = "en",
    title: str = "Sheet1",
) -> None:
    write_workbook(path, {title: (header, rows)}, language=language)


def write_workbook(
    path: Path, sheets: Mapping[str, tuple[Sequence[str], Rows]], *, language: Language = "en"
) -> None:
    """Several tables, each a header and rows under its sheet's title."""
    import xlsxwriter

    with replacing(path) as draft, draft.open("wb") as stream:
        try:
            with xlsxwriter.Workbook(stream, {"constant_memory": True}) as book:
                for title, (header, rows) in sheets.items():
                    _Worksheet(path, book, title, language).fill(header, iter(rows))
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError inside, which `replacing` explains


def refuse_to_overwrite(output: Path, *inputs: Path | None) -> None:
    if output.exists() and any(path and output.samefile(path) for path in inputs):
        raise InputError(Phrase("bad_file.same_file", output=output))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only once it is whole."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            yield draft
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            Phrase("bad_file.unwritable", path=path, strerror=error.strerror)
        ) from None


def _csv_text(cell: Cell, language: Language) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return guard_text(cell)
    if isinstance(cell, bool):
        return _YES_OR_NO[language][cell]
    russian = language == "ru"
    if isinstance(cell, date):
        text = f"{cell:%d.%m.%Y}" if russian else f"{cell:%Y-%m-%d}"
        if isinstance(cell, datetime):
            clock = cell.time().isoformat()
            text += " " + (clock.replace(".", ",") if russian else clock)
        return text
    text = f"{Decimal(cell):f}"
    return text.replace(".", ",") if russian else text


class _Worksheet:
    def __init__(self, path: Path, book: Any, title: str, language: Language) -> None:
        self._path = path
        self._book = book
        self._language = language
        name = "".join(c for c in title if c not in "[]:*?/\\'" and c.isprintable())[:31]
        self._sheet = book.add_worksheet(name or None)
        self._formats: dict[str, Any] = {}

    def fill(self, header: Sequence[str], rows: Iterator[Sequence[Cell]]) -> None:
        first = list(islice(rows, 200))
        bold = self._book.add_format({"bold": True, "bottom": 1})
        for column, name in enumerate(header):
            self._sheet.write_string(0, column, name, bold)
            # Room for separators too: a number or a date that does not fit shows as ####.
            widths = (len(str(row[column])) * 1.3 for row in first if column < len(row))
            self._sheet.set_column(column, column, min(70, max(12, len(name), *widths) + 3))
        number = 0
        for number, row in enumerate(chain(first, rows), start=1):
            if number == MAX_XLSX_ROWS:
                raise InputError(Phrase("bad_file.excel_rows", path=self._path, most=MAX_XLSX_ROWS))
            for column, cell in enumerate(row):
                self._write(number, column, cell)
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, number, len(header) - 1)

    def _write(self, row: int, column: int, cell: Cell) -> None:
        if cell is None or cell == "":
            return
        if isinstance(cell, datetime):
            code = _DATE_FORMATS[self._language] + " hh:mm:ss" + ".000" * bool(cell.microsecond)
            self._sheet.write_datetime(row, column, cell.replace(tzinfo=None), self._format(code))
        elif isinstance(cell, date):
            code = _DATE_FORMATS[self._language]
            self._sheet.write_datetime(row, column, cell, self._format(code))
        elif isinstance(cell, str):
            self._write_text(row, column, cell)
        elif isinstance(cell, bool) or len(Decimal(cell).as_tuple().digits) > _EXCEL_DIGITS:
            self._write_text(row, column, _csv_text(cell, self._language))  # Excel would round it
        elif isinstance(cell, int):
            self._sheet.write_number(row, column, cell, self._format("0"))
        else:
            places = len(f"{cell:f}".partition(".")[2])
            code = "#,##0" + ("." + "0" * places if places else "")
            self._sheet.write_number(row, column, cell, self._format(code))

    def _write_text(self, row: int, column: int, text: str) -> None:
        if len(text) > MAX_XLSX_CELL_CHARACTERS:
            raise InputError(
                Phrase(
                    "bad_file.excel_cell",
                    path=self._path,
                    row=row + 1,
                    most=MAX_XLSX_CELL_CHARACTERS,
                )
            )
        # A string cell is never run; only text that looks guarded needs a guard, to read back.
        stored = guard_text(text) if text.startswith("'") else text
        if stored.startswith("<r>") and stored.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and write it unescaped.
            self._sheet.write_rich_string(row, column, stored[:1], stored[1:2], stored[2:])
        else:
            self._sheet.write_string(row, column, stored)

    def _format(self, code: str) -> Any:
        if code not in self._formats:
            self._formats[code] = self._book.add_format({"num_format": code})
        return self._formats[code]
