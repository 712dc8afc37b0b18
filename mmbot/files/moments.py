"""A row's moment, from cells that hold its date, its time and its microseconds."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from mmbot.errors import InputError
from mmbot.files import dates
from mmbot.files.cells import CellError, Memo, parsed
from mmbot.files.numbers import parse_whole
from mmbot.files.tables import Table
from mmbot.files.words import shown
from mmbot.words import Phrase

_DAY, _MICROSECOND = timedelta(days=1), timedelta(microseconds=1)
_THOUSANDS = re.compile(r"^([1-9]\d{0,2})[.,](\d{3})$")
_WHOLE_SECONDS = len("10:00:00")


class Clock:
    """The time's cell may hold the date too, and the date's the time."""

    def __init__(
        self, table: Table, zone: tzinfo, undated: date | None = None, column: str = "time"
    ) -> None:
        """`zone` holds unless a title names one, and `undated` unless there is a date column."""
        named = [unit for name in (column, "date") if isinstance(unit := table.unit(name), tzinfo)]
        if len({each.utcoffset(datetime.now()) for each in named}) > 1:
            titles = [shown(table.title(name)) for name in (column, "date")]
            raise InputError(Phrase("header.two_zones", place=table.name, titles=titles))
        self.zone = named[0] if named else zone
        self._column, self._conventions = column, table.conventions
        self._undated = None if table.has("date") else undated
        self._days = Memo("date", self._day)
        self._midnights = Memo("date", self._midnight)

    def moment(self, day: str, clock: str, microseconds: str = "") -> datetime:
        since = _since_midnight(clock) if len(clock) <= _WHOLE_SECONDS else None
        if since is not None and (midnight := self._midnights[day]):
            at = midnight + since
        else:
            try:
                whole = self._with_date(day, clock) if day or self._undated else clock
                at = dates.parse_moment(whole, self.zone, self._conventions)
            except ValueError as error:
                reason = (
                    error.args[0]
                    if clock.strip()
                    else Phrase("bad_cell.missing", column=self._column)
                )
                raise CellError(self._column, reason) from None
        if not microseconds:
            return at
        plain = len(microseconds) <= 6 and microseconds.isdecimal()
        fraction = int(microseconds) if plain else parsed("microseconds", microseconds, _fraction)
        return at + _MICROSECOND * (fraction - at.microsecond) if fraction else at

    def moment_or_midnight(self, day: str, clock: str, microseconds: str = "") -> datetime:
        """For a row that may have a date alone."""
        if ":" in clock or (clock.strip().isdigit() and (day or len(clock) != len("20261221"))):
            return self.moment(day, clock, microseconds)
        if ":" in day:
            return self.moment("", day)
        only = parsed(self._column, clock, self._day) if clock.strip() else self._days[day]
        if only is None:
            raise CellError("date", Phrase("bad_cell.no_date"))
        return datetime.combine(only, time(), self.zone).astimezone(UTC)

    def _with_date(self, day: str, clock: str) -> str:
        clock = clock if ":" in clock else dates.with_colons(clock)
        known = dates.is_time_of_day(clock) and self._days[day]
        return f"{known} {clock.strip()}" if known else clock

    def _day(self, cell: str) -> date | None:
        return dates.parse_date(cell, self._conventions) if cell.strip() else self._undated

    def _midnight(self, cell: str) -> datetime | None:
        """None also for a day on which the clocks change."""
        if (day := self._day(cell)) is None:
            return None
        begins = datetime.combine(day, time(), self.zone)
        return begins.astimezone(UTC) if begins.utcoffset() == (begins + _DAY).utcoffset() else None


@lru_cache(maxsize=86_400)
def _since_midnight(cell: str) -> timedelta | None:
    try:
        clock = dates.parse_time(dates.with_colons(cell))
    except ValueError:
        return None
    return None if clock.tzinfo else datetime.combine(date.min, clock) - datetime.min


def _fraction(cell: str) -> int:
    microseconds = parse_whole(_THOUSANDS.sub(r"\1\2", cell.strip()) or "0")
    if not 0 <= microseconds < 10**6:
        raise ValueError(Phrase("cell.microseconds", cell=shown(cell)))
    return microseconds
