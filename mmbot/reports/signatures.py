"""What a journal's signatures vouch for.

Each signs the record before it, and by the chain all earlier ones. So one good signature does for
every key that came before, while a wrong one shows that what it stood for has been rewritten.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from mmbot.compliance.records import DayJudged
from mmbot.journal.keys import is_genuine
from mmbot.journal.reader import Entry, Flaw, Reader
from mmbot.journal.records import Started
from mmbot.journal.signed import SIGNING_SECONDS, Signed, key_id
from mmbot.record import Record
from mmbot.words import Phrase

# A frozen machine or a step of the clock may miss a signature, but not this many in a row.
LATE = timedelta(seconds=2 * SIGNING_SECONDS)
MOST_MISSED = 2


class Stretch(NamedTuple):
    first: int
    last: int
    since: datetime
    until: datetime


@dataclass
class Vouching:
    good: int = 0  # signatures by the given keys
    through: int = 0  # the last record that one of them vouches for
    flaws: list[Flaw] = field(default_factory=list)
    unsigned_past: list[Stretch] = field(default_factory=list)  # vouched for only afterwards
    unsigned_tail: Stretch | None = None
    earlier_keys: list[str] = field(default_factory=list)  # the ids of those not given

    @property
    def first_unvouched(self) -> int | None:
        tail = self.unsigned_tail.first if self.unsigned_tail else None
        return min((flaw.number for flaw in self.flaws), default=tail)


def holds(entry: Entry[Signed], reader: Reader) -> bool:
    """Whether it is a true signature of the record before it, whoever's the key."""
    number, _, signed = entry
    head = number - 1, reader.hash_of(number - 1)
    return (signed.number, signed.hash) == head and is_genuine(signed)


class Examiner:
    """Is shown every record in turn, and then asked for its `conclusion`."""

    def __init__(self, reader: Reader, keys: Collection[str]) -> None:
        self._reader, self._keys, self._found = reader, keys, Vouching()
        self._unsigned: Stretch | None = None  # since the last signature
        self._strangers: dict[str, int] = {}  # their first records since the last good signature
        self._good_through = 0
        self._run_signs = self._forged = self._had_keyless_run = False
        self._missed = 0
        self._late_from: datetime | None = None
        self._verdict_at: datetime | None = None  # of one that waits for its signature

    def see(self, entry: Entry[Record]) -> None:
        number, recorded, record = entry
        if isinstance(record, Signed):
            self._examine(Entry(number, recorded, record))
            self._unsigned, self._late_from, self._verdict_at, self._missed = None, None, None, 0
            self._run_signs, self._had_keyless_run = True, False
            return
        if isinstance(record, Started):
            self._had_keyless_run |= self._unsigned is not None and not self._run_signs
            self._run_signs = False
        first, _, since, _ = self._unsigned or (number, number, recorded, recorded)
        self._unsigned = Stretch(first, number, since, recorded)
        if self._late_from is None or recorded >= self._late_from:
            self._missed += self._late_from is not None
            self._late_from = recorded + LATE
        if isinstance(record, DayJudged):
            self._verdict_at = self._verdict_at or recorded
        # A verdict is signed in its own turn.
        overdue = self._missed > MOST_MISSED or recorded > (self._verdict_at or recorded)
        if self._run_signs and overdue:
            self._run_signs = False
            self._flaw(first, Phrase("signature.removed", first=first))

    def conclusion(self) -> Vouching:
        found = self._found
        self._doubt_strangers()
        if not (found.good or found.flaws):
            self._flaw(1, Phrase("signature.none"))
        found.unsigned_tail = self._unsigned
        return found

    def _examine(self, entry: Entry[Signed]) -> None:
        number, _, signed = entry
        found, first = self._found, self._good_through + 1
        if not holds(entry, self._reader):
            if not self._forged:  # a rewritten chain spoils every signature that follows
                self._flaw(first, Phrase("signature.wrong", number=number, first=first))
            self._forged = True
            return
        if self._unsigned and self._had_keyless_run:
            found.unsigned_past.append(self._unsigned)
        if signed.key in self._keys:
            if found.good:  # a forger's, which the daemon's next start has signed over
                self._doubt_strangers()
            else:
                found.earlier_keys = [*self._strangers]
            found.good, found.through = found.good + 1, signed.number
            self._strangers, self._good_through, self._forged = {}, number, False
        else:
            self._strangers.setdefault(key_id(signed.key), number)

    def _doubt_strangers(self) -> None:
        first = self._good_through + 1
        for key, number in self._strangers.items():
            self._flaw(first, Phrase("signature.stranger", number=number, key=key, first=first))

    def _flaw(self, number: int, problem: str) -> None:
        self._found.flaws.append(Flaw(number, problem))
