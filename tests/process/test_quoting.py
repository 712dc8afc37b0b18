"""A day's work against QuickFIX. Sizes and spreads are those of the BCSE's bond specification."""

import signal
from decimal import Decimal
from itertools import cycle, islice

from mmbot.errors import InputError
from mmbot.journal.records import Stopped
from tests.support.daemon import POSITION, wait_for, without_brakes
from tests.support.exchange import BUY, SELL


def test_quotes_requotes_steps_down_and_withdraws_with_no_reject(daemon, exchange):
    bid, offer = (Decimal(exchange.prices()[side]) for side in (BUY, SELL))
    assert bid < 100 < offer <= bid * Decimal("1.02")

    exchange.do("fill", SELL, 100)
    exchange.await_sizes()
    exchange.do("fill", BUY, 300)  # all of it, and a net 200 bought
    exchange.await_sizes()
    assert len(exchange.received("D")) == 3

    exchange.do("fill", BUY, 100)  # a net 300 bought releases the bid
    exchange.await_sizes(bids=[])

    assert daemon.stop() == 0
    assert exchange.sizes() == ([], [])
    assert [message[35] for message in exchange.messages("MEMBER")][-2:] == ["F", "5"]
    assert exchange.rejects() == exchange.reused() == []
    assert not [message for message in exchange.messages() if message[35] == "9"]
    status = daemon.status()
    assert (status.bought, status.sold, status.position) == (400, 100, POSITION + 300)
    assert daemon.first_flaw() is None


def test_sigint_while_prices_move_leaves_nothing_resting(new_daemon, exchange):
    daemon = new_daemon(exchange.port, **without_brakes()).start()
    exchange.await_sizes()
    prices = cycle(["100.40", "103.00", "99.70", "98.00"])
    wait_for(
        lambda: daemon.ask("price", symbol="BOND", price=next(prices)) and exchange.received("G"),
        "the quotes to move",
    )

    daemon.process.send_signal(signal.SIGINT)
    for price in islice(prices, 200):
        try:
            daemon.ask("price", symbol="BOND", price=price)
        except InputError:
            break  # it has gone

    assert daemon.wait() == 0
    assert exchange.sizes() == ([], [])
    assert exchange.messages("MEMBER")[-1][35] == "5"
    assert [stopped.orders_left for stopped in daemon.records(Stopped)] == [0]
    assert "Traceback" not in daemon.log
