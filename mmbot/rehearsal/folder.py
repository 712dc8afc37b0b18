"""The rehearsal's own state: its sequence numbers, the bids that may rest, and the transcripts."""

import re
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Final, Self

import msgspec

from mmbot.errors import InputError
from mmbot.files.text import one_line
from mmbot.fix.message import MASK, printable
from mmbot.journal.lock import Lock
from mmbot.journal.records import Numbers
from mmbot.words import Phrase

_AFTER_EACH_MESSAGE: Final = re.compile(rb"(?<=\x0110=\d\d\d\x01)")
_MOST_UNFINISHED_BYTES: Final = 1 << 20


class Bid(msgspec.Struct, eq=False):
    symbol: str
    price: Decimal
    quantity: int
    requests: list[str]  # the id of every request about it, its own first
    names: list[str]  # those by which the gateway may know it now
    exchange_id: str = ""
    seen: bool = False  # acknowledged, on the connection that is still up
    traded: bool = False


class Memory(msgspec.Struct):
    numbers: dict[str, Numbers] = {}  # by the desk file's table
    bids: list[Bid] = []


class Folder:
    """A bid is stored before it is sent, so the rehearsal after a `kill -9` can withdraw it."""

    def __init__(self, path: Path, secrets: Iterable[str]) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self._lock = Lock(path)
        self._file = path / "state.json"
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)
        self._unfinished: dict[str, bytes] = {}
        self.may_fail = False  # a full disk must not keep a bid from being withdrawn
        self.memory = self._recall()
        self.transcript = path / f"transcript-{datetime.now(UTC):%Y%m%d-%H%M%S}.log"
        self._lines = self.transcript.open("a", buffering=1, encoding="utf-8")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._writing():
            self._lines.close()
        self._lock.release()

    def save(self) -> None:
        draft = self._file.with_suffix(".new")
        with self._writing():
            draft.write_bytes(msgspec.json.encode(self.memory))
            draft.replace(self._file)

    def masked(self, text: str) -> str:
        """A gateway may echo a password in any field."""
        for secret in self._secrets:
            text = text.replace(secret, MASK)
        return one_line(text)

    def remark(self, text: str) -> None:
        self._write("#", text)

    def transcribe(self, stream: str, data: bytes) -> None:
        """Whole messages only, or a password split between two reads would escape its mask."""
        *whole, rest = _AFTER_EACH_MESSAGE.split(self._unfinished.pop(stream, b"") + data)
        if data and len(rest) < _MOST_UNFINISHED_BYTES:
            self._unfinished[stream] = rest
        elif rest:
            whole.append(rest)
        for raw in whole:
            self._write(stream, printable(raw))

    def _write(self, label: str, text: str) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        with self._writing():
            self._lines.write(f"{now} {label} {self.masked(text)}\n")

    def _writing(self) -> AbstractContextManager[None]:
        return suppress(OSError) if self.may_fail else nullcontext()

    def _recall(self) -> Memory:
        try:
            return msgspec.json.decode(self._file.read_bytes(), type=Memory)
        except FileNotFoundError:
            return Memory()
        except msgspec.DecodeError as error:
            self._lock.release()
            raise InputError(Phrase("usage.rehearsal_note", file=self._file, error=error)) from None
