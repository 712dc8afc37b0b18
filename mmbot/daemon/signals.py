"""The daemon's signals, caught from its first moment to its last."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

CAUGHT = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


@contextmanager
def held_back() -> Iterator[None]:
    """While the command line loads: the kernel keeps them until `Signals` is entered."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, CAUGHT)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Signals:
    """Those that come before there is an engine wait here for it."""

    def __init__(self) -> None:
        self._waiting: list[int] = []
        self._deliver: Callable[[int], object] = self._waiting.append

    def __enter__(self) -> Self:
        self._before = {number: signal.signal(number, self._caught) for number in CAUGHT}
        signal.pthread_sigmask(signal.SIG_UNBLOCK, CAUGHT)
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        # After a clean stop, one more Ctrl-C must not spoil the exit status.
        for number, handler in self._before.items():
            signal.signal(number, handler if error else signal.SIG_IGN)

    @property
    def stop_is_waiting(self) -> bool:
        return any(number != signal.SIGHUP for number in self._waiting)

    def deliver_to(self, deliver: Callable[[int], object]) -> None:
        """It is called between any two bytecodes, so it should only hand over to the loop."""
        self._deliver = deliver
        while self._waiting:
            deliver(self._waiting.pop())

    def _caught(self, number: int, _: object) -> None:
        self._deliver(number)
