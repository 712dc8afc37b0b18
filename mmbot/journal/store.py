"""Writing the journal: records gather in a batch, and one transaction stores them all."""

import os
import sqlite3
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Self

import msgspec

from mmbot.errors import InputError
from mmbot.journal.format import FILE_NAME, FORMAT_VERSION, SCHEMA, chain
from mmbot.journal.lock import Lock
from mmbot.journal.reader import Head, Reader, damaged
from mmbot.journal.records import Snapshot, kind_of
from mmbot.record import Record
from mmbot.words import english

COLUMNS = 6
ROWS_PER_STATEMENT = 64
# A start checks this much at the least. A journal of years is left to `audit verify`.
CHECKED_RECORDS = 50_000
CHECKED_BYTES = 64 * 1024 * 1024
CHECKPOINT_RECORDS = 1000
# SQLite's own checkpoint comes inside a commit, so it is only a backstop.
BACKSTOP_PAGES = 20_000

_encode = msgspec.json.Encoder(enc_hook=english).encode


class JournalWriteError(Exception):
    """The batch is not on disk."""


@cache
def _insert(rows: int) -> str:
    return "INSERT INTO records VALUES " + ", ".join(["(?, ?, ?, ?, ?, ?)"] * rows)


class Journal:
    def __init__(self, path: Path, connection: sqlite3.Connection, lock: Lock) -> None:
        self._connection, self.lock = connection, lock
        self.reader = Reader(path, connection)
        self.head = head = self.reader.head()  # as committed
        self._number, self._hash, self._recorded_at = head.number, head.hash, head.recorded
        self._checkpointed = head.number
        self._recorded = ""
        self._values: list[object] = []
        self._batch: list[Record] = []

    @classmethod
    def open(cls, state_dir: Path, *, sync: bool) -> Self:
        path = state_dir / FILE_NAME
        with ExitStack() as undo:
            try:
                state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
                lock = Lock(state_dir)
                undo.callback(lock.release)
                if not path.exists():
                    _create(path)
                _check(path)
                connection = sqlite3.connect(path, isolation_level=None)
                undo.callback(connection.close)
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
                connection.execute(f"PRAGMA wal_autocheckpoint = {BACKSTOP_PAGES}")
                journal = cls(path, connection, lock)
            except (OSError, sqlite3.Error) as error:
                raise InputError(f"{state_dir}: the journal cannot be opened: {error}") from None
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
                with suppress(sqlite3.Error):
                    self._connection.rollback()
                raise JournalWriteError(str(error)) from error
            self.head = Head(self._number, self._hash, self._recorded_at)
        return batch or []

    def tidy(self) -> None:
        """Now and then, move the write-ahead log into the file. It syncs, so pick a quiet time."""
        if self.head.number - self._checkpointed >= CHECKPOINT_RECORDS:
            self._checkpointed = self.head.number
            with suppress(sqlite3.Error):  # the log keeps all; a commit will tell of a full disk
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
                # The next write begins the log anew, with one more sync. Let this be that write.
                self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def discard(self) -> list[Record]:
        batch, self._values, self._batch = self._batch, [], []
        return batch

    def close(self) -> None:
        """Whatever is not committed is lost, as in a crash."""
        self._connection.close()
        self.lock.release()

    def _write(self, values: list[object]) -> None:
        most = ROWS_PER_STATEMENT * COLUMNS
        if len(values) <= most:
            # One statement is a transaction by itself, at a third of the calls.
            self._connection.execute(_insert(len(values) // COLUMNS), values)
            return
        self._connection.execute("BEGIN")
        for start in range(0, len(values), most):
            some = values[start : start + most]
            self._connection.execute(_insert(len(some) // COLUMNS), some)
        self._connection.execute("COMMIT")


def _create(path: Path) -> None:
    """Whole or not at all, so that an empty file under the real name means damage."""
    if Path(f"{path}-wal").exists():
        raise damaged(path, "its write-ahead log is here, but the file itself is gone")
    unfinished = path.with_suffix(".new")
    unfinished.unlink(missing_ok=True)
    with closing(sqlite3.connect(unfinished)) as connection:
        connection.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {SCHEMA}")
    with unfinished.open("rb") as file:
        os.fsync(file.fileno())
    unfinished.chmod(0o640)
    unfinished.rename(path)


def _check(path: Path) -> None:
    with Reader.open(path) as reader:
        if path.stat().st_size <= CHECKED_BYTES:
            reader.check_pages()
        snapshot = reader.last(Snapshot)
        after = min(reader.head().number - CHECKED_RECORDS, snapshot.number - 1 if snapshot else 0)
        if flaw := reader.first_flaw(after=max(0, after)):
            raise damaged(path, f"record {flaw.number} {flaw.problem}")
