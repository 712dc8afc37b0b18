"""Getting on to the gateway: passwords, sequence numbers and the backup address."""

import socket
import time

from tests.support.command_line import mmbot
from tests.support.daemon import wait_for

RETRIES_SECONDS = 1.2  # two more tries would have come by then


def test_a_wrong_password_stops_the_retries_and_is_written_nowhere(new_exchange, new_daemon):
    exchange = new_exchange(password="another")
    daemon = new_daemon(exchange.port, gateway={"username": "trader"})
    daemon.environment["MMBOT_GATEWAY__PASSWORD"] = password = "s3cret-horse"
    daemon.start().await_log("Check the login and the password")
    time.sleep(RETRIES_SECONDS)
    assert [logon[554] for logon in exchange.received("A")] == [password]
    assert password in exchange.messages("EXCH")[-1][58]  # the exchange even echoes it

    exchange.do("accept_password", password)
    assert mmbot("ctl", "--config", daemon.desk_file, "reconnect").status == 0
    exchange.await_sizes()

    daemon.kill()  # so that the write-ahead log is searched too
    for file in daemon.desk_file.parent.rglob("*"):
        assert not file.is_file() or password.encode() not in file.read_bytes(), file


def test_a_number_too_low_stops_the_retries_until_ctl_sets_it(daemon, exchange):
    assert daemon.stop() == 0
    exchange.do("expect_number", 500)
    daemon.start().await_log("--next-out 500")
    time.sleep(RETRIES_SECONDS)
    assert len(exchange.received("A")) == 2

    result = mmbot("ctl", "--config", daemon.desk_file, "sequence", "--next-out", 500)

    assert "Next out: 500" in result.out
    exchange.await_sizes()
    assert exchange.received("A")[-1][34] == "500"


def test_the_backup_address_is_used_when_the_first_refuses(exchange, new_daemon, tidy):
    closed = tidy.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))  # ours, and not listening
    port = closed.getsockname()[1]
    daemon = new_daemon(port, gateway={"backup_port": exchange.port}).start()

    exchange.await_sizes()
    daemon.await_log(f"127.0.0.1:{port}: connection refused")


def test_sigterm_with_a_gateway_that_never_answers_exits_zero(new_daemon, tidy):
    silent = tidy.enter_context(socket.create_server(("127.0.0.1", 0)))
    silent.settimeout(30)
    daemon = new_daemon(silent.getsockname()[1]).start()
    connection = tidy.enter_context(silent.accept()[0])
    wait_for(lambda: b"\x0135=A\x01" in connection.recv(4096), "the logon")

    assert daemon.stop() == 0
