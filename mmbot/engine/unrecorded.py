"""The cancels that a run sends once its journal has failed, and how the next run allows for them.

They use sequence numbers that the journal does not show. On one machine, a note in the state
folder keeps the count. Another machine cannot read that note, so with a shared journal they must
fit in a fixed range, which the next leader skips; the gateway asks for the gap, and it is filled.
"""

from mmbot.engine.sessions.link import Link
from mmbot.journal.errors import JournalWriteError
from mmbot.journal.store import Journal
from mmbot.trading.desk import Desk

# More than the requests about one order that a run can make once its journal has failed.
UNRECORDED_REQUESTS = 100
# Daemons of different releases share a journal in an upgrade, so these never change.
SPARE_NUMBERS, SPARE_FOR_AN_INSTRUMENT = 50, 25


class Unrecorded:
    def __init__(self, journal: Journal, link: Link, desk: Desk) -> None:
        self._lock, self._is_shared = journal.lock, journal.store.is_shared
        self._session, self._desk = link.session, desk
        self._limit = 0

    def allow_for_the_last_run(self, *, crashed: bool) -> None:
        session, note = self._session, self._lock.read_note()
        used_up_to = int(note) if note.isdecimal() else 0
        if crashed and self._is_shared:
            used_up_to = max(used_up_to, session.next_out + self._spare)
        if not used_up_to:
            return
        session.next_out = max(session.next_out, used_up_to)
        for post in self._desk.posts.values():
            for order in post.blotter.orders.values():  # one that had ended may have come back
                order.requests += UNRECORDED_REQUESTS
                order.skipped |= order.state == "sent"  # a gap fill may be unrecorded too
                order.cancel_unanswered |= order.working

    def begin(self, error: JournalWriteError) -> None:
        """The session is at the last number on record. A deposed leader sends nothing at all."""
        self._limit = 0 if error.cause == "deposed" else self._session.next_out + self._spare

    def may_send(self) -> bool:
        """All that the session has numbered so far."""
        if self._is_shared:
            return self._session.next_out <= self._limit
        try:
            self._lock.write_note(str(self._session.next_out))
        except OSError:
            return False
        return True

    @property
    def _spare(self) -> int:
        return SPARE_NUMBERS + SPARE_FOR_AN_INSTRUMENT * len(self._desk.posts)
