"""Another system's reports, written from the FIX 4.4 standard and without mmbot's code."""

from datetime import UTC, datetime, timedelta
from itertools import count

from tests.support.exchange import BUY, SELL

PRICES = {BUY: "99.50", SELL: "100.50"}


def stamp(at):
    return f"{at.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


class OtherSystem:
    """Each method returns the fields of one execution report on its order for that side."""

    def __init__(self, symbol="BOND", account="MM001"):
        self._names = {55: symbol, 1: account}
        self._ids, self._orders = count(1), {}

    def place(self, at, side, quantity=300):
        number = next(self._ids)
        ids = {37: f"{self._names[55]}{number}", 11: f"{self._names[55]}C{number}"}
        self._orders[side] = ids | {54: side, 38: quantity, 44: PRICES[side], 14: 0}
        return self._report(at, side, "0")

    def quote(self, at):
        return [self.place(at, BUY), self.place(at, SELL)]

    def replace(self, at, side, price):
        order = self._orders[side]
        former = order[11]
        order |= {11: f"{self._names[55]}C{next(self._ids)}", 44: price}
        return self._report(at, side, "5") | {41: former}

    def fill(self, at, side, quantity):
        self._orders[side][14] += quantity
        return self._report(at, side, "F") | {31: self._orders[side][44], 32: quantity}

    def cancel(self, at, side):
        names = {41: self._orders[side][11], 11: f"{self._names[55]}C{next(self._ids)}"}
        return self._report(at, side, "4") | names | {39: "4", 151: 0}

    def _report(self, at, side, exec_type):
        order = self._orders[side]
        left = order[38] - order[14]
        status = "2" if not left else "1" if order[14] else "0"
        news = {17: f"{self._names[55]}E{next(self._ids)}", 150: exec_type, 39: status, 151: left}
        return order | self._names | news | {6: 0, 60: stamp(at)}


class Wire:
    """One direction of a session, as bytes or as a log's lines."""

    def __init__(self, sender="EXCH", target="MEMBER"):
        self._names, self.number = {49: sender, 56: target}, 0

    def message(self, msg_type, fields, at=None, number=None):
        if number is None:
            number = self.number = self.number + 1
        header = {35: msg_type, **self._names, 34: number, 52: stamp(at) if at else fields[60]}
        body = "".join(f"{tag}={value}\x01" for tag, value in (header | fields).items())
        text = f"8=FIX.4.4\x019={len(body)}\x01{body}"
        return f"{text}10={sum(text.encode()) % 256:03}\x01".encode()

    def lines(self, *reports):
        return b"".join(b"in : " + self.message("8", report) + b"\n" for report in reports)

    def heartbeats(self, start, count):
        times = (start + timedelta(seconds=30 * n) for n in range(count))
        return b"".join(self.message("0", {}, at) + b"\n" for at in times)


def now():
    return datetime.now(UTC)
