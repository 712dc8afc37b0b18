"""Run QuickFIX's acceptance scripts for a FIX 4.4 acceptor against our session layer.

    python scripts/fix_acceptance.py FOLDER [--dictionary FIX44.xml]

FOLDER is test/definitions/server/fix44 of QuickFIX's source. The clock is virtual. Exit status 1
means that a script failed.
"""

import argparse
import re
import sys
import sysconfig
from collections import Counter, deque
from datetime import UTC, datetime, timedelta
from pathlib import Path

from mmbot.clock import Now
from mmbot.config.dictionary_file import read_dictionary
from mmbot.fix.dictionary import Dictionary
from mmbot.fix.message import Message, parse
from mmbot.fix.session import Closed, LoggedOn, Received, Session, SessionConfig, SessionEvent

FIX44 = Path(sysconfig.get_path("data")) / "share" / "quickfix" / "FIX44.xml"
START = datetime(2026, 1, 5, 12, tzinfo=UTC)
PATIENCE_SECONDS = 20  # how long an expectation may wait on the session's timers
NOT_COMPARED = {9, 10, 58}
TIME_TAGS = {52, 60, 122}
NOT_ECHOED = {8, 9, 10, 34, 35, 43, 49, 52, 56, 122}
STEP = re.compile(r"([iIeE])(?:(\d),)?(.*)", re.DOTALL)


class ScriptError(Exception):
    pass


class Acceptor:
    """The server that the scripts assume: one session, whose application echoes orders."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.seconds = 0.0
        self.stored: dict[int, bytes] = {}
        self.session = Session(
            SessionConfig("acceptor", "ISLD", "TW44", dictionary=dictionary),
            resendable=self.stored.get,
        )
        self.holder: str | None = None  # the connection that has the session
        self.unread: dict[str, deque[bytes]] = {}
        self.order_ids: set[str] = set()

    @property
    def now(self) -> Now:
        return Now(START + timedelta(seconds=self.seconds), self.seconds)

    def connect(self, link: str) -> None:
        self.unread[link] = deque()
        if self.holder is None:
            self.holder = link
            self.stored.clear()
            self.session.connected(self.now, reset=True)

    def disconnect(self, link: str) -> None:
        if self.holder == link:
            self.holder = None
            self.session.disconnected()

    def write(self, link: str, data: bytes) -> None:
        if self.holder == link:
            self._handle(link, self.session.receive(data, self.now))

    def read(self, link: str) -> bytes | None:
        """The next message; None once the connection is closed."""
        limit = self.seconds + PATIENCE_SECONDS
        while not self.unread[link] and self.holder == link:
            deadline = self.session.deadline
            if deadline is None or deadline > limit:
                raise ScriptError("nothing happened")
            if not self.session.logged_on:
                raise ScriptError("the session only timed out")
            self.seconds = deadline
            self._handle(link, self.session.tick(self.now))
        return self.unread[link].popleft() if self.unread[link] else None

    def _handle(self, link: str, events: list[SessionEvent]) -> None:
        for event in events:
            match event:
                case Received(message) if not message.is_admin:
                    self._answer(message)
                case LoggedOn():
                    self.order_ids.clear()
                case Closed():
                    self.disconnect(link)
        for sent in self.session.take_output():
            self.unread[link].append(sent.raw)
            if not sent.resent:
                self.stored[sent.sequence] = sent.raw

    def _answer(self, message: Message) -> None:
        if message.msg_type not in ("D", "d", "C"):
            refusal = [(45, str(message.sequence)), (372, message.msg_type), (380, "3")]
            self.session.send("j", refusal, self.now)
        elif message.get(97) != "Y" or message.get(11) not in self.order_ids:
            self.order_ids.add(message.get(11))
            body = [(tag, value) for tag, value in message.pairs() if tag not in NOT_ECHOED]
            self.session.send(message.msg_type, body, self.now)


def complete(text: str, utc: datetime) -> bytes:
    """Fill in a script's times, and its BodyLength and CheckSum where it leaves them out."""

    def stamp(found: re.Match[str]) -> str:
        return f"{utc + timedelta(seconds=int(found[1] or 0)):%Y%m%d-%H:%M:%S}"

    text = re.sub(r"<TIME([+-]\d+)?>", stamp, text)
    body, _, checksum = text.partition("\x0110=")
    body = body.removesuffix("\x01") + "\x01"
    if "\x019=" not in body:
        first, _, rest = body.partition("\x01")
        body = f"{first}\x019={len(rest)}\x01{rest}"
    checksum = checksum or f"{sum(body.encode('latin-1')) % 256:03}\x01"
    return f"{body}10={checksum}".encode("latin-1")


def comparable(pairs: list[tuple[int, str]]) -> Counter[tuple[int, str]]:
    return Counter(
        (tag, "" if tag in TIME_TAGS else value) for tag, value in pairs if tag not in NOT_COMPARED
    )


def expect(text: str, raw: bytes | None) -> None:
    if raw is None:
        raise ScriptError("the connection closed")
    fields = [field.partition("=") for field in text.split("\x01") if field]
    wanted = comparable([(int(tag), value) for tag, _, value in fields])
    got = comparable(parse(raw).pairs())
    if wanted != got:
        raise ScriptError(f"wanted {sorted(wanted - got)}, got {sorted(got - wanted)}")


def take_step(acceptor: Acceptor, kind: str, link: str, text: str) -> None:
    if kind == "I":
        acceptor.write(link, complete(text, acceptor.now.utc))
    elif kind == "E":
        expect(text, acceptor.read(link))
    elif (kind, text) == ("i", "CONNECT"):
        acceptor.connect(link)
    elif (kind, text) == ("i", "DISCONNECT"):
        acceptor.disconnect(link)
    elif (kind, text) != ("e", "DISCONNECT"):
        raise ScriptError(f"unknown step {text!r}")
    elif raw := acceptor.read(link):
        raise ScriptError(f"wanted a disconnect, got {parse(raw)}")


def run(script: Path, dictionary: Dictionary) -> str:
    """Why the script failed; empty if it passed."""
    acceptor = Acceptor(dictionary)
    for number, line in enumerate(script.read_text("latin-1").split("\n"), 1):
        if step := STEP.fullmatch(line.strip()):
            try:
                take_step(acceptor, step[1], step[2] or "1", step[3])
            except ScriptError as error:
                return f"line {number}: {error}"
    return ""


def main() -> int:
    parser = argparse.ArgumentParser(description="Run QuickFIX's FIX 4.4 acceptance scripts.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dictionary", type=Path, default=FIX44)
    arguments = parser.parse_args()
    folder, dictionary = arguments.folder, read_dictionary(arguments.dictionary)
    scripts = sorted(folder.glob("*.def"))
    if not scripts:
        parser.error(f"{folder} holds no .def scripts")
    failures = {script.stem: why for script in scripts if (why := run(script, dictionary))}
    for name, why in failures.items():
        print(f"FAILED {name}: {why}")
    print(f"{len(scripts) - len(failures)} passed, {len(failures)} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
