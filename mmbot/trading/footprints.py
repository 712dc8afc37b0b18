"""Where our orders rested lately. Market data that lags still shows them there."""

from collections import deque
from decimal import Decimal

from mmbot.market import BUY, SELL, Side
from mmbot.orders.order import Order

LONGEST_LAG_SECONDS = 10

Shown = dict[Decimal, dict[str, int]]  # by price, then by order


class Footprints:
    def __init__(self) -> None:
        self._left: deque[tuple[float, Side, Decimal, str, int]] = deque()

    def note(self, order: Order, monotonic: float) -> None:
        """Before a report changes the order."""
        self._forget(monotonic)
        for price in order.prices:
            self._left.append((monotonic, order.side, price, order.id, order.exposure))

    def shown(self, monotonic: float) -> dict[Side, Shown]:
        self._forget(monotonic)
        shown: dict[Side, Shown] = {BUY: {}, SELL: {}}
        for _, side, price, order_id, quantity in self._left:
            sizes = shown[side].setdefault(price, {})
            sizes[order_id] = max(quantity, sizes.get(order_id, 0))
        return shown

    def _forget(self, monotonic: float) -> None:
        while self._left and monotonic - self._left[0][0] > LONGEST_LAG_SECONDS:
            self._left.popleft()
