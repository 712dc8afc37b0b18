"""Log output, off the trading path: lines wait in a bounded queue, and a thread writes them.

If nobody reads standard error, lines are dropped and counted. The journal is the record.
"""

import logging
import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from math import inf
from queue import SimpleQueue
from select import select
from typing import Any

import structlog
from structlog.typing import EventDict

from mmbot.compliance import facts
from mmbot.compliance.records import WindowOpened
from mmbot.config.desk_file import Config
from mmbot.journal import records as engine
from mmbot.record import Alert, Record
from mmbot.reports.sentences import BOOKKEEPING, sentence
from mmbot.reports.words import one_line
from mmbot.trading import records as trading

MOST_WAITING_LINES = 5000
PAUSE_SECONDS = 0.05
FLUSH_SECONDS = 0.5
REPEAT_SECONDS = 60
STDERR = 2
# Every requote makes the first few; the others say what an alert or another line does.
UNLOGGED = frozenset(
    {trading.RequestSent, facts.OrderRested, facts.OrderGone, WindowOpened, *BOOKKEEPING}
    | {trading.Halted, trading.RiskRefused, engine.Interrupted, facts.DutyBegan}
)

log = structlog.get_logger()


class Rationed:
    """Lets each kind of complaint through once a minute."""

    def __init__(self) -> None:
        self._next_at: dict[object, float] = {}

    def allows(self, kind: object) -> bool:
        now = time.monotonic()
        if allowed := now >= self._next_at.get(kind, -inf):
            self._next_at[kind] = now + REPEAT_SECONDS
        return allowed


class Log:
    def __init__(self, config: Config, secrets: Iterable[str], file: int = STDERR) -> None:
        self._mandates, self._zone, self._file = config.mandates, config.zone, file
        self._secrets = [secret for secret in secrets if secret]
        self._queue: SimpleQueue[EventDict | Record | None] = SimpleQueue()
        self._closing = threading.Event()
        self._dropped = self._dropped_told = 0
        self._render: structlog.typing.Processor
        if os.isatty(file):
            self._time_format = "%m-%d %H:%M:%S"
            colors = not os.environ.get("NO_COLOR")
            self._render = structlog.dev.ConsoleRenderer(0, colors, pad_level=False)
        else:
            self._time_format = ""
            self._render = structlog.processors.JSONRenderer(ensure_ascii=False, default=str)

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Takes structlog's lines, and other libraries' warnings."""
        writer = threading.Thread(target=self._write_all, name="log", daemon=True)
        writer.start()
        structlog.configure([structlog.processors.format_exc_info, self._take])
        others = _OtherLibraries(logging.WARNING)
        logging.root.addHandler(others)
        logging.captureWarnings(True)
        try:
            yield
        finally:
            self._closing.set()
            self._queue.put(None)
            writer.join(FLUSH_SECONDS)
            logging.captureWarnings(False)
            logging.root.removeHandler(others)
            structlog.reset_defaults()

    def hear(self, records: Sequence[Record]) -> None:
        for record in records:
            if type(record) not in UNLOGGED:
                self._put(record)

    def _take(self, _: object, level: str, event: EventDict) -> EventDict:
        level = "error" if level == "exception" else level
        self._put({"timestamp": datetime.now(UTC), "level": level, **event})
        raise structlog.DropEvent

    def _put(self, line: EventDict | Record) -> None:
        if self._queue.qsize() < MOST_WAITING_LINES:
            self._queue.put(line)
        else:
            self._dropped += 1

    def _write_all(self) -> None:
        while (line := self._next_line()) is not None:
            self._write(self._in_words(line) if isinstance(line, Record) else line)
            if self._queue.empty() and (lost := self._dropped - self._dropped_told):
                self._dropped_told += lost
                log.warning(f"{lost:,} lines of this log were dropped; the journal is whole")

    def _next_line(self) -> EventDict | Record | None:
        """This thread shares the interpreter's lock, so it lets a burst of trading pass first."""
        was_idle = self._queue.empty()
        line = self._queue.get()
        if was_idle:
            self._closing.wait(PAUSE_SECONDS)
        return line

    def _in_words(self, record: Record) -> dict[str, Any]:
        try:
            text = sentence(record, self._mandates)
        except Exception:  # a faulty phrase must not silence the log
            text = repr(record)
        line = {"timestamp": record.at, "level": "info", "event": text}
        if record.symbol:
            line["symbol"] = record.symbol
        if isinstance(record, Alert):
            return line | {"level": "warning", "code": record.code}
        return line if self._time_format else line | {"kind": engine.kind_of(type(record))}

    def _write(self, line: Mapping[str, Any]) -> None:
        fields = {key: self._harmless(key, value) for key, value in line.items()}
        at, form = line["timestamp"].astimezone(self._zone), self._time_format
        fields["timestamp"] = at.strftime(form) if form else at.isoformat(timespec="milliseconds")
        data = f"{self._render(None, '', fields)!s}\n".encode(errors="replace")
        with suppress(OSError):  # nobody is left to tell
            while data:
                select([], [self._file], [])  # it may have been left non-blocking
                data = data[os.write(self._file, data) :]

    def _harmless(self, key: str, value: object) -> object:
        if not isinstance(value, str) or key == "level":
            return value
        text = value
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text if key == "exception" else one_line(text)


class _OtherLibraries(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._ration = Rationed()

    def emit(self, record: logging.LogRecord) -> None:
        if self._ration.allows((record.pathname, record.lineno)):
            # An error's text may quote what a peer sent, such as a header with a token.
            cause = record.exc_info and record.exc_info[0]
            text = record.getMessage()[:500] + (f" ({cause.__name__})" if cause else "")
            log.warning(text, library=record.name)
