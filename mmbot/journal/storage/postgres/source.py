"""Reading the journal in PostgreSQL. It needs no right but SELECT."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import msgspec

from mmbot.journal.database import Database
from mmbot.journal.errors import JournalWriteError, no_journal, unusable
from mmbot.journal.roles import Roles
from mmbot.journal.storage import sqlite
from mmbot.journal.storage.postgres import schema
from mmbot.journal.storage.postgres.connection import Connection

READ_SECONDS = 30
COPIED_ROWS = 2000
ROLES = """json_build_object(
    'leader', CASE WHEN expires > clock_timestamp() THEN leader ELSE '' END,
    'standbys', array(
        SELECT to_json(s) FROM standbys s WHERE s.expires > clock_timestamp() ORDER BY name
    )
)::text"""

read_roles = msgspec.json.Decoder(Roles).decode


@contextmanager
def reading(database: Database) -> Iterator[None]:
    """Turns a connection's errors into those that a user is shown."""
    try:
        yield
    except JournalWriteError as error:
        raise unusable(database, error.problem, error.cause) from None


class PostgresSource:
    landmarks = "records WHERE"  # every kind is indexed

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @classmethod
    def open(cls, database: Database) -> Self:
        with reading(database), ExitStack() as undo:
            connection = Connection(database, READ_SECONDS, writes=False)
            undo.callback(connection.close)
            if not schema.exists(connection):
                raise no_journal(database)
            undo.pop_all()
        return cls(connection)

    @property
    def daemon_is_running(self) -> bool:
        return bool(self.roles().leader)

    @property
    def silent_seconds(self) -> float:
        """A leader that falls silent loses its lease, and is then not running."""
        return 0

    def roles(self) -> Roles:
        return read_roles(self.rows(f"SELECT {ROLES} FROM lease")[0][0])

    def rows(self, query: str, *values: object) -> list[Any]:
        with reading(self._connection.database):
            return self._connection.run(query, *values)

    def check_pages(self) -> None:
        """The server checks each page as it reads it."""

    def copy_to(self, file: Path) -> None:
        sqlite.create(file, self._every_row())

    def close(self) -> None:
        self._connection.close()

    def _every_row(self) -> Iterator[Any]:
        """A commit adds to the end all at once, so whichever head this begins at is a whole one."""
        ((before, head),) = self.rows("SELECT min(number) - 1, max(number) FROM records")
        query = "SELECT * FROM records WHERE number > ? AND number <= ? ORDER BY number LIMIT ?"
        while head is not None and (page := self.rows(query, before, head, COPIED_ROWS)):
            yield from page
            before = page[-1][0]
