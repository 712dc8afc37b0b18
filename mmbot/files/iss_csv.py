"""An ISS response saved as CSV, in the shape and with the types of the same response as JSON.

Each block is a line with its name, a blank line, a header and rows.
"""

import csv
import io
import re
from decimal import Decimal
from typing import Any

from mmbot.errors import InputError
from mmbot.files.layout import DELIMITERS
from mmbot.files.values import MAX_DIGITS
from mmbot.words import Phrase

UNNAMED = ""  # a table that was saved without its block's name

_NAME = re.compile(r"[a-z][a-z_.]*", re.I)
_HEADER = re.compile(rf"^ *\"?[A-Za-z]\w*\"? *([{DELIMITERS}]) *\"?[A-Za-z]", re.M)
_WHOLE = re.compile(r"-?(0|[1-9]\d*)", re.A)
_FRACTION = re.compile(r"-?\d+[.,]\d+([eE][+-]?\d\d?)?", re.A)


def blocks_in(name: str, text: str) -> dict[str, Any]:
    header = _HEADER.search(text)
    if not header:
        return {}
    reader = csv.reader(io.StringIO(text), delimiter=header[1], skipinitialspace=True)
    blocks: dict[str, Any] = {}
    block, columns = UNNAMED, None
    try:
        for cells in reader:
            filled = [cell.strip() for cell in cells if cell.strip()]
            if len(filled) == 1 and _NAME.fullmatch(cells[0].strip()):
                block, columns = filled[0].lower(), None
            elif filled and columns is None:
                columns = filled
                # Pages that were joined end to end repeat their blocks.
                table = blocks.setdefault(block, {"columns": columns, "data": []})
                if table["columns"] != columns:
                    raise csv.Error
            elif filled and columns and filled != columns:
                padded = not "".join(cells[len(columns) :]).strip()  # as a spreadsheet saves it
                table["data"].append(list(map(_typed, cells[: len(columns)] if padded else cells)))
    except csv.Error:
        raise InputError(Phrase("bad_iss.line", name=name, line_num=reader.line_num)) from None
    return blocks


def _typed(cell: str) -> str | int | Decimal | None:
    cell = cell.strip()
    if len(cell) <= MAX_DIGITS and _WHOLE.fullmatch(cell):
        return int(cell)
    return Decimal(cell.replace(",", ".")) if _FRACTION.fullmatch(cell) else cell or None
