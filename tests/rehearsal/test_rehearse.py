"""A whole rehearsal against QuickFIX and the simulator, and one that is cut short."""

import json
import signal
import socket
import subprocess
import threading
from contextlib import closing
from pathlib import Path

import pytest

from tests.rehearsal.gateway import Gateway
from tests.support.command_line import mmbot
from tests.support.daemon import MIDNIGHT_UTC, MMBOT, free_port, wait_for, write_desk
from tests.support.quickfix_peer import QuickFix

PATIENT = {"answer_timeout_seconds": 20}


def results(document):
    return {check["name"]: check["result"] for check in document["checks"]}


def all_but(document, result):
    return {name: other for name, other in results(document).items() if other != result}


def test_it_passes_against_quickfix_which_rejects_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("MMBOT_GATEWAY__PASSWORD", "open-sesame")
    options = {"cancel_on_disconnect": True, "password": "open-sesame"}
    with closing(QuickFix(tmp_path / "quickfix", MIDNIGHT_UTC, **options)) as exchange:
        desk = write_desk(tmp_path, exchange.port, ("BOND", "OTHER"), gateway=PATIENT)
        result = mmbot("rehearse", "--config", desk, "--test-system", "--json")
        assert (result.status, all_but(result.json, "passed")) == (0, {"market_data": "not_tried"})
        assert (exchange.state["orders"], exchange.rejects(), exchange.reused()) == ([], [], [])
        orders = exchange.received("D", "G")
        assert {(order[55], order[54], order[38]) for order in orders} == {("BOND", "1", "1")}
        assert max(float(order[44]) for order in orders) == 95
        transcript = Path(result.json["transcript"]).read_text()
        assert transcript.count("8=FIX.4.4") == len(exchange.messages())
    assert "554=***" in transcript
    assert "open-sesame" not in transcript
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["rehearsal"]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.parametrize(
    ("gateway", "rules", "not_tried"),
    [
        ({"dialect": "fix44", "market_data": True}, "bcse-bond", []),
        ({"dialect": "moex-asts", "status_requests": True}, "bcse-bond", ["market_data"]),
        ({"dialect": "fix44-quotes", "market_data": True}, "spb-quotes", ["replace"]),
    ],
    ids=["fix44", "moex-asts", "fix44-quotes"],
)
def test_it_passes_against_the_simulator(tmp_path, gateway, rules, not_tried):
    port = free_port()
    desk = write_desk(
        tmp_path,
        port,
        gateway=gateway | PATIENT,
        desk={"short_code": "MM"},
        programme={"rules": rules, "terms": {"min_size": 300, "max_spread_percent": "2"}},
        instrument_defaults={"lot_size": 10},
    )
    with subprocess.Popen([*MMBOT, "sim", "--config", desk], stdout=subprocess.DEVNULL) as sim:
        try:
            wait_for(lambda: listens(port), "the simulator")
            result = mmbot("rehearse", "--config", desk, "--test-system", "--json")
        finally:
            sim.kill()
    assert all_but(result.json, "passed") == dict.fromkeys(not_tried, "not_tried"), result.out
    assert result.status == 0


class SlowToAcknowledge(Gateway):
    cancels_on_disconnect = False

    def __init__(self):
        super().__init__()
        self.asked, self.may_answer = threading.Event(), threading.Event()

    def request(self, fields):
        self.asked.set()
        self.may_answer.wait(30)
        super().request(fields)


def start_rehearsal(desk):
    command = [*MMBOT, "rehearse", "--config", desk, "--test-system", "--json"]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def test_ctrl_c_with_an_order_in_flight_leaves_no_order(tmp_path):
    with SlowToAcknowledge() as gateway:
        process = start_rehearsal(write_desk(tmp_path, gateway.port, gateway=PATIENT))
        assert gateway.asked.wait(30)
        (transcript,) = tmp_path.rglob("transcript-*")
        process.send_signal(signal.SIGINT)
        wait_for(lambda: "|35=F|" in transcript.read_text(), "the cancel")
        process.send_signal(signal.SIGINT)
        gateway.may_answer.set()
        document = json.loads(process.communicate(timeout=30)[0])
        assert (process.returncode, gateway.exchange.orders) == (130, [])
    assert [message[35] for message in gateway.received] == ["A", "D", "F", "5"]
    assert results(document)["order"] == "not_tried"
    assert results(document)["nothing_left"] == "passed"


def test_the_order_of_a_killed_rehearsal_is_withdrawn_by_the_next(tmp_path):
    with SlowToAcknowledge() as gateway:
        keeps = PATIENT | {"cancel_on_disconnect": False}
        desk = write_desk(tmp_path, gateway.port, gateway=keeps)
        process = start_rehearsal(desk)
        assert gateway.asked.wait(30)
        process.kill()
        process.communicate()
        gateway.may_answer.set()
        wait_for(lambda: gateway.exchange.orders, "the order to rest")
        assert mmbot("rehearse", "--config", desk, "--test-system").status == 0
        assert gateway.exchange.orders == []
