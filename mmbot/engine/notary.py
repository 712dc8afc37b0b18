"""Signs the journal's head: at a start and a stop, with each verdict, and once a minute."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING

from mmbot.clock import Now
from mmbot.compliance.records import DayJudged
from mmbot.config.desk_file import Config
from mmbot.journal.records import Started, Stopped
from mmbot.journal.signed import SIGNING_SECONDS
from mmbot.journal.store import Journal
from mmbot.record import Record

if TYPE_CHECKING:
    from mmbot.journal.keys import SigningKey

OCCASIONS = frozenset({Started, DayJudged, Stopped})


def signing_key(config: Config) -> "SigningKey | None":
    if not (path := config.settings.journal.signing_key_file):
        return None
    from mmbot.journal.keys import read_private

    return read_private(config.file(path))


class Notary:
    """Without a key it does nothing."""

    def __init__(self, config: Config, journal: Journal) -> None:
        self._journal, self._signed_through = journal, 0
        self.key = signing_key(config)
        self.due = inf  # when `tick` next has work, on the monotonic clock
        self._minute_is_up = False

    def tick(self, now: Now) -> None:
        """A minute's signature waits for a timer's turn, so that no fill pays for it."""
        self._minute_is_up = now.monotonic >= self.due

    def witness(self, batch: Sequence[Record], now: Now) -> bool:
        """After `batch` is committed and sent. True if there is now a signature to commit."""
        if not self.key or not (self._minute_is_up or OCCASIONS.intersection(map(type, batch))):
            return False
        self._minute_is_up, self.due = False, now.monotonic + SIGNING_SECONDS
        head = self._journal.head
        if head.number == self._signed_through:
            return False
        self._journal.append(self.key.sign(head, now.utc))
        self._signed_through = head.number + 1
        return True
