"""The socket to the exchange's gateway: TLS, the backup address, and trying again."""

import asyncio
import os
import socket
import ssl
from collections.abc import Callable
from itertools import cycle
from typing import cast

import structlog
from tenacity import AsyncRetrying, retry_if_exception_type, wait_exponential, wait_random

from mmbot.config.desk_file import Config
from mmbot.daemon.driver import Driver
from mmbot.daemon.tls import client_context

CONNECT_SECONDS = 5
# A start tolerance is a few seconds, and a gateway may open only just before its market.
LONGEST_PAUSE_SECONDS = 8
STEADY_SECONDS = 10  # a link that lasted this long is tried again at once

log = structlog.get_logger()


class LinkLostError(Exception):
    pass


class _Connection(asyncio.Protocol):
    """Bytes go straight to the engine in the socket's callback: no queue, no task switch."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._let_go = False
        self.ended = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._driver.engine.wants_link:
            self._driver.call(self._driver.engine.connected, self)
        else:
            self.close()

    def data_received(self, data: bytes) -> None:
        if not self._let_go:
            self._driver.call(self._driver.engine.received, data)

    def connection_lost(self, error: Exception | None) -> None:
        if not self._let_go:
            reason = _why(error) if error else "the gateway closed the connection"
            self._driver.call(self._driver.engine.disconnected, reason, orderly=error is None)
        self.ended.set()

    def write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def close(self) -> None:
        self._let_go = True
        self._transport.close()
        # A peer that has stopped reading would keep `close` waiting for ever.
        asyncio.get_running_loop().call_later(1, self._transport.abort)


class Gateway:
    def __init__(self, config: Config) -> None:
        gateway = config.settings.gateway
        self._tls = client_context(config, gateway, "gateway")
        self._addresses = [(gateway.host, gateway.port)]
        if gateway.backup_host or gateway.backup_port:
            backup = gateway.backup_host or gateway.host, gateway.backup_port or gateway.port
            self._addresses.append(backup)
        self._last_failure: dict[tuple[str, int], str] = {}

    async def keep_connected(self, driver: Driver) -> None:
        pause = wait_exponential(0.25, LONGEST_PAUSE_SECONDS) + wait_random(0, 0.1)
        while True:
            addresses = cycle(self._addresses)
            retrying = AsyncRetrying(retry=retry_if_exception_type(LinkLostError), wait=pause)
            await retrying(self._connect, driver, addresses.__next__)

    async def _connect(self, driver: Driver, next_address: Callable[[], tuple[str, int]]) -> None:
        loop = asyncio.get_running_loop()
        await driver.link_wanted.wait()
        host, port = address = next_address()
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                _, connection = await loop.create_connection(
                    lambda: _Connection(driver), host, port, ssl=self._tls
                )
        except (OSError, UnicodeError) as error:
            reason = f"cannot connect to {host}:{port}: {_why(error)}"
            if self._last_failure.get(address) != reason:
                self._last_failure[address] = reason
                log.warning(f"{reason}; trying again")
            if driver.engine.wants_link:
                driver.call(driver.engine.disconnected, reason)
            raise LinkLostError from error
        self._last_failure.clear()
        began = loop.time()
        await connection.ended.wait()
        if driver.link_up_at < began or loop.time() - began < STEADY_SECONDS:
            raise LinkLostError


def _why(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message}"
    if (
        isinstance(error, OSError)
        and not isinstance(error, ssl.SSLError)
        and (error.errno or 0) > 0
    ):
        return os.strerror(error.errno or 0).lower()
    return str(error) or "no answer in time"
