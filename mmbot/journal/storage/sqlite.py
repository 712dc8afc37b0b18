"""The journal as one SQLite file."""

import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from math import inf
from pathlib import Path
from typing import Any, Self

from mmbot.errors import InputError
from mmbot.journal.errors import JournalWriteError, damaged, no_journal, too_new, unusable
from mmbot.journal.format import (
    APPLICATION_ID,
    ELSEWHERE_NAME,
    FILE_NAME,
    FORMAT_VERSION,
    IS_LANDMARK,
    SCHEMA,
)
from mmbot.journal.lock import is_running, noted_at
from mmbot.journal.storage import COLUMNS
from mmbot.words import Phrase

ROWS_PER_STATEMENT = 64
BUSY_SECONDS = 5
CHECKPOINT_RECORDS = 1000
# SQLite's own checkpoint comes inside a commit, so it is only a backstop.
BACKSTOP_PAGES = 20_000
LOG_BYTES = 8 * 1024 * 1024  # a write-ahead log that has grown is cut back to this

_CAUSES = {
    sqlite3.SQLITE_BUSY: "busy",
    sqlite3.SQLITE_LOCKED: "busy",
    sqlite3.SQLITE_PROTOCOL: "busy",
    sqlite3.SQLITE_FULL: "full",
    sqlite3.SQLITE_IOERR: "disk",
    sqlite3.SQLITE_NOMEM: "memory",
    sqlite3.SQLITE_READONLY: "forbidden",
    sqlite3.SQLITE_PERM: "forbidden",
    sqlite3.SQLITE_CANTOPEN: "forbidden",
    sqlite3.SQLITE_CONSTRAINT: "other_writer",
    sqlite3.SQLITE_CORRUPT: "damaged",
    sqlite3.SQLITE_NOTADB: "damaged",
    sqlite3.SQLITE_ERROR: "damaged",  # our queries are sound, so a table or a column is missing
}


def cause_of(error: Exception, unknown: str = "other") -> str:
    return _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, unknown)


class SqliteSource:
    landmarks = f"records INDEXED BY landmarks WHERE {IS_LANDMARK} AND"

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection = path, connection

    @classmethod
    def open(cls, path: Path) -> Self:
        if not path.is_file():
            refuse_if_elsewhere(path)
            raise no_journal(path)
        # SQLite would leave side files of ours that the daemon's user could not write to.
        ours = os.access(path.parent, os.W_OK) and path.stat().st_uid == os.geteuid()
        at_rest = not ours and not Path(f"{path}-wal").exists()
        uri = f"{path.absolute().as_uri()}?mode=ro" + "&immutable=1" * at_rest
        try:
            source = cls(path, sqlite3.connect(uri, BUSY_SECONDS, uri=True, isolation_level=None))
        except sqlite3.Error as error:
            raise unusable(path, str(error), cause_of(error)) from None
        try:
            source._check_format()
        except InputError:
            source.close()
            raise
        return source

    @property
    def daemon_is_running(self) -> bool:
        return self._path.name == FILE_NAME and is_running(self._path.parent)

    @property
    def silent_seconds(self) -> float:
        """By the file's own time: the records' follows the exchange's clock, not the machine's."""
        try:
            written = Path(f"{self._path}-wal").stat().st_mtime
            return inf if noted_at(self._path.parent) > written else time.time() - written
        except OSError:
            return 0

    def roles(self) -> None:
        return None

    def rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._connection.execute(query, values).fetchall()
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            # With no code it is Python's complaint, of text that is not UTF-8.
            cause = cause_of(error, "other" if hasattr(error, "sqlite_errorcode") else "damaged")
            raise unusable(self._path, str(error)[:200], cause) from None

    def check_pages(self) -> None:
        (finding,) = self.rows("PRAGMA quick_check(1)")[0]
        if finding != "ok":
            raise damaged(self._path, " ".join(finding.split()))

    def copy_to(self, file: Path) -> None:
        self._connection.execute("VACUUM INTO ?", (str(file),))
        with suppress(FileNotFoundError):
            file.chmod(self._path.stat().st_mode)  # as private as the journal

    def close(self) -> None:
        self._connection.close()

    def _check_format(self) -> None:
        ((application,),) = self.rows("PRAGMA application_id")
        ((version,),) = self.rows("PRAGMA user_version")
        if application != APPLICATION_ID or version < 1:
            raise damaged(self._path, Phrase("journal.foreign"))
        if version > FORMAT_VERSION:
            raise too_new(self._path, version, FORMAT_VERSION)


class SqliteStore(SqliteSource):
    is_shared = False

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        super().__init__(path, connection)
        self._checkpointed: int = self.rows("SELECT coalesce(max(number), 0) FROM records")[0][0]
        files = (f"{path}{ending}" for ending in ("", "-wal", "-shm"))
        self._files = {file: inode for file in files if (inode := _inode(file))}

    def write(self, values: list[object]) -> None:
        most = ROWS_PER_STATEMENT * COLUMNS
        if len(values) <= most:
            # One statement is a transaction by itself, at a third of the calls.
            self._connection.execute(_insert(len(values) // COLUMNS), values)
            return
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            for start in range(0, len(values), most):
                some = values[start : start + most]
                self._connection.execute(_insert(len(some) // COLUMNS), some)

    def check(self) -> None:
        """SQLite goes on writing to a file that has lost its name."""
        if gone := self._taken_away():
            raise JournalWriteError(Phrase("journal.taken_away", file=gone), "taken_away")

    def tidy(self, head: int) -> int:
        """Now and then, move the write-ahead log into the file. It syncs."""
        if head - self._checkpointed < CHECKPOINT_RECORDS:
            return 0
        # The log keeps all; a commit will tell of a full disk.
        with suppress(sqlite3.Error, OSError), _impatient(self._connection) as connection:
            _, pages, moved = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            log = Path(f"{self._path}-wal")
            if moved == pages:
                # The next write begins the log anew, with one more sync. Let this be that write.
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            if (size := log.stat().st_size) > LOG_BYTES:
                return size
            self._checkpointed = head
        return 0

    def rescue(self) -> Path | None:
        """Our open files still hold all of it."""
        if not self._taken_away():
            return None
        inside, beside = rescue_places(self._path.parent)
        target = inside if inside.parent.is_dir() else beside
        with written_whole(target) as unfinished:
            self.copy_to(unfinished)
            unfinished.chmod(0o640)
        return target

    def _taken_away(self) -> str:
        gone = next((file for file, inode in self._files.items() if _inode(file) != inode), "")
        return gone or (log if _lost_its_start(log := f"{self._path}-wal") else "")


def refuse_if_elsewhere(path: Path) -> None:
    """A forgotten variable must not pass for a desk that has never run."""
    if path.name == FILE_NAME and (note := path.with_name(ELSEWHERE_NAME)).is_file():
        place = note.read_text(errors="replace").strip()
        raise InputError(Phrase("database.elsewhere", note=note, place=place))


def connect(path: Path, *, sync: bool) -> sqlite3.Connection:
    """For writing."""
    connection = sqlite3.connect(path, BUSY_SECONDS, isolation_level=None)
    try:
        with _impatient(connection):
            connection.execute("PRAGMA journal_mode = WAL")
            connection.executescript("BEGIN IMMEDIATE; ROLLBACK")  # to hear now that it is busy
        connection.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        connection.execute(f"PRAGMA wal_autocheckpoint = {BACKSTOP_PAGES}")
        connection.execute(f"PRAGMA journal_size_limit = {LOG_BYTES}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def create(file: Path, rows: Iterable[Sequence[object]] = ()) -> None:
    with closing(sqlite3.connect(file)) as connection, connection:
        file.chmod(0o640)
        connection.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {SCHEMA}")
        connection.executemany(_insert(1), rows)


@contextmanager
def written_whole(target: Path) -> Iterator[Path]:
    """Or not at all, so that an empty file under a journal's name means damage."""
    unfinished = target.with_name(f"{target.name}.partial")
    unfinished.unlink(missing_ok=True)
    try:
        yield unfinished
        with unfinished.open("rb") as file:
            os.fsync(file.fileno())
        unfinished.rename(target)
    except sqlite3.Error as error:
        raise InputError(Phrase("journal.not_written", file=target, problem=error)) from None
    finally:
        unfinished.unlink(missing_ok=True)


def rescue_places(state_dir: Path) -> tuple[Path, Path]:
    """In the folder, and beside it for when the folder itself has gone."""
    state_dir = state_dir.resolve()
    return state_dir / "rescued.sqlite", state_dir.parent / f"{state_dir.name}-rescued.sqlite"


@contextmanager
def _impatient(connection: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        yield connection
    finally:
        connection.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")


def _inode(file: str) -> int:
    """0 for a file that is gone, or has been emptied."""
    try:
        found = os.stat(file)  # noqa: PTH116 - each tick comes here
    except OSError:
        return 0
    return found.st_ino if found.st_size or file.endswith("-wal") else 0


def _lost_its_start(log: str) -> bool:
    """A checkpoint may empty a log too, but the next write then begins it with a header.

    SQLite keeps no lock on this file, so closing it drops none.
    """
    try:
        with open(log, "rb", buffering=0) as file:  # noqa: PTH123 - each tick comes here
            return file.read(4) == bytes(4)
    except OSError:
        return False


@cache
def _insert(rows: int) -> str:
    return "INSERT INTO records VALUES " + ", ".join(["(?, ?, ?, ?, ?, ?)"] * rows)
