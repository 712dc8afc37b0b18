"""Dates and times as people type them."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from mmbot.files.conventions import UNSETTLED, Conventions
from mmbot.files.words import Words, plain, shown
from mmbot.words import Phrase

YEARS = range(1970, 2200)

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
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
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
_COMPACT_TIME = re.compile(r"(\d\d?)(\d\d)(\d\d)(?:[.,](\d{1,9})|(\d{3}|\d{6}))?", re.A)
_UNIX_TIME = re.compile(r"([12]\d{9})(?:\.(\d{1,9})|(\d{3}|\d{6}|\d{9}))?", re.A)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "msk": 3, "мск": 3}


def parse_date(text: str, conventions: Conventions = UNSETTLED) -> date:
    """2026-12-21, 21.12.2026, 21 Dec 2026 and their kin; a time of day after it is let by."""
    day, rest = _split_date(plain(text), conventions)
    if rest:
        parse_time(with_colons(rest))
    return day


def parse_time(text: str) -> time:
    """A time of day, aware if it names its offset."""
    found = _TIME.fullmatch(plain(text))
    if not found:
        raise ValueError(Phrase("bad_cell.not_a_time", strip=shown(text.strip())))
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
            named = timedelta(hours=_ZONE_HOURS.get(name.lower(), 0))  # МСК+2 is UTC+5
            zone = timezone(named - offset if sign == "-" else named + offset)
        return time(hour, int(minutes), int(seconds or 0), _microseconds(fraction), zone)
    except ValueError:
        raise ValueError(Phrase("bad_cell.no_such_time", strip=shown(text.strip()))) from None


def with_colons(text: str) -> str:
    """HHMM, HHMMSS, HHMMSSmmm or HHMMSSmmmuuu as a usual time; any other text as it is.

    Only where the date stands apart can such a number be known for a time of day.
    """
    digits = plain(text)
    found = _COMPACT_TIME.fullmatch(digits + "00" * (len(digits) == 4))
    return f"{found[1]}:{found[2]}:{found[3]}.{found[4] or found[5] or 0}" if found else text


def is_time_of_day(text: str) -> bool:
    return _TIME.fullmatch(plain(text)) is not None


def parse_moment(text: str, zone: tzinfo, conventions: Conventions = UNSETTLED) -> datetime:
    """A date with a time, in UTC. One that names no offset is taken to be in `zone`."""
    moment = _usual_moment(text) or _any_moment(plain(text), conventions)
    if moment.year not in YEARS:
        raise ValueError(
            Phrase("bad_cell.year", text=shown(text), years=YEARS[0], years2=YEARS[-1])
        )
    if moment.tzinfo is None:
        moment = datetime.combine(moment, moment.time(), zone)
    return moment.astimezone(UTC)


def day_first_shown(cell: str) -> bool | None:
    """Whether the day comes first, if the cell is a date such as 21/12/2026 that shows it."""
    found = _SLASHED.match(cell.strip())
    return int(found[1]) > 12 if found and max(int(found[1]), int(found[2])) > 12 else None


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
        raise ValueError(Phrase("bad_cell.lacks_date", text=shown(text)))
    day, rest = _split_date(text, conventions)
    if not rest:
        raise ValueError(Phrase("bad_cell.lacks_time", text=shown(text)))
    return datetime.combine(day, parse_time(with_colons(rest)))


def _split_date(text: str, conventions: Conventions) -> tuple[date, str]:
    """The date that the text begins with, and the rest."""
    if _SERIAL.fullmatch(text):
        raise ValueError(Phrase("bad_cell.day_number", text=shown(text)))
    if found := _SLASHED.match(text):
        day, month = _day_and_month(found, conventions)
        year = found[3]
    else:
        found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
        if not found or not (found["month"].isdigit() or found["month"] in _MONTHS):
            raise ValueError(Phrase("bad_cell.not_a_date", text=shown(text)))
        name, day, year = found["month"], int(found["day"]), found["year"]
        month = int(name) if name.isdigit() else _MONTHS.parse(name)
    try:
        result = date(int(year) + 2000 * (len(year) == 2), month, day)
    except ValueError:
        raise ValueError(Phrase("bad_cell.no_such_date", found=shown(found[0]))) from None
    if result.year not in YEARS:
        raise ValueError(
            Phrase("bad_cell.year", text=shown(text), years=YEARS[0], years2=YEARS[-1])
        )
    return result, _BETWEEN.sub("", text[found.end() :], count=1)


def _day_and_month(found: re.Match[str], conventions: Conventions) -> tuple[int, int]:
    first, second = int(found[1]), int(found[2])
    day_first = conventions.day_first
    if day_first is None:
        if first != second and max(first, second) <= 12:
            raise ValueError(Phrase("bad_cell.ambiguous_date", found=shown(found[0])))
        day_first = first > 12
    return (first, second) if day_first else (second, first)


def _microseconds(fraction: str) -> int:
    return int(fraction[:6].ljust(6, "0"))
