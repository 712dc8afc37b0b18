"""What a session is told, and what it tells its owner."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from msgspec import Struct

from mmbot.fix.dictionary import Dictionary
from mmbot.fix.message import Fields, Message, printable

HEARTBEAT_SECONDS = 30


@dataclass(frozen=True)
class SessionConfig:
    role: Literal["initiator", "acceptor"]
    sender_comp_id: str
    target_comp_id: str
    heartbeat_seconds: int = HEARTBEAT_SECONDS  # an acceptor takes the peer's instead
    logon_fields: Fields = field(default=(), repr=False)
    password: str = field(default="", repr=False)  # what an acceptor wants in 554, if anything
    max_clock_skew_seconds: float | None = 120  # None: not checked
    max_message_bytes: int = 256 * 1024
    max_queued_messages: int = 10_000  # held while a gap is open; the rest are asked for again
    max_queued_bytes: int = 16 * 1024 * 1024
    resend_chunk: int = 2000
    resend_timeout_seconds: float = 10
    resend_attempts: int = 3
    logon_timeout_seconds: float = 10
    logout_timeout_seconds: float = 2
    reply_burst: int = 100  # how many answers the peer can draw from us at once,
    replies_per_second: float = 10  # and in the long run
    text_encoding: str = "utf-8"  # of what we send
    name: str = "gateway"  # its table in the desk file, for advice
    sender_sub_id: str = ""
    target_sub_id: str = ""
    dictionary: Dictionary | None = field(default=None, repr=False)


class Sent(Struct, frozen=True, gc=False):
    """A message for the owner to journal and then write."""

    sequence: int
    msg_type: str
    raw: bytes

    @property
    def resent(self) -> bool:
        """A repeat or a gap fill, which goes under a number that was used before."""
        return b"\x0143=Y\x01" in self.raw

    def __repr__(self) -> str:
        return f"Sent({self.sequence}, {self.msg_type!r}, {printable(self.raw)!r})"


class Received(Struct, frozen=True):
    """A message accepted in sequence, the session's own types included."""

    message: Message


class LoggedOn(Struct, frozen=True):
    """Comes again in mid-session if the peer restarts the numbers."""

    reset: bool
    peer_time: datetime
    new_password_declined: bool = False


class InStep(Struct, frozen=True):
    """Everything that the peer is known to have sent has been handed over."""


class GapFilled(Struct, frozen=True):
    """The peer asked for these numbers of ours (inclusive), and we did not send them again.

    Their fate is unknown: the peer may yet act on those of them that did reach it.
    """

    first: int
    last: int


class MessagesLost(Struct, frozen=True):
    """The peer skipped these numbers of its own (inclusive), which may have held fills."""

    first: int
    last: int


class Discarded(Struct, frozen=True):
    reason: str
    message: Message | None = None  # one that was readable, and that we rejected


class Closed(Struct, frozen=True):
    """Write the remaining output and close the socket. If `fatal`, retrying cannot help."""

    reason: str
    fatal: bool
    advice: str = ""
    # "numbers": ours are behind the peer's. "restart": the peer's have gone back.
    about: Literal["", "password", "new_password", "numbers", "restart"] = ""
    peer_time: datetime | None = None  # on its refusal of our Logon
    password_changed: bool = False  # so it wants another Logon, with the new one


SessionEvent = Received | LoggedOn | InStep | GapFilled | MessagesLost | Discarded | Closed
