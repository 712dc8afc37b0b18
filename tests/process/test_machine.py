"""What befalls the process: a freeze, closed standard streams, and the turn of a year."""

import signal
import time
from datetime import UTC, datetime, timedelta

import pytest

from mmbot.compliance.facts import OrderGone, OrderRested
from mmbot.record import Alert
from tests.support.daemon import MMBOT, Daemon, free_port, wait_for, write_desk

FROZEN_SECONDS = 1.5


def test_a_frozen_daemon_is_credited_only_until_the_gateway_logged_it_out(daemon, exchange):
    wait_for(lambda: len(daemon.records(OrderRested)) == 2, "the acknowledgements")
    daemon.process.send_signal(signal.SIGSTOP)
    exchange.do("log_out")
    wait_for(lambda: exchange.messages("EXCH")[-1][35] == "5", "the Logout")
    exchange.close()
    closed = datetime.now(UTC)
    time.sleep(FROZEN_SECONDS)
    daemon.process.send_signal(signal.SIGCONT)

    gone = wait_for(lambda: daemon.records(OrderGone), "the orders to be given up")
    assert max(order.at for order in gone) <= closed + timedelta(seconds=0.1)


@pytest.mark.parametrize("closed", [">&-", "<&- >&- 2>&-"])
def test_with_a_standard_stream_closed_it_quotes_and_stops_cleanly(
    tmp_path, tidy, exchange, closed
):
    shell = "sh", "-c", f'exec "$@" {closed}', "sh", *MMBOT
    daemon = Daemon(write_desk(tmp_path / "desk", exchange.port), command=shell).start()
    tidy.callback(daemon.kill)
    exchange.await_sizes()

    assert (daemon.stop(), exchange.sizes(), daemon.first_flaw()) == (0, ([], []), None)


def test_a_daemon_alerts_of_a_year_that_its_calendar_does_not_cover(tmp_path, new_daemon):
    programme = tmp_path / "own.toml"
    terms = "terms = { min_size = 1, max_spread_percent = 2 }"
    programme.write_text(f'name = "own"\ncountry = "BY"\n{terms}\ncalendar.years = [2001]')
    daemon = new_daemon(free_port(), programme={"rules": str(programme)}).start()

    daemon.await_log("started")
    wait_for(lambda: "calendar" in [alert.code for alert in daemon.records(Alert)], "the alert")
