"""`mmbot ctl` against a running daemon, judged by what the exchange then sees."""

import json
import os
import pwd
import socket
import stat
from datetime import datetime
from decimal import Decimal

from mmbot.compliance.facts import OutageBegan
from mmbot.engine.operator import COMMANDS
from mmbot.journal.records import CommandGiven
from tests.support.command_line import mmbot
from tests.support.daemon import ZONE, wait_for
from tests.support.exchange import BUY, SELL

USER = pwd.getpwuid(os.geteuid()).pw_name


def ctl(daemon, *arguments):
    result = mmbot("ctl", "--config", daemon.desk_file, *arguments)
    assert result.status == 0, result.err
    return result.out


def test_every_command_works_and_is_journalled_with_who_gave_it(new_daemon, exchange, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "night-shift")
    programme = {"terms": {"skip_days_buy": 1}}
    daemon = new_daemon(exchange.port, programme=programme).start()
    exchange.await_sizes()
    quoting_at = datetime.now(ZONE)

    ctl(daemon, "price", "BOND", "110", "--force")
    wait_for(lambda: Decimal(exchange.prices().get(BUY, 0)) > 105, "the bid to follow")
    exchange.await_sizes()
    assert Decimal(exchange.prices()[BUY]) < 110 < Decimal(exchange.prices()[SELL])
    ctl(daemon, "reprice", "BOND")
    wait_for(lambda: Decimal(exchange.prices().get(SELL, 110)) < 105, "the offer to come back")
    exchange.await_sizes()

    ctl(daemon, "kill", "BOND", "--reason", "по\xa0плану\n")
    exchange.await_sizes([], [])
    ctl(daemon, "resume", "BOND")
    exchange.await_sizes()

    ctl(daemon, "suspend", "BOND")
    assert daemon.status().state == "off_duty"
    ctl(daemon, "unsuspend", "BOND")
    exchange.await_sizes()

    ctl(daemon, "position", "BOND", "-5", "--reason", "a test")
    exchange.await_sizes(offers=[])
    ctl(daemon, "position", "BOND", "500")
    exchange.await_sizes()
    ctl(daemon, "deliveries", "BOND", "380")
    exchange.await_sizes(offers=[120])

    ctl(daemon, "skip", "BOND", "buy", "--date", datetime.now(ZONE).date())
    exchange.await_sizes([], [120])

    ctl(daemon, "outage", "--reason", "power", "--since", quoting_at.time())
    assert [began.at for began in daemon.records(OutageBegan)] == [quoting_at]
    assert "ended" in ctl(daemon, "restored")
    assert "Next in" in ctl(daemon, "sequence")
    assert "already" in ctl(daemon, "reconnect")
    forget = mmbot("ctl", "-c", daemon.desk_file, "forget", "BOND", "--reason", "gone")
    assert "no order in doubt" in forget.err
    assert "max_cash" in mmbot("ctl", "-c", daemon.desk_file, "cash", "1000").err
    assert "standby" in mmbot("ctl", "-c", daemon.desk_file, "handover").err
    assert "counts from" in ctl(daemon, "backdate", "--since", quoting_at.time(), "--reason", "x")

    given = daemon.records(CommandGiven)
    assert {command.request["command"] for command in given} == set(COMMANDS)
    assert {command.who for command in given} == {f"{USER} (ctl, by sudo from night-shift)"}
    assert given[2].request == {"command": "kill", "symbol": "BOND", "reason": "по плану"}
    assert exchange.rejects() == []


def test_a_halt_holds_through_a_crash_until_resume(daemon, exchange):
    assert mmbot("ctl", "kill", "--config", daemon.desk_file).status == 0
    exchange.await_sizes([], [])
    daemon.kill()
    assert "no daemon is running" in mmbot("ctl", "--config", daemon.desk_file, "resume").err

    daemon.start()
    wait_for(lambda: "already" in mmbot("ctl", "-c", daemon.desk_file, "reconnect").out, "a logon")
    assert daemon.status().state == "halted"
    assert len(exchange.received("D")) == 2

    ctl(daemon, "resume")
    exchange.await_sizes()


def test_the_socket_is_private_and_works_on_a_long_path(new_daemon, exchange):
    daemon = new_daemon(exchange.port, desk={"state_dir": "очень длинный путь/" * 8})
    mask = os.umask(0)
    try:
        daemon.start()
    finally:
        os.umask(mask)
    exchange.await_sizes()
    path = daemon.state_dir / "control.sock"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600

    ctl(daemon, "kill")
    exchange.await_sizes([], [])
    assert daemon.stop() == 0
    assert not path.exists()


def test_bad_commands_are_refused_and_the_quotes_stay(daemon, exchange, monkeypatch):
    for arguments, complaint in [
        (["price", "BOND", "NaN"], "not a positive number"),
        (["price", "BOND", "1000"], "--force"),
        (["kill", "NOPE"], "not one of the desk's instruments"),
        (["position", "BOND", "1"], "--reason"),
    ]:
        result = mmbot("ctl", "--config", daemon.desk_file, *arguments)
        assert result.status == 2
        assert complaint in result.err
    assert [command.refused for command in daemon.records(CommandGiven)] == [True] * 4

    monkeypatch.chdir(daemon.state_dir)
    for line in [b"kill", b"\xff", b"[]", b"{}", b'{"command": 1}', b"[" * 50_000, b"x" * 70_000]:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect("control.sock")
            connection.sendall(line + b"\n")
            assert "refused" in json.loads(connection.makefile().readline())

    assert exchange.sizes() == ([300], [300])
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.log


def test_a_commands_help_needs_no_desk_file_and_the_command_does():
    assert "Withdraw our quotes" in mmbot("ctl", "kill", "--help").out
    result = mmbot("ctl", "kill")
    assert result.status == 2
    assert "--config" in result.err


def test_a_kill_reaches_a_daemon_whose_desk_file_is_broken(daemon, exchange):
    exchange.await_sizes()
    daemon.desk_file.write_text("[desk")
    refused = mmbot("ctl", "--config", daemon.desk_file, "kill")
    assert (refused.status, "state folder" in refused.err) == (2, True)
    assert mmbot("ctl", "--config", daemon.state_dir, "kill").status == 0
    exchange.await_sizes([], [])

    (daemon.state_dir / "control.sock").unlink()  # and one that is deleted is put back
    wait_for(lambda: mmbot("ctl", "--config", daemon.state_dir, "resume").status == 0, "a socket")
    exchange.await_sizes()
