"""`mmbot run` as a process of its own, on a desk whose trading day is now."""

import os
import signal
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import tomli_w

from mmbot.config.desk_file import load_config
from mmbot.daemon.control_client import ask
from mmbot.engine.status import status_from_journal
from mmbot.journal.reader import Reader

ROOT = Path(__file__).parents[2]
MMBOT = (sys.executable, "-m", "mmbot")
PATIENCE_SECONDS = 30
POSITION = 100_000

# A zone in which it is about noon, so that no run meets a midnight. Etc's signs are reversed.
_HOURS_WEST = datetime.now(UTC).hour - 12
ZONE = ZoneInfo(f"Etc/GMT{_HOURS_WEST:+d}")
MIDNIGHT_UTC = f"{_HOURS_WEST % 24:02}:00:00"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what):
    """`what` is text, or a function that gives it."""
    limit = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        if time.monotonic() > limit:
            raise TimeoutError(f"waited in vain for {what() if callable(what) else what}")
        time.sleep(0.005)
    return result


def write_desk(folder, port, symbols=("BOND",), **changes):
    """A bcse-bond desk: 300 a side within 2%. `changes` are tables, laid over these."""
    tables = {
        "desk": {"member": "Example Securities", "account": "MM001"},
        "gateway": {"port": port, "sender_comp_id": "MEMBER", "target_comp_id": "EXCH"},
        "programme": {"rules": "bcse-bond"},
        "schedule": {
            "timezone": ZONE.key,
            "periods": [["00:00", "24:00"]],
            "extra_trading_days": [datetime.now(ZONE).date()],
        },
        "instrument_defaults": {
            "tick": "0.01",
            "face_value": "1000",
            "position": POSITION,
            "reference_price": "100.00",
        },
    }
    if port is None:
        del tables["gateway"]
    desk = {name: tables.get(name, {}) | changes.get(name, {}) for name in tables | changes}
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "desk.toml"
    path.write_text(tomli_w.dumps(desk | {"instruments": [{"symbol": s} for s in symbols]}))
    return path


def without_brakes():
    """Changes for a desk that is hit far more often than any real one."""
    return {
        "gateway": {"max_messages_per_second": 1_000_000},
        "quoting": {"step_down": False},
        "risk": {"max_fills_per_minute": 10**9, "max_position": 10**7, "max_daily_loss": 10**15},
    }


class Daemon:
    def __init__(self, desk_file, environment=None, command=MMBOT, verb=("run",)):
        self.desk_file, self._command = desk_file, (*command, *verb)
        self.config = load_config(desk_file)
        self.state_dir = self.config.state_dir
        self.journal = self.state_dir / "journal.sqlite"
        self.environment = dict(environment or {})
        self.process = None
        self._log = desk_file.with_name("daemon.log")

    def start(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self._command, "--config", self.desk_file],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | self.environment,
            )
        return self

    def wait(self):
        return self.process.wait(PATIENCE_SECONDS)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.wait()

    def kill(self):
        if self.process:
            self.stop(signal.SIGKILL)

    @property
    def log(self):
        return self._log.read_text() if self._log.exists() else ""

    def await_log(self, text):
        wait_for(lambda: text in self.log, f"{text!r} in the log")

    def ask(self, command, **arguments):
        return ask(self.state_dir, {"command": command, **arguments})

    def records(self, *types):
        with Reader.open(self.journal) as reader:
            return [entry.record for entry in reader.entries(types)]

    def first_flaw(self):
        with Reader.open(self.journal) as reader:
            return reader.first_flaw()

    def status(self):
        """Of the first instrument, from the journal."""
        with Reader.open(self.journal) as reader:
            return status_from_journal(self.config, reader, datetime.now(UTC)).instruments[0]
