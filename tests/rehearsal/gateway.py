"""A FIX 4.4 gateway on a loopback socket that shares no code with mmbot, for tests to break.

Subclass it and override one method. It takes one connection at a time, on a thread.
"""

import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import simplefix

from tests.support.exchange import Exchange

ADMIN = set("012345A")


class Gateway:
    clock_offset = timedelta()
    cancels_on_disconnect = True
    lot = 1

    def __init__(self):
        self.exchange = Exchange(self.send)
        self.received, self._sent = [], []
        self._connection = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join(30)
        self._listener.close()

    def log_on(self, logon):
        if logon.get(141) == "Y":
            self._sent.clear()
        self.send("A", {98: 0, 108: logon[108]} | ({141: "Y"} if 141 in logon else {}))

    def resend(self, first):
        for number, (msg_type, fields) in list(enumerate(self._sent, 1))[first - 1 :]:
            if msg_type in ADMIN:
                msg_type, fields = "4", {123: "Y", 36: number + 1}
            self.write(number, msg_type, {43: "Y", 122: self.stamp()} | fields)

    def subscribe(self, request):
        self._subscription = request[262]
        self.publish()

    def publish(self):
        bids = [("99.00", 70)] + [(o.price, self.size_in_book(o)) for o in self.exchange.orders]
        entries = [pair for price, size in bids for pair in ((269, 0), (270, price), (271, size))]
        self.send("W", {262: self._subscription, 55: "BOND", 268: len(bids), "group": entries})

    def size_in_book(self, order):
        return order.unfilled

    def request(self, fields):
        if fields[35] == "D" and len(fields[44].partition(".")[2]) > 2:
            self.reject(fields, "The price is off the tick")
        elif fields[35] == "D" and int(fields[38]) % self.lot:
            self.reject(fields, "Not a whole number of lots")
        else:
            self.exchange.request(fields)

    def reject(self, order, text):
        named = {tag: order[tag] for tag in (11, 55, 54)}
        self.send("8", named | {37: "NONE", 17: 0, 150: 8, 39: 8, 151: 0, 14: 0, 6: 0, 58: text})

    def send(self, msg_type, fields):
        self._sent.append((msg_type, fields))
        self.write(len(self._sent), msg_type, fields)

    def stamp(self):
        return f"{datetime.now(UTC) + self.clock_offset:%Y%m%d-%H:%M:%S.%f}"[:-3]

    def write(self, number, msg_type, fields):
        message = simplefix.FixMessage()
        header = {8: "FIX.4.4", 35: msg_type, 49: "EXCH", 56: "MEMBER", 34: number}
        for tag, value in (header | {52: self.stamp()} | fields).items():
            for pair in value if tag == "group" else [(tag, value)]:
                message.append_pair(*pair)
        if self._connection:
            with suppress(OSError):
                self._connection.sendall(message.encode())

    def _serve(self):
        with suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connection, self._subscription = connection, None
                with connection, suppress(OSError):
                    self._talk(connection)
                self._connection = None
                if self.cancels_on_disconnect:
                    self.exchange.cancel_all()

    def _talk(self, connection):
        parser = simplefix.FixParser()
        while data := connection.recv(4096):
            parser.append_buffer(data)
            while message := parser.get_message():
                self._take({int(tag): value.decode() for tag, value in message.pairs})

    def _take(self, fields):
        self.received.append(fields)
        match fields[35]:
            case "A":
                self.log_on(fields)
            case "1":
                self.send("0", {112: fields[112]})
            case "2":
                self.resend(int(fields[7]))
            case "5":
                self.send("5", {})
            case "V":
                self.subscribe(fields)
            case other if other not in ADMIN:
                self.request(fields)
                if self._subscription:
                    self.publish()
