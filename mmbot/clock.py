"""Time as the pure packages receive it."""

from datetime import datetime
from typing import NamedTuple, Protocol


class Now(NamedTuple):
    """One moment on both clocks: `utc` dates things, `monotonic` (seconds) times intervals."""

    utc: datetime
    monotonic: float


class Clock(Protocol):
    def utc(self) -> datetime: ...

    def monotonic(self) -> float: ...
