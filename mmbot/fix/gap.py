"""A hole in the peer's numbers: what came early, and what we have asked for."""

import heapq
from math import inf

from mmbot.fix.message import Message, parse
from mmbot.fix.session_types import SessionConfig


class Gap:
    """Messages past the caps are not kept. `highest` still counts them, so they are asked for."""

    def __init__(self, config: SessionConfig) -> None:
        self.highest = 0
        self.asked_through = 0
        self.attempts = 0  # requests since the last progress
        self.retry_at = inf
        self._config = config
        self._held: dict[int, tuple[bytes, bool]] = {}
        self._numbers: list[int] = []  # a heap of the keys of _held
        self._held_bytes = 0

    def hold(self, message: Message, answered: bool) -> None:
        """`answered`: it could not wait its turn, and must not be acted on a second time."""
        self.highest = max(self.highest, message.sequence)
        if (
            message.sequence not in self._held
            and len(self._held) < self._config.max_queued_messages
            and self._held_bytes + len(message.raw) <= self._config.max_queued_bytes
        ):
            # Bytes, since a parsed message is many times larger.
            self._held[message.sequence] = (message.raw, answered)
            self._held_bytes += len(message.raw)
            heapq.heappush(self._numbers, message.sequence)

    @property
    def first_held(self) -> int | None:
        return self._numbers[0] if self._numbers else None

    def release(self) -> tuple[Message, bool]:
        """The lowest message held, and whether it was answered."""
        raw, answered = self._held.pop(heapq.heappop(self._numbers))
        self._held_bytes -= len(raw)
        return parse(raw), answered

    def ask(self, first: int, monotonic: float) -> int:
        """Note a request, and return its EndSeqNo: 0, for "all", once the rest fits in a chunk."""
        chunk_end = first + self._config.resend_chunk - 1
        self.asked_through = min(chunk_end, self.highest)
        self.attempts += 1
        self.retry_at = monotonic + self._config.resend_timeout_seconds
        return chunk_end if chunk_end < self.highest else 0

    def postpone(self, until: float) -> None:
        self.asked_through = self.highest
        self.retry_at = until

    def note_progress(self, monotonic: float) -> None:
        self.attempts = 0
        self.retry_at = monotonic + self._config.resend_timeout_seconds
