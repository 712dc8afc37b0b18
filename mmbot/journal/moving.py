"""A state folder's part in a journal that is in PostgreSQL: a file to move in, and a note."""

import sqlite3
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path

from mmbot.errors import InputError
from mmbot.journal.errors import unusable
from mmbot.journal.format import ELSEWHERE_NAME, FILE_NAME
from mmbot.journal.reader import Reader
from mmbot.journal.storage import sqlite
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.journal.storage.postgres.source import COPIED_ROWS, PostgresSource
from mmbot.journal.storage.postgres.store import append
from mmbot.journal.store import check_chain
from mmbot.words import Phrase


def settle_in(state_dir: Path, connection: Connection) -> str:
    """No daemon may begin a new journal beside an old one. Returns what was done, if anything."""
    file, note = state_dir / FILE_NAME, state_dir / ELSEWHERE_NAME
    shared = Reader(connection.database, PostgresSource(connection))
    if not file.exists():
        if shared.head().number:
            leave_note(state_dir, shared)
        elif note.exists():
            raise InputError(Phrase("database.emptied", place=shared.path, note=note))
        return ""
    with Reader.open(file) as local:
        head = local.head()
        if not shared.head().number:
            check_chain(local, after=0)
            _copy(local, connection)
        if not shared.holds(head):
            raise InputError(Phrase("database.two_journals", file=file, place=shared.path))
    leave_note(state_dir, shared)
    kept = file.with_name(f"journal-to-{head.number}.sqlite")
    try:
        with closing(sqlite.connect(file, sync=True)) as last_user:
            last_user.execute("PRAGMA journal_mode = DELETE")  # so that the one file holds it all
        file.rename(kept)
    except (sqlite3.Error, OSError) as error:
        raise unusable(file, str(error), sqlite.cause_of(error)) from None
    return Phrase("database.moved_in", place=shared.path, head=head, file=kept)


def leave_note(state_dir: Path, shared: Reader) -> None:
    with suppress(OSError):  # the folder holds nothing that a leader needs
        (state_dir / ELSEWHERE_NAME).write_text(f"{shared.path}\n")


def _copy(local: Reader, connection: Connection) -> None:
    """In one transaction, under a lock on the lease, so that nobody leads on a part of it."""
    free = connection.run(
        "BEGIN; SELECT epoch FROM lease WHERE expires <= clock_timestamp() FOR UPDATE"
    )
    if free and not connection.run("SELECT FROM records LIMIT 1"):
        rows = local.rows()
        while values := list(chain.from_iterable(islice(rows, COPIED_ROWS))):
            append(connection, free[0][0], values)
    connection.run("COMMIT; ANALYZE records")
