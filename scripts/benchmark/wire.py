"""The exchange's side of a loopback socket, where all timing is done."""

import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping

from tests.support.daemon import PATIENCE_SECONDS
from tests.support.exchange import Exchange, split, stamp

Fields = dict[int, str]
CHECKSUM_BYTES = len(b"10=000\x01")
# After this long the contender is asleep again, as it would be when a real fill comes.
REST_SECONDS = 0.001


def frame(body: str) -> bytes:
    message = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
    return message + b"10=%03d\x01" % (sum(message) % 256)


def take_messages(buffer: bytearray) -> list[Fields]:
    messages = []
    while 0 < (end := buffer.find(b"\x0110=") + 1) <= len(buffer) - CHECKSUM_BYTES:
        messages.append(split(buffer[: end + CHECKSUM_BYTES].decode()))
        del buffer[: end + CHECKSUM_BYTES]
    return messages


class Wire:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(PATIENCE_SECONDS)
        self.port = self._listener.getsockname()[1]
        self.exchange = Exchange(self.queue)
        self._socket: socket.socket | None = None
        self._buffer, self._outgoing = bytearray(), bytearray()
        self._incoming: deque[Fields] = deque()
        self.rest_seconds = REST_SECONDS
        self._sequence = 0
        self._arrived = 0.0  # when the latest bytes came

    def accept(self) -> None:
        """Returns once the Logon has come, and is answered."""
        self._socket, _ = self._listener.accept()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(PATIENCE_SECONDS)
        logon = self._next()
        self.queue("A", {98: 0, 108: logon[108]} | ({141: "Y"} if 141 in logon else {}))
        self.flush()

    def close(self) -> None:
        self._listener.close()
        if self._socket:
            self._socket.close()

    def queue(self, msg_type: str, fields: Mapping[int, object], groups: str = "") -> None:
        self._sequence += 1
        header = {35: msg_type, 49: "EXCH", 56: "MEMBER", 34: self._sequence, 52: stamp()}
        body = "".join(f"{tag}={value}\x01" for tag, value in {**header, **fields}.items())
        self._outgoing += frame(body + groups.replace("|", "\x01"))

    def flush(self) -> None:
        outgoing, self._outgoing = self._outgoing, bytearray()
        self._socket.sendall(outgoing)

    def seconds_until(self, types: str, cause: Callable[[], object] | None = None) -> float:
        """From the queued bytes leaving, or `cause` starting, to a request of one of `types`."""
        began = time.perf_counter()
        (cause or self.flush)()
        while (message := self._next())[35] not in types:
            self._answer(message)
            self.flush()
        seconds = self._arrived - began
        self._answer(message)
        return seconds

    def seconds_to_digest(self) -> float:
        """From the queued bytes leaving to the answer to a TestRequest that follows them."""
        self.queue("1", {112: "probe"})
        sender = threading.Thread(target=self.flush)  # we must read meanwhile
        began = time.perf_counter()
        sender.start()
        while self._next().get(112) != "probe":
            pass
        sender.join()
        return self._arrived - began

    def settle(self, orders: int) -> None:
        """Answers requests until this many orders rest, and the contender has fallen silent."""
        self.flush()
        while self.exchange.order_count != orders or self._speaks_within(self.rest_seconds):
            self._answer(self._next())
            self.flush()

    def serve_for(self, seconds: float) -> None:
        """Keeps the session alive, and no more."""
        limit = time.monotonic() + seconds
        while self._speaks_within(max(0, limit - time.monotonic())):
            self._answer(message := self._next())
            if message[35] == "0":
                self.queue("0", {})
            self.flush()

    def serve_until_logout(self) -> None:
        self.seconds_until("5")
        self.queue("5", {})
        self.flush()

    def _answer(self, message: Fields) -> None:
        if message[35] == "1":
            self.queue("0", {112: message[112]})
        elif message[35] in "23j":
            raise RuntimeError(f"the contender objects: {message}")
        else:
            self.exchange.request(message)

    def _speaks_within(self, seconds: float) -> bool:
        return bool(self._incoming or select.select([self._socket], [], [], seconds)[0])

    def _next(self) -> Fields:
        while not self._incoming:
            data = self._socket.recv(65_536)
            self._arrived = time.perf_counter()
            if not data:
                raise ConnectionError("the contender hung up")
            self._buffer += data
            self._incoming += take_messages(self._buffer)
        return self._incoming.popleft()
