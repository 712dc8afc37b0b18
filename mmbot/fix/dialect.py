"""What the engine needs of a gateway's dialect, and the settings that shape its messages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from mmbot.clock import Now
from mmbot.fix.message import Fields, Message
from mmbot.orders.commands import Command
from mmbot.orders.events import Event, OrderAsked


class UnreadableMessageError(Exception):
    """A well-framed message lacks a field that we need, or holds nonsense in it."""


@dataclass(frozen=True)
class Routing:
    """What goes on each order for one instrument. An empty value, or tag 0, is left out."""

    account: str
    lot_size: int = 1
    client_code: str = ""
    mode: str = ""  # the trading mode, or the board
    mode_tag: int = 336
    settlement_code: str = ""
    settlement_code_tag: int = 63
    settlement_date_tag: int = 64
    market_maker_flag: str = "5"
    market_maker_tag: int = 529
    extra_tags: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class DialectOptions:
    routings: Mapping[str, Routing]  # by symbol
    username: str = ""
    password: str = field(default="", repr=False)
    new_password: str = field(default="", repr=False)
    cancel_on_disconnect: bool = True
    short_code: str = ""
    allow_crossing: bool = False
    crossing_tag: int = 58
    crossing_value: str = "ALLOW_CROSSING"


class Dialect(Protocol):
    replaces: bool
    replaces_partly_filled: bool
    answers_status: bool  # the default for `[gateway] status_requests`
    announces_link: bool  # quote only after a GatewayChanged says that the link is up
    cancel_takes_all: bool  # a gateway may take the cancel of one order for that of its instrument

    def logon_fields(self) -> Fields:
        """What this gateway wants in a Logon besides 98, 108 and 141."""

    def encode(self, command: Command, now: Now) -> tuple[str, Fields]:
        """The message type and the body."""

    def subscribe(self, request_id: str, symbol: str, once: bool = False) -> tuple[str, Fields]:
        """A request for the instrument's market data, or `once` for one snapshot of it."""

    def decode(self, message: Message) -> Sequence[Event]:
        """Nothing if it does not concern the desk. May raise UnreadableMessageError."""

    def overhear(self, message: Message) -> Sequence[Event | OrderAsked]:
        """As `decode`, for another system's messages in both directions."""
