"""Numbers as people type them."""

import re
from decimal import Decimal

from mmbot.files.conventions import UNSETTLED, Conventions
from mmbot.files.words import plain, shown
from mmbot.words import Phrase

MAX_DIGITS = 24

_UNIT = r"(?:[₽₸$€]|руб\.?|р\.|тг\.?|тенге|rub|byn|kzt|шт\.?|pcs\.?)"
_DRESSED = re.compile(rf"{_UNIT}?\s*([+-]?)\s*{_UNIT}?([\d.,' ]*[\d.,])\s*(?:{_UNIT}|%)?", re.I)
_PLAIN = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+", re.A)
_GROUPED = re.compile(r"([1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?", re.A)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.A)
_SCIENTIFIC = re.compile(r"-?\d(?:[.,]\d{1,17})?[eE][+-]?\d{1,2}", re.A)


class SheetNumber(str):
    """A workbook's numeric cell as text: its point is a decimal point, whatever else is typed."""


def parse_decimal(text: str, conventions: Conventions = UNSETTLED) -> Decimal:
    """1234.5, 1234,5, 1 234,50 or 1,234.50; a currency's or a percent sign is let by."""
    return _number(text, conventions, whole=False)


def parse_whole(text: str, conventions: Conventions = UNSETTLED) -> int:
    if text.isascii() and text.isdigit() and len(text) <= MAX_DIGITS:
        return int(text)
    number = _number(text, conventions, whole=True)
    if number != number.to_integral_value():
        raise ValueError(Phrase("bad_cell.not_whole", strip=shown(text.strip())))
    return int(number)


def _number(cell: str, conventions: Conventions, *, whole: bool) -> Decimal:
    text = plain(cell)
    if sum(map(str.isdigit, text)) > MAX_DIGITS or len(text) > 3 * MAX_DIGITS:
        raise ValueError(Phrase("bad_cell.too_long", text=shown(text), most=MAX_DIGITS))
    if isinstance(cell, SheetNumber):
        return Decimal(text.removesuffix("%"))
    if _SCIENTIFIC.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        if abs(number.adjusted()) < MAX_DIGITS:
            return Decimal(f"{number:f}")
    if dressed := _DRESSED.fullmatch(text):
        sign, digits = dressed[1], dressed[2].strip()
        if either := _EITHER_WAY.fullmatch(digits):
            mark = "." if _is_decimal_mark(either[1], digits, conventions, whole) else ""
            return Decimal(sign + digits.replace(either[1], mark))
        if _PLAIN.fullmatch(digits):
            return Decimal(sign + digits.replace(",", "."))
        if grouped := _GROUPED.fullmatch(digits):
            return Decimal(f"{sign}{grouped[1].replace(grouped[2], '')}.{grouped[4] or ''}")
    raise ValueError(Phrase("bad_cell.not_a_number", text=shown(text)))


def _is_decimal_mark(mark: str, digits: str, conventions: Conventions, whole: bool) -> bool:
    """Whether the mark in 1,234 or 1.234 begins a fraction, rather than parts thousands."""
    if conventions.decimal_mark == mark:
        return True
    if conventions.decimal_mark:
        # Among decimal commas, 100.125 is as likely a slip of habit as a hundred thousand.
        if whole or (mark == "," and not conventions.semicolons):
            return False
    elif whole:
        if mark == "," and not digits.endswith("000") and not conventions.semicolons:
            return False
        if not digits.endswith("000"):
            return True
    elif mark == "." or conventions.semicolons:
        return True
    thousands, fraction = digits.replace(mark, ""), digits.replace(mark, ".")
    raise ValueError(
        Phrase(
            "bad_cell.ambiguous_number",
            digits=shown(digits),
            thousands=thousands,
            fraction=fraction,
        )
    )


def mark_shown(cell: str) -> str | None:
    """The decimal mark that a cell gives away, if it is a number that reads only one way."""
    if isinstance(cell, SheetNumber):
        return None
    dressed = _DRESSED.fullmatch(plain(cell)) if len(cell) <= 3 * MAX_DIGITS else None
    digits = dressed[2].strip() if dressed else ""
    if _EITHER_WAY.fullmatch(digits):
        return None
    if _PLAIN.fullmatch(digits):
        return next((mark for mark in ".," if mark in digits), None)
    grouped = _GROUPED.fullmatch(digits)
    return grouped and (grouped[3] or {",": ".", ".": ","}.get(grouped[2]))
