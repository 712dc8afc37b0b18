"""`status` and `health` with a broken desk file, and on a day with no duty."""

import os
import time
from datetime import datetime

import pytest

from mmbot.reports.evidence import Evidence
from tests.support.command_line import mmbot
from tests.support.rig import Rig, minsk


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path).quoting()
    yield rig
    rig.engine.close()


@pytest.fixture
def set_clock(monkeypatch):
    def set_clock(time, day):
        class Then(datetime):
            @classmethod
            def now(cls, zone):
                return minsk(time, day).astimezone(zone)

        monkeypatch.setattr("mmbot.daemon.outside.datetime", Then)

    return set_clock


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("tick =", "tikc ="),
        ('"bcse-bond"', '"gone.toml"'),
        ("[journal]", "[jurnal]"),
        ("[desk]", "[desk"),
        ("[desk]", '[desk\nstate_dir = "./state"  # here\n# state_dir = "old"'),
    ],
)
def test_they_say_the_same_when_the_desk_file_is_broken(rig, set_clock, old, new):
    rig.hit("buy", 70)
    rig.serve().obey("price", symbol="BOND", price="100.20")
    rig.serve()
    set_clock("10:00:00", 21)
    path = rig.config.path
    sound = mmbot("status", "-c", path, "--json").json
    path.write_text(path.read_text().replace(old, new))
    for given in (path, rig.config.state_dir):
        assert mmbot("status", "-c", given, "--json").json == sound
        assert mmbot("health", "-c", given, "--quoting").status == 0
    assert "the desk file is broken" in mmbot("status", "-c", path).err
    rig.crash()
    assert mmbot("health", "-c", path).status == 1


def test_a_broken_line_for_the_folder_gets_advice_and_an_empty_folder_an_error(rig, tmp_path):
    rig.config.path.write_text('[desk]\nstate_dir = "elsewhere')
    result = mmbot("status", "-c", rig.config.path)
    assert (result.status, "takes the daemon's state folder" in result.err) == (2, True)
    assert mmbot("status", "-c", tmp_path).status == 2


def test_a_day_with_no_duty_gives_the_last_verdict_and_the_next_duty(rig, set_clock):
    for day in (22, 23, 24):
        rig.wait_until("09:00", day).take()
        rig.quoting()
    rig.wait_until("17:00", 24)
    set_clock("12:00", 26)  # a Saturday; the 25th is a holiday in Belarus
    said = mmbot("status", "-c", rig.config.path).prose
    assert "no duty today. The last verdict, of 2026-12-24: met (BOND)." in said
    assert "The next duty begins on 2026-12-28 at 10:00." in said


def test_days_on_which_no_daemon_ran_are_not_hidden_behind_an_old_met(rig, set_clock):
    rig.wait_until("17:00").crash()
    set_clock("12:00", 21)
    assert mmbot("status", "-c", rig.config.path, "--json").json["day_off"] is None
    set_clock("12:00", 26)
    assert mmbot("status", "-c", rig.config.path, "--json").json["day_off"] == {
        "last_verdict": {"date": "2026-12-24", "verdicts": {"BOND": "failed"}},
        "next_duty": "2026-12-28T10:00:00+03:00",
    }


def test_status_says_why_a_link_that_never_came_up_is_down(tmp_path, set_clock, monkeypatch):
    monkeypatch.setenv("MMBOT_GATEWAY__SESSION_HOURS", '["06:50", "23:55"]')
    rig = Rig(tmp_path, at="06:00:00")

    def trouble(time):
        set_clock(time, 21)
        return mmbot("status", "-c", rig.config.path, "--json").json["link_trouble"]

    assert trouble("06:00") == "the session is closed until 06:50"
    rig.wait_until("07:00").engine.disconnected("no route")
    assert trouble("07:00") == "no route"
    rig.linked = True
    rig.engine.connected(rig)
    rig.say("5", {58: "Invalid password"})
    assert "Check the login and the password" in trouble("07:00")
    rig.obey("reconnect")
    rig.log_on()
    assert trouble("07:00") == ""
    rig.engine.close()


def test_a_daemon_that_records_no_heartbeats_is_not_taken_to_be_quoting(tmp_path, set_clock):
    rig = Rig(tmp_path, gateway={"heartbeat_seconds": 30}).quoting().wait(61)
    set_clock("15:00", 21)

    def after_a_silence_of(seconds):
        os.utime(rig.config.state_dir / "journal.sqlite-wal", (time.time() - seconds,) * 2)
        (verdict,) = Evidence(rig.engine.journal.reader, minsk("17:00")).verdicts(rig.now.date())
        (bond,) = mmbot("status", "-c", rig.config.path, "--json").json["instruments"]
        health = mmbot("health", "-c", rig.config.path, "--quoting")
        return verdict.verdict, bond["state"], health.status, "frozen" in health.out

    assert after_a_silence_of(30) == ("met", "quoting", 0, False)
    assert after_a_silence_of(70) == ("failed", "breach", 1, True)
    rig.wait_until("17:00").cut()
    set_clock("17:00", 21)
    assert after_a_silence_of(7000) == ("met", "off_duty", 0, False)
    rig.engine.close()
