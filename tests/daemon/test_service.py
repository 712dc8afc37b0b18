"""`mmbot run` as a process: signals, reloads, systemd and a log that nobody reads."""

import fcntl
import json
import os
import signal
import socket
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from mmbot.journal.records import SettingsChanged, Started
from mmbot.record import Alert
from tests.daemon.surroundings import alerts, running
from tests.support.command_line import mmbot
from tests.support.daemon import MMBOT, Daemon, free_port, wait_for, write_desk

# The daemon, sending itself SIGTERM as it calls a function on its way up.
STOPPED_EARLY = """
import os, signal, sys
def watch(frame, event, _):
    if event == "call" and frame.f_code.co_qualname == os.environ["STOP_IN"]:
        sys.setprofile(None)
        signal.raise_signal(signal.SIGTERM)
from mmbot.cli import main
import mmbot.daemon.service
sys.setprofile(watch)
main()
"""


def spread(sim):
    book = dict(sim.book)
    return len(book) == 2 and book["BOND", "sell"][0] - book["BOND", "buy"][0]


def test_sighup_takes_good_settings_names_the_rest_and_survives_a_bad_file(tmp_path, sim):
    with running(tmp_path, sim) as daemon:
        sim.await_quotes("100")
        good = daemon.desk_file.read_text()
        narrower = '[quoting]\nspread_percent = "0.5"\n[journal]\nsync = false\n'
        daemon.desk_file.write_text(f"{good}\n{narrower}")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: 0 < spread(sim) <= Decimal("0.5"), "a narrower spread")
        changes = daemon.records(SettingsChanged)[-1].changes
        assert changes == {"quoting.spread_percent": ("", "0.5")}

        daemon.desk_file.write_text(f'{good}\n[quoting]\nspread_percent = "3"\n')
        daemon.process.send_signal(signal.SIGHUP)
        daemon.await_log("reload_failed")
        restart, failure = daemon.records(Alert)
        assert (restart.code, restart.text.split(": ")[1]) == ("restart_needed", "journal.sync")
        assert "over the 2% limit" in failure.text
        assert 0 < spread(sim) <= Decimal("0.5")

        daemon.desk_file.write_text(good)
        assert mmbot("health", "--config", daemon.desk_file, "--quoting").status == 0
        assert daemon.stop(signal.SIGINT) == 0
        assert mmbot("health", "--config", daemon.desk_file)[:2] == (1, "not running\n")
        lines = [json.loads(line) for line in daemon.log.splitlines()]
        assert (lines[0]["kind"], lines[-1]["kind"]) == ("started", "stopped")


def test_systemd_hears_of_readiness_life_and_the_stop(tmp_path_factory, sim):
    folder = tmp_path_factory.mktemp("systemd")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))
        manager.settimeout(30)
        environment = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "300000"}
        with running(folder, sim, environment=environment) as daemon:
            assert [manager.recv(99) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
            loaded = (Path("/proc") / str(daemon.process.pid) / "maps").read_text()
            assert "aiohttp" not in loaded
            daemon.process.terminate()
            while (heard := manager.recv(99)) == b"WATCHDOG=1":
                pass
            assert (heard, daemon.wait()) == (b"STOPPING=1", 0)


@pytest.mark.parametrize("where", ["Typer.__call__", "load_config", "Engine.__init__"])
def test_a_signal_during_start_up_is_a_clean_stop(tmp_path, sim, where):
    command = sys.executable, "-c", STOPPED_EARLY
    with running(tmp_path, sim, environment={"STOP_IN": where}, command=command) as daemon:
        assert daemon.wait() == 0
        assert ("mmbot stopped" in daemon.log) == daemon.journal.exists() == ("Engine" in where)


def test_a_full_log_pipe_holds_up_neither_quotes_nor_the_stop(tmp_path, sim):
    unread, pipe = os.pipe()
    os.write(pipe, bytes(fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ)))
    desk_file = write_desk(tmp_path, sim.port, mqtt={"port": free_port()})
    daemon = Daemon(desk_file)
    daemon.process = subprocess.Popen([*MMBOT, "run", "--config", desk_file], stderr=pipe)
    try:
        sim.await_quotes("100")
        wait_for(lambda: alerts(daemon), "an alert")
        assert daemon.stop() == 0
        assert alerts(daemon) == ["broker_lost"]
    finally:
        daemon.kill()
        os.close(pipe)
        os.close(unread)
        sim.await_empty()


def test_a_taken_web_port_is_an_error_before_anything_is_on_record(tmp_path, sim):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        desk_file = write_desk(tmp_path, sim.port, web={"port": taken.getsockname()[1]})
        result = mmbot("run", "--config", desk_file)
    assert result.status == 2
    assert "[web] cannot listen on 127.0.0.1:" in result.err
    assert "in use" in result.err
    assert Daemon(desk_file).records(Started) == []
