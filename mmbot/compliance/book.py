"""Our own resting orders, as the exchange has confirmed them."""

from bisect import bisect_left
from decimal import Decimal
from typing import NamedTuple

from mmbot.compliance.facts import OrderGone
from mmbot.market import BUY, SELL, Side
from mmbot.twin import twin


class Ladder:
    """One side's quantity at each price."""

    def __init__(self, side: Side) -> None:
        self.total = 0
        self.ever_quoted = False
        self._best_is_highest = side == BUY
        self._prices: list[Decimal] = []  # ascending
        self._quantities: list[int] = []

    def add(self, price: Decimal, quantity: int) -> None:
        """A negative quantity takes away."""
        self.total += quantity
        index = bisect_left(self._prices, price)
        if index == len(self._prices) or self._prices[index] != price:
            self.ever_quoted = True
            self._prices.insert(index, price)
            self._quantities.insert(index, quantity)
        elif left := self._quantities[index] + quantity:
            self._quantities[index] = left
        else:
            del self._prices[index], self._quantities[index]

    def outermost(self) -> Decimal:
        return self._prices[0 if self._best_is_highest else -1]

    def price_at(self, size: int) -> Decimal:
        """Where the orders, summed from the best price on, reach `size`."""
        indexes = range(len(self._prices))
        for index in reversed(indexes) if self._best_is_highest else indexes:
            size -= self._quantities[index]
            if size <= 0:
                return self._prices[index]
        return self.outermost()

    def levels(self) -> list[tuple[Decimal, int]]:
        """Best first."""
        levels = list(zip(self._prices, self._quantities, strict=True))
        return levels[::-1] if self._best_is_highest else levels


class Unsettled(NamedTuple):
    side: Side
    quantity: int
    own: bool  # a cancel of ours takes it, at a time unknown


class Book:
    def __init__(self) -> None:
        self.bids, self.asks = Ladder(BUY), Ladder(SELL)
        self.sides: dict[Side, Ladder] = {BUY: self.bids, SELL: self.asks}
        self.orders: dict[str, tuple[Side, Decimal, int]] = {}
        # Those that are only presumed gone: they count for nothing, but may be resting still.
        self.unseen: dict[str, Side] = {}
        # Of those, the ones that still hold their side up: it is quoted anew once they are settled.
        self.unsettled: dict[str, Unsettled] = {}

    def copy(self) -> "Book":
        bids, asks = twin(self.bids), twin(self.asks)
        return twin(self, bids=bids, asks=asks, sides={BUY: bids, SELL: asks})

    def rest(self, order_id: str, side: Side, price: Decimal, quantity: int) -> None:
        if self.unseen and quantity > 0 and order_id not in self.orders:
            self.unseen.pop(order_id, None)
            self.unsettled = {name: o for name, o in self.unsettled.items() if o.side != side}
        self.remove(order_id)
        if quantity > 0:
            self.orders[order_id] = side, price, quantity
            self.sides[side].add(price, quantity)

    def remove(self, order_id: str) -> None:
        if order := self.orders.pop(order_id, None):
            side, price, quantity = order
            self.sides[side].add(price, -quantity)

    def depart(self, gone: OrderGone) -> None:
        order_id = gone.order_id
        if not gone.presumed:
            self.unseen.pop(order_id, None)
            self.unsettled.pop(order_id, None)
        elif order := self.orders.get(order_id):
            self.unseen[order_id] = order[0]
            self.unsettled[order_id] = Unsettled(order[0], order[2], gone.own)
        elif gone.own and order_id in self.unsettled:
            self.unsettled[order_id] = self.unsettled[order_id]._replace(own=True)
        self.remove(order_id)

    def fill(self, order_id: str, quantity: int) -> bool:
        """Whether some of the order is left."""
        order = self.orders.get(order_id)
        if order is None or quantity >= order[2]:
            self.remove(order_id)
            return False
        side, price, unfilled = order
        self.orders[order_id] = side, price, unfilled - quantity
        self.sides[side].add(price, -quantity)
        return True
