"""Delivers messages through Apprise, as a process of its own.

Apprise blocks, and a busy thread would take the interpreter's lock from a requote. It is run as a
script, and imports nothing of mmbot's. Standard input and output hold one JSON document a line:

    in    {"urls", "tries", "receipts", "will"}, then messages, then {} at an orderly end
    out   the channels' names, null for a URL that is not understood; then a receipt an attempt

Nothing that Apprise says is passed on, since it may quote a URL.
"""

import fcntl
import json
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

Document = dict[str, Any]

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 2, 120
ATTEMPT_SECONDS = 30
MOST_WAITING = 50
MOST_RECEIPT_BYTES = 4 * 2**20
LINGER_SECONDS = 8  # after the daemon has gone
# Chat services ring everybody for these, even in plain text.
_SUMMONS = re.compile(r"@(?=(?:everyone|here|channel|all)\b)", re.IGNORECASE)


@dataclass(eq=False)
class _Letter:
    message: Document
    tries: int = 0
    due: float = 0


class Channel:
    """One URL. Each has its own thread, so a dead one delays no other."""

    def __init__(self, name: str, service: Any, tries: int, report: Callable[[Document], None]):
        self.name, self._service, self._tries, self._report = name, service, tries, report
        self._waiting: list[_Letter] = []
        self._changed = threading.Condition()
        threading.Thread(target=self._work, daemon=True).start()

    def put(self, message: Document) -> None:
        with self._changed:
            if len(self._waiting) >= MOST_WAITING:
                self._settle(self._waiting[0], "failed", "crowded_out")
            self._waiting.append(_Letter(message))
            self._changed.notify_all()

    def finish(self, by: float) -> None:
        with self._changed:
            self._changed.wait_for(self._worth_no_wait, by - time.monotonic())
            for letter in self._waiting[:]:
                self._settle(letter, "failed", "stopped")

    def _worth_no_wait(self) -> bool:
        return all(letter.due > time.monotonic() for letter in self._waiting)

    def _work(self) -> None:
        while True:
            with self._changed:
                while self._worth_no_wait():
                    self._changed.wait(1 if self._waiting else None)
                letter = min(self._waiting, key=lambda letter: letter.due)
            error = attempt(self._service, letter.message)
            with self._changed:
                letter.tries += 1
                self._attempted(letter, error)
                self._changed.notify_all()

    def _attempted(self, letter: _Letter, error: str) -> None:
        if not error:
            self._settle(letter, "sent")
            for other in self._waiting:
                other.due = 0
        elif letter.tries >= self._tries:
            self._settle(letter, "failed", error)
        else:
            pause = min(LONGEST_PAUSE_SECONDS, FIRST_PAUSE_SECONDS * 2 ** (letter.tries - 1))
            letter.due = time.monotonic() + pause
            if letter.tries == 1:
                self._tell(letter, "retrying", error)

    def _settle(self, letter: _Letter, outcome: str, error: str = "") -> None:
        self._waiting = [other for other in self._waiting if other is not letter]
        self._tell(letter, outcome, error)

    def _tell(self, letter: _Letter, outcome: str, error: str) -> None:
        about = {"at": datetime.now(UTC).isoformat(), "symbol": "", "channel": self.name}
        message = {"title": letter.message["title"], "body": letter.message["body"]}
        self._report(about | message | {"outcome": outcome, "tries": letter.tries, "error": error})


def service_for(url: str) -> Any:
    """None if Apprise does not understand it."""
    from apprise import Apprise, OverflowMode

    with suppress(Exception):
        service = Apprise.instantiate(url)
        if service is not None and service.overflow_mode == OverflowMode.UPSTREAM:
            service.overflow_mode = OverflowMode.SPLIT
        return service
    return None


def attempt(service: Any, message: Document) -> str:
    """Empty if it was delivered; or else an HTTP status, or a word for what went wrong."""
    from apprise import Apprise, NotifyFormat

    body = _SUMMONS.sub("@\N{WORD JOINER}", message["body"])
    try:
        result = Apprise(service).notify(
            body, message["title"], message["level"], NotifyFormat.TEXT, timeout=ATTEMPT_SECONDS
        )
    except Exception:
        return "refused"
    if result:
        return ""
    said = " ".join(entry.message for entry in result.logs())
    if status := re.search(r"error=([1-5]\d\d)\b", said):
        return status[1]
    return "no_answer" if result.timeout_count or "onnection" in said else "refused"


class _Receipts:
    """In a file, where they keep until a daemon can journal them; and out, as a doorbell."""

    def __init__(self, path: str | None) -> None:
        self._path, self._lock = path, threading.Lock()

    def write(self, receipt: Document) -> None:
        with self._lock:
            if self._path:
                with suppress(OSError), open(self._path, "a") as file:  # noqa: PTH123
                    fcntl.flock(file, fcntl.LOCK_EX)
                    if file.tell() < MOST_RECEIPT_BYTES:
                        file.write(json.dumps(receipt) + "\n")
            _print(receipt)


def _print(document: object) -> None:
    with suppress(OSError):
        print(json.dumps(document), flush=True)


def _read() -> Document | None:
    """None once the daemon has gone."""
    with suppress(OSError, ValueError):
        return dict(json.loads(sys.stdin.readline()))
    return None


def main() -> None:
    # A service manager signals us with the daemon, whose last alerts are still to come.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.nice(10)
    os.umask(0o027)
    if not (orders := _read()):
        return
    services = [service_for(url) for url in orders["urls"]]
    names = [None if s is None else f"{n} ({s.service_name})" for n, s in enumerate(services, 1)]
    _print(names)
    receipts = _Receipts(orders["receipts"])
    channels = [
        Channel(name, service, orders["tries"], receipts.write)
        for name, service in zip(names, services, strict=True)
        if name
    ]
    while message := _read():
        for channel in channels:
            channel.put(message)
    for channel in channels if message is None and orders["will"] else ():
        channel.put(orders["will"])
    by = time.monotonic() + LINGER_SECONDS
    for channel in channels:
        channel.finish(by)


if __name__ == "__main__":
    main()
    os._exit(0)  # Apprise's own threads would be waited for
