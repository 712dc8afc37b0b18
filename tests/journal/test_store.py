import hashlib
import json
import sqlite3
from contextlib import closing

import pytest

from mmbot.errors import InputError
from mmbot.journal.reader import Reader
from mmbot.journal.store import Journal
from mmbot.record import Alert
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


def test_any_sqlite_client_can_read_the_records_and_check_the_chain(path):
    previous = "0" * 64
    with closing(sqlite3.connect(path)) as connection:
        rows = connection.execute("SELECT * FROM records").fetchall()
    for *fields, digest in rows:
        previous = hashlib.sha256("\n".join(map(str, [previous, *fields])).encode()).hexdigest()
        assert digest == previous
    assert [json.loads(row[4])["text"] for row in rows] == [str(number) for number in range(200)]


@pytest.mark.parametrize(
    ("tampering", "first"),
    [
        ("UPDATE records SET body = replace(body, '6', '7') WHERE number = 7", 7),
        ("UPDATE records SET recorded = '2026-12-21T07:00:01Z' WHERE number = 9", 9),
        ("DELETE FROM records WHERE number IN (1, 50)", 1),
        (
            "UPDATE records SET number = 1000 WHERE number = 3; "
            "UPDATE records SET number = 3 WHERE number = 4; "
            "UPDATE records SET number = 4 WHERE number = 1000",
            3,
        ),
    ],
)
def test_tampering_is_found_at_its_first_record_and_stops_a_start(path, tampering, first):
    run(path, tampering)
    with Reader.open(path) as reader:
        assert reader.first_flaw().number == first
    with pytest.raises(InputError, match=f"damaged: record {first} "):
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
