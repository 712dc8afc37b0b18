"""The sockets of the desk's FIX sessions: TLS, and trying again."""

import asyncio
import os
import socket
import ssl
from typing import cast

import structlog
from tenacity import AsyncRetrying, retry_if_exception_type, wait_exponential, wait_random

from mmbot.config.desk_file import Config
from mmbot.daemon.driver import Driver
from mmbot.daemon.tls import client_context
from mmbot.engine.sessions.channel import STEADY_SECONDS
from mmbot.words import Phrase

CONNECT_SECONDS = 5
# A start tolerance is a few seconds, and a gateway may open only just before its market.
LONGEST_PAUSE_SECONDS = 8

log = structlog.get_logger()


class LinkLostError(Exception):
    pass


class _Connection(asyncio.Protocol):
    """Bytes go straight to the engine in the socket's callback: no queue, no task switch."""

    def __init__(self, driver: Driver, session: str) -> None:
        self._driver, self._session = driver, session
        self._channel = driver.engine.channels[session]
        self._let_go = self.was_up = False
        self.ended = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._driver.engine.wants(self._session):
            self._driver.call(self._driver.engine.connected, self, self._session)
        else:
            self.close()

    def data_received(self, data: bytes) -> None:
        if not self._let_go:
            self._driver.call(self._driver.engine.received, data, self._session)
            self.was_up = self.was_up or not self._channel.trouble

    def connection_lost(self, error: Exception | None) -> None:
        if not self._let_go:
            reason = why(error) if error else Phrase("session.hung_up")
            driver, orderly = self._driver, error is None and self._driver.is_prompt
            driver.call(driver.engine.disconnected, reason, orderly=orderly, session=self._session)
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
    """Keeps each of the engine's sessions connected, whenever it wants to be."""

    def __init__(self, config: Config) -> None:
        self._tls = {
            name: client_context(config, section, name) for name, section in config.sessions.items()
        }
        self._last_failure: dict[tuple[str, int], str] = {}

    async def keep_connected(self, driver: Driver) -> None:
        async with asyncio.TaskGroup() as tasks:
            for session in driver.engine.channels:
                tasks.create_task(self._keep(driver, session))

    async def _keep(self, driver: Driver, session: str) -> None:
        pause = wait_exponential(0.25, LONGEST_PAUSE_SECONDS) + wait_random(0, 0.1)
        while True:
            retrying = AsyncRetrying(retry=retry_if_exception_type(LinkLostError), wait=pause)
            await retrying(self._connect, driver, session)

    async def _connect(self, driver: Driver, session: str) -> None:
        loop, wanted = asyncio.get_running_loop(), driver.wanted[session]
        if not wanted.is_set():
            await wanted.wait()
            return  # after a night or a refusal, the pauses start short again
        host, port = address = driver.engine.channels[session].address
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                _, connection = await loop.create_connection(
                    lambda: _Connection(driver, session), host, port, ssl=self._tls[session]
                )
        except (OSError, UnicodeError) as error:
            reason = Phrase("session.cannot_connect", address=f"{host}:{port}", cause=why(error))
            if self._last_failure.get(address) != reason:
                self._last_failure[address] = reason
                log.warning(Phrase("session.trying_again", reason=reason))
            if driver.engine.wants(session):
                driver.call(driver.engine.disconnected, reason, session=session)
            raise LinkLostError from error
        self._last_failure.pop(address, None)
        began = loop.time()
        try:
            await connection.ended.wait()
        finally:
            connection.close()  # when the task is cancelled
        if not connection.was_up or loop.time() - began < STEADY_SECONDS:
            raise LinkLostError


def why(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return Phrase("session.untrusted", cause=error.verify_message)
    if (
        isinstance(error, OSError)
        and not isinstance(error, ssl.SSLError)
        and (error.errno or 0) > 0
    ):
        return os.strerror(error.errno or 0).lower()
    return str(error) or Phrase("session.no_answer")
