"""The daemon's end of the sender's process, and the two commands that run one for a moment."""

import asyncio
import fcntl
import json
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec
import structlog

from mmbot.config.desk_file import Config
from mmbot.daemon.alerts.messages import Message, Wording
from mmbot.errors import InputError
from mmbot.journal.records import MessageSent
from mmbot.words import Phrase

SENDER = (sys.executable, "-P", str(Path(__file__).with_name("sender.py")))
RECEIPTS_FILE = "alert-receipts"
MOST_TRIES = 12
MOST_CHANNELS = 20
MOST_UNREAD_BYTES = 2**20
STOP_SECONDS = 0.5  # a container's processes end with the daemon, so give the last alerts this
RESTART_SECONDS = 2

log = structlog.get_logger()


def urls_of(config: Config) -> list[str]:
    return config.secret(config.settings.alerts, "urls").split()


def channel_names(config: Config) -> list[str]:
    """Raises InputError for a URL that Apprise does not understand. Nothing is sent."""
    if not urls_of(config):
        return []
    with _brief_sender(config) as (names, _):
        return names


def send_now(config: Config, message: Message) -> list[MessageSent]:
    """One attempt at each channel."""
    with _brief_sender(config) as (names, sender):
        assert sender.stdin and sender.stdout
        sender.stdin.write(_line(message))
        sender.stdin.flush()
        receipts = [_receipt(sender.stdout.readline()) for _ in names]
    return sorted(receipts, key=lambda receipt: names.index(receipt.channel))


class Courier:
    def __init__(self, config: Config) -> None:
        self.wording, self._urls = Wording(config), urls_of(config)
        self.on_receipt: Callable[[], object] | None = None
        self._receipts = config.state_dir.absolute() / RECEIPTS_FILE
        self._writer: asyncio.StreamWriter | None = None

    @property
    def has_channels(self) -> bool:
        return bool(self._urls)

    def send(self, message: Message) -> None:
        if writer := self._writer:
            if writer.is_closing() or writer.transport.get_write_buffer_size() > MOST_UNREAD_BYTES:
                log.error(f"not sent, as the sender's process takes nothing: {message.title}")
            else:
                writer.write(_line(message))

    def take_receipts(self) -> list[MessageSent]:
        """Those that wait for the journal, from an earlier run too."""
        with suppress(OSError), self._receipts.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # a writer rings again once done
            lines = file.readlines()
            file.truncate(0)
            receipts = []
            for line in lines:
                try:
                    receipts.append(_receipt(line))
                except msgspec.DecodeError:
                    log.warning(f"{self._receipts}: a receipt was cut short, and is lost")
            return receipts
        return []

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """If it is left by an error, or never, the sender tells of that itself."""

        listening = asyncio.create_task(self._listen(await self._start()))
        try:
            yield
        except InputError:  # it could not start, and has said why to whoever started it
            self._say_goodbye()
            raise
        else:
            self._say_goodbye()
            await asyncio.wait([listening], timeout=STOP_SECONDS)
        finally:
            listening.cancel()

    def _say_goodbye(self) -> None:
        writer, self._writer = self._writer, None
        if writer and not writer.is_closing():
            writer.write(_line({}))

    async def _start(self) -> asyncio.StreamReader:
        """Not as asyncio's subprocess, which would be killed with the loop."""
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                SENDER, stdin=theirs.fileno(), stdout=theirs.fileno(), stderr=subprocess.DEVNULL
            )
        reader, self._writer = await asyncio.open_unix_connection(sock=ours)
        self._writer.write(_orders(self._urls, MOST_TRIES, self._receipts, self.wording.will()))
        return reader

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        while True:
            with suppress(OSError):
                while await reader.read(2**16):
                    if self.on_receipt:
                        self.on_receipt()
            if not self._writer:
                return
            log.error("the alerts' sender has ended, with any that it held; it is started again")
            self._writer.close()
            await asyncio.sleep(RESTART_SECONDS)
            self._process.poll()
            reader = await self._start()


@contextmanager
def _brief_sender(config: Config) -> Iterator[tuple[list[str], "subprocess.Popen[bytes]"]]:
    if len(urls := urls_of(config)) > MOST_CHANNELS:
        raise InputError(Phrase("delivery.too_many", path=config.path, most=MOST_CHANNELS))
    pipe = subprocess.PIPE
    with subprocess.Popen(SENDER, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as sender:
        assert sender.stdin and sender.stdout
        sender.stdin.write(_orders(urls, tries=1))
        sender.stdin.flush()
        if not (answer := sender.stdout.readline()):
            raise InputError(Phrase("delivery.no_apprise"))
        if None in (names := json.loads(answer)):
            number = names.index(None) + 1
            raise InputError(Phrase("delivery.bad_url", path=config.path, number=number))
        yield names, sender


def _orders(
    urls: list[str], tries: int, receipts: Path | None = None, will: Message | None = None
) -> bytes:
    return _line(
        {"urls": urls, "tries": tries, "receipts": receipts and str(receipts), "will": will}
    )


def _line(document: Any) -> bytes:
    """ASCII, whatever the sender's locale."""
    return json.dumps(msgspec.to_builtins(document)).encode() + b"\n"


def _receipt(line: bytes) -> MessageSent:
    return msgspec.json.decode(line, type=MessageSent)
