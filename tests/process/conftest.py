import pytest

from tests.support.daemon import MIDNIGHT_UTC, Daemon, write_desk
from tests.support.quickfix_peer import QuickFix


@pytest.fixture
def new_exchange(tmp_path, tidy):
    def new_exchange(**options):
        exchange = QuickFix(tmp_path / "quickfix", MIDNIGHT_UTC, **options)
        tidy.callback(exchange.close)
        return exchange

    return new_exchange


@pytest.fixture
def exchange(new_exchange):
    return new_exchange()


@pytest.fixture
def new_daemon(tmp_path, tidy):
    """Not started yet. Its log is shown if the test fails."""

    def new_daemon(port, folder="desk", **changes):
        daemon = Daemon(write_desk(tmp_path / folder, port, **changes))
        tidy.callback(lambda: print(daemon.log[-3000:]))
        tidy.callback(daemon.kill)
        return daemon

    return new_daemon


@pytest.fixture
def daemon(new_daemon, exchange):
    """Quoting."""
    daemon = new_daemon(exchange.port).start()
    exchange.await_sizes()
    return daemon
