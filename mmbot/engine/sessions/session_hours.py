"""When a FIX session is open, and which day's sequence numbers it runs on."""

from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mmbot.rules.calendar import DAY

WHOLE_DAY = (0, 86_400)


class Sitting(NamedTuple):
    """One day of a session: open from `opens` until `closes`, and then closed until `ends`."""

    day: date  # on which it opens
    opens: datetime
    closes: datetime
    ends: datetime


class SessionHours:
    """Hours that close at or before their opening run over midnight."""

    def __init__(self, hours: tuple[int, int] | None, zone: ZoneInfo) -> None:
        self._opens, self._closes = hours or WHOLE_DAY
        self._zone = zone

    def sitting(self, at: datetime) -> Sitting:
        """The latest to have opened."""
        day = at.astimezone(self._zone).date()
        if at < self._moment(day, self._opens):
            day -= DAY
        last_day = day if self._opens < self._closes else day + DAY
        return Sitting(
            day,
            self._moment(day, self._opens),
            self._moment(last_day, self._closes),
            self._moment(day + DAY, self._opens),
        )

    def at(self, now: datetime, maybe_later: timedelta) -> tuple[bool, datetime]:
        """Whether it is open, now or that much later; and when that may next change."""
        is_open, turns = False, []
        for later in (timedelta(), maybe_later):
            sitting = self.sitting(now + later)
            open_then = now + later < sitting.closes
            is_open |= open_then
            turns.append((sitting.closes if open_then else sitting.ends) - later)
        return is_open, min(turns)

    def _moment(self, day: date, seconds: int) -> datetime:
        local = datetime.combine(day, time(), self._zone) + timedelta(seconds=seconds)
        return local.astimezone(UTC)
