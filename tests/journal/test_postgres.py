"""The lease, its fence, and moving a file in, on a real server."""

import time
from contextlib import closing, suppress
from unittest.mock import Mock

import pytest
from psycopg import pq

from mmbot.errors import InputError
from mmbot.journal.database import Database
from mmbot.journal.errors import JournalAwayError, JournalWriteError
from mmbot.journal.moving import settle_in
from mmbot.journal.reader import Reader
from mmbot.journal.storage import sqlite
from mmbot.journal.storage.postgres import relay
from mmbot.journal.store import Journal
from tests.journal.test_stores import add, alerts
from tests.support.command_line import mmbot
from tests.support.daemon import free_port, wait_for
from tests.support.postgres import PASSWORD, Cable, run_sql

EXPIRE = "UPDATE lease SET expires = now()"


def failure_of(journal):
    with pytest.raises(JournalWriteError) as caught:
        add(journal, *alerts(1))
    return caught.value


@pytest.fixture
def cable(postgres):
    with closing(Cable(postgres.port)) as cable:
        yield cable


@pytest.fixture
def by_cable(in_database, postgres, cable):
    return in_database.place.url.replace(f":{postgres.port}/", f":{cable.port}/")


def test_a_lease_is_taken_only_once_it_has_expired_or_is_given_up(in_database):
    one, two = in_database.lease("one"), in_database.lease("two")
    assert (one.take({}), two.take({})) == ("", None)
    one.give_up()
    assert one.take({}, again=False) is None
    assert (two.take({}, again=False), one.take({})) == ("one", None)
    in_database.run(EXPIRE)
    assert one.take({}) == "two"


def test_a_deposed_leader_commits_nothing_even_where_its_numbers_are_free(in_database):
    old = in_database.open(in_database.lease("one"))
    in_database.run(EXPIRE)
    new = in_database.open(in_database.lease("two"))

    assert failure_of(old).cause == "deposed"
    old.close()  # which must not end the other's lease

    add(new, *alerts(2))
    assert in_database.run("SELECT count(*) FROM records") == [(2,)]
    assert in_database.lease("three").take({}) is None


def test_a_leader_frozen_in_mid_commit_holds_no_takeover_up(in_database, cable, by_cable):
    """The server has its commit, and hears no more from it."""
    old = in_database.open(in_database.lease("one", url=by_cable, answer_seconds=0.3))
    cable.cut_after = b"EXECUTE append"
    began = time.monotonic()

    assert failure_of(old).cause == "unreachable"
    assert time.monotonic() - began < 10

    wait_for(lambda: in_database.run("SELECT count(*) FROM records") == [(1,)], "the commit")
    in_database.run(f"SET lock_timeout = '5s'; {EXPIRE}")
    assert in_database.open(in_database.lease("two")).head.number == 1


def test_a_failure_after_the_lease_ran_out_allows_no_withdrawal(in_database, cable, by_cable):
    old = in_database.open(in_database.lease("one", 0.1, url=by_cable, answer_seconds=0.3))
    cable.cut()
    assert failure_of(old).cause == "deposed"


def test_a_strict_default_isolation_is_not_ours(in_database):
    url = f"{in_database.place.url}?options=-c%20default_transaction_isolation%3Dserializable"
    leader, standby = in_database.lease("one", url=url), in_database.lease("two", url=url)
    leader.take({})

    standby.connection.run("BEGIN")  # so that the two signs of life overlap
    standby.stand_by([])
    leader.renew()
    standby.connection.run("COMMIT")

    leader.renew()
    assert [each.name for each in leader.roles.standbys] == ["two"]


def test_calls_that_wait_for_a_lost_replica_do_not_use_up_the_server(in_database):
    def wait_for_replicas(names):
        in_database.run(f"ALTER SYSTEM SET synchronous_standby_names = '{names}'")
        in_database.run("SELECT pg_reload_conf()")

    def waits():
        query = "SELECT wait_event FROM pg_stat_activity WHERE wait_event_type IN ('IPC', 'Lock')"
        return in_database.run(f"{query} AND application_name = 'mmbot'")

    def is_stuck():
        connection = in_database.lease().connection
        connection.wait_at_most(0.1)
        with suppress(JournalWriteError):
            return not relay.post(connection, {"command": "kill"}, "someone", 0)
        return True

    in_database.lease()
    try:
        wait_for_replicas("lost")
        wait_for(lambda: is_stuck() and ("SyncRep",) in waits(), "a commit to wait")
        assert [is_stuck(), is_stuck()] == [True, True]
        wait_for(lambda: waits() == [("SyncRep",)], waits)
    finally:
        wait_for_replicas("")


def test_a_resume_that_the_network_held_back_is_not_obeyed(in_database, cable, by_cable):
    """Its sender has given up by then, and the desk may have been killed anew."""
    connection = in_database.lease(url=by_cable, answer_seconds=1).connection
    cable.cut_before = b"INSERT INTO requests"
    with pytest.raises(JournalWriteError):
        relay.post(connection, {"command": "resume"}, "someone", 0.5)
    ((given_up,),) = in_database.run("SELECT clock_timestamp()")

    cable.mend()

    ((expires,),) = wait_for(lambda: in_database.run("SELECT expires FROM requests"), "the row")
    assert expires < given_up
    assert relay.collect(in_database.lease().connection) == []


def test_only_a_kill_is_handed_out_again_or_late(in_database):
    connection = in_database.lease().connection
    relay.post(connection, {"command": "resume"}, "late", 0)
    kill = relay.post(connection, {"command": "kill"}, "late", 0)
    relay.post(connection, {"command": "resume"}, "in time", 60)

    assert [(r.who, r.request["command"]) for r in relay.collect(connection)] == [
        ("late", "kill"),
        ("in time", "resume"),
    ]
    assert [request.id for request in relay.collect(connection)] == [kill]
    assert relay.answer_to(connection, kill) is None
    relay.answer(connection, kill, relay.Answer("halted"))
    assert (relay.collect(connection), relay.answer_to(connection, kill).text) == ([], "halted")


def test_a_file_moves_in_with_its_head_and_the_folder_remembers(in_file, in_database):
    with closing(in_file.open()) as journal:
        add(journal, *alerts(2500))
    connection = in_database.lease().connection

    assert str(journal.head) in settle_in(in_file.folder, connection)

    for place in (in_database.place, in_file.folder / "journal-to-2500.sqlite"):
        with Reader.open(place) as reader:
            assert (reader.head(), reader.first_flaw()) == (journal.head, None)
    for forgetful in (in_file.open, lambda: Reader.open(in_file.folder)):
        with pytest.raises(InputError, match="no URL is given"):
            forgetful()
    in_database.run("DELETE FROM records")
    with pytest.raises(InputError, match="says that this desk had one"):
        settle_in(in_file.folder, connection)


def test_a_file_that_is_being_read_moves_in_once_it_is_free(in_file, in_database, monkeypatch):
    monkeypatch.setattr(sqlite, "BUSY_SECONDS", 0)
    with closing(in_file.open()) as journal:
        add(journal, *alerts(2))
    connection = in_database.lease().connection

    with Reader.open(in_file.place), pytest.raises(JournalAwayError, match="another program"):
        settle_in(in_file.folder, connection)

    assert str(journal.head) in settle_in(in_file.folder, connection)


def test_a_url_does_not_hide_a_file_that_has_not_moved_in(in_file, in_database, monkeypatch):
    with closing(in_file.open()) as journal:
        add(journal, *alerts(2))
    monkeypatch.setenv("MMBOT_JOURNAL__URL", in_database.place.url)
    for command in (["status"], ["audit", "verify"]):
        result = mmbot(*command, "--config", in_file.folder)
        assert (result.status, "has not been moved into" in result.err) == (2, True)


@pytest.mark.parametrize("records", [0, 1], ids=["another leads", "another has written"])
def test_a_file_is_never_laid_over_another_journal(in_file, in_database, records):
    with closing(in_file.open()) as journal:
        add(journal, *alerts(3, "OURS"))
    add(in_database.open(), *alerts(records))

    with pytest.raises(InputError, match="has a journal of its own"):
        settle_in(in_file.folder, in_database.lease("two").connection)

    assert in_database.run("SELECT count(*) FROM records") == [(records,)]
    Journal.open(in_file.folder, sync=False).close()


def test_a_newer_format_and_a_narrow_encoding_are_refused(in_database, postgres):
    in_database.lease()
    in_database.run("UPDATE lease SET format = 2")
    for use in (in_database.lease, lambda: Reader.open(in_database.place)):
        with pytest.raises(InputError, match="written by a newer release"):
            use()
    narrow = postgres.url(postgres.new_database("ENCODING 'WIN1251' TEMPLATE template0"))
    with pytest.raises(InputError, match="its encoding is WIN1251"):
        in_database.lease(url=narrow)


def test_a_reader_needs_only_the_rights_that_the_manual_grants(in_database, postgres):
    add(in_database.open(), *alerts(2))
    url = in_database.place.url.replace("//mmbot:", "//officer:")
    run_sql(postgres.url("postgres"), f"CREATE ROLE officer LOGIN PASSWORD '{PASSWORD}'")
    with pytest.raises(InputError, match="needs USAGE and SELECT"):
        Reader.open(Database.at(url))
    in_database.run("GRANT USAGE ON SCHEMA mmbot TO officer")
    in_database.run("GRANT SELECT ON ALL TABLES IN SCHEMA mmbot TO officer")
    with Reader.open(Database.at(url)) as reader:
        assert (reader.head().number, reader.daemon_is_running) == (2, True)


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("postgresql://mmbot:hush@127.0.0.1:{port}/postgres", "check the user, the password"),
        ("postgresql://mmbot:hush@127.0.0.1:{closed}/postgres", "check the PostgreSQL server"),
        ("postgresql://mmbot@127.0.0.1:{port}/postgres", "check the user, the password"),
        (
            "postgresql://mmbot:hush@127.0.0.1:{port},127.0.0.1:{dead}/postgres",
            "password authentication failed.*; Connection refused.*check the user",
        ),
        ("postgresql://mmbot:x@hush@127.0.0.1:{port}/postgres", "write it as"),
        ("postgresql://mmbot:hush/x@127.0.0.1:{port}/postgres", "write it as"),
        ("postgresql://mmbot:hush%zz@127.0.0.1:{port}/postgres", "write it as"),
        ("mysql://mmbot:hush@127.0.0.1:{port}/postgres", "write it as"),
    ],
)
def test_a_bad_url_is_refused_and_not_quoted(postgres, url, complaint):
    with pytest.raises(InputError, match=complaint) as caught:
        ports = {"port": postgres.port, "closed": free_port(), "dead": free_port()}
        Reader.open(Database.at(url.format(**ports)))
    assert "hush" not in str(caught.value)
    assert isinstance(caught.value, JournalAwayError) == ("{closed}" in url)


def test_a_database_is_named_by_its_servers():
    url = "postgresql://mmbot:hush@db1,db2:5433/desk?sslpassword=hush"
    assert str(Database.at(url)) == "PostgreSQL db1:5432,db2:5433/desk"


def test_a_daemon_waits_for_a_primary(in_database):
    read_only = f"{in_database.place.url}?options=-c%20default_transaction_read_only%3Don"
    with pytest.raises(JournalWriteError, match="read-only") as caught:
        in_database.lease(url=read_only)
    assert caught.value.passes


def test_a_server_that_has_not_spoken_gets_no_ping(monkeypatch):
    """A ping stops every thread until it ends, which on a dead network is seconds."""
    pinged = []
    monkeypatch.setattr(pq, "PGconn", Mock(wraps=pq.PGconn, ping=pinged.append))
    with pytest.raises(JournalAwayError):
        Reader.open(Database.at(f"postgresql://mmbot@127.0.0.1:{free_port()}/desk"))
    assert pinged == []
