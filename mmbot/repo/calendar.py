"""Kazakhstan's working days, and the deadlines that are counted in them."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays

from mmbot.errors import InputError
from mmbot.words import Phrase

ALMATY = ZoneInfo("Asia/Almaty")
APPLICATION_CUT_OFF = time(13)  # clause 5

_DAY = timedelta(days=1)


@cache
def _public_holidays() -> holidays.HolidayBase:
    return holidays.country_holidays("KZ", language="en_US")


@dataclass(frozen=True)
class Calendar:
    """The country's working days, with the days on which the exchange differs."""

    extra_trading_days: frozenset[date] = frozenset()
    closed_days: frozenset[date] = frozenset()

    def __post_init__(self) -> None:
        if both := self.extra_trading_days & self.closed_days:
            raise InputError(Phrase("repo.both_days", both=min(both)))

    def is_working_day(self, day: date) -> bool:
        if day in self.closed_days:
            return False
        return day in self.extra_trading_days or _public_holidays().is_working_day(day)

    def why_closed(self, day: date) -> str:
        if day in self.closed_days:
            return Phrase("repo.closed_day")
        name = _public_holidays().get(day)
        return Phrase("repo.holiday", name=name) if name else Phrase("repo.weekend", day=day)

    def on_or_after(self, day: date) -> date:
        while not self.is_working_day(day):
            day += _DAY
        return day

    def before(self, day: date) -> date:
        day -= _DAY
        while not self.is_working_day(day):
            day -= _DAY
        return day

    def application_deadline(self, first_day: date) -> datetime:
        """When the exchange must have an application that proposes this first day (clause 5)."""
        return datetime.combine(self.before(first_day), APPLICATION_CUT_OFF, ALMATY)

    def earliest_first_day(self, received: datetime) -> date:
        """The first day that an application received at this moment can propose (clause 5)."""
        day = self.on_or_after(received.astimezone(ALMATY).date() + _DAY)
        while received > self.application_deadline(day):
            day = self.on_or_after(day + _DAY)
        return day


def months_after(day: date, months: int) -> date:
    """The same day of the month, or the month's last where it has no such day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
