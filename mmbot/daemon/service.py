"""The daemon, wired in one place: the engine, its gateway, and the side channels around them."""

import asyncio
import gc
import signal
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, closing
from pathlib import Path

import structlog

from mmbot.config.desk_file import Config, load_config
from mmbot.daemon import control, systemd
from mmbot.daemon.board import Board
from mmbot.daemon.driver import Driver, SystemClock
from mmbot.daemon.gateway import Gateway
from mmbot.daemon.logs import Log
from mmbot.daemon.loop import keep_going, new_loop
from mmbot.daemon.preflight import preflight, secrets_of
from mmbot.daemon.reloader import Reloader
from mmbot.daemon.signals import Signals
from mmbot.daemon.web.addresses import Listening, listen_for_desk
from mmbot.engine.engine import Engine, Listener
from mmbot.errors import InputError
from mmbot.journal.store import Journal
from mmbot.record import Record

CRASHED, JOURNAL_FAILED = 1, 3  # exit statuses
YOUNG_OBJECTS = 10_000  # before a collection: more than one read of the socket keeps alive

log = structlog.get_logger()


def run(desk_file: Path, signals: Signals) -> int:
    config = load_config(desk_file)
    warnings = preflight(config)
    if signals.stop_is_waiting:
        return 0
    output = Log(config, secrets_of(config))
    with output.installed(), asyncio.Runner(loop_factory=new_loop) as runner:
        for warning in warnings:
            log.warning(warning)
        try:
            return runner.run(_Service(config, signals, output).serve())
        except InputError:
            raise
        except Exception:
            log.exception("mmbot has crashed; it recovers from its journal when started again")
            return CRASHED


class _Service:
    def __init__(self, config: Config, signals: Signals, output: Log) -> None:
        self._config, self._signals, self._output = config, signals, output
        self._stack = AsyncExitStack()
        self._opening: list[Record] = []  # what the engine said before the channels were there
        self._listeners: list[Listener] = [output.hear, self._opening.extend]

    async def serve(self) -> int:
        config, settings, stack = self._config, self._config.settings, self._stack
        gateway = Gateway(config)
        async with stack:
            self._start(self._output.word_records)
            journal = Journal.open(config.state_dir, sync=settings.journal.sync)
            stack.enter_context(closing(journal))
            # Before the engine starts, or a taken port would go on record as a crash.
            listening = stack.enter_context(listen_for_desk(config)) if settings.web else None
            driver = Driver(Engine(config, journal, SystemClock(), listener=self._hear))
            self._listeners.pop()
            await stack.enter_async_context(control.serving(driver, config.state_dir))
            if settings.mqtt or listening:
                await self._open_channels(driver, listening)
            self._obey_signals(driver)
            # What start-up built lives for good; the collector need not walk it again.
            gc.freeze()
            gc.set_threshold(YOUNG_OBJECTS)
            link = asyncio.create_task(gateway.keep_connected(driver))
            stack.callback(link.cancel)
            systemd.notify("READY=1")
            self._start(systemd.feed_watchdog)
            ended, _ = await asyncio.wait([driver.done, link], return_when=asyncio.FIRST_COMPLETED)
            for future in ended:
                future.result()
        return JOURNAL_FAILED if driver.engine.failure else 0

    def _hear(self, records: Sequence[Record]) -> None:
        for listener in self._listeners:
            listener(records)

    def _start(self, job: Callable[[], Awaitable[None]]) -> None:
        self._stack.callback(asyncio.create_task(keep_going(job)).cancel)

    async def _open_channels(self, driver: Driver, listening: Listening | None) -> None:
        """Their libraries are imported only here, so a desk without them does not pay for them."""
        board = Board(driver.engine)
        self._listeners.append(board.hear)
        self._start(board.run)
        if listening:
            from mmbot.daemon.web.server import Dashboard

            obey = driver.engine.obey
            dashboard = Dashboard(board, lambda *given: driver.call(obey, *given), listening)
            await self._stack.enter_async_context(dashboard.serving())
            log.info(f"The dashboard is at {listening.url}; its token is {listening.token_place}.")
        if mqtt := self._config.settings.mqtt:
            from mmbot.daemon.mqtt.link import BrokerLink

            broker = BrokerLink(mqtt, driver, board)
            broker.outbox.hear(self._opening)
            self._listeners.append(broker.outbox.hear)
            await self._stack.enter_async_context(broker.running())

    def _obey_signals(self, driver: Driver) -> None:
        loop, reloader = asyncio.get_running_loop(), Reloader(driver)
        self._start(reloader.run)

        def obey(number: int) -> None:
            if number == signal.SIGHUP:
                reloader.wanted.set()
            else:
                systemd.notify("STOPPING=1")
                driver.call(driver.engine.stop)

        self._signals.deliver_to(lambda number: loop.call_soon_threadsafe(obey, number))
        self._stack.callback(self._signals.deliver_to, lambda _: None)
