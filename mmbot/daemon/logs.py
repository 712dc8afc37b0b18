"""The log: records and complaints as lines, worded once the orders have gone out.

Lines that cannot be kept up with are dropped and counted. The journal is the record.
"""

import asyncio
import logging
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from math import inf
from typing import Any

import structlog
from structlog.typing import EventDict

from mmbot.compliance import facts
from mmbot.compliance.records import WindowOpened
from mmbot.config.desk_file import Config
from mmbot.daemon.log_writer import MOST_WAITING_LINES, LogWriter
from mmbot.files.text import one_line
from mmbot.journal import records as engine
from mmbot.record import Alert, Record
from mmbot.reports.sentences import BOOKKEEPING, sentence
from mmbot.risk import records as risk
from mmbot.trading import records as trading

REPEAT_SECONDS = 60
STDERR = 2
# Every requote makes the first few; the others say what an alert or another line does.
UNLOGGED = frozenset(
    {trading.RequestSent, facts.OrderRested, facts.OrderGone, WindowOpened, *BOOKKEEPING}
    | {risk.Halted, risk.RiskRefused, engine.Interrupted, facts.DutyBegan}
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
        self._mandates, self._zone, self._writer = config.mandates, config.zone, LogWriter(file)
        self._secrets = [secret for secret in secrets if secret]
        self._records: deque[Record] = deque()
        self._news = asyncio.Event()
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
        structlog.configure([structlog.processors.format_exc_info, self._take])
        others = _OtherLibraries(logging.WARNING)
        logging.root.addHandler(others)
        logging.captureWarnings(True)
        try:
            with self._writer.running(), ExitStack() as at_the_end:
                at_the_end.callback(self._word_the_rest)
                yield
        finally:
            logging.captureWarnings(False)
            logging.root.removeHandler(others)
            structlog.reset_defaults()

    def hear(self, records: Sequence[Record]) -> None:
        for record in records:
            if type(record) in UNLOGGED:
                continue
            if len(self._records) < MOST_WAITING_LINES:
                self._records.append(record)
                self._news.set()
            else:
                self._writer.dropped += 1

    async def word_records(self) -> None:
        """One in each round of the loop, so the gateway never waits for more than one."""
        while await self._news.wait():
            self._news.clear()
            while self._records:
                self._write(self._in_words(self._records.popleft()))
                await asyncio.sleep(0)

    def _word_the_rest(self) -> None:
        for record in self._records:
            self._write(self._in_words(record))

    def _take(self, _: object, level: str, event: EventDict) -> EventDict:
        level = "error" if level == "exception" else level
        self._write({"timestamp": datetime.now(UTC), "level": level, **event})
        raise structlog.DropEvent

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
        self._writer.put(str(self._render(None, "", fields)))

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
