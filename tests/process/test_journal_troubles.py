"""A running daemon whose SQLite journal is taken away, or locked by another program."""

import shutil
import signal
import sqlite3
import threading
from contextlib import closing

import pytest

from mmbot.compliance.facts import OrderFilled
from mmbot.journal.reader import Reader
from mmbot.journal.records import Interrupted
from mmbot.risk.records import Halted
from tests.support.command_line import mmbot
from tests.support.daemon import POSITION, wait_for
from tests.support.exchange import BUY, SELL


def test_a_deleted_folder_ends_in_a_withdrawal_and_a_copy_to_go_on_from(daemon, exchange):
    exchange.do("fill", SELL, 100)
    wait_for(lambda: daemon.records(OrderFilled), "the fill")
    shutil.rmtree(daemon.state_dir)
    exchange.do("fill", BUY, 40)

    assert daemon.wait() == 3
    assert exchange.sizes() == ([], [])
    assert "journal_failed" in daemon.log
    copy = daemon.state_dir.with_name("state-rescued.sqlite")
    assert f"saved in {copy}" in daemon.log
    with Reader.open(copy) as reader:
        assert next(reader.entries([OrderFilled])).record.quantity == 100

    restarted = mmbot("run", "--config", daemon.desk_file)
    assert (restarted.status, "put the copy under its name" in restarted.err) == (2, True)
    copy.rename(daemon.journal)
    daemon.start()
    exchange.await_sizes()
    assert daemon.stop() == 0
    assert daemon.status().position == POSITION - 100 + 40
    assert exchange.reused() == []


@pytest.mark.parametrize("gone", ["state folder", "desk file too"])
def test_a_kill_reaches_a_daemon_whose_folder_has_gone(daemon, exchange, gone):
    """It is frozen until the kill is on its way, or it might have stopped by itself."""
    daemon.process.send_signal(signal.SIGSTOP)
    shutil.rmtree(daemon.state_dir)
    if gone == "desk file too":
        daemon.desk_file.unlink()
    assert mmbot("ctl", "--config", daemon.desk_file, "resume").status == 2
    threading.Timer(0.3, daemon.process.send_signal, [signal.SIGCONT]).start()

    result = mmbot("ctl", "--config", daemon.desk_file, "kill")

    assert (result.status, "is halted" in result.out) == (0, True)
    assert daemon.wait() == 3
    assert exchange.sizes() == ([], [])


def test_a_long_lock_withdraws_the_quotes_and_all_comes_back_with_a_kill_kept(daemon, exchange):
    wait_for(lambda: daemon.status().state == "quoting", "both confirmations to be on record")
    with closing(sqlite3.connect(daemon.journal, isolation_level=None)) as client:
        client.execute("BEGIN IMMEDIATE")
        exchange.do("fill", SELL, 100)
        wait_for(lambda: not exchange.state["logged_on"], "the logout")
        daemon.await_log("journal_away")
        assert exchange.sizes() == ([], [])
        assert len(exchange.received("D", "G")) == 2
        assert daemon.status().state != "quoting"
        assert "NOT ON RECORD" in daemon.ask("kill")

    wait_for(lambda: daemon.records(OrderFilled), "the fill to be fetched again")
    assert ([halted.reason for halted in daemon.records(Halted)], exchange.sizes()[0]) == (
        ["operator"],
        [],
    )
    daemon.ask("resume")
    exchange.await_sizes()
    assert daemon.stop() == 0
    assert daemon.status().position == POSITION - 100
    assert "locked" in daemon.records(Interrupted)[0].interruption.cause
    assert exchange.reused() == exchange.rejects() == []
    assert not any(words in daemon.log for words in ("damaged", "disk space", "journal_failed"))
