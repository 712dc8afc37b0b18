"""Reading a journal, live or archived. It never writes, and never holds the daemon up."""

import os
import sqlite3
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, Generic, NamedTuple, Self, TypeVar

import msgspec
from msgspec import Struct

from mmbot.errors import InputError
from mmbot.journal.format import (
    APPLICATION_ID,
    FILE_NAME,
    FIRST_LINK,
    FORMAT_VERSION,
    IS_LANDMARK,
    LANDMARKS,
    chain,
)
from mmbot.journal.lock import is_running
from mmbot.journal.records import decode, kind_of
from mmbot.record import Record

RecordT = TypeVar("RecordT", bound=Record, covariant=True)
LAST = 2**63 - 1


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


class DamagedJournalError(InputError):
    pass


class Reader:
    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self._connection = path, connection

    @classmethod
    def open(cls, path: Path) -> Self:
        """`path` is a journal, or the state folder that holds one."""
        path = path / FILE_NAME if path.is_dir() else path
        if not path.is_file():
            raise InputError(f"{path}: there is no journal here yet; `mmbot run` starts one")
        # SQLite would leave side files of ours that the daemon's user could not write to.
        ours = os.access(path.parent, os.W_OK) and path.stat().st_uid == os.geteuid()
        at_rest = not ours and not Path(f"{path}-wal").exists()
        uri = f"{path.absolute().as_uri()}?mode=ro" + "&immutable=1" * at_rest
        try:
            reader = cls(path, sqlite3.connect(uri, uri=True, isolation_level=None))
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened: {error}") from None
        try:
            reader._check_format()
        except InputError:
            reader.close()
            raise
        return reader

    def __enter__(self) -> Self:
        """Inside a `with`, every query sees the journal as it was at the first."""
        self._connection.execute("BEGIN")
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @property
    def daemon_is_running(self) -> bool:
        return self.path.name == FILE_NAME and is_running(self.path.parent)

    def head(self) -> Head:
        for number, digest, recorded in self._rows(
            "SELECT number, hash, recorded FROM records ORDER BY number DESC LIMIT 1"
        ):
            try:
                return Head(number, digest, datetime.fromisoformat(recorded))
            except (ValueError, TypeError):
                raise damaged(self.path, f"record {number} has no readable time") from None
        return Head(0, FIRST_LINK, None)

    def hash_of(self, number: int) -> str | None:
        rows = self._rows("SELECT hash FROM records WHERE number = ?", number)
        return next((row[0] for row in rows), None)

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
        kinds = [kind_of(record_type) for record_type in types]
        indexed = f"records INDEXED BY landmarks WHERE {IS_LANDMARK} AND"
        source = indexed if set(kinds) <= set(LANDMARKS) else "records WHERE"
        query = (
            f"SELECT number, recorded, body FROM {source} number > ? AND number <= ? "
            f"AND kind IN ({', '.join('?' * len(kinds))}) AND (? IS NULL OR symbol = ?) "
            f"ORDER BY number {'DESC' if newest_first else 'ASC'}"
        )
        for number, recorded, body in self._rows(query, after, through, *kinds, symbol, symbol):
            try:
                entry: Entry[Any] = Entry(number, datetime.fromisoformat(recorded), decode(body))
            except (msgspec.MsgspecError, ValueError, TypeError) as error:
                raise damaged(self.path, f"record {number} cannot be read: {error}") from None
            yield entry

    def last(self, record_type: type[RecordT], *, after: int = 0) -> Entry[RecordT] | None:
        return next(self.entries([record_type], after=after, newest_first=True), None)

    def first_flaw(self, *, after: int = 0) -> Flaw | None:
        """The first record that is changed, missing or out of place."""
        previous = self.hash_of(after) if after else FIRST_LINK
        if previous is None:
            return Flaw(after, "is missing")
        query = "SELECT number, recorded, kind, symbol, body, hash FROM records WHERE number > ?"
        rows = self._rows(f"{query} ORDER BY number", after or -LAST)
        for expected, (number, *fields, digest) in enumerate(rows, after + 1):
            if number != expected:
                return (
                    Flaw(expected, "is missing") if number > expected else Flaw(number, "was added")
                )
            if digest != chain(previous, number, *fields):
                return Flaw(number, "was changed, or moved from another place")
            previous = digest
        return None

    def check_pages(self) -> None:
        """SQLite's own check, which reads the whole file."""
        (finding,) = next(self._rows("PRAGMA quick_check(1)"))
        if finding != "ok":
            raise damaged(self.path, " ".join(finding.split()))

    def back_up(self, target: Path) -> None:
        """A consistent copy in one file, whatever the daemon writes meanwhile."""
        if target.exists():
            raise InputError(f"{target}: exists already, and a backup overwrites nothing")
        unfinished = target.with_name(f"{target.name}.partial")
        unfinished.unlink(missing_ok=True)
        try:
            self._connection.execute("VACUUM INTO ?", (str(unfinished),))
            with unfinished.open("rb") as file:
                os.fsync(file.fileno())
            unfinished.rename(target)
        except sqlite3.Error as error:
            raise InputError(f"{target}: the backup failed: {error}") from None
        finally:
            unfinished.unlink(missing_ok=True)

    def _check_format(self) -> None:
        (application,) = next(self._rows("PRAGMA application_id"))
        (version,) = next(self._rows("PRAGMA user_version"))
        if application != APPLICATION_ID or version < 1:
            raise damaged(self.path, "it is not an mmbot journal")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format {version}, and this mmbot reads up to {FORMAT_VERSION}: "
                "it was written by a newer release, so use that. It has not been touched"
            )

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        try:
            # Not `yield from`, which would close the cursor after its connection.
            for row in self._connection.execute(query, values):  # noqa: UP028
                yield row
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            raise damaged(self.path, str(error)[:200]) from None


def damaged(path: Path, problem: str) -> DamagedJournalError:
    return DamagedJournalError(
        f"{path}: the journal is damaged: {problem}. It has not been touched; "
        "keep it, and restore a backup in its place"
    )
