"""Duty time with no fault, added up as it passes."""

from datetime import datetime, timedelta

from mmbot.compliance.duty import DutyTime
from mmbot.rules.spans import length, within


class Presence:
    def __init__(self, duty: DutyTime) -> None:
        self._duty = duty
        self._banked = timedelta()
        self._since: datetime | None = None

    def note(self, at: datetime, present: bool) -> None:
        if present and self._since is None:
            self._since = at
        elif not present and self._since is not None:
            self._banked, self._since = self.until(at), None

    @property
    def running(self) -> bool:
        return self._since is not None

    def until(self, at: datetime) -> timedelta:
        if self._since is None:
            return self._banked
        return self._banked + length(within(self._duty.spans, self._since, at))
