"""The exchange on a loopback TCP port, in real time."""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import cast

from mmbot.clock import Now
from mmbot.config.settings import LOOPBACK
from mmbot.errors import InputError
from mmbot.simulator.exchange import Exchange

_LONGEST_SLEEP_SECONDS = 1  # so that a step of the wall clock is noticed
_LOGOUT_SECONDS = 1
_MOST_UNREAD_BYTES = 64_000_000


def real_now() -> Now:
    return Now(datetime.now(UTC), time.monotonic())


class Server:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self._timer: asyncio.TimerHandle | None = None

    async def serve(self, port: int, on_listening: Callable[[int], None]) -> None:
        """Until SIGINT or SIGTERM. Port 0 takes any that is free."""
        loop, stopping = asyncio.get_running_loop(), asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):
                loop.add_signal_handler(number, stopping.set)
        try:
            listener = await loop.create_server(lambda: _Socket(self), LOOPBACK, port)
        except OSError as error:
            why = "it is in use" if "in use" in str(error) else error.strerror
            raise InputError(f"cannot listen on {LOOPBACK}:{port}: {why}; try --port") from None
        on_listening(listener.sockets[0].getsockname()[1])
        self.wake()
        await stopping.wait()
        listener.close()
        await self._log_everyone_out()

    def wake(self) -> None:
        """Does what is due, and sets the alarm for the next thing."""
        self.exchange.tick(real_now())
        if self._timer:
            self._timer.cancel()
        seconds = min(self.exchange.next_tick - time.monotonic(), _LONGEST_SLEEP_SECONDS)
        self._timer = asyncio.get_running_loop().call_later(max(seconds, 0.001), self.wake)

    async def _log_everyone_out(self) -> None:
        with self.exchange.at(real_now()):
            self.exchange.close_down("The exchange is stopping")
        give_up_at = time.monotonic() + _LOGOUT_SECONDS
        members = self.exchange.members.values()
        while any(member.connection for member in members) and time.monotonic() < give_up_at:
            await asyncio.sleep(0.01)


class _Socket(asyncio.Protocol):
    def __init__(self, server: Server) -> None:
        self._server = server

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_MOST_UNREAD_BYTES)
        self._connection = self._server.exchange.connect(self._transport, real_now())

    def data_received(self, data: bytes) -> None:
        self._connection.received(data, real_now())
        self._server.wake()

    def pause_writing(self) -> None:
        self._transport.abort()  # the member has stopped reading

    def connection_lost(self, error: Exception | None) -> None:
        self._connection.lost(real_now())
