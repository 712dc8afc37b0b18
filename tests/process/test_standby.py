"""Two daemons on one PostgreSQL journal, against QuickFIX. scripts/takeovers.py runs more."""

import json
import signal
from contextlib import closing
from dataclasses import replace
from urllib.request import urlopen

import pytest

from mmbot.config.changes import changed
from mmbot.config.desk_file import load_config
from mmbot.daemon.leading.standby import shared_settings
from mmbot.journal.format import FIRST_LINK, chain
from mmbot.journal.reader import Reader
from mmbot.journal.records import CommandGiven, Interrupted, Started
from mmbot.journal.storage.postgres import schema
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.record import Alert
from mmbot.risk.records import Halted
from tests.support.command_line import mmbot
from tests.support.daemon import POSITION, wait_for, write_desk
from tests.support.exchange import SELL
from tests.support.pair import FAULTS, Pair
from tests.support.postgres import PASSWORD, Postgres, run_sql

LEASE_SECONDS = 2
END_OTHER_SESSIONS = """
SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
WHERE datname = current_database() AND pid <> pg_backend_pid()
"""


def shown(tidy, pair):
    tidy.callback(lambda: [print(daemon.log[-4000:]) for daemon in pair.cables])
    return tidy.enter_context(pair)


def fetched(daemon, route):
    with urlopen((daemon.state_dir / "web-url").read_text().strip() + route, timeout=30) as reply:
        return reply.read().decode()


def test_each_way_to_lose_the_leader_loses_and_doubles_nothing(tmp_path, tidy):
    postgres = tidy.enter_context(closing(Postgres()))
    pair = shown(tidy, Pair(tmp_path, postgres, lease_seconds=LEASE_SECONDS)).start()
    pair.trading = True

    for fault in FAULTS:
        pair.suffer(fault)

    leader = pair.leader
    assert len(pair.stop_and_check()) >= 10
    # The run was as hard as it is meant to be, and its gaps are on record.
    sent = pair.exchange.messages
    assert any((m.get(43), m.get(150)) == ("Y", "F") for m in sent("EXCH"))
    assert any(m[35] == "4" and int(m[36]) > int(m[34]) + 50 for m in sent("MEMBER"))
    assert sum(bool(started.crashed_at) for started in leader.records(Started)) >= 4
    assert "crashed, froze or lost" in leader.records(Interrupted)[0].interruption.cause
    stored = str(run_sql(pair.place.url, "SELECT * FROM records"))
    assert not any(PASSWORD in text for text in (stored, *(each.log for each in pair.cables)))


def test_a_desk_moves_in_gains_a_standby_and_keeps_its_halt(tmp_path, tidy, postgres):
    pair = shown(tidy, Pair(tmp_path, postgres, lease_seconds=LEASE_SECONDS, web={"port": 0}))
    exchange, (first, second) = pair.exchange, pair.cables

    def codes():
        return [alert.code for alert in first.records(Alert)]

    def ctl(daemon, *words):
        return mmbot("ctl", "--config", daemon.desk_file, *words)

    # A day begun on SQLite.
    desk = first.desk_file.read_text()
    first.desk_file.write_text(desk.replace('url_file = "url"', ""))
    first.start()
    exchange.await_sizes()
    exchange.do("fill", SELL, 100)
    exchange.await_sizes()
    assert "needs the journal in PostgreSQL" in ctl(first, "handover").err
    assert first.stop() == 0
    with Reader.open(first.state_dir) as reader:
        head = reader.head()
    first.desk_file.write_text(desk)
    first.start()
    pair.await_quotes(after=head.number)
    assert mmbot("audit", "verify", "--config", first.desk_file, "--head", head).status == 0
    assert "no standby" in ctl(first, "handover").err

    # A standby with another desk file.
    second.desk_file.write_text(desk.replace("step_down = false", "step_down = true"))
    second.start().await_log("differs from the leader's")
    wait_for(lambda: "standby_differs" in codes(), "the leader to tell of it")
    assert "another desk file: quoting.step_down" in mmbot("status", "-c", first.desk_file).prose
    second.desk_file.write_text(desk.replace("[gateway]", '[gateway]\npassword_file = "gone"'))
    second.process.send_signal(signal.SIGHUP)
    second.await_log("reload_failed")
    second.desk_file.write_text(desk.replace("[journal]", "[journal]\nsync = false"))
    second.process.send_signal(signal.SIGHUP)
    second.await_log("not in force until a restart: journal.sync")
    wait_for(lambda: not pair.roles.standbys[0].differences, "the rest of the reload")
    assert len(exchange.received("A")) == 2

    for daemon, role in ((first, "leader"), (second, "standby")):
        status = mmbot("status", "--config", daemon.desk_file, "--json").json
        assert (status["role"], status["instruments"][0]["position"]) == (role, POSITION - 100)
        health = mmbot("health", "--config", daemon.desk_file)
        assert (health.status, role in health.out) == (0, True)
        assert json.loads(fetched(daemon, "health"))["role"] == role
        assert f"mmbot_leader {float(role == 'leader')}" in fetched(daemon, "metrics")

    # A kill on the standby, which holds across a takeover.
    assert "is halted" in ctl(second, "kill").out
    exchange.await_sizes([], [])
    assert ctl(second, "handover").status == 0
    wait_for(lambda: "takeover" in codes() and exchange.state["logons"] == 3, "the handover")
    assert pair.leader is second
    assert "not one of the desk's instruments" in ctl(pair.standby, "kill", "NONE").err
    assert len(exchange.received("D")) == 4
    assert str(second.state_dir) in second.records(CommandGiven)[2].who
    assert ctl(second, "resume").status == 0
    exchange.await_sizes()

    first.kill()
    wait_for(lambda: "standby_lost" in codes(), "the leader to miss its standby")
    assert mmbot("backup", "--config", second.desk_file, tmp_path / "copy.sqlite").status == 0
    assert mmbot("audit", "verify", "--journal", tmp_path / "copy.sqlite").status == 0


@pytest.mark.parametrize("meanwhile", ["a kill", "lost commits"])
def test_a_leader_without_its_database_withdraws_and_comes_back_halted(
    tmp_path, tidy, postgres, meanwhile
):
    pair = shown(tidy, Pair(tmp_path, postgres, lease_seconds=LEASE_SECONDS))
    exchange, (daemon, cable) = pair.exchange, next(iter(pair.cables.items()))
    daemon.start()
    exchange.await_sizes()
    wait_for(lambda: daemon.status().state == "quoting", "both confirmations to be on record")
    known = pair.head
    wait_for(lambda: pair.head > known, "a later commit, so that the daemon knows of that one")
    cable.cut()

    exchange.await_sizes([], [])
    wait_for(lambda: not exchange.state["logged_on"], "the logout")
    if meanwhile == "a kill":
        result = mmbot("ctl", "--config", daemon.desk_file, "kill")
        assert (result.status, "on the other machine" in result.err) == (2, True)
    else:  # a replica that was behind is promoted: a write still on its way never gets there
        run_sql(pair.place.url, END_OTHER_SESSIONS)
        run_sql(pair.place.url, f"DELETE FROM records WHERE number >= {known}")
    cable.mend()

    wait_for(lambda: exchange.state["logons"] == 2, "the next term")
    (halted,) = daemon.records(Halted)
    assert ("lost commits" in halted.text) == (meanwhile == "lost commits")
    assert len(exchange.received("D")) == 2
    daemon.ask("resume")
    exchange.await_sizes()
    assert exchange.reused() == exchange.rejects() == []


def test_a_standby_tells_of_a_locked_lease_and_of_a_kill_that_it_drops(tmp_path, tidy, postgres):
    pair = shown(tidy, Pair(tmp_path, postgres, lease_seconds=0.5))
    daemon, cable = next(iter(pair.cables.items()))
    with closing(Connection(pair.place, 300, writes=True)) as connection:
        schema.prepare_to_write(connection)
        connection.run("BEGIN; SELECT FROM lease FOR SHARE")
        daemon.start().await_log("the lease stays locked")

        # It has never led, and still will not take the lack of a URL for a new desk.
        row = 1, "2026-12-21T07:00:00Z", "other", "", "{}"
        run_sql(pair.place.url, f"INSERT INTO records VALUES {(*row, chain(FIRST_LINK, *row))}")
        wait_for((daemon.state_dir / "journal.elsewhere").exists, "the note")

        cable.cut()
        assert mmbot("ctl", "--config", daemon.desk_file, "kill").status == 2
        assert daemon.stop() == 0
    assert "A KILL THAT IT WAS GIVEN IS NOT ON RECORD" in daemon.log


def test_what_a_takeover_would_change_counts_as_a_difference(tmp_path):
    def desk(**tables):
        return load_config(write_desk(tmp_path, 9878, **{"mqtt": {"port": 1883}} | tables))

    def differences(one, other):
        return list(changed(shared_settings(one), shared_settings(other)))

    plain, signing = desk(), desk(journal={"signing_key_file": "a.pem"})
    assert differences(plain, desk(web={"port": 0}, desk={"state_dir": "b"})) == []
    assert differences(signing, desk(journal={"signing_key_file": "b.pem"})) == []
    assert differences(signing, plain) == ["journal.signing_key_file"]
    assert differences(plain, replace(plain, watched="drop_copy")) == ["run/monitor"]
    # Under another id, a dead leader's will would overwrite the new one's retained status.
    assert differences(plain, desk(mqtt={"port": 1883, "client_id": "b"})) == ["mqtt.client_id"]
