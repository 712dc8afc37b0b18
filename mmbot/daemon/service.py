"""The daemon: the engine, its gateway and its control socket, until a signal stops it."""

import asyncio
import gc
import signal
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing

import structlog

from mmbot.config.desk_file import Config
from mmbot.daemon import control
from mmbot.daemon.driver import Driver, SystemClock
from mmbot.daemon.gateway import Gateway
from mmbot.engine.engine import Engine
from mmbot.journal.store import Journal
from mmbot.record import Alert, Record

JOURNAL_FAILED = 3  # the exit status

log = structlog.get_logger()


def run(config: Config) -> int:
    with asyncio.Runner(loop_factory=_loop_factory()) as runner:
        return runner.run(serve(config))


async def serve(config: Config) -> int:
    gateway = Gateway(config)
    loop = asyncio.get_running_loop()
    async with AsyncExitStack() as stack:
        journal = Journal.open(config.state_dir, sync=config.settings.journal.sync)
        stack.enter_context(closing(journal))
        engine = Engine(config, journal, SystemClock(), listener=_log_alerts)
        driver = Driver(engine)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, driver.call, engine.stop)
        await stack.enter_async_context(control.serving(driver, config.state_dir))
        # What start-up built lives for good; the collector need not walk it again.
        gc.freeze()
        link = asyncio.create_task(gateway.keep_connected(driver))
        stack.callback(link.cancel)
        finished, _ = await asyncio.wait([driver.done, link], return_when=asyncio.FIRST_COMPLETED)
        for future in finished:
            future.result()
    return JOURNAL_FAILED if engine.failure else 0


def _log_alerts(records: Sequence[Record]) -> None:
    for record in records:
        if isinstance(record, Alert):
            log.warning(record.text, code=record.code, symbol=record.symbol)


def _loop_factory() -> Callable[[], asyncio.AbstractEventLoop]:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop
    return uvloop.new_event_loop
