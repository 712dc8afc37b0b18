"""Writes the log's lines in a thread, so that a reader who stalls holds nothing up."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from select import select

import structlog

MOST_WAITING_LINES = 5000
PAUSE_SECONDS = 0.05
FLUSH_SECONDS = 0.5

log = structlog.get_logger()


class LogWriter:
    def __init__(self, file: int) -> None:
        self.dropped = 0
        self._file, self._dropped_told = file, 0
        self._taken = self._written = 0  # lines that a stalled write holds are still waiting
        self._queue: SimpleQueue[str] = SimpleQueue()
        self._closing = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._write_all, name="log", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._closing.set()
            self._queue.put("")
            thread.join(FLUSH_SECONDS)

    def put(self, line: str) -> None:
        if self._taken - self._written < MOST_WAITING_LINES:
            self._taken += 1
            self._queue.put(line + "\n")
        else:
            self.dropped += 1

    def _write_all(self) -> None:
        while not (self._closing.is_set() and self._queue.empty()):
            first = self._queue.get()
            # Each waking takes the interpreter's lock from the trading loop, so gather lines.
            self._closing.wait(PAUSE_SECONDS)
            lines = [first, *(self._queue.get() for _ in range(self._queue.qsize()))]
            self._write("".join(lines))
            self._written += len(lines)
            if self._queue.empty() and (lost := self.dropped - self._dropped_told):
                self._dropped_told += lost
                log.warning(f"{lost:,} lines of this log were dropped; the journal is whole")

    def _write(self, text: str) -> None:
        data = memoryview(text.encode(errors="replace"))
        with suppress(OSError):  # nobody is left to tell
            while data:
                select([], [self._file], [])  # it may have been left non-blocking
                data = data[os.write(self._file, data) :]
