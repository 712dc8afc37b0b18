"""Writing the journal in PostgreSQL, for as long as one lease is held."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from mmbot.journal.errors import JournalWriteError
from mmbot.journal.roles import Roles
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.journal.storage.postgres.lease import Lease, deposed
from mmbot.journal.storage.postgres.source import PostgresSource, reading
from mmbot.words import Phrase

_encode = msgspec.json.Encoder().encode


def append(connection: Connection, epoch: int, values: list[object]) -> None:
    if not connection.run("EXECUTE append(?, ?)", epoch, _encode(values)):
        raise deposed()


class PostgresStore(PostgresSource):
    is_shared = True

    def __init__(self, lease: Lease) -> None:
        super().__init__(lease.connection)
        self._lease = lease
        self._failure: JournalWriteError | None = None

    @contextmanager
    def leading(self) -> Iterator[Lease]:
        """For all use of the connection. The first error ends the lead, and `check` repeats it."""
        self.check()
        try:
            yield self._lease
        except JournalWriteError as error:
            self._failure = error
            if error.cause != "deposed" and self._lease.age >= self._lease.seconds:
                lapsed = Phrase("database.lapsed", problem=error.problem)
                self._failure = JournalWriteError(lapsed, "deposed")
            raise self._failure from None

    def write(self, values: list[object]) -> None:
        with self.leading() as lease:
            append(lease.connection, lease.epoch, values)
            _keep(lease)  # we may have been frozen since the commit, and the caller sends next

    def rows(self, query: str, *values: object) -> list[Any]:
        with reading(self._connection.database), self.leading() as lease:
            _keep(lease)  # a long recovery must not outlast it
            return lease.connection.run(query, *values)

    def roles(self) -> Roles:
        """As at the last renewal."""
        return self._lease.roles

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def tidy(self, head: int) -> int:
        return 0

    def rescue(self) -> None:
        return None

    def close(self) -> None:
        self._lease.give_up()


def _keep(lease: Lease) -> None:
    if lease.age > lease.seconds / 3:
        lease.renew()
