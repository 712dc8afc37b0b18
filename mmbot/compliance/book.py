"""Our own resting orders, as the exchange has confirmed them."""

from bisect import bisect_left
from decimal import Decimal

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


class Book:
    def __init__(self) -> None:
        self.bids, self.asks = Ladder(BUY), Ladder(SELL)
        self.sides: dict[Side, Ladder] = {BUY: self.bids, SELL: self.asks}
        self.orders: dict[str, tuple[Side, Decimal, int]] = {}
        # Those that are only presumed gone: they count for nothing, but may be resting still.
        self.unseen: dict[str, tuple[Side, int]] = {}
        self.being_withdrawn: set[Side] = set()  # such a one is ours to take, at a time unknown

    def copy(self) -> "Book":
        bids, asks = twin(self.bids), twin(self.asks)
        return twin(self, bids=bids, asks=asks, sides={BUY: bids, SELL: asks})

    def rest(self, order_id: str, side: Side, price: Decimal, quantity: int) -> None:
        if self.unseen and quantity > 0 and order_id not in self.orders:
            self.unseen.pop(order_id, None)
            self.being_withdrawn.discard(side)  # a side is quoted anew only once it is settled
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
            if self.unseen.pop(order_id, None):
                self.being_withdrawn &= {side for side, _ in self.unseen.values()}
        elif order := self.orders.get(order_id):
            self.unseen[order_id] = order[0], order[2]
        if gone.own and order_id in self.unseen:
            self.being_withdrawn.add(self.unseen[order_id][0])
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
