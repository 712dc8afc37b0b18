"""Runs the engine on the event loop: every call goes through here, and then its timer is set."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from math import inf
from typing import ParamSpec, TypeVar

from mmbot.config.settings import GATEWAY
from mmbot.engine.core import Core
from mmbot.errors import InputError

P = ParamSpec("P")
ResultT = TypeVar("ResultT")
LONGEST_SLEEP_SECONDS = 2  # so that a stepped clock is noticed
FROZEN_SECONDS = 1  # a timer this late shows that we were not running
CATCH_UP_SECONDS = 0.02


class SystemClock:
    if hasattr(time, "CLOCK_BOOTTIME"):  # it runs on while the machine sleeps
        monotonic = staticmethod(partial(time.clock_gettime, time.CLOCK_BOOTTIME))
    else:
        monotonic = staticmethod(time.monotonic)

    def utc(self) -> datetime:
        return datetime.now(UTC)


class Driver:
    def __init__(self, engine: Core) -> None:
        self.engine = engine
        self.wanted = {name: asyncio.Event() for name in engine.channels}  # a connection is
        self._loop = asyncio.get_running_loop()
        self.done: asyncio.Future[None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._due, self._thawed_at, self._thinking = inf, -inf, False
        self.link_up_at = -inf  # on the loop's clock, the last time that the link was seen up
        self._tick()

    @property
    def link_wanted(self) -> asyncio.Event:
        return self.wanted[GATEWAY]

    @property
    def is_prompt(self) -> bool:
        """Whether what we read now has only just come, and did not wait out a freeze."""
        return self._thawed_at < SystemClock.monotonic() - FROZEN_SECONDS < self._due

    def call(self, method: Callable[P, ResultT], *args: P.args, **kwargs: P.kwargs) -> ResultT:
        """A bug in a turn leaves memory in doubt, so it ends the daemon as a crash would."""
        try:
            return method(*args, **kwargs)
        except InputError:
            raise
        except Exception as error:
            self.engine.finished = True
            if not self.done.done():
                self.done.set_exception(error)
            raise
        finally:
            self._follow()

    def _follow(self) -> None:
        engine = self.engine
        if engine.finished and not self.done.done():
            self.done.set_result(None)
        if not engine.link.trouble:
            self.link_up_at = self._loop.time()
        if engine.would_think and not self._thinking:
            self._thinking = True
            self._loop.call_soon(self._think)
        for name, wanted in self.wanted.items():
            if engine.wants(name):
                wanted.set()
            else:
                wanted.clear()
        if (due := engine.next_tick) < self._due or self._timer is None:
            if self._timer:
                self._timer.cancel()
            now = SystemClock.monotonic()
            # uvloop's timers count whole milliseconds, and round down.
            delay = min(LONGEST_SLEEP_SECONDS, max(0, due - now) + 0.001)
            self._due, self._timer = now + delay - 0.001, self._loop.call_later(delay, self._tick)

    def _think(self) -> None:
        """One thought to a turn of the loop, so that the sockets are read in between."""
        self._thinking = False
        if self.engine.would_think:
            self.call(self.engine.think)

    def _tick(self) -> None:
        if (now := SystemClock.monotonic()) > self._due + FROZEN_SECONDS:
            # Read first what came meanwhile: the gateway may have logged us out long ago.
            self._due = self._thawed_at = now
            self._timer = self._loop.call_later(CATCH_UP_SECONDS, self._tick)
            return
        self._timer = None
        if not self.engine.finished:
            self.call(self.engine.tick)
