"""Numbers, dates and words as people type them.

Each parser raises ValueError with a reason fit to show; the caller adds the place.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Generic, Literal, TypeVar

T = TypeVar("T")

MAX_DIGITS = 24
YEARS = range(1970, 2200)


class SheetNumber(str):
    """A workbook's numeric cell as text: its point is a decimal point, whatever else is typed."""


@dataclass(frozen=True)
class Conventions:
    """What a file's other cells say about values such as 1,234 and 01/02/2024."""

    decimal_mark: str | None = None
    semicolons: bool = False  # spreadsheets part cells so where the comma is the decimal mark
    day_first: bool | None = None

    @classmethod
    def shown_by(cls, cells: Iterable[str], *, semicolons: bool = False) -> "Conventions":
        marks, orders = set(), set()
        for cell in cells:
            text = cell.strip()
            if slashed := _SLASHED.match(text):
                first, second = int(slashed[1]), int(slashed[2])
                if max(first, second) > 12:
                    orders.add(first > 12)
            elif not isinstance(cell, SheetNumber):
                marks.add(_mark_shown(text))
        marks.discard(None)
        return cls(
            decimal_mark=next(iter(marks)) if len(marks) == 1 else None,
            semicolons=semicolons and not marks,
            day_first=orders.pop() if len(orders) == 1 else None,
        )


UNSETTLED = Conventions()


def shown(text: str) -> str:
    """A user's text for a message: quoted, short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


# Text

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))


def guard_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula; `parse_text` undoes this."""
    return "'" + text if _FORMULA.match(text) else text


def parse_text(cell: str) -> str:
    text = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    if text.startswith('="') and text.endswith('"'):  # how exports keep an id's leading zeros
        return text[2:-1]
    return text


def fold(text: str) -> str:
    """A name or a word with its case, spaces and punctuation taken away."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("ё", "е")
    return "".join(filter(str.isalnum, plain))


class Words(Generic[T]):
    """Values with their spellings, parted by commas; messages offer the first of each."""

    def __init__(self, spellings: Mapping[T, str]) -> None:
        self._offered = ", ".join(words.split(",")[0] for words in spellings.values())
        self._values = {
            fold(word): value for value, words in spellings.items() for word in words.split(",")
        }

    def __contains__(self, text: str) -> bool:
        return fold(text) in self._values

    def parse(self, text: str) -> T:
        try:
            return self._values[fold(text)]
        except KeyError:
            raise ValueError(f"{shown(text.strip())} is not one of: {self._offered}") from None


SIDES: Words[Literal["buy", "sell"]] = Words(
    {
        "buy": "buy, b, bid, bought, покупка, купля, купить, к",
        "sell": "sell, s, ask, offer, sold, продажа, продать",
    }
)
YES_OR_NO = Words({True: "yes, y, true, 1, да, истина", False: "no, n, false, 0, нет, ложь"})


# Numbers

_UNIT = r"(?:[₽₸$€]|руб\.?|р\.|тг\.?|тенге|rub|byn|kzt|шт\.?|pcs\.?)"
_DRESSED = re.compile(rf"{_UNIT}?\s*([+-]?)\s*{_UNIT}?([\d.,' ]*[\d.,])\s*(?:{_UNIT}|%)?", re.I)
_PLAIN = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+", re.A)
_GROUPED = re.compile(r"([1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?", re.A)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.A)
_SCIENTIFIC = re.compile(r"-?\d(?:[.,]\d{1,17})?[eE][+-]?\d{1,2}", re.A)
_SIGNS = str.maketrans("−–’", "--'")


def parse_decimal(text: str, conventions: Conventions = UNSETTLED) -> Decimal:
    """1234.5, 1234,5, 1 234,50 or 1,234.50; a currency's or a percent sign is let by."""
    return _number(text, conventions, whole=False)


def parse_whole(text: str, conventions: Conventions = UNSETTLED) -> int:
    if text.isascii() and text.isdigit() and len(text) <= MAX_DIGITS:
        return int(text)
    number = _number(text, conventions, whole=True)
    if number != number.to_integral_value():
        raise ValueError(f"{shown(text.strip())} is not a whole number")
    return int(number)


def _number(cell: str, conventions: Conventions, *, whole: bool) -> Decimal:
    text = _plain(cell)
    if sum(map(str.isdigit, text)) > MAX_DIGITS or len(text) > 3 * MAX_DIGITS:
        raise ValueError(f"{shown(text)} is too long for a number of up to {MAX_DIGITS} digits")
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
    raise ValueError(f"{shown(text)} is not a number")


def _is_decimal_mark(mark: str, digits: str, conventions: Conventions, whole: bool) -> bool:
    """Whether the mark in 1,234 or 1.234 begins a fraction, rather than parts thousands."""
    if conventions.decimal_mark == mark:
        return True
    if conventions.decimal_mark:
        # Among decimal commas, 100.125 is as likely a slip of habit as a hundred thousand.
        if whole or mark == ",":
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
        f"{shown(digits)} could mean {thousands} or {fraction}; write {thousands} or {fraction}0"
    )


def _mark_shown(cell: str) -> str | None:
    dressed = _DRESSED.fullmatch(_plain(cell)) if len(cell) <= 3 * MAX_DIGITS else None
    digits = dressed[2].strip() if dressed else ""
    if _EITHER_WAY.fullmatch(digits):
        return None
    if _PLAIN.fullmatch(digits):
        return next((mark for mark in ".," if mark in digits), None)
    grouped = _GROUPED.fullmatch(digits)
    return grouped and (grouped[3] or {",": ".", ".": ","}.get(grouped[2]))


def _plain(text: str) -> str:
    """With ordinary spaces, digits and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).translate(_SIGNS)
    return text.strip().removeprefix("'")


# Dates and times

_MONTHS = Words(
    dict(
        enumerate(
            ("jan,янв", "feb,фев", "mar,мар", "apr,апр", "may,мая,май", "jun,июн",
             "jul,июл", "aug,авг", "sep,сен", "oct,окт", "nov,ноя", "dec,дек"),
            start=1,
        )
    )
)  # fmt: skip
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)\b", re.A)
_YEAR = r"(?P<year>\d{4}|\d\d)(?!\d)"
_DATES = tuple(
    re.compile(pattern)
    for pattern in (
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        r"(?P<year>\d{4})[-./](?P<month>\d\d?)[-./](?P<day>\d\d?)(?!\d)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
        rf"(?P<day>\d\d?)[ .-]?(?P<month>[^\W\d]{{3}})[^\W\d]*[ .,-]*{_YEAR}",
        rf"(?P<month>[^\W\d]{{3}})[^\W\d]*\.? (?P<day>\d\d?),? {_YEAR}",
    )
)
_BETWEEN = re.compile(r"(?: ?г\.?)?[Tt ,_-]*")
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)?"
    r" ?(z|utc|gmt|msk|мск)? ?(?:([+-])(\d\d?):?(\d\d)?)?",
    re.I,
)
_UNIX_TIME = re.compile(r"([12]\d{9})(?:\.(\d{1,9})|(\d{3}|\d{6}|\d{9}))?", re.A)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "msk": 3, "мск": 3}


def parse_date(text: str, conventions: Conventions = UNSETTLED) -> date:
    """2026-12-21, 21.12.2026, 21 Dec 2026 and their kin; a time of day after it is let by."""
    day, rest = _split_date(_plain(text), conventions)
    if rest:
        parse_time(rest)
    return day


def parse_time(text: str) -> time:
    """A time of day, aware if it names its offset."""
    found = _TIME.fullmatch(_plain(text))
    if not found:
        raise ValueError(f"{shown(text.strip())} is not a time of day, such as 10:30:00")
    hours, minutes, seconds, fraction, half, name, sign, offset_hours, offset_minutes = (
        found.groups("")
    )
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half.lower() == "pm")
    try:
        zone = timezone(timedelta(hours=_ZONE_HOURS[name.lower()])) if name else None
        if sign:
            offset = timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0))
            zone = timezone(-offset if sign == "-" else offset)
        return time(hour, int(minutes), int(seconds or 0), _microseconds(fraction), zone)
    except ValueError:
        raise ValueError(f"there is no such time as {shown(text.strip())}") from None


def is_time_of_day(text: str) -> bool:
    return _TIME.fullmatch(_plain(text)) is not None


def parse_moment(text: str, zone: tzinfo, conventions: Conventions = UNSETTLED) -> datetime:
    """A date with a time, in UTC. One that names no offset is taken to be in `zone`."""
    moment = _usual_moment(text) or _any_moment(_plain(text), conventions)
    if moment.year not in YEARS:
        raise ValueError(f"the year of {shown(text)} is not from {YEARS[0]} to {YEARS[-1]}")
    if moment.tzinfo is None:
        moment = datetime.combine(moment, moment.time(), zone)
    return moment.astimezone(UTC)


def _usual_moment(text: str) -> datetime | None:
    """The quick way, for the two forms that long logs come in."""
    if text[13:14] != ":" or text[10] not in " T":
        return None
    if text[2] == text[5] == ".":
        text = f"{text[6:10]}-{text[3:5]}-{text[:2]}{text[10:]}"
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def _any_moment(text: str, conventions: Conventions) -> datetime:
    if unix := _UNIX_TIME.fullmatch(text):
        fraction = timedelta(microseconds=_microseconds(unix[2] or unix[3] or ""))
        return datetime.fromtimestamp(int(unix[1]), UTC) + fraction
    if is_time_of_day(text):
        raise ValueError(f"{shown(text)} has no date")
    day, rest = _split_date(text, conventions)
    if not rest:
        raise ValueError(f"{shown(text)} has no time of day")
    return datetime.combine(day, parse_time(rest))


def _split_date(text: str, conventions: Conventions) -> tuple[date, str]:
    """The date that the text begins with, and the rest."""
    if found := _SLASHED.match(text):
        day, month = _day_and_month(found, conventions)
        year = found[3]
    else:
        found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
        if not found or not (found["month"].isdigit() or found["month"] in _MONTHS):
            raise ValueError(f"{shown(text)} is not a date, such as 2026-12-21 or 21.12.2026")
        name, day, year = found["month"], int(found["day"]), found["year"]
        month = int(name) if name.isdigit() else _MONTHS.parse(name)
    try:
        result = date(int(year) + 2000 * (len(year) == 2), month, day)
    except ValueError:
        raise ValueError(f"there is no such date as {shown(found[0])}") from None
    if result.year not in YEARS:
        raise ValueError(f"the year of {shown(text)} is not from {YEARS[0]} to {YEARS[-1]}")
    return result, _BETWEEN.sub("", text[found.end() :], count=1)


def _day_and_month(found: re.Match[str], conventions: Conventions) -> tuple[int, int]:
    first, second = int(found[1]), int(found[2])
    day_first = conventions.day_first
    if day_first is None:
        if first != second and max(first, second) <= 12:
            raise ValueError(
                f"the date {shown(found[0])} is ambiguous: day or month could come first; "
                "write dates as 2026-12-21 or 21.12.2026"
            )
        day_first = first > 12
    return (first, second) if day_first else (second, first)


def _microseconds(fraction: str) -> int:
    return int(fraction[:6].ljust(6, "0"))
