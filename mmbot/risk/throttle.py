"""The session's message rate, and who goes next when it is used up."""

import heapq
from collections import deque
from collections.abc import Hashable
from datetime import datetime
from itertools import count
from typing import Generic, TypeVar

# The exchange counts by arrival, and the network can bunch messages up.
WINDOW_SECONDS = 1.1

KeyT = TypeVar("KeyT", bound=Hashable)
ItemT = TypeVar("ItemT")


class Throttle:
    def __init__(self, messages_per_second: int) -> None:
        # One place is kept for the session's own messages, which cannot wait.
        limit = messages_per_second - (messages_per_second > 4)
        self._sent: deque[float] = deque(maxlen=limit)
        self.free_at = 0.0  # on the monotonic clock

    def count(self, monotonic: float) -> None:
        sent = self._sent
        sent.append(monotonic)
        if len(sent) == sent.maxlen:
            self.free_at = sent[0] + WINDOW_SECONDS
        elif monotonic - sent[0] > WINDOW_SECONDS:
            sent.popleft()


class Line(Generic[KeyT, ItemT]):
    """Items wait by deadline, one for each key: a newer intent drops the stale one."""

    def __init__(self) -> None:
        self._heap: list[tuple[datetime, int, KeyT]] = []
        self.waiting: dict[KeyT, tuple[tuple[datetime, int, KeyT], ItemT]] = {}
        self._tickets = count()

    def put(self, key: KeyT, item: ItemT, deadline: datetime) -> None:
        held = self.waiting.get(key)
        if held and held[0][0] <= deadline:
            place = held[0]  # so that a busy instrument does not lose its turn
        else:
            place = deadline, next(self._tickets), key
            heapq.heappush(self._heap, place)
        self.waiting[key] = place, item

    def drop(self, key: KeyT) -> None:
        if self.waiting.pop(key, None) and not self.waiting:
            self._heap.clear()

    def first(self) -> tuple[KeyT, ItemT]:
        while True:
            place = self._heap[0]
            held = self.waiting.get(place[2])
            if held and held[0] is place:
                return place[2], held[1]
            heapq.heappop(self._heap)
