"""`init`, `check-config` and `status`."""

import signal
from datetime import UTC, datetime, timedelta

import pytest

from mmbot.config.desk_file import load_config
from mmbot.config.programme_file import bundled_names
from tests.support import rig as rigs
from tests.support.command_line import mmbot
from tests.support.daemon import write_desk


def widest(result):
    return max(len(line) for line in result.out.splitlines() if "fit to run" not in line)


def set_clock(monkeypatch, time):
    class Then(datetime):
        @classmethod
        def now(cls, zone):
            return rigs.minsk(time).astimezone(zone)

    monkeypatch.setattr("mmbot.daemon.outside.datetime", Then)


@pytest.mark.parametrize("programme", bundled_names())
def test_a_practice_file_is_fit_to_run_at_any_hour_for_a_year(tmp_path, programme):
    path = tmp_path / "new" / "desk.toml"
    assert mmbot("init", path, "--programme", programme, "--practice").status == 0
    checked, status = mmbot("check-config", "-c", path), mmbot("status", "-c", path)
    assert (checked.status, status.status) == (0, 0)
    assert max(widest(checked), widest(status)) <= 80
    config = load_config(path)
    schedule = next(iter(config.mandates.values())).schedule
    for days in range(365):
        at = datetime.now(UTC) + timedelta(days=days, hours=days % 24)
        assert any(start <= at < end for start, end in schedule.hours(schedule.day_of(at)))
    assert (config.state_dir.name, config.settings.web.host) == ("practice", "127.0.0.1")
    assert not config.state_dir.exists()


def test_init_overwrites_nothing(tmp_path):
    (path := tmp_path / "desk.toml").write_text("mine")
    result = mmbot("init", tmp_path)
    assert (result.status, path.read_text()) == (2, "mine")
    assert "exists already" in result.err


def test_check_config_gives_terms_with_clauses_and_limits_both_set_and_derived(tmp_path):
    result = mmbot("check-config", "-c", write_desk(tmp_path, 1, risk={"max_position": 123_456}))
    assert "Minimum size 300 on each side 6.2 Spread limit 2% of the bid 6.4" in result.prose
    assert "BOND 4 3,000 6,000,000 123,456" in result.prose
    assert "300,000 BYN (derived)" in result.prose


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"gateway": {"password_file": "absent"}}, "[gateway] password_file"),
        ({"web": {"token_file": "empty"}}, "is empty"),
        ({"web": {"token_file": "short"}}, "16 or more"),
        ({"mqtt": {"commands": True}}, "commands need a key"),
        ({"mqtt": {"password_file": "short"}}, "[mqtt] username"),
        ({"mqtt": {"tls": True, "tls_ca_file": "short"}}, "[mqtt] cannot load"),
        ({"gateway": {"tls": True, "tls_ca_file": "absent"}}, "[gateway] cannot load"),
        ({"desk": {"state_dir": "short"}}, "not a folder"),
        ({"quoting": {"spread_percent": "3"}}, "over the 2% limit"),
    ],
)
def test_check_config_names_what_would_stop_a_start(tmp_path, tables, cause):
    (tmp_path / "empty").write_text("\n")
    (tmp_path / "short").write_text("hunter2\n")
    result = mmbot("check-config", "-c", write_desk(tmp_path, 1, **tables))
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert "hunter2" not in result.err


def test_status_before_the_first_run_has_each_instrument_at_nought(tmp_path):
    status = mmbot("status", "-c", write_desk(tmp_path, 1, ["A", "B"]), "--json").json
    figures = [(each["symbol"], each["bought"], each["sold"]) for each in status["instruments"]]
    assert (status["running"], figures) == (False, [("A", 0, 0), ("B", 0, 0)])


def test_status_reads_the_day_with_and_without_a_daemon(tmp_path, monkeypatch):
    rig = rigs.Rig(tmp_path).quoting()
    rig.hit("buy", 70)
    rig.serve()
    set_clock(monkeypatch, "10:00:00")
    running = mmbot("status", "-c", rig.config.path).prose
    assert "the link is up. BOND (bcse-bond): quoting" in running
    assert "bought 70, sold 0" in running
    rig.crash()
    stopped = mmbot("status", "-c", rig.config.path, "--json").json
    (bond,) = stopped["instruments"]
    assert (stopped["running"], bond["bought"], bond["buy"]["levels"]) == (False, 70, [])
    assert "a breach at 10:05:00" in mmbot("status", "-c", rig.config.path).prose


def test_status_warns_once_failures_count_toward_revocation(tmp_path, monkeypatch):
    rig = rigs.Rig(tmp_path).quoting()
    rig.crash()
    set_clock(monkeypatch, "10:04:00")
    assert "revoke" not in mmbot("status", "-c", rig.config.path).prose
    set_clock(monkeypatch, "10:06:00")  # the window is 5 minutes (6.3)
    assert "may revoke the status (Regulation 28)" in mmbot("status", "-c", rig.config.path).prose


def test_status_of_many_instruments_names_only_the_nearest_deadline(tmp_path, monkeypatch):
    terms = {"tick": "0.01", "position": 1000, "reference_price": "100.00"}
    rig = rigs.Rig(tmp_path, instruments=[{"symbol": s, **terms} for s in "ABCDE"]).quoting()
    rig.obey("kill", symbol="D")
    rig.serve().wait(60)
    rig.obey("kill", symbol="B")
    rig.serve()
    rig.crash()
    set_clock(monkeypatch, "10:02:00")
    prose = mmbot("status", "-c", rig.config.path).prose
    assert "D: a breach at 10:05:00" in prose
    assert prose.count("a breach at") == 1


def test_status_gives_no_spread_limit_once_a_side_is_released(tmp_path, monkeypatch):
    rig = rigs.Rig(tmp_path).quoting()
    rig.hit("buy", 300)  # the step-down volume (8.2)
    rig.crash()
    set_clock(monkeypatch, "10:01:00")
    assert "Spread not judged" in mmbot("status", "-c", rig.config.path).prose


def test_help_cuts_no_summary_short():
    result = mmbot("-h")
    assert (result.status, "..." in result.out.partition("Commands:")[2]) == (0, False)
    assert widest(result) <= 80


def test_ctrl_c_while_mmbot_loads_gives_no_traceback(monkeypatch):
    def interrupted(**_):
        raise KeyboardInterrupt

    monkeypatch.setattr("mmbot.cli.app.app", interrupted)
    assert mmbot("status") == (128 + signal.SIGINT, "", "")
