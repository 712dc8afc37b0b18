"""The journal under a real process: locks, damage, backups and a full disk."""

import resource
import shutil
import sqlite3
from contextlib import closing

from mmbot.journal.records import Started
from tests.support.command_line import mmbot
from tests.support.daemon import POSITION, Daemon, wait_for
from tests.support.exchange import BUY, SELL


def test_a_second_daemon_is_refused_and_the_first_goes_on(daemon, exchange, tidy):
    second = Daemon(daemon.desk_file).start()
    tidy.callback(second.kill)

    assert second.wait() == 2
    assert "already running" in second.log
    assert len(exchange.received("A")) == len(daemon.records(Started)) == 1
    daemon.ask("kill")  # its socket is still the first one's
    exchange.await_sizes([], [])


def edited(statement):
    def edit(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            connection.execute(statement)

    return edit


def overwritten(path):
    with path.open("r+b") as file:
        file.seek(4096)
        file.write(b"\xa5" * 4096)


HARMS = [
    ("newer release", edited("PRAGMA user_version = 99")),
    ("record 3 was changed", edited("UPDATE records SET body = body || ' ' WHERE number = 3")),
    ("damaged", overwritten),
    ("damaged", lambda path: path.write_bytes(path.read_bytes()[:-5000])),
    ("damaged", lambda path: path.write_bytes(b"")),
]


def test_a_newer_or_damaged_journal_is_refused_untouched(daemon, exchange):
    assert daemon.stop() == 0
    sound = daemon.journal.read_bytes()
    for complaint, harm in HARMS:
        for file in daemon.state_dir.glob("journal.sqlite*"):
            file.unlink()
        daemon.journal.write_bytes(sound)
        harm(daemon.journal)
        harmed, said_before = daemon.journal.read_bytes(), len(daemon.log)

        assert daemon.start().wait() == 2
        assert complaint in daemon.log[said_before:]
        assert daemon.journal.read_bytes() == harmed
    assert len(exchange.received("A")) == 1
    assert "Traceback" not in daemon.log


def restore(daemon, copy):
    shutil.rmtree(daemon.state_dir)
    daemon.state_dir.mkdir()
    copy.rename(daemon.journal)


def test_a_backup_taken_while_running_starts_and_catches_up(daemon, exchange, tmp_path):
    exchange.do("fill", SELL, 100)
    exchange.await_sizes()
    copy = tmp_path / "copy.sqlite"
    assert mmbot("backup", "--config", daemon.desk_file, copy).status == 0
    assert copy.stat().st_mode == daemon.journal.stat().st_mode
    again = mmbot("backup", "--config", daemon.desk_file, copy)
    assert again.status == 2
    assert "exists already" in again.err

    daemon.kill()
    exchange.do("fill", BUY, 40)
    restore(daemon, copy)
    daemon.start()

    exchange.await_sizes()
    assert daemon.stop() == 0
    assert exchange.sizes() == ([], [])
    assert daemon.status().position == POSITION - 100 + 40
    assert exchange.reused() == []
    assert daemon.first_flaw() is None


def test_a_backup_older_than_the_last_orders_neither_loses_a_fill_nor_doubles_a_quote(
    daemon, exchange, tmp_path
):
    exchange.do("fill", SELL, 100)
    exchange.await_sizes()
    assert mmbot("backup", "--config", daemon.desk_file, tmp_path / "copy.sqlite").status == 0
    exchange.do("fill", BUY, 300)
    exchange.await_sizes()
    exchange.do("fill", BUY, 40)  # of an order that the copy has never heard of
    exchange.await_sizes()
    daemon.kill()
    restore(daemon, tmp_path / "copy.sqlite")
    next_out = str(int(exchange.messages("MEMBER")[-1][34]) + 1)

    daemon.start().await_log(f"--next-out {next_out}")
    daemon.ask("sequence", next_out=next_out)

    wait_for(lambda: daemon.status().bought >= 340, "the fills to be booked")
    exchange.await_sizes()
    assert daemon.stop() == 0
    assert daemon.status().position == POSITION - 100 + 340
    assert exchange.state["most_orders"] == {BUY: 1, SELL: 1}
    assert exchange.sizes() == ([], [])


def test_on_a_full_disk_cancels_still_go_out_and_the_next_start_is_clean(daemon, exchange):
    wait_for(lambda: daemon.status().state == "quoting", "both confirmations to be on record")
    size = daemon.journal.with_name("journal.sqlite-wal").stat().st_size
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, size))

    exchange.do("fill", SELL, 100)

    assert daemon.wait() == 3
    assert exchange.sizes() == ([], [])
    assert [message[35] for message in exchange.received(*"DGF5")] == [*"DDFF5"]
    assert "JOURNAL CANNOT BE WRITTEN" in daemon.log

    daemon.start()
    exchange.await_sizes()
    assert daemon.stop() == 0
    assert daemon.status().position == POSITION - 100
    assert exchange.reused() == exchange.rejects() == []
    assert daemon.first_flaw() is None
