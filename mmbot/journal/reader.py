"""Reading a journal, live or archived. It never writes, and never holds the daemon up.

Records are only ever added, so a head's number is a whole view of the journal. Rows are fetched a
page at a time, and nothing stays open in the store while a slow reader, such as a pager, waits.
"""

import sqlite3
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, Generic, NamedTuple, Self, TypeVar

import msgspec
from msgspec import Struct

from mmbot.errors import InputError
from mmbot.journal.database import Database, Place
from mmbot.journal.errors import damaged
from mmbot.journal.format import FILE_NAME, FIRST_LINK, LANDMARKS, chain
from mmbot.journal.records import decode, kind_of
from mmbot.journal.storage import Source
from mmbot.journal.storage.sqlite import SqliteSource, written_whole
from mmbot.record import Record
from mmbot.words import Phrase

RecordT = TypeVar("RecordT", bound=Record, covariant=True)
LAST = 2**63 - 1
PAGE_ROWS = 2048


class Entry(NamedTuple, Generic[RecordT]):
    number: int
    recorded: datetime  # by our clock; the record's own `at` may be the exchange's
    record: RecordT


class Head(Struct, frozen=True, gc=False):
    number: int
    hash: str
    recorded: datetime | None

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"


class Flaw(NamedTuple):
    number: int
    problem: str


class Reader:
    def __init__(self, path: Place, connection: sqlite3.Connection | Source) -> None:
        if isinstance(connection, sqlite3.Connection):
            connection = SqliteSource(Path(str(path)), connection)
        self.path, self.source = path, connection
        self._through = LAST

    @classmethod
    def open(cls, path: Place) -> Self:
        """`path` is a journal, the state folder that holds one, or a database."""
        if isinstance(path, Database):
            from mmbot.journal.storage.postgres.source import PostgresSource

            return cls(path, PostgresSource.open(path))
        path = path / FILE_NAME if path.is_dir() else path
        return cls(path, SqliteSource.open(path))

    def __enter__(self) -> Self:
        """Inside a `with`, every query sees the journal as it was at the start."""
        try:
            self._through = self._end()
        except InputError:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.source.close()

    @property
    def daemon_is_running(self) -> bool:
        return self.source.daemon_is_running

    def head(self) -> Head:
        query = "SELECT number, hash, recorded FROM records WHERE number = ?"
        for number, digest, recorded in self.source.rows(query, self._end()):
            try:
                return Head(number, digest, datetime.fromisoformat(recorded))
            except (ValueError, TypeError):
                raise damaged(self.path, Phrase("bad_journal.no_time", number=number)) from None
        return Head(0, FIRST_LINK, None)

    def hash_of(self, number: int) -> str | None:
        rows = self.source.rows("SELECT hash FROM records WHERE number = ?", number)
        return rows[0][0] if rows and number <= self._through else None

    def holds(self, head: Head) -> bool:
        """Whether this journal is that head's, or a later state of it."""
        return not head.number or self.hash_of(head.number) == head.hash

    def entries(
        self,
        types: Collection[type[RecordT]],
        *,
        after: int = 0,
        through: int = LAST,
        symbol: str | None = None,
        newest_first: bool = False,
    ) -> Iterator[Entry[RecordT]]:
        """Quick for landmark kinds (see `format`); others are scanned for, so give a range."""
        if not (kinds := [kind_of(record_type) for record_type in types]):
            return
        source = self.source.landmarks if set(kinds) <= set(LANDMARKS) else "records WHERE"
        query = (
            f"SELECT number, recorded, body FROM {source} "
            f"kind IN ({', '.join('?' * len(kinds))}) AND {'symbol = ? AND' * (symbol is not None)}"
        )
        values = kinds if symbol is None else [*kinds, symbol]
        for number, recorded, body in self._paged(query, values, after, through, newest_first):
            try:
                entry: Entry[Any] = Entry(number, datetime.fromisoformat(recorded), decode(body))
            except (msgspec.MsgspecError, ValueError, TypeError) as error:
                raise damaged(
                    self.path, Phrase("bad_journal.unreadable", number=number, error=error)
                ) from None
            yield entry

    def last(self, record_type: type[RecordT], *, after: int = 0) -> Entry[RecordT] | None:
        return next(self.entries([record_type], after=after, newest_first=True), None)

    def rows(self, *, after: int = -LAST) -> Iterator[Any]:
        """Every column, as stored."""
        query = "SELECT number, recorded, kind, symbol, body, hash FROM records WHERE"
        return self._paged(query, [], after, LAST, False)

    def first_flaw(self, *, after: int = 0) -> Flaw | None:
        """The first record that is changed, missing or out of place."""
        previous = self.hash_of(after) if after else FIRST_LINK
        if previous is None:
            return Flaw(after, Phrase("bad_journal.missing"))
        rows = self.rows(after=after or -LAST)
        for expected, (number, *fields, digest) in enumerate(rows, after + 1):
            if number != expected:
                return (
                    Flaw(expected, Phrase("bad_journal.missing"))
                    if number > expected
                    else Flaw(number, Phrase("bad_journal.added"))
                )
            if digest != chain(previous, number, *fields):
                return Flaw(number, Phrase("bad_journal.changed"))
            previous = digest
        return None

    def check_pages(self) -> None:
        """SQLite's own check, which reads the whole file."""
        self.source.check_pages()

    def back_up(self, target: Path) -> None:
        """A consistent copy in one SQLite file, whatever the daemon writes meanwhile."""
        if target.exists():
            raise InputError(Phrase("bad_journal.backup_exists", target=target))
        with written_whole(target) as unfinished:
            self.source.copy_to(unfinished)

    def _end(self) -> int:
        if self._through != LAST:
            return self._through
        return int(self.source.rows("SELECT coalesce(max(number), 0) FROM records")[0][0])

    def _paged(
        self, query: str, values: list[str], after: int, through: int, newest_first: bool
    ) -> Iterator[Any]:
        """Pages begin with one row, since many callers want no more."""
        order = "DESC" if newest_first else "ASC"
        query += f" number > ? AND number <= ? ORDER BY number {order} LIMIT ?"
        through, size = min(through, self._end()), 1
        while True:
            page = self.source.rows(query, *values, after, through, size)
            yield from page
            if len(page) < size:
                return
            last, size = page[-1][0], min(PAGE_ROWS, size * 16)
            after, through = (after, last - 1) if newest_first else (last, through)
