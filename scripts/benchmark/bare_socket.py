"""The floor: a blocking socket that answers with a template, and checks and stores nothing."""

import socket
import sys
from itertools import count

ORDER = b"11=%d\x0155=BOND\x0154=%s\x0138=%d\x0140=2\x0144=%s\x01"
PRICES = {b"1": b"99.41", b"2": b"100.59"}


def value(message: bytes, tag: bytes) -> bytes:
    return message.partition(b"\x01%s=" % tag)[2].partition(b"\x01")[0]


def main(port: int) -> None:
    link = socket.create_connection(("127.0.0.1", port))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    ids, bid = count(1), b""

    def send(msg_type: bytes, body: bytes) -> None:
        link.sendall(b"8=FIX.4.4\x0135=%s\x01%s10=000\x01" % (msg_type, body))

    send(b"A", b"108=30\x01")
    while data := link.recv(65_536):
        for message in data.split(b"8=FIX.4.4"):
            if b"\x01150=F\x0139=1" in message:
                side, total = value(message, b"54"), int(value(message, b"14")) + 300
                old = b"41=%s\x01" % value(message, b"11")
                send(b"G", old + ORDER % (next(ids), side, total, PRICES[side]))
            elif b"\x01150=F" in message:
                side = value(message, b"54")
                send(b"D", ORDER % (next(ids), side, 300, PRICES[side]))
            elif b"\x0135=W" in message:
                send(b"G", b"41=%s\x01" % bid + ORDER % (next(ids), b"1", 300, PRICES[b"1"]))
            elif b"\x0154=1" in message:
                bid = value(message, b"11")
            elif b"\x0135=A" in message:
                for side, price in PRICES.items():
                    send(b"D", ORDER % (next(ids), side, 300, price))


if __name__ == "__main__":
    main(int(sys.argv[1]))
