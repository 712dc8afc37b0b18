"""The engine on a virtual clock, facing an exchange that does only what a test tells it to.

The exchange's side is written with simplefix and shares nothing with the bundled simulator.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import simplefix

from mmbot.config.desk_file import load_config
from mmbot.engine.engine import Engine
from mmbot.engine.status import instrument_status
from mmbot.journal.store import Journal
from mmbot.record import Alert

DESK = """
[desk]
account = "MM001"
[gateway]
sender_comp_id = "MEMBER"
target_comp_id = "EXCH"
heartbeat_seconds = 3600
[programme]
rules = "bcse-bond"
[schedule]
timezone = "Europe/Minsk"
periods = [["10:00", "13:00"], ["14:00", "16:00"]]
[journal]
sync = false
[instrument_defaults]
tick = "0.01"
face_value = "1000"
position = 1000
reference_price = "100.00"
[[instruments]]
symbol = "BOND"
"""
SIDES = {"1": "buy", "2": "sell"}


def minsk(text, day=21):
    return datetime.fromisoformat(f"2026-12-{day}T{text}+03:00").astimezone(UTC)


def desk_file(folder, changes=None):
    path = folder / "desk.toml"
    path.write_text(DESK)
    return load_config(path, changes)


@dataclass
class Resting:
    number: str
    client_id: str
    symbol: str
    side: str
    price: Decimal
    quantity: int
    filled: int = 0


class Rig:
    def __init__(self, folder, at="10:00:00", **changes):
        self.folder, self.config = folder, desk_file(folder, changes)
        self.start, self.seconds = minsk(at), 0.0
        self.wall_ahead = self.exchange_ahead = timedelta()
        self.records, self.sent, self.unread = [], [], []
        self.book, self.stored = {}, {}
        self.next_out, self.serial, self.linked = 1, 0, False
        self.answering = True  # whether `wait` answers requests as they come
        self._parser = simplefix.FixParser()
        self.boot()

    # The engine's clock and wire

    def utc(self):
        return self.now + self.wall_ahead

    def monotonic(self):
        return self.seconds

    def write(self, data):
        self._parser.append_buffer(data)
        while message := self._parser.get_message():
            fields = {int(tag): value.decode() for tag, value in message.pairs}
            self.sent.append(fields | {"at": self.seconds})
            self.unread.append(self.sent[-1])

    def close(self):
        self.linked = False

    # The bot's life

    @property
    def now(self):
        return self.start + timedelta(seconds=self.seconds)

    def boot(self):
        journal = Journal.open(self.config.state_dir, sync=False)
        try:
            self.engine = Engine(self.config, journal, self, listener=self.records.extend)
        except BaseException:
            journal.close()
            raise

    def crash(self):
        self.linked, self.unread = False, []
        self.engine.close()

    def restart(self, seconds=1, **changes):
        self.crash()
        self.seconds += seconds
        if changes:
            self.config = desk_file(self.folder, changes)
        self.boot()
        return self.log_on()

    def cut(self):
        self.linked, self.unread = False, []
        self.engine.disconnected("cut")

    def log_on(self):
        self.linked = True
        self.engine.connected(self)
        reset = self.unread.pop().get(141)
        if reset:
            self.next_out, self.stored = 1, {}
        self.say("A", {98: 0, 108: 3600, 141: reset})
        if self.unread and self.unread[0][35] == "2":
            self._resend(self.unread.pop(0))
        return self

    def quoting(self):
        return self.log_on().serve()

    def wait(self, seconds):
        until = self.seconds + seconds
        while not self.engine.finished and (due := self.engine.next_tick) <= until:
            self.seconds = max(due, self.seconds + 1e-6)
            self.engine.tick()
            if self.answering:
                self.serve()
        self.seconds = until
        return self

    def wait_until(self, text, day=21):
        return self.wait((minsk(text, day) - self.now).total_seconds())

    def obey(self, command, **arguments):
        return self.engine.obey({"command": command, **arguments}, "tester")

    def feed(self, price, symbol="BOND", **more):
        return self.engine.feed(symbol, Decimal(price), **more)

    # What a test looks at

    def take(self):
        taken, self.unread = self.unread, []
        return taken

    def kinds(self):
        return [message[35] for message in self.unread]

    def order(self, side, symbol="BOND"):
        (order,) = (o for o in self.book.values() if (o.symbol, SIDES[o.side]) == (symbol, side))
        return order

    def resting(self):
        return sorted(
            (SIDES[o.side], str(o.price), o.quantity - o.filled) for o in self.book.values()
        )

    def sizes(self):
        return [(side, quantity) for side, _, quantity in self.resting()]

    def of(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    def alerts(self):
        return [alert.code for alert in self.of(Alert)]

    def status(self, symbol="BOND"):
        desk = self.engine.desk
        return instrument_status(desk.posts[symbol], desk.conditions, self.engine.time.now().utc)

    # The exchange

    def stamp(self):
        return f"{self.now + self.exchange_ahead:%Y%m%d-%H:%M:%S.%f}"[:-3]

    def say(self, msg_type, fields, number=None):
        """While the link is down it is numbered and kept, for a resend."""
        if number is None:
            number, self.next_out = self.next_out, self.next_out + 1
            self.stored[number] = msg_type, fields
        message = simplefix.FixMessage()
        head = {8: "FIX.4.4", 35: msg_type, 49: "EXCH", 56: "MEMBER", 34: number, 52: self.stamp()}
        for tag, value in (head | fields).items():
            if value is not None:
                message.append_pair(tag, str(value))
        if self.linked:
            self.engine.received(message.encode())

    def tell(self, *reports):
        for report in reports:
            self.say("9" if 434 in report else "8", report)
        return self

    def serve(self):
        while self.unread and self.linked:
            request = self.unread.pop(0)
            if request[35] in "DFGH":
                self.tell(self.do(request))
            elif request[35] in "015":
                self.say("5" if request[35] == "5" else "0", {112: request.get(112)})
        return self

    def do(self, request):
        """Carry a request out; returns the report, which is not yet sent."""
        if request[35] == "D":
            self.serial += 1
            terms = request[55], request[54], Decimal(request[44]), int(request[38])
            order = self.book[f"X{self.serial}"] = Resting(f"X{self.serial}", request[11], *terms)
            return self.report(order, "0")
        named = request.get(41, request[11])
        order = next((o for o in self.book.values() if o.client_id == named), None)
        if request[35] == "H":
            unknown = {11: named, 17: 0, 37: "NONE", 150: "I", 39: 8, 103: 5, 14: 0, 151: 0}
            return self.report(order, "I") if order else unknown
        if order is None:
            return {11: request[11], 41: named, 37: "NONE", 39: 8, 102: 1, 434: 1}
        order.client_id = request[11]
        if request[35] == "F":
            return self.remove(order) | {41: named}
        order.price, order.quantity = Decimal(request[44]), int(request[38])
        return self.report(order, "5") | {41: named}

    def refusal(self, request, text="no"):
        if request[35] == "D":
            return {11: request[11], 17: 0, 37: "NONE", 150: 8, 39: 8, 58: text, 60: self.stamp()}
        return {11: request[11], 41: request[41], 39: 0, 102: 99, 434: 1, 58: text}

    def remove(self, order):
        del self.book[order.number]
        return self.report(order, "4") | {39: 4, 151: 0}

    def fill(self, order, quantity):
        order.filled += quantity
        if order.filled == order.quantity:
            del self.book[order.number]
        return self.report(order, "F") | {32: quantity, 31: order.price, 851: 1}

    def hit(self, side, quantity, symbol="BOND"):
        self.tell(report := self.fill(self.order(side, symbol), quantity))
        return report

    def undo(self, fill, quantity=0):
        self.serial += 1
        change = {150: "G", 32: quantity} if quantity else {150: "H"}
        return fill | change | {17: f"E{self.serial}", 19: fill[17], 60: self.stamp()}

    def report(self, order, exec_type):
        self.serial += 1
        left = order.quantity - order.filled
        names = {37: order.number, 11: order.client_id, 17: f"E{self.serial}", 55: order.symbol}
        state = {150: exec_type, 39: 2 if not left else 1 if order.filled else 0}
        figures = {38: order.quantity, 44: order.price, 14: order.filled, 151: left}
        return names | state | figures | {54: order.side, 60: self.stamp()}

    def _resend(self, request):
        again = {43: "Y", 122: self.stamp()}
        for number in range(int(request[7]), self.next_out):
            msg_type, fields = self.stored[number]
            if msg_type in "0A5":
                msg_type, fields = "4", {123: "Y", 36: number + 1}
            self.say(msg_type, again | fields, number)
