"""What a FIX session puts in the journal.

One session is the main one: the journal's evidence and its time come from it. The others keep
records of their own kinds, so that no reader can take their messages for that evidence.
"""

from datetime import datetime
from typing import Protocol

from msgspec.structs import replace

from mmbot.fix.message import HEARTBEAT, printable
from mmbot.fix.session import Sent
from mmbot.journal.records import (
    FixReceived,
    FixSent,
    LinkDown,
    LinkUp,
    Numbers,
    Renumbered,
    SideMessage,
    SideNumbers,
)
from mmbot.record import Recorder


class SessionLog(Protocol):
    is_main: bool
    on_record: Numbers  # what recovery would make of the journal

    def received(self, at: datetime, sequence: int, msg_type: str, text: str) -> None: ...

    def sent(self, at: datetime, sent: Sent) -> None: ...

    def keep(self, at: datetime, numbers: Numbers) -> None:
        """The numbers as they stand at a commit."""

    def up(self, at: datetime) -> None: ...

    def down(self, heard: datetime, reason: str, by_choice: bool) -> None: ...


class MainLog:
    is_main = True

    def __init__(self, numbers: Numbers, record: Recorder) -> None:
        self.on_record, self._record = numbers, record

    def received(self, at: datetime, sequence: int, msg_type: str, text: str) -> None:
        self._record(FixReceived(at, "", sequence, text))
        self.on_record.next_in = sequence + 1

    def sent(self, at: datetime, sent: Sent) -> None:
        self._record(FixSent(at, "", sent.sequence, printable(sent.raw)))
        self.on_record.next_out = sent.sequence + 1

    def keep(self, at: datetime, numbers: Numbers) -> None:
        if numbers != self.on_record:
            self.on_record = numbers
            self._record(Renumbered(at, "", numbers))

    def up(self, at: datetime) -> None:
        self._record(LinkUp(at, ""))

    def down(self, heard: datetime, reason: str, by_choice: bool) -> None:
        self._record(LinkDown(heard, "", reason, by_choice))


class SideLog:
    """`everyone` holds the numbers of all side sessions, so that the last record has them all."""

    is_main = False

    def __init__(self, name: str, everyone: dict[str, Numbers], record: Recorder) -> None:
        self._name, self._everyone, self._record = name, everyone, record
        self.on_record = everyone.get(name) or Numbers()
        self._has_read = False

    def received(self, at: datetime, sequence: int, msg_type: str, text: str) -> None:
        if msg_type != HEARTBEAT:
            self._record(SideMessage(at, "", self._name, False, sequence, text))
            self._has_read = True

    def sent(self, at: datetime, sent: Sent) -> None:
        if sent.msg_type != HEARTBEAT:
            self._record(SideMessage(at, "", self._name, True, sent.sequence, printable(sent.raw)))

    def keep(self, at: datetime, numbers: Numbers) -> None:
        """A stream of market data moves `next_in` alone, which is worth no record."""
        if self._has_read or replace(numbers, next_in=self.on_record.next_in) != self.on_record:
            self.on_record = self._everyone[self._name] = numbers
            self._has_read = False
            self._record(SideNumbers(at, "", dict(self._everyone)))

    def up(self, at: datetime) -> None:
        """Its Logon is on record, and an alert tells of what matters."""

    def down(self, heard: datetime, reason: str, by_choice: bool) -> None:
        """As `up`."""
