"""`kill -9` at random instants, 52 times over the four kinds of exchange."""

import random
import signal
import time

import pytest

from mmbot.compliance.facts import OrderFilled
from mmbot.journal.records import LinkUp, Started
from mmbot.risk.records import Halted
from tests.support.daemon import POSITION, wait_for, without_brakes
from tests.support.exchange import BUY, SELL

KILLS = 13


def live_and_die(daemon, exchange, life, chance):
    """In turn: during start-up or the logon, during recovery, and twice in full flow."""
    logons, orders = exchange.state["logons"], len(exchange.received("D", "G"))
    socket = daemon.state_dir / "control.sock"
    socket.unlink(missing_ok=True)
    daemon.start()
    if life % 4 == 0:
        wait_for(socket.exists, "the start")
        time.sleep(chance.uniform(0, 0.005))
    elif life % 4 == 1:
        wait_for(lambda: exchange.state["logons"] > logons, "the logon")
        time.sleep(chance.uniform(0, 0.01))
    else:
        wait_for(lambda: len(exchange.received("D", "G")) > orders, "quoting to resume")
        daemon.ask("price", symbol="BOND", price=f"{chance.uniform(99, 101):.2f}")
        time.sleep(chance.uniform(0, 0.1))
    assert daemon.stop(signal.SIGKILL) == -signal.SIGKILL
    wait_for(lambda: not exchange.state["logged_on"], "the exchange to notice")
    exchange.do("take_one")


@pytest.mark.parametrize("answers_status", [True, False], ids=["status", "no_status"])
@pytest.mark.parametrize("cancels", [True, False], ids=["cancel_on_disconnect", "orders_stay"])
def test_kills_lose_and_double_nothing(new_exchange, new_daemon, cancels, answers_status):
    seed = 2 * cancels + answers_status
    exchange = new_exchange(cancel_on_disconnect=cancels, answers_status=answers_status, seed=seed)
    changes = without_brakes()
    changes["gateway"] |= {"cancel_on_disconnect": cancels, "answer_timeout_seconds": 0.3}
    daemon = new_daemon(exchange.port, **changes)
    exchange.do("keep_taking", True)
    chance = random.Random(seed)
    for life in range(2, 2 + KILLS):
        live_and_die(daemon, exchange, life, chance)

    exchange.do("keep_taking", False)
    daemon.start()
    wait_for(lambda: exchange.state["logged_on"], "the last logon")
    exchange.await_sizes()
    assert daemon.stop() == 0

    state, status = exchange.state, daemon.status()
    trades = sorted((trade["id"], trade["quantity"]) for trade in state["trades"])
    assert sorted((f.trade_id, f.quantity) for f in daemon.records(OrderFilled)) == trades
    bought, sold = (
        sum(trade["quantity"] for trade in state["trades"] if trade["side"] == side)
        for side in (BUY, SELL)
    )
    assert (status.bought, status.sold, status.position) == (bought, sold, POSITION + bought - sold)
    assert state["orders"] == []
    assert state["most_orders"] == {BUY: 1, SELL: 1}
    assert state["most_quantity"] == {BUY: 300, SELL: 300}
    assert exchange.reused() == exchange.rejects() == daemon.records(Halted) == []
    assert daemon.first_flaw() is None
    # The run was as hard as it is meant to be.
    assert sum(bool(started.crashed_at) for started in daemon.records(Started)) == KILLS
    resent = [m for m in exchange.messages("EXCH") if (m.get(43), m.get(150)) == ("Y", "F")]
    assert len(resent) >= 3


def test_a_kill_before_a_replace_is_answered_does_not_double_the_offer(daemon, exchange):
    """The price has moved through the old offer, so the next run is in a hurry to cancel it."""
    exchange.do("kill_before_answering", "G", SELL, daemon.process.pid)
    daemon.ask("price", symbol="BOND", price="100.90")
    assert daemon.wait() == -signal.SIGKILL
    wait_for(lambda: not exchange.state["logged_on"], "the exchange to notice")

    daemon.start()

    wait_for(lambda: len(daemon.records(LinkUp)) == 2, "the resend")
    wait_for(lambda: daemon.status().state == "quoting", "quoting to resume")
    assert daemon.stop() == 0
    assert exchange.state["most_orders"] == {BUY: 1, SELL: 1}
    assert exchange.sizes() == ([], [])
