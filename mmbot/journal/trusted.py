"""The journal without the runs whose clock was wrong.

A run trusts its clock only once a logon has confirmed it. If the exchange contradicts it instead,
or it turns out to lie in the future, the next start sets aside all since the last confirmed run.
Nothing is deleted, and nothing was sent or traded in such a run.
"""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from mmbot.journal.reader import LAST, Entry, Reader, RecordT
from mmbot.journal.records import Snapshot, Started
from mmbot.record import Record
from mmbot.risk.records import Halted, HaltLifted

# A halt needs no date, and forgetting one would start the quotes.
TIMELESS = (Halted, HaltLifted)
AHEAD = timedelta(minutes=1)


class Trusted:
    def __init__(
        self, reader: Reader, now: datetime | None = None, also: tuple[int, int] | None = None
    ) -> None:
        """With `now`, it leaves out what a start at that time would set aside; and `also` that."""
        self._reader = reader
        starts = (entry.record for entry in reader.entries([Started]))
        self._stretches = [started.set_aside for started in starts if started.set_aside]
        self._stretches += [also] if also else []
        self.last_alive = reader.head().recorded
        self.misdated: tuple[int, int] | None = None  # after one record, and through another
        if now and (snapshot := reader.last(Snapshot)) and self.last_alive:
            doubt, latest = snapshot.record.doubt, now + AHEAD
            if doubt and (doubt.contradicted or (doubt.since or now) <= latest < self.last_alive):
                self.misdated, self.last_alive = (doubt.after, reader.head().number), doubt.since
                self._stretches.append(self.misdated)

    def entries(
        self,
        types: Collection[type[RecordT]],
        *,
        after: int = 0,
        through: int = LAST,
        symbol: str | None = None,
        newest_first: bool = False,
    ) -> Iterator[Entry[RecordT]]:
        found = self._reader.entries(
            types, after=after, through=through, symbol=symbol, newest_first=newest_first
        )
        return filter(self._stands, found) if self._stretches else found

    def last(self, record_type: type[RecordT]) -> Entry[RecordT] | None:
        return next(self.entries([record_type], newest_first=True), None)

    def _stands(self, entry: Entry[Record]) -> bool:
        set_aside = any(after < entry.number <= through for after, through in self._stretches)
        return not set_aside or isinstance(entry.record, TIMELESS)
