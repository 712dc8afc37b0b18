"""`mmbot sim` as a process of its own, over a real socket."""

import re
import signal
import socket
import subprocess
import sys
from datetime import UTC, datetime

import pytest
import simplefix

from tests.simulator.desks import framed, picked, unframed

DESK = """
[programme]
rules = "bcse-bond"
[schedule]
timezone = "UTC"
periods = [["00:00", "24:00"]]
extra_trading_days = [{today}]
start_tolerance_seconds = 60
[[instruments]]
symbol = "BOND"
tick = "0.01"
"""


@pytest.fixture
def start():
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "mmbot", "sim", "--port", "0", *map(str, arguments)]
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return processes[-1], int(re.search(r":(\d+)", processes[-1].stdout.readline())[1])

    yield start
    for process in processes:
        process.kill()
        process.communicate()


class Client:
    def __init__(self, port, sequence=0, target="EXCH"):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=20)
        self.sequence, self.parser = sequence, simplefix.FixParser()
        self.target = target
        self.say("A", "98=0|108=30")

    def say(self, msg_type, body):
        self.sequence += 1
        at = datetime.now(UTC)
        self.socket.sendall(framed(msg_type, self.sequence, at, body, target=self.target))

    def quote(self):
        for side, price in ((1, "99.40"), (2, "100.60")):
            self.say("D", f"11=O{side}|55=BOND|54={side}|60=NOW|38=300|40=2|44={price}")

    def wait_for(self, wanted):
        while True:
            data = self.socket.recv(65_536)
            assert data
            self.parser.append_buffer(data)
            for message in unframed(self.parser):
                if wanted.items() <= message.items():
                    return message


def stopped(process, client, number):
    process.send_signal(number)
    client.wait_for({35: "5"})
    client.socket.close()
    output = process.communicate(timeout=20)[0]
    assert process.returncode == 0
    return output


def test_with_no_file_a_busy_market_soon_fills_anyones_quotes(start):
    process, port = start("--flow", "busy")
    client = Client(port)
    client.quote()
    client.wait_for({150: "F"})
    assert "TRADE" in stopped(process, client, signal.SIGINT)


def test_with_a_desk_file_the_stop_gives_the_verdict_so_far(start, tmp_path):
    today = datetime.now(UTC).date()
    (tmp_path / "desk.toml").write_text(DESK.format(today=today))
    process, port = start("--config", tmp_path / "desk.toml", "--flow", "still")
    client = Client(port)
    client.quote()
    client.wait_for({11: "O2"})
    assert f"{today}  BOND  met so far" in stopped(process, client, signal.SIGTERM)


def test_a_member_from_before_a_restart_is_told_to_restart_its_numbers(start):
    client = Client(start()[1], sequence=500)
    assert picked([client.wait_for({35: "A"})], 34, 141) == [("1", "Y")]
    client.sequence = 0
    client.say("A", "98=0|108=30|141=Y")
    client.quote()
    assert client.wait_for({11: "O2"})[150] == "0"
    client.socket.close()


def test_a_port_in_use_is_named_without_a_traceback():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "mmbot", "sim", "--port", port]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, f"{port}: it is in use" in done.stderr) == (2, True)


def test_a_tape_starts_at_once_and_hits_the_quote_that_it_passes(start, tmp_path):
    (tmp_path / "tape.csv").write_text("time,price,quantity\n10:00:00,100,5\n10:00:01,101,7\n")
    client = Client(start("--tape", tmp_path / "tape.csv")[1])
    client.quote()
    assert picked([client.wait_for({150: "F"})], 11, 31, 32) == [("O2", "100.60", "7")]
    client.socket.close()


def test_a_drop_copy_gets_the_day_so_far_then_each_report_and_cannot_trade(start):
    port = start("--flow", "still")[1]
    trader = Client(port)
    trader.quote()
    trader.wait_for({11: "O2"})
    watcher = Client(port, target="DROPCOPY")
    assert picked([watcher.wait_for({11: "O2"})], 150, 97, 797) == [("0", "Y", "Y")]
    trader.say("F", "11=C|41=O1|55=BOND|54=1|60=NOW")
    assert picked([watcher.wait_for({11: "C"})], 150, 97) == [("4", None)]
    watcher.quote()
    assert watcher.wait_for({35: "j"})[380] == "6"
    trader.socket.close()
    watcher.socket.close()


@pytest.mark.parametrize(
    ("rules", "dialect", "offer"),
    [
        ("bcse-bond", "fix44", {150: "0", 54: "2"}),
        ("bcse-bond", "moex-asts", {150: "0", 54: "2"}),
        ("spb-quotes", "fix44-quotes", {297: "0", 54: "2"}),
    ],
)
def test_another_system_quotes_for_the_desk(start, tmp_path, rules, dialect, offer):
    today = datetime.now(UTC).date()
    desk = DESK.format(today=today).replace("bcse-bond", rules) + 'mode = "MAIN"\n'
    desk += f'[desk]\naccount = "MM001"\n[gateway]\ndialect = "{dialect}"\n'
    desk += "[programme.terms]\nmin_size = 10\nmax_spread_percent = 1\nrequote_window_seconds = 60"
    (tmp_path / "desk.toml").write_text(desk + "\ncounter_answer_seconds = 10" * (297 in offer))
    process, port = start("--config", tmp_path / "desk.toml", "--flow", "still", "--other-system")
    watcher = Client(port, target="DROPCOPY")
    watcher.wait_for(offer)
    assert f"{today}  BOND  met so far" in stopped(process, watcher, signal.SIGTERM)
