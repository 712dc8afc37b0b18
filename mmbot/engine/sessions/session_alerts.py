"""A session's alerts: named after it unless it is the main one, and never a stream of them."""

from datetime import datetime
from math import inf

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.engine.outages import NOTICE
from mmbot.record import Alert, Recorder
from mmbot.rules.spans import within
from mmbot.words import Phrase

GRUMBLE_SECONDS = 60


class SessionAlerts:
    def __init__(self, name: str, config: Config, record: Recorder) -> None:
        """`name` is empty for the main session."""
        self._name, self._record = name, record
        self._schedules = {mandate.schedule for mandate in config.mandates.values()}
        self._grumble_at, self._told_of_loss = -inf, False

    def tell(self, code: str, text: str, now: Now) -> None:
        if self._name:
            text = Phrase("session.of", session=self._name, text=text)
        self._record(Alert(now.utc, "", code, text))

    def dropped(self, reason: str, now: Now) -> None:
        if now.monotonic >= self._grumble_at:
            self._grumble_at = now.monotonic + GRUMBLE_SECONDS
            self.tell("bad_message", Phrase("session.dropped", reason=reason), now)

    def lost(self, reason: str, now: Now) -> None:
        if not self._told_of_loss and self._duty_is_near(now.utc):
            self._told_of_loss = True
            self.tell("session_lost", Phrase("session.lost", reason=reason), now)

    def back(self, now: Now) -> None:
        if self._told_of_loss:
            self._told_of_loss = False
            self.tell("session_back", Phrase("session.back"), now)

    def _duty_is_near(self, at: datetime) -> bool:
        return any(within(s.hours(s.day_of(at + NOTICE)), at, at + NOTICE) for s in self._schedules)
