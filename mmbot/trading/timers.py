"""When each post next wants to plan, on the monotonic clock."""

import heapq
from math import inf


class Timers:
    """Only a post's earliest time is kept: it sets its next one when it wakes."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, str]] = []
        self._due: dict[str, float] = {}

    @property
    def earliest(self) -> float:
        return self._heap[0][0] if self._heap else inf

    def set(self, symbol: str, due: float) -> None:
        if due < self._due.get(symbol, inf):
            self._due[symbol] = due
            heapq.heappush(self._heap, (due, symbol))

    def take_due(self, monotonic: float) -> list[str]:
        heap, symbols = self._heap, []
        while heap and heap[0][0] <= monotonic:
            due, symbol = heapq.heappop(heap)
            if self._due.get(symbol) == due:
                del self._due[symbol]
                symbols.append(symbol)
        return symbols
