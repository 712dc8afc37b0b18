"""Time as the pure packages receive it."""

from datetime import datetime
from typing import Protocol

from msgspec import Struct


class Now(Struct, frozen=True, gc=False):
    """One moment on both clocks: `utc` dates things, `monotonic` (seconds) times intervals."""

    utc: datetime
    monotonic: float


class Clock(Protocol):
    def utc(self) -> datetime: ...

    def monotonic(self) -> float: ...
