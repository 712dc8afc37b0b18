"""The daemon's process: its state folder, `ctl`, signals, and one `Term` after another."""

import asyncio
import gc
import signal
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import structlog

from mmbot.config.changes import changed, flatten
from mmbot.config.desk_file import Config
from mmbot.config.watched import load_watching
from mmbot.daemon import control, systemd
from mmbot.daemon.alerts.courier import Courier
from mmbot.daemon.alerts.herald import Herald
from mmbot.daemon.leading.seat import Seat, Warn
from mmbot.daemon.logs import Log
from mmbot.daemon.loop import new_loop, running
from mmbot.daemon.preflight import preflight, secrets_of
from mmbot.daemon.reloader import read_again
from mmbot.daemon.signals import Signals
from mmbot.daemon.term import Term
from mmbot.daemon.web.addresses import Listening, listen_for_desk
from mmbot.engine.core import Listener
from mmbot.engine.desk_journal import journal_of
from mmbot.errors import InputError
from mmbot.journal.database import Database
from mmbot.journal.errors import JournalAwayError, JournalWriteError
from mmbot.journal.lock import Lock
from mmbot.journal.store import Journal
from mmbot.record import Alert, Record
from mmbot.words import Phrase

CRASHED, JOURNAL_FAILED = 1, 3  # exit statuses
YOUNG_OBJECTS = 10_000  # before a collection: more than one read of the socket keeps alive

log = structlog.get_logger()


def run(desk_file: Path, signals: Signals, watched: str = "") -> int:
    """With `watched` it is `mmbot monitor`."""
    config = load_watching(desk_file, watched)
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
    """It waits until the journal is its to write, leads for a term, and waits again."""

    def __init__(self, config: Config, signals: Signals, output: Log) -> None:
        self._config, self._signals, self._output = config, signals, output
        self._stack = AsyncExitStack()
        self._herald = Herald(Courier(config))
        self._listeners: list[Listener] = [output.hear, self._herald.hear]
        self._listening: Listening | None = None
        self._term: Term | None = None
        self._is_open = False
        self._stopping, self._reload_wanted = asyncio.Event(), asyncio.Event()

    async def serve(self) -> int:
        config, stack, loop = self._config, self._stack, asyncio.get_running_loop()
        gc.set_threshold(YOUNG_OBJECTS)
        async with stack:
            stack.enter_context(running(self._output.word_records))
            lock = Lock(config.state_dir)
            stack.callback(lock.release)
            await stack.enter_async_context(self._herald.running())
            self._seat = stack.enter_context(closing(_seat(config, lock, self._warn)))
            if journal := self._seat.take():
                stack.callback(journal.close)
            # Before the engine starts, or a taken port would go on record as a crash.
            if config.settings.web:
                self._listening = stack.enter_context(listen_for_desk(config))
            self._signals.deliver_to(lambda number: loop.call_soon_threadsafe(self._signal, number))
            stack.callback(self._signals.deliver_to, lambda _: None)
            while journal := journal or await self._wait_for_journal():
                error, journal = await self._lead(journal), None
                if error and (self._stopping.is_set() or not error.passes):
                    return JOURNAL_FAILED
        return 0

    async def _lead(self, journal: Journal) -> JournalWriteError | None:
        seat = self._seat
        try:
            with closing(journal):
                term = self._term = Term(seat, journal, self._hear, self._reload_wanted)
                try:
                    if self._stopping.is_set():
                        term.stop()
                    await self._open()
                    await term.run(self._listening, self._herald)
                finally:
                    self._term = None
                    seat.end(term.driver)
        except JournalAwayError as error:
            seat.missed(error)
            return None
        return term.driver.engine.journal_error

    async def _wait_for_journal(self) -> Journal | None:
        """None if we are told to stop."""
        if self._stopping.is_set():
            return None
        await self._open()
        gc.collect()  # what the last term left
        async with AsyncExitStack() as stack:
            stack.enter_context(running(self._reload_while_waiting))
            if self._listening:
                await self._show_while_waiting(stack, self._listening)
            while not self._stopping.is_set():
                if journal := self._seat.take():
                    return journal
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._stopping.wait(), self._seat.look_seconds)
        return None

    async def _show_while_waiting(self, stack: AsyncExitStack, listening: Listening) -> None:
        from mmbot.daemon.leading.waiting_board import WaitingBoard
        from mmbot.daemon.web.server import Dashboard

        board = WaitingBoard(self._seat)
        stack.enter_context(running(board.run))
        await stack.enter_async_context(Dashboard(board, self._obey, listening).serving())

    async def _open(self) -> None:
        """To `ctl` and to systemd, once we lead or know that we must wait."""
        if self._is_open:
            return
        self._is_open, config = True, self._config
        await self._stack.enter_async_context(
            control.answering(self._obey, config.state_dir, config.path)
        )
        if listening := self._listening:
            log.info(f"The dashboard is at {listening.url}; its token is {listening.token_place}.")
        systemd.notify("READY=1")
        self._stack.enter_context(running(systemd.feed_watchdog))

    async def _obey(self, request: Mapping[str, str], who: str) -> str:
        if self._term:
            return self._term.driver.call(self._term.driver.engine.obey, request, who)
        return await self._seat.pass_on(request, who)

    def _signal(self, number: int) -> None:
        if number == signal.SIGHUP:
            self._reload_wanted.set()
            return
        systemd.notify("STOPPING=1")
        self._stopping.set()
        if self._term:
            self._term.stop()

    async def _reload_while_waiting(self) -> None:
        while await self._reload_wanted.wait():
            self._reload_wanted.clear()
            try:
                config, _ = await asyncio.to_thread(read_again, self._config)
                await asyncio.to_thread(preflight, config)  # now, and not when we must lead on it
            except (InputError, OSError) as error:
                self._warn("reload_failed", Phrase("trouble.reload_failed", error=error))
            else:
                self._seat.reloaded(config)
                log.info(f"Reloaded {config.path}.")
                if kept := changed(flatten(self._seat.config), flatten(config)):
                    self._warn("restart_needed", Phrase("trouble.restart_needed", keys=list(kept)))

    def _warn(self, code: str, text: str) -> None:
        self._hear([Alert(datetime.now(UTC), "", code, text)])

    def _hear(self, records: Sequence[Record]) -> None:
        for listener in self._listeners:
            listener(records)


def _seat(config: Config, lock: Lock, warn: Warn) -> Seat:
    if not isinstance(place := journal_of(config), Database):
        return Seat(config, lock, warn)
    from mmbot.daemon.leading.standby import SharedSeat

    return SharedSeat(config, lock, warn, place)
