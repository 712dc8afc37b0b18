"""Things to do later, in time order; those of one moment in the order that they were added."""

import heapq
from collections.abc import Callable
from datetime import datetime
from itertools import count

from mmbot.rules.spans import NEVER

Action = Callable[[], object]


class Agenda:
    def __init__(self) -> None:
        self._heap: list[tuple[datetime, int, Action]] = []
        self._numbers = count()

    def add(self, at: datetime, action: Action) -> None:
        heapq.heappush(self._heap, (at, next(self._numbers), action))

    @property
    def next_at(self) -> datetime:
        return self._heap[0][0] if self._heap else NEVER

    def run_next(self) -> None:
        heapq.heappop(self._heap)[2]()
