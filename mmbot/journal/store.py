"""Writing the journal: records gather in a batch, and one transaction stores them all."""

import sqlite3
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Self

import msgspec

from mmbot.errors import InputError
from mmbot.journal.database import Place
from mmbot.journal.errors import JournalWriteError, damaged, unusable
from mmbot.journal.format import FILE_NAME, chain
from mmbot.journal.lock import Lock
from mmbot.journal.reader import Head, Reader
from mmbot.journal.records import Snapshot, kind_of
from mmbot.journal.storage import Store, sqlite
from mmbot.record import Record
from mmbot.words import Phrase, english

# A start checks this much at the least. A journal of years is left to `audit verify`.
CHECKED_RECORDS = 50_000
CHECKED_BYTES = 64 * 1024 * 1024

_encode = msgspec.json.Encoder(enc_hook=english).encode


class Journal:
    def __init__(self, path: Place, connection: sqlite3.Connection | Store, lock: Lock) -> None:
        if isinstance(connection, sqlite3.Connection):
            connection = sqlite.SqliteStore(Path(str(path)), connection)
        self.store, self.lock = connection, lock
        self.reader = Reader(path, connection)
        self.head = head = self.reader.head()  # as committed
        self._number, self._hash, self._recorded_at = head.number, head.hash, head.recorded
        self._recorded = ""
        self._values: list[object] = []
        self._batch: list[Record] = []

    @classmethod
    def open(cls, state_dir: Path, *, sync: bool, lock: Lock | None = None) -> Self:
        """The SQLite journal of a state folder. `lock` is for a caller that holds the folder."""
        path = state_dir / FILE_NAME
        with ExitStack() as undo:
            lock = lock.shared() if lock else Lock(state_dir)
            undo.callback(lock.release)
            try:
                _refuse_to_forget(path)
                if not path.exists():
                    _create(path)
                _check(path)
                connection = sqlite.connect(path, sync=sync)
            except OSError as error:
                raise InputError(
                    Phrase("bad_journal.unopened", state_dir=state_dir, error=error)
                ) from None
            except sqlite3.Error as error:
                raise unusable(path, str(error), sqlite.cause_of(error)) from None
            undo.callback(connection.close)
            journal = cls(path, connection, lock)
            undo.pop_all()
        return journal

    @property
    def has_batch(self) -> bool:
        return bool(self._batch)

    def set_time(self, now: datetime) -> None:
        """When the records that follow were made."""
        self._recorded_at, self._recorded = now, ""

    def append(self, record: Record) -> None:
        """It is encoded at once, so the objects in it may change afterwards."""
        recorded = self._recorded
        if not recorded:
            recorded = self._recorded = _encode(self._recorded_at).decode()[1:-1]
        number = self._number = self._number + 1
        kind, symbol, body = kind_of(type(record)), record.symbol, _encode(record).decode()
        link = self._hash = chain(self._hash, number, recorded, kind, symbol, body)
        self._values += number, recorded, kind, symbol, body, link
        self._batch.append(record)

    def commit(self) -> list[Record]:
        """Returns the batch. After a JournalWriteError nothing more may be committed."""
        values, batch = self._values, self._batch
        if batch:
            self._values, self._batch = [], []
            try:
                self._write(values)
            except sqlite3.Error as error:
                raise JournalWriteError(str(error), sqlite.cause_of(error)) from error
            self.head = Head(self._number, self._hash, self._recorded_at)
        return batch or []

    def check(self) -> None:
        """Raises JournalWriteError if the journal is no longer ours, or no longer there."""
        self.store.check()
        if not self.store.is_shared and not self.lock.is_in_place:
            problem = Phrase("journal.taken_away", file=self.lock.path)
            raise JournalWriteError(problem, "lock_taken_away")

    def tidy(self) -> int:
        """It may sync, so pick a quiet time. Returns the bytes that a reader holds up."""
        return self.store.tidy(self.head.number)

    def discard(self) -> list[Record]:
        batch, self._values, self._batch = self._batch, [], []
        return batch

    def close(self) -> None:
        """Whatever is not committed is lost, as in a crash."""
        self.store.close()
        self.lock.release()

    def _write(self, values: list[object]) -> None:
        self.store.write(values)


def check_chain(reader: Reader, after: int | None = None) -> None:
    """From `after`; or else as much as a start checks."""
    if after is None:
        snapshot = reader.last(Snapshot)
        after = min(reader.head().number - CHECKED_RECORDS, snapshot.number - 1 if snapshot else 0)
    if flaw := reader.first_flaw(after=max(0, after)):
        raise damaged(
            reader.path, Phrase("bad_journal.flaw", number=flaw.number, problem=flaw.problem)
        )


def _refuse_to_forget(path: Path) -> None:
    """A supervisor restarts a daemon whose journal was taken away, and it must not begin anew."""
    for copy in filter(Path.exists, sqlite.rescue_places(path.parent)):
        with Reader.open(copy) as rescued:
            head = rescued.head()
        if path.exists():
            with Reader.open(path) as reader:
                if reader.holds(head):
                    continue
        raise InputError(Phrase("journal.rescued_is_later", copy=copy, file=path))


def _create(path: Path) -> None:
    sqlite.refuse_if_elsewhere(path)
    if Path(f"{path}-wal").exists():
        raise damaged(path, Phrase("journal.only_the_log"))
    with sqlite.written_whole(path) as unfinished:
        sqlite.create(unfinished)


def _check(path: Path) -> None:
    with Reader.open(path) as reader:
        if path.stat().st_size <= CHECKED_BYTES:
            reader.check_pages()
        check_chain(reader)
