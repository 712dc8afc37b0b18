"""A session's day: whether it is open, and when its sequence numbers restart.

A restart loses whatever the gateway has not delivered, so it is made only at a day's first logon,
or once the gateway has shown that it made one itself at a time when that is to be expected.
"""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from mmbot.config.settings import FixSession
from mmbot.engine.sessions.session_hours import SessionHours
from mmbot.journal.records import Numbers
from mmbot.words import Phrase

# A gateway's own restart of the numbers may come a little after its hours say.
OPENING = timedelta(minutes=5)


class SessionDay:
    def __init__(self, section: FixSession, zone: ZoneInfo, kept: Numbers, now: datetime) -> None:
        self._section, self._zone = section, zone
        self._hours = SessionHours(section.session_hours, zone)
        self._daily = section.reset_sequence == "daily"
        self.numbered_on, self.reset_overdue = kept.day, kept.reset_overdue
        self._sitting = self._hours.sitting(now)
        self.look(now, timedelta())

    def look(self, now: datetime, maybe_slept: timedelta) -> bool:
        """Returns whether another day has opened.

        Only the gateway can say whether we slept, so it is open if it is by either clock.
        """
        before, self._sitting = self._sitting, self._hours.sitting(now)
        self.is_open, self.turns_at = self._hours.at(now, maybe_slept)
        return self._sitting != before

    @property
    def closed_until(self) -> str:
        opens = f"{self._sitting.ends.astimezone(self._zone):%H:%M}"
        return Phrase("session.closed_until", opens=opens)

    @property
    def reset_is_due(self) -> bool:
        return self._daily and self.numbered_on != self._sitting.day

    def adopt_numbers(self, *, overdue: bool) -> None:
        """As today's. `overdue`: they run on from yesterday, and the gateway may yet restart."""
        self.numbered_on, self.reset_overdue = self._sitting.day, overdue

    def has_just_opened(self, now: datetime) -> bool:
        return bool(self._section.session_hours) and now < self._sitting.opens + OPENING

    def expects_restart(self, now: datetime, maybe_slept: timedelta) -> bool:
        overslept = self._hours.sitting(now + maybe_slept) != self._sitting
        return self._daily and (self.reset_overdue or overslept or self.has_just_opened(now))
