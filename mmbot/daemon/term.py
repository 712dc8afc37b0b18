"""One term of leading: an engine on the journal, its gateways, and the channels that show it.

On SQLite a daemon has one term, unless the journal is busy for long. Beside a standby it may have
many, so all that begins here ends with the term.
"""

import asyncio
import gc
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, closing

import structlog

from mmbot.daemon.alerts.herald import Herald
from mmbot.daemon.board import Board
from mmbot.daemon.calendar_watch import watch_calendars
from mmbot.daemon.driver import Driver, SystemClock
from mmbot.daemon.gateway import Gateway
from mmbot.daemon.leading.seat import Seat
from mmbot.daemon.loop import running
from mmbot.daemon.reloader import Reloader
from mmbot.daemon.tail import follow
from mmbot.daemon.web.addresses import Listening
from mmbot.engine.core import Core, Listener
from mmbot.engine.engine import Engine
from mmbot.errors import InputError
from mmbot.journal.store import Journal
from mmbot.record import Record
from mmbot.watching.observer import Observer
from mmbot.words import Phrase

log = structlog.get_logger()


class Term:
    def __init__(
        self, seat: Seat, journal: Journal, listener: Listener, reload_wanted: asyncio.Event
    ) -> None:
        """Recovers from the journal, which the caller closes."""
        self._seat, self._config = seat, seat.config
        self._gateway = Gateway(seat.config)
        self._stack = AsyncExitStack()
        self._opening: list[Record] = []  # what the engine said before the channels were there
        self._listeners: list[Listener] = [listener, self._opening.extend]
        parts = seat.config, journal, SystemClock()
        engine: Core
        if seat.config.watched:
            engine = Observer(*parts, listener=self._hear)
        else:
            engine = Engine(*parts, listener=self._hear, interruption=seat.interruption)
        self.driver = Driver(engine)
        self._reloader = Reloader(self.driver, seat.reloaded)
        self._reloader.wanted = reload_wanted
        seat.begin(self.driver)
        self._listeners.pop()

    async def run(self, listening: Listening | None, herald: Herald) -> None:
        driver, stack = self.driver, self._stack
        async with stack:
            stack.enter_context(closing(driver.engine))
            stack.callback(_rescue, driver.engine.journal)
            self._start(lambda: self._seat.keep(driver))
            if self._config.settings.mqtt or listening or herald.has_channels:
                await self._open_channels(listening, herald)
            self._start(self._reloader.run)
            self._start(lambda: watch_calendars(driver))
            # What start-up built lives for the term; the collector need not walk it again.
            gc.freeze()
            stack.callback(gc.unfreeze)
            link = asyncio.create_task(self._keep_link())
            stack.callback(link.cancel)
            ended, _ = await asyncio.wait([driver.done, link], return_when=asyncio.FIRST_COMPLETED)
            for future in ended:
                future.result()

    def stop(self) -> None:
        self.driver.call(self.driver.engine.stop)

    async def _keep_link(self) -> None:
        engine = self.driver.engine
        if isinstance(engine, Observer) and not engine.channels:
            await follow(self.driver, engine)
        else:
            await self._gateway.keep_connected(self.driver)

    def _hear(self, records: Sequence[Record]) -> None:
        for listener in self._listeners:
            listener(records)

    def _start(self, job: Callable[[], Awaitable[None]]) -> None:
        self._stack.enter_context(running(job))

    async def _open_channels(self, listening: Listening | None, herald: Herald) -> None:
        """Their libraries are imported only here, so a desk without them does not pay for them."""
        driver = self.driver
        board = Board(driver.engine)
        self._listeners.append(board.hear)
        self._start(board.run)
        if herald.has_channels:
            self._stack.enter_context(herald.following(driver, board))
        if listening:
            from mmbot.daemon.web.server import Dashboard

            obey = driver.engine.obey
            dashboard = Dashboard(board, lambda *given: driver.call(obey, *given), listening)
            await self._stack.enter_async_context(dashboard.serving())
        if mqtt := self._config.settings.mqtt:
            from mmbot.daemon.mqtt.link import BrokerLink

            broker = BrokerLink(mqtt, driver, board)
            broker.outbox.hear(self._opening)
            self._listeners.append(broker.outbox.hear)
            await self._stack.enter_async_context(broker.running())


def _rescue(journal: Journal) -> None:
    try:
        if copy := journal.store.rescue():
            log.warning(Phrase("journal.rescued", copy=copy))
    except (InputError, OSError) as error:
        log.error(Phrase("journal.not_rescued", problem=error))
