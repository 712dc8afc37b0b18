"""A small FIX 4.4 exchange for one member, written from the standard and without mmbot's code.

It has no session layer: requests come in as {tag: text}, and answers go to `send(type, fields)`.
"""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count

BUY, SELL = "1", "2"
NEW, PARTLY_FILLED, FILLED, CANCELLED, REJECTED = "0", "1", "2", "4", "8"  # OrdStatus


def stamp():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def split(raw):
    return {int(tag): value for tag, _, value in (f.partition("=") for f in raw.split("\x01")[:-1])}


@dataclass
class Order:
    id: str
    client_id: str
    symbol: str
    side: str
    price: str
    quantity: int
    filled: int = 0
    value: float = 0
    cancelled: bool = False

    @property
    def unfilled(self):
        return 0 if self.cancelled else self.quantity - self.filled

    @property
    def status(self):
        if self.cancelled:
            return CANCELLED
        return FILLED if not self.unfilled else PARTLY_FILLED if self.filled else NEW


class Exchange:
    def __init__(self, send, answers_status=True):
        self._send, self._answers_status = send, answers_status
        self._ids = count(1)
        self._by_client_id = {}
        self._resting = {}
        self.order_count = 0
        self.trades = []
        self.most_orders = Counter()  # at any one time, by side
        self.most_quantity = Counter()

    def resting(self, symbol, side):
        return list(self._resting.get((symbol, side), {}).values())

    @property
    def orders(self):
        return [order for side in self._resting.values() for order in side.values()]

    def request(self, fields):
        handlers = {
            "D": self._place,
            "G": self._replace,
            "F": self._cancel,
            "H": self._status,
            "q": self._mass_cancel,
        }
        if handler := handlers.get(fields[35]):
            handler(fields)

    def fill(self, order, quantity):
        quantity = min(quantity, order.unfilled)
        order.filled += quantity
        order.value += quantity * float(order.price)
        trade_id = self._report(order, "F", {31: order.price, 32: quantity, 851: 1})
        self.trades.append({"id": trade_id, "side": order.side, "quantity": quantity})

    def cancel_all(self, symbol=None):
        for order in self.orders:
            if symbol in (None, order.symbol):
                order.cancelled = True
                self._report(order, "4")

    def _place(self, fields):
        order = Order(
            self._new_id(), fields[11], fields[55], fields[54], fields[44], int(fields[38])
        )
        self._by_client_id[order.client_id] = order
        self._resting.setdefault((order.symbol, order.side), {})[order.id] = order
        self.order_count += 1
        self._report(order, "0")

    def _replace(self, fields):
        if order := self._amendable(fields, response_to="2"):
            order.price, order.quantity = fields[44], max(order.filled, int(fields[38]))
            self._report(order, "5", {41: fields[41]})

    def _cancel(self, fields):
        if order := self._amendable(fields, response_to="1"):
            order.cancelled = True
            self._report(order, "4", {41: fields[41]})

    def _amendable(self, fields, response_to):
        order = self._by_client_id.get(fields[41])
        if order and order.unfilled and order.client_id == fields[41]:
            order.client_id = fields[11]
            self._by_client_id[order.client_id] = order
            return order
        too_late = order and not order.unfilled
        refusal = {11: fields[11], 41: fields[41], 434: response_to, 102: 0 if too_late else 1}
        known = {37: order.id, 39: order.status} if too_late else {37: "NONE", 39: REJECTED}
        self._send("9", refusal | known)
        return None

    def _status(self, fields):
        if not self._answers_status:
            return
        if order := self._by_client_id.get(fields[11]):
            self._report(order, "I", {790: fields[790]})
        else:
            echo = {tag: fields[tag] for tag in (11, 54, 55, 790)}
            unknown = {37: "NONE", 17: 0, 150: "I", 39: REJECTED, 103: 5, 151: 0, 14: 0, 6: 0}
            self._send("8", echo | unknown)

    def _mass_cancel(self, fields):
        self._send("r", {11: fields[11], 37: self._new_id(), 530: fields[530], 531: fields[530]})
        self.cancel_all(fields.get(55))

    def _report(self, order, exec_type, more=None):
        resting = self._resting[order.symbol, order.side]
        if not order.unfilled and resting.pop(order.id, None):
            self.order_count -= 1
        self.most_orders |= {order.side: len(resting)}
        self.most_quantity |= {order.side: sum(other.unfilled for other in resting.values())}
        report_id = self._new_id()
        fields = {
            37: order.id,
            11: order.client_id,
            17: report_id,
            150: exec_type,
            39: order.status,
            55: order.symbol,
            54: order.side,
            38: order.quantity,
            44: order.price,
            151: order.unfilled,
            14: order.filled,
            6: f"{order.value / (order.filled or 1):.4f}",
            60: stamp(),
        }
        self._send("8", fields | (more or {}))
        return report_id

    def _new_id(self):
        return f"X{next(self._ids)}"
