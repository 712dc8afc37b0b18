"""Until when a link is known to have been up, however long we were not looking."""

from datetime import datetime
from math import inf

from mmbot.clock import Now
from mmbot.fix.checks import read_time
from mmbot.fix.message import Message

# The daemon takes a turn every two seconds, so after a longer pause we read what has waited.
PAUSE_SECONDS = 3
READING_SECONDS = 1


class Contact:
    def __init__(self, heartbeat_seconds: int, now: Now) -> None:
        self._heartbeat_seconds = heartbeat_seconds
        self.since = self.read_at = now  # the connection or its logon; the last message
        self.message: Message | None = None
        self._pause = now, now
        self._test_id, self._test_again_at = "", inf

    @property
    def heard(self) -> datetime:
        """A message proves only the moment at which it was sent, however long it waited for us."""
        read_at, (began, ended) = self.read_at, self._pause
        sent_at = read_time(self.message, 52) if self.message else None
        waited = 0 <= read_at.monotonic - ended.monotonic < READING_SECONDS
        return max(self.since.utc, min(read_at.utc, sent_at or (began if waited else read_at).utc))

    def paused(self, began: Now, ended: Now) -> bool:
        """Whether for so long that the gateway has probably dropped us."""
        self.read_at, self.message = Now(self.heard, -inf), None  # before that pause is forgotten
        self._pause = began, ended
        return ended.monotonic - began.monotonic > 2 * self._heartbeat_seconds + 1

    def ask_for_proof(self, test_id: str) -> None:
        self._test_id, self._test_again_at = test_id, -inf

    def ask_again(self) -> None:
        """A gap has been filled, and a test or an answer that was lost in it is never resent."""
        self._test_again_at = -inf

    def test_due(self, now: Now) -> str:
        """The id of a TestRequest to send, if any."""
        if now.monotonic < self._test_again_at:
            return ""
        self._test_again_at = now.monotonic + self._heartbeat_seconds
        return self._test_id

    def is_proved_by(self, message: Message, woke: datetime) -> bool:
        """Whether it was sent after we woke."""
        sent_at = read_time(message, 52)
        return message.get(112) == self._test_id or bool(sent_at and sent_at >= woke)
