"""The journal as a SQLite file: damage, other programs, and files that are taken away."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from mmbot.errors import InputError
from mmbot.journal.errors import DamagedJournalError, JournalAwayError, JournalWriteError
from mmbot.journal.lock import Lock
from mmbot.journal.reader import Reader
from mmbot.journal.storage import sqlite
from mmbot.journal.store import Journal
from mmbot.record import Alert
from tests.journal.test_stores import add, alerts
from tests.support.rig import minsk


@pytest.fixture
def path(tmp_path):
    journal = Journal.open(tmp_path, sync=False)
    journal.set_time(minsk("10:00"))
    for number in range(200):
        journal.append(Alert(minsk("10:00"), "Ж'); DROP TABLE records; --", "test", str(number)))
    journal.commit()
    journal.append(Alert(minsk("10:00"), "", "test", "never committed"))
    journal.close()
    return tmp_path / "journal.sqlite"


def run(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_tampering_stops_a_start(path):
    run(path, "UPDATE records SET body = replace(body, '6', '7') WHERE number = 7")
    with pytest.raises(InputError, match="damaged: record 7 "):
        Journal.open(path.parent, sync=False)


@pytest.mark.parametrize(
    "spoil",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: b"not a database" * 99],
)
def test_a_damaged_file_is_refused_untouched(path, spoil):
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    with pytest.raises(InputError, match="the journal is damaged"):
        Journal.open(path.parent, sync=False)
    assert path.read_bytes() == spoilt


def test_a_newer_format_is_refused_untouched(path):
    run(path, "PRAGMA user_version = 2")
    before = path.read_bytes()
    with pytest.raises(InputError, match="written by a newer release"):
        Journal.open(path.parent, sync=False)
    assert path.read_bytes() == before


def test_a_second_writer_is_refused_until_the_first_has_gone(path):
    with closing(Journal.open(path.parent, sync=False)), pytest.raises(InputError, match="already"):
        Journal.open(path.parent, sync=False)
    with closing(Journal.open(path.parent, sync=False)) as journal:
        assert journal.head.number == 200


def test_tidying_moves_the_records_into_the_file_itself(tmp_path):
    with closing(Journal.open(tmp_path, sync=False)) as journal:
        journal.set_time(minsk("10:00"))
        for _ in range(1000):
            journal.append(Alert(minsk("10:00"), "", "test", "marker"))
        journal.commit()
        assert b"marker" not in (tmp_path / "journal.sqlite").read_bytes()
        journal.tidy()
        assert (tmp_path / "journal.sqlite").read_bytes().count(b"marker") >= 1000


def test_the_released_constructors_take_a_connection(path):
    with closing(Reader(path, sqlite3.connect(path))) as reader:
        assert reader.head().number == 200
    connection = sqlite3.connect(path, isolation_level=None)
    with closing(Journal(path, connection, Lock(path.parent))) as journal:
        add(journal, *alerts(1))
        assert journal.reader.head().number == 201


def grow(journal, rounds):
    """Returns the log's greatest size, and what the last tidying said."""
    log, most = journal.reader.path.with_name("journal.sqlite-wal"), 0
    for _ in range(rounds):
        add(journal, *alerts(1000, "B" * 1000))
        held, most = journal.tidy(), max(most, log.stat().st_size)
    return most, held


def test_a_reader_that_waits_in_mid_journal_does_not_make_the_log_grow(path):
    with closing(Journal.open(path.parent, sync=False)) as journal, Reader.open(path) as reader:
        entries = reader.entries([Alert])
        first = [next(entries) for _ in range(20)]
        most, held = grow(journal, 5)
        assert (most <= sqlite.LOG_BYTES, held) == (True, 0)
        assert len([*first, *entries]) == 200


def test_a_log_that_another_program_holds_is_told_of_and_shrinks_afterwards(path):
    with closing(Journal.open(path.parent, sync=False)) as journal:
        with closing(sqlite3.connect(path, isolation_level=None)) as other:
            other.executescript("BEGIN; SELECT count(*) FROM records")
            most, held = grow(journal, 5)
            assert held == most > 2 * sqlite.LOG_BYTES
        assert journal.tidy() == 0
        assert path.with_name("journal.sqlite-wal").stat().st_size <= sqlite.LOG_BYTES


def test_a_locked_journal_is_busy_and_not_damaged(path, monkeypatch):
    monkeypatch.setattr(sqlite, "BUSY_SECONDS", 0)
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        for use in (lambda: Reader.open(path), lambda: Journal.open(path.parent, sync=False)):
            with pytest.raises(JournalAwayError, match="holds a lock") as caught:
                use()
            assert not isinstance(caught.value, DamagedJournalError)
    Journal.open(path.parent, sync=False).close()


@pytest.mark.parametrize(
    ("ours", "others", "advice"),
    [
        ("PRAGMA busy_timeout = 0", "BEGIN IMMEDIATE", "holds a lock"),
        ("PRAGMA max_page_count = 1", "", "free some disk space"),
        ("PRAGMA query_only = ON", "", "check the owner and the mode"),
        ("", "INSERT INTO records VALUES (450, '', '', '', '', '')", "another program has changed"),
        ("", "DROP TABLE records", "restore a backup"),
    ],
)
def test_each_failed_commit_has_its_own_advice_and_stores_nothing(path, ours, others, advice):
    connection = sqlite.connect(path, sync=False)
    with (
        closing(Journal(path, connection, Lock(path.parent))) as journal,
        closing(sqlite3.connect(path, isolation_level=None)) as other,
    ):
        connection.execute(ours)
        other.execute(others)
        with pytest.raises(JournalWriteError) as caught:
            add(journal, *alerts(300))
        assert not connection.in_transaction
    assert advice in caught.value.advice
    assert caught.value.passes == (advice == "holds a lock")


def replaced_by_a_copy(file):
    shutil.move(shutil.copy(file, file.with_name("copy")), file)


REMOVALS = {
    "file deleted": lambda path: path.unlink(),
    "file renamed": lambda path: path.rename(path.with_name("old")),
    "file replaced": replaced_by_a_copy,
    "log deleted": lambda path: path.with_name("journal.sqlite-wal").unlink(),
    "index deleted": lambda path: path.with_name("journal.sqlite-shm").unlink(),
    "folder deleted": lambda path: shutil.rmtree(path.parent),
    "folder renamed": lambda path: path.parent.rename(path.parent.with_name("old")),
}


@pytest.mark.parametrize("remove", REMOVALS.values(), ids=list(REMOVALS))
def test_a_journal_that_is_taken_away_is_noticed_and_saved_whole(in_file, remove):
    with closing(in_file.open()) as journal:
        add(journal, *alerts(3))
        journal.check()
        assert journal.store.rescue() is None
        remove(in_file.place)
        add(journal, *alerts(2))
        with pytest.raises(JournalWriteError, match="deleted, moved or replaced"):
            journal.check()
        copy = journal.store.rescue()
    with Reader.open(copy) as reader:
        assert (reader.head(), reader.first_flaw()) == (journal.head, None)
    try:
        again = in_file.open()
    except InputError as error:
        assert str(copy) in str(error)
        for file in in_file.folder.glob("journal.sqlite*"):
            file.unlink()
        copy.rename(in_file.place)
        again = in_file.open()
    with closing(again):
        assert again.head == journal.head


def test_a_log_that_is_emptied_by_hand_is_noticed_and_one_that_sqlite_empties_is_not(in_file):
    with closing(in_file.open()) as journal:
        add(journal, *alerts(3))
        with closing(sqlite3.connect(in_file.place)) as client:
            assert client.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)
        journal.check()
        add(journal, *alerts(2))
        journal.check()
        in_file.place.with_name("journal.sqlite-wal").write_bytes(b"")
        add(journal, *alerts(2))
        with pytest.raises(JournalWriteError, match="-wal was deleted"):
            journal.check()


def test_a_deleted_lock_is_noticed_and_lets_no_second_writer_in(in_file):
    with closing(in_file.open()) as journal:
        journal.lock.path.unlink()
        with pytest.raises(InputError, match="already running"):
            in_file.open()
        with pytest.raises(JournalWriteError, match="lock was deleted"):
            journal.check()
