"""The engine's own records, and the list of every kind that a journal can hold."""

from datetime import date, datetime
from functools import cache
from typing import Literal

import msgspec
from msgspec import Struct, field

from mmbot.compliance.facts import Fact
from mmbot.compliance.records import Notice, Rejudged
from mmbot.fix.dialect import Routing
from mmbot.journal.progress import Unmatched, Watched
from mmbot.journal.signed import Signed
from mmbot.orders.records import OrderUpdated
from mmbot.record import Alert, Record, Worded
from mmbot.risk import records as risk
from mmbot.rules.mandate import Mandate
from mmbot.trading import records as trading
from mmbot.trading.desk import DeskState
from mmbot.words import Phrase, Stored


class Started(Record):
    version: str
    run: int
    crashed_at: datetime | None = None  # the last sign of life of a run that did not stop
    set_aside: tuple[int, int] | None = None  # the records after one, and through the other
    watched: str = ""  # under `monitor`: drop_copy, or the log that it follows


class Stopped(Record):
    orders_left: int
    watched: bool = False  # it was a monitor, which has no orders to leave


class Configured(Record):
    """The mandates with which days begin from `since` on."""

    since: date
    mandates: dict[str, Mandate]
    revision: int = 1


class SettingsChanged(Record):
    """At the first start every setting, and afterwards those that changed: (before, after)."""

    changes: dict[str, tuple[str, str]]


class DayOpened(Record):
    """The facts of `day` follow, up to the next DayOpened; those that come later are Rejudged."""

    day: date


PasswordChange = Literal["", "asked", "accepted"]


class Numbers(Struct):
    """What a FIX session keeps from one connection to the next."""

    next_in: int = 1
    next_out: int = 1
    day: date | None = None  # the session's day on which they were last used or set
    reset_overdue: bool = False  # they ran on into that day, so the gateway may yet restart them
    password_change: PasswordChange = ""


class Renumbered(Record):
    """The sequence numbers, where they are not those after the last message each way."""

    numbers: Numbers


class FixReceived(Record):
    sequence: int
    message: str


class FixSent(Record):
    """On record before it is written to the socket; a crash may come between the two."""

    sequence: int
    message: str


class SideMessage(Record):
    """A message on a session beside the main one. Heartbeats and market data are left out."""

    session: str
    sent: bool
    sequence: int
    message: str


class SideNumbers(Record):
    """Those of every session beside the main one, by the name of its table."""

    numbers: dict[str, Numbers]


class LinkUp(Record):
    """Logged on, with no report missing."""


class LinkDown(Record, Worded):
    """`at` is when we last heard from the exchange."""

    reason: str
    by_choice: bool
    phrase: Stored | None = None

    _worded = "reason"


class Interruption(Struct, Worded):
    """A lost link or a crash. It excuses nothing until the operator confirms it."""

    since: datetime
    cause: str
    until: datetime | None = None
    confirmed: bool = False
    phrase: Stored | None = None

    _worded = "cause"


class Interrupted(Record):
    """The latest interruption, each time that it changes."""

    interruption: Interruption


class ClockStepped(Record):
    """The machine's clock jumped, and we kept our own time; or we set ours by the exchange's."""

    clock: Literal["machine", "exchange"]
    seconds: float


class CommandGiven(Record, Worded):
    who: str
    request: dict[str, str]
    outcome: str
    refused: bool = False
    phrase: Stored | None = None

    _worded = "outcome"


class ClockDoubt(Struct, frozen=True):
    """No logon has confirmed the clock since record `after`, which was made at `since`."""

    after: int
    since: datetime | None
    contradicted: bool = False


class MessageSent(Record):
    """What became of a message to a person, at one channel. `channel` is never its URL."""

    channel: str
    title: str
    body: str
    outcome: Literal["sent", "retrying", "failed"]
    tries: int
    error: str  # an HTTP status, or a key of [undelivered]

    @property
    def why(self) -> str:
        known = self.error in ("no_answer", "refused", "crowded_out", "stopped")
        return Phrase(f"undelivered.{self.error if known else 'status'}", status=self.error)


class Snapshot(Record):
    """All state, so that recovery reads only what follows."""

    desk: DeskState
    numbers: Numbers
    interruption: Interruption | None
    settings: dict[str, str]
    doubt: ClockDoubt | None = None
    routings: dict[str, Routing] = field(default_factory=dict)  # for when an instrument has left


AnyRecord = (
    Fact
    | Notice
    | Rejudged
    | Alert
    | trading.RequestSent
    | OrderUpdated
    | trading.RequestRejected
    | trading.CounterUpdated
    | risk.RiskRefused
    | risk.Halted
    | risk.HaltLifted
    | risk.CashCorrected
    | trading.PriceSet
    | Started
    | Stopped
    | Configured
    | SettingsChanged
    | DayOpened
    | Renumbered
    | FixReceived
    | FixSent
    | SideMessage
    | SideNumbers
    | LinkUp
    | LinkDown
    | Interrupted
    | ClockStepped
    | CommandGiven
    | MessageSent
    | Watched
    | Unmatched
    | Snapshot
    | Signed
)

decode = msgspec.json.Decoder(AnyRecord).decode


@cache
def kind_of(record_type: type[Record]) -> str:
    return str(record_type.__struct_config__.tag)
