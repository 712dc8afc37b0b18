"""Two monitors as processes: QuickFIX is the drop copy of one, and writes the log of the other."""

import select
import socket
import time
from datetime import timedelta
from urllib.request import urlopen

import pytest

from mmbot.compliance.facts import OrderFilled
from mmbot.journal.reader import Reader
from mmbot.reports.evidence import Evidence
from tests.support.command_line import mmbot
from tests.support.daemon import ZONE, Daemon, free_port, wait_for, write_desk
from tests.support.drop_copy import BUY, SELL, OtherSystem, now
from tests.support.receivers import Webhook

SESSION_MESSAGES = set("012345A")
FILLS = 40  # before a kill, around it, and while the monitors are down


@pytest.fixture
def gateway(tidy):
    """For orders. Nothing may ever connect to it."""
    return tidy.enter_context(socket.create_server(("127.0.0.1", 0)))


def three_seconds_of_duty():
    opens = now().astimezone(ZONE).replace(microsecond=0) + timedelta(seconds=1)
    closes = opens + timedelta(seconds=3)
    return {"periods": [[f"{opens:%T}", f"{closes:%T}"]], "start_tolerance_seconds": 0}, closes


def await_fills(monitors, count):
    def booked():
        return all(
            "order_filled" in each.log and len(each.records(OrderFilled)) >= count
            for each in monitors
        )

    wait_for(booked, f"{count} fills")


def metrics(port):
    with urlopen(f"http://127.0.0.1:{port}/metrics") as answer:
        return answer.read().decode()


def verdicts(monitor):
    with Reader.open(monitor.journal) as reader:
        evidence = Evidence(reader, now())
        days = evidence.verdicts(evidence.today)
    return [(d.instrument, d.verdict, [b.fault for b in d.breaches], d.bought) for d in days]


def assessed(desk, log):
    days = mmbot("assess", "--config", desk, log, "--json").json["days"]
    faults = ([breach["fault"] for breach in day["breaches"]] for day in days)
    return [(day["instrument"], day["verdict"], next(faults), day["bought"]) for day in days]


def test_both_judge_as_assess_does_through_a_kill_and_neither_trades(
    tmp_path, exchange, gateway, tidy
):
    keeper, idler = OtherSystem("KEPT"), OtherSystem("ONE_SIDED")
    bids = [system.place(now(), BUY, 1000) for system in (keeper, idler)]
    exchange.do("say", "8", *bids, keeper.place(now(), SELL))
    hours, closes = three_seconds_of_duty()

    hook, web = tidy.enter_context(Webhook()), free_port()
    private, public = tmp_path / "key.pem", tmp_path / "key.pub"
    mmbot("audit", "keygen", private, public)
    tables = {
        "symbols": ("KEPT", "ONE_SIDED"),
        "schedule": hours,
        "journal": {"signing_key_file": str(private)},
    }
    session = {"port": exchange.port, "sender_comp_id": "MEMBER", "target_comp_id": "EXCH"}
    copy = write_desk(tmp_path / "copy", gateway.getsockname()[1], drop_copy=session, **tables)
    log = write_desk(tmp_path / "log", None, web={"port": web}, **tables)
    monitors = (
        Daemon(copy, verb=("monitor",)),
        Daemon(log, verb=("monitor", "--follow", exchange.log)),
    )

    def trade():
        exchange.do("say", "8", *(keeper.fill(now(), BUY, 1) for _ in range(FILLS)))

    for monitor in monitors:
        tidy.callback(lambda shown=monitor: print(shown.log[-3000:]))
        tidy.callback(monitor.start().kill)
    trade()
    await_fills(monitors, FILLS)
    trade()
    for monitor in monitors:
        monitor.kill()
    wait_for(lambda: not exchange.state["logged_on"], "QuickFIX to notice")
    trade()
    monitors[1].environment = {"MMBOT_ALERTS__URLS": hook.url}
    for monitor in monitors:
        monitor.start()
    await_fills(monitors, 3 * FILLS)
    time.sleep(max(0, (closes - now()).total_seconds()))
    # A QuoteRequest, which a trading engine would answer or reject; and a report after the close.
    exchange.do("say", "R", {131: "Q1"})
    exchange.do("say", "8", keeper.fill(now(), BUY, 1))
    await_fills(monitors, 3 * FILLS + 1)

    wait_for(lambda: f'bought{{symbol="KEPT"}} {3 * FILLS + 1}' in metrics(web), "the metrics")
    assert "only watches" in mmbot("status", "--config", log).out
    assert mmbot("ctl", "--config", copy, "kill").status == 2
    expected = [("KEPT", "met", [], 3 * FILLS + 1), ("ONE_SIDED", "failed", ["sell"], 0)]
    assert assessed(log, exchange.log) == expected
    exchange.do("say", "8", keeper.fill(now(), BUY, 1) | {32: "some"})
    monitors[1].await_log("bad_message")
    assert [monitor.stop() for monitor in monitors] == [0, 0]
    for monitor in monitors:
        assert verdicts(monitor) == expected
        checked = mmbot("audit", "verify", "--config", monitor.desk_file, "--public-key", public)
        assert (checked.status, "does not end with" in checked.prose) == (0, False)
    wait_for(lambda: "could not be used" in str(hook.posts), "the alert")
    assert {message[35] for message in exchange.messages("MEMBER")} <= SESSION_MESSAGES
    assert (exchange.rejects(), select.select([gateway], [], [], 0)[0]) == ([], [])
