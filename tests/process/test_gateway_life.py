"""A gateway's life on real sockets: its hours, its password, its backup and its market data."""

import socket
import threading
from contextlib import suppress
from datetime import datetime, timedelta

import pytest
import simplefix

from mmbot.trading.records import PriceSet
from tests.support.daemon import ZONE, wait_for
from tests.support.exchange import Exchange, split, stamp
from tests.support.quickfix_peer import DICTIONARY

BOOK = [(55, "BOND"), (268, 2), (269, 0), (270, 98), (271, 5), (269, 1), (270, 102), (271, 5)]


class Gateway:
    """One connection at a time, with just enough of a session. It never resends."""

    def __init__(self, refusal=""):
        self.refusal, self.logons, self.next_out = refusal, [], 1
        self.exchange = Exchange(lambda msg_type, fields: self._say(msg_type, fields.items()))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def drop(self):
        self._link.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                self._link, parser = self._listener.accept()[0], simplefix.FixParser()
                with self._link, suppress(OSError):
                    while data := self._link.recv(65_536):
                        parser.append_buffer(data)
                        while message := parser.get_message():
                            self._hear(split(message.encode().decode()))

    def _hear(self, message):
        if message[35] == "A":
            self.next_out = 1 if message.get(141) else self.next_out
            self._say(*(("5", [(58, self.refusal)]) if self.refusal else ("A", [(108, 30)])))
            self.logons.append(message | {"at": datetime.now(ZONE)})
        elif message[35] == "V":
            self._say("W", BOOK)
        else:
            self.exchange.request(message)

    def _say(self, msg_type, fields):
        message = simplefix.FixMessage()
        head = [(8, "FIX.4.4"), (35, msg_type), (49, "EXCH"), (56, "MEMBER"), (34, self.next_out)]
        for tag, value in [*head, (52, stamp()), *fields]:
            message.append_pair(tag, value)
        self.next_out += 1
        self._link.sendall(message.encode())


@pytest.fixture
def new_gateway(tidy):
    def new_gateway(refusal=""):
        tidy.callback((gateway := Gateway(refusal)).close)
        return gateway

    return new_gateway


def test_it_waits_for_the_opening_changes_its_password_and_outlasts_a_refusing_backup(
    new_gateway, new_daemon
):
    primary, backup = new_gateway(), new_gateway("MsgSeqNum too low, expecting 900")
    opens = datetime.now(ZONE).replace(microsecond=0) + timedelta(seconds=3)
    table = {"session_hours": [f"{opens:%T}", "23:00"], "backup_port": backup.port}
    daemon = new_daemon(primary.port, gateway=table)
    daemon.environment["MMBOT_GATEWAY__PASSWORD"] = "old-horse"
    daemon.environment["MMBOT_GATEWAY__NEW_PASSWORD"] = "new-horse"
    daemon.start()
    wait_for(lambda: primary.exchange.order_count == 2, "the quotes")
    assert primary.logons[0]["at"] >= opens - timedelta(seconds=0.1)

    primary.refusal = "try again later"
    primary.drop()
    wait_for(lambda: backup.logons, "a try at the backup")
    tries = len(primary.logons)
    wait_for(lambda: len(primary.logons) > tries, "another try at the primary")

    sent = [(logon[554], logon.get(925), logon.get(141)) for logon in primary.logons]
    assert sent[0] == ("old-horse", "new-horse", "Y")
    assert (set(sent[1:]), len(backup.logons)) == ({("new-horse", None, None)}, 1)
    daemon.kill()
    files = [file for file in daemon.desk_file.parent.rglob("*") if file.is_file()]
    assert [file for file in files if b"horse" in file.read_bytes()] == []


def test_a_lost_feed_takes_the_quotes_and_not_the_order_session(exchange, new_gateway, new_daemon):
    feed = new_gateway()
    names = {"sender_comp_id": "MEMBER", "target_comp_id": "EXCH"}
    daemon = new_daemon(
        exchange.port,
        gateway={"dictionary": str(DICTIONARY), "sender_sub_id": "DESK1"},
        market_data={"port": feed.port, **names},
    ).start()
    exchange.await_sizes()
    wait_for(lambda: [p for p in daemon.records(PriceSet) if p.source == "feed"], "the book")

    feed.refusal = "try again later"
    feed.drop()
    exchange.await_sizes([], [])
    feed.refusal = ""
    exchange.await_sizes()

    assert (daemon.stop(), exchange.state["logons"], exchange.rejects()) == (0, 1, [])
    assert {message[50] for message in exchange.messages("MEMBER")} == {"DESK1"}
