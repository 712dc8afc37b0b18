"""Trading days and hours."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays
from msgspec import Struct

from mmbot.rules.spans import Span

DAY = timedelta(days=1)
# The holiday data cannot tell a year with no moved day from one that it does not know.
_NONE_MOVED_IN = {"KZ": 2026}


@cache
def _public_holidays(country: str) -> holidays.HolidayBase:
    return holidays.country_holidays(country)


def moves_known_until(country: str) -> int | None:
    """The last year whose moved working days the holiday data holds, if the country moves any."""
    data = _public_holidays(country)
    if not data.has_substituted_holidays:
        return None
    return max(*getattr(data, "special_public_holidays", ()), _NONE_MOVED_IN.get(country, 0), 0)


class OwnDays(Struct, frozen=True, kw_only=True):
    """Where an exchange differs from its country. It settles on the days on which it trades,
    unless these say otherwise."""

    years: frozenset[int] = frozenset()  # for which the lists are complete
    extra_trading_days: frozenset[date] = frozenset()
    closed_days: frozenset[date] = frozenset()
    extra_settlement_days: frozenset[date] = frozenset()
    no_settlement_days: frozenset[date] = frozenset()

    def under(self, other: "OwnDays") -> "OwnDays":
        """What `other` says of a day outranks what this says."""
        return OwnDays(
            years=self.years | other.years,
            extra_trading_days=self.extra_trading_days | other.extra_trading_days,
            closed_days=self.closed_days - other.extra_trading_days | other.closed_days,
            extra_settlement_days=self.extra_settlement_days | other.extra_settlement_days,
            no_settlement_days=self.no_settlement_days - other.extra_settlement_days
            | other.no_settlement_days,
        )


class Schedule(Struct, frozen=True, kw_only=True):
    country: str
    timezone: str
    periods: tuple[tuple[int, int], ...]  # seconds after local midnight
    extra_trading_days: frozenset[date] = frozenset()
    closed_days: frozenset[date] = frozenset()
    start_tolerance_seconds: float = 5
    extra_settlement_days: frozenset[date] = frozenset()
    no_settlement_days: frozenset[date] = frozenset()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def is_working_day(self, day: date) -> bool:
        """By the country's calendar alone, as deadlines for letters are counted."""
        return _public_holidays(self.country).is_working_day(day)

    def is_trading_day(self, day: date) -> bool:
        if day in self.closed_days:
            return False
        return day in self.extra_trading_days or self.is_working_day(day)

    def trading_days(self, first: date) -> Iterator[date]:
        """Every trading day from `first` on, without end."""
        day = first
        while True:
            if self.is_trading_day(day):
                yield day
            day += DAY

    def is_settlement_day(self, day: date) -> bool:
        if day in self.no_settlement_days:
            return False
        return day in self.extra_settlement_days or self.is_trading_day(day)

    def settlement_day(self, day: date, settlement_days: int) -> date:
        """S-T+n counts calendar days, then rolls to the next day on which the exchange settles."""
        if not settlement_days:
            return day
        due = day + settlement_days * DAY
        while not self.is_settlement_day(due):
            due += DAY
        return due

    def day_of(self, at: datetime) -> date:
        return at.astimezone(self.zone).date()

    def moment(self, day: date, seconds: int = 0) -> datetime:
        local = datetime.combine(day, time(), self.zone) + timedelta(seconds=seconds)
        return local.astimezone(UTC)

    def hours(self, day: date) -> list[Span]:
        if not self.is_trading_day(day):
            return []
        return [(self.moment(day, start), self.moment(day, end)) for start, end in self.periods]
