"""A journal's place on each store, behind one handle, so that the same tests run on both."""

import sqlite3
from contextlib import ExitStack, closing

import pytest

from mmbot.journal.database import Database
from mmbot.journal.lock import Lock
from mmbot.journal.storage.postgres import schema
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.journal.storage.postgres.lease import Lease
from mmbot.journal.storage.postgres.store import PostgresStore
from mmbot.journal.store import Journal
from tests.support.postgres import run_sql


class InFile:
    def __init__(self, folder):
        self.folder, self.place = folder, folder / "journal.sqlite"

    def open(self):
        return Journal.open(self.folder, sync=False)

    def run(self, script):
        with closing(sqlite3.connect(self.place, isolation_level=None)) as connection:
            return [connection.execute(each).fetchall() for each in script.split(";")][-1]


class InDatabase:
    def __init__(self, folder, url, stack):
        self.folder, self.place, self._stack = folder, Database.at(url), stack

    def lease(self, name="one", seconds=60, *, url=None, answer_seconds=30):
        connection = Connection(Database.at(url or self.place.url), 30, writes=True)
        self._stack.callback(connection.close)
        schema.prepare_to_write(connection)
        connection.wait_at_most(answer_seconds)
        return Lease(connection, name, seconds)

    def open(self, lease=None):
        lease = lease or self.lease()
        assert lease.take({}) is not None
        return Journal(self.place, PostgresStore(lease), Lock(self.folder / lease.name))

    def run(self, script):
        return run_sql(self.place.url, script)


@pytest.fixture
def in_file(tmp_path):
    return InFile(tmp_path / "state")


@pytest.fixture
def in_database(tmp_path, postgres):
    with ExitStack() as stack:
        yield InDatabase(tmp_path, postgres.url(postgres.shared_database()), stack)


@pytest.fixture(params=["in_file", "in_database"])
def store(request):
    return request.getfixturevalue(request.param)
