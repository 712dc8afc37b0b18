"""What the side channels' tests share: `mmbot sim` as a process, and HTTP."""

import json
import re
import subprocess
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from http.client import HTTPConnection
from types import SimpleNamespace

from mmbot.record import Alert
from tests.support.daemon import MMBOT, Daemon, wait_for, write_desk


class Sim:
    """Its book is read from what it prints, so it owes nothing to the daemon's own view."""

    def __init__(self, *options):
        command = [*MMBOT, "sim", "--port", "0", *map(str, options)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.port = int(re.search(r":(\d+)", self.process.stdout.readline())[1])
        self.book, self.trades = {}, []
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self._note(line)

    def _note(self, line):
        if found := re.search(r"(\S+)  (buy|sell) ([\d,]+) at (\S+) rests", line):
            self.book[found[1], found[2]] = Decimal(found[4]), int(found[3].replace(",", ""))
        elif found := re.search(r"(\S+)  (buy|sell) (withdrawn|removed)", line):
            self.book.pop((found[1], found[2]), None)
        elif found := re.search(r"(\S+)  TRADE: the member's (\w+), ([\d,]+) at (\S+)", line):
            self.trades.append((found[2], found[3], found[4]))
            key = found[1], found[2]
            price, quantity = self.book.pop(key, (0, 0))
            if (left := quantity - int(found[3].replace(",", ""))) > 0:
                self.book[key] = price, left

    def middle(self, symbol="BOND"):
        book = dict(self.book)
        sides = [book.get((symbol, side)) for side in ("buy", "sell")]
        return (sides[0][0] + sides[1][0]) / 2 if all(sides) else None

    def await_quotes(self, around, symbol="BOND", within="0.05"):
        def there():
            middle = self.middle(symbol)
            return middle and abs(middle - Decimal(around)) <= Decimal(within)

        wait_for(there, lambda: f"quotes around {around} in {self.book}")

    def await_empty(self):
        wait_for(lambda: not self.book, lambda: f"an empty book, not {self.book}")


@contextmanager
def running(folder, sim, symbols=("BOND",), environment=None, command=MMBOT, **tables):
    # The simulator outlives the daemon, and keeps a session for each name.
    gateway = {"sender_comp_id": folder.name[-30:], **tables.pop("gateway", {})}
    desk_file = write_desk(folder, sim.port, symbols, gateway=gateway, **tables)
    daemon = Daemon(desk_file, environment, command).start()
    try:
        yield daemon
    finally:
        daemon.kill()
        sim.await_empty()


def alerts(daemon):
    return [alert.code for alert in daemon.records(Alert)]


def price(value, age_seconds=0, **more):
    at = datetime.now(UTC) - timedelta(seconds=age_seconds)
    return {"price": value, "time": at.isoformat(), **more}


def dashboard_url(daemon):
    daemon.await_log("The dashboard is at")
    return (daemon.state_dir / "web-url").read_text().strip()


def fetch(url, body=None, **headers):
    address, _, path = url.removeprefix("http://").partition("/")
    connection = HTTPConnection(address, timeout=10)
    try:
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", f"/{path}", body, headers)
        response = connection.getresponse()
        text = response.read().decode()
    finally:
        connection.close()
    return SimpleNamespace(status=response.status, text=text, headers=response.headers)


def driver_of(rig):
    """In place of the event loop's driver, for an engine on the rig's virtual clock."""
    return SimpleNamespace(engine=rig.engine, call=lambda method, *given: method(*given))
