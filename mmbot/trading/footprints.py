"""Where our orders rested lately. Market data that lags still shows them there."""

from collections import deque
from decimal import Decimal
from math import inf

from mmbot.market import Side
from mmbot.orders.order import Order

LONGEST_LAG_SECONDS = 10
LONGEST_WAIT_SECONDS = 3600  # of a book that lay unread, as it does while we are frozen

Place = tuple[Side, Decimal]
Print = tuple[str, int]  # an order, and the size that it showed


class Footprints:
    def __init__(self) -> None:
        self._left_at: dict[Place, dict[Print, float]] = {}
        self._oldest_first: deque[tuple[float, Place, Print]] = deque()
        self._last_book = -inf

    def note(self, order: Order, monotonic: float) -> None:
        """Before a report changes the order."""
        self._forget(max(self._last_book, monotonic - LONGEST_WAIT_SECONDS))
        for price in order.prices:
            place, left = (order.side, price), (order.id, order.exposure)
            self._left_at.setdefault(place, {})[left] = monotonic
            self._oldest_first.append((monotonic, place, left))

    def at(self, side: Side, price: Decimal, monotonic: float) -> dict[str, int]:
        """The most that each order has shown there, for a book that was sent at `monotonic`."""
        self._last_book = monotonic
        if not (prints := self._left_at.get((side, price))):
            return {}
        since = monotonic - LONGEST_LAG_SECONDS
        return dict(sorted(left for left, at in prints.items() if at >= since))

    def _forget(self, monotonic: float) -> None:
        while self._oldest_first and monotonic - self._oldest_first[0][0] > LONGEST_LAG_SECONDS:
            at, place, left = self._oldest_first.popleft()
            if (prints := self._left_at.get(place)) and prints.get(left) == at:
                del prints[left]
                if not prints:
                    del self._left_at[place]
