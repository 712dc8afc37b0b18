"""What holds of a journal on either store."""

import hashlib
import json
from contextlib import closing

import pytest

from mmbot.errors import InputError
from mmbot.journal.errors import NoJournalError
from mmbot.journal.reader import Reader
from mmbot.journal.records import Stopped
from mmbot.journal.store import check_chain
from mmbot.record import Alert
from tests.support.rig import minsk

AWKWARD = "Ж'); DROP TABLE records; -- ? %s \\ $1 \x01 \U0001f4c8"
COUNT = 300  # more than one statement's rows, and than the first pages'


def add(journal, *records):
    journal.set_time(minsk("10:00"))
    for record in records:
        journal.append(record)
    journal.commit()


def alerts(count, symbol=AWKWARD):
    return [
        Alert(minsk("10:00"), symbol, "test", f"{number}\0{AWKWARD}") for number in range(count)
    ]


@pytest.fixture
def written(store):
    with closing(store.open()) as journal:
        add(journal, *alerts(COUNT))
        journal.append(Alert(minsk("10:00"), "", "test", "never committed"))
    return store


def test_any_client_can_read_the_records_and_check_the_chain(written):
    previous, rows = "0" * 64, written.run("SELECT * FROM records ORDER BY 1")
    for *fields, digest in rows:
        previous = hashlib.sha256("\n".join(map(str, [previous, *fields])).encode()).hexdigest()
        assert digest == previous
    assert [json.loads(row[4])["text"] for row in rows] == [a.text for a in alerts(COUNT)]


def test_entries_are_chosen_by_kind_range_and_symbol_in_either_order(written):
    with closing(written.open()) as journal:
        add(
            journal, Stopped(minsk("10:00"), "", 1), *alerts(2, "B"), Stopped(minsk("10:00"), "", 2)
        )

    def numbers(*types, **options):
        return [entry.number for entry in reader.entries(types, **options)]

    with Reader.open(written.place) as reader:
        assert numbers(Alert, Stopped) == list(range(1, COUNT + 5))
        assert numbers(Alert, after=5, through=290, newest_first=True) == list(range(290, 5, -1))
        assert numbers(Alert, symbol=AWKWARD) == list(range(1, COUNT + 1))
        assert numbers(Alert, Stopped, symbol="") == numbers(Stopped) == [COUNT + 1, COUNT + 4]
        assert numbers() == []
        assert reader.last(Stopped).record.orders_left == 2
        assert reader.last(Stopped, after=COUNT + 4) is None


def test_a_reader_in_a_with_keeps_its_view_and_another_follows(written):
    with closing(written.open()) as journal, closing(Reader.open(written.place)) as following:
        with Reader.open(written.place) as fixed:
            add(journal, *alerts(1))
            assert (fixed.head().number, fixed.last(Alert).number) == (COUNT, COUNT)
            assert fixed.hash_of(COUNT + 1) is None
            assert fixed.daemon_is_running
        assert following.head() == journal.head
    with Reader.open(written.place) as reader:
        assert not reader.daemon_is_running


@pytest.mark.parametrize(
    ("tampering", "first"),
    [
        ("UPDATE records SET body = replace(body, '6', '7') WHERE number = 7", 7),
        ("UPDATE records SET recorded = '2026-12-21T07:00:01Z' WHERE number = 9", 9),
        ("DELETE FROM records WHERE number IN (1, 50)", 1),
        ("DELETE FROM records WHERE number = 18", 18),
        (
            "UPDATE records SET number = 1000 WHERE number = 3; "
            "UPDATE records SET number = 3 WHERE number = 4; "
            "UPDATE records SET number = 4 WHERE number = 1000",
            3,
        ),
    ],
)
def test_tampering_is_found_at_its_first_record(written, tampering, first):
    written.run(tampering)
    with Reader.open(written.place) as reader:
        assert reader.first_flaw().number == first
        with pytest.raises(InputError, match=f"damaged: record {first} "):
            check_chain(reader)


def test_a_backup_is_a_sqlite_journal_with_the_same_head(written, tmp_path):
    with closing(Reader.open(written.place)) as reader:
        reader.back_up(tmp_path / "copy.sqlite")
        with Reader.open(tmp_path / "copy.sqlite") as copy:
            copy.check_pages()
            assert (copy.head(), copy.first_flaw()) == (reader.head(), None)
        with pytest.raises(InputError, match="cannot be written"):
            reader.back_up(tmp_path / "no such folder" / "copy.sqlite")


def test_a_place_with_no_journal_says_so(store):
    with pytest.raises(NoJournalError, match="no journal here yet"):
        Reader.open(store.place)
