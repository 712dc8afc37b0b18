"""What the exchange tells the desk, with the dialect's quirks taken out.

Times are the exchange's, in UTC. Quantities are in securities, never lots. A text field that the
message lacks is empty, and a number that it lacks, or that cannot be trusted, is None.
"""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.market import Liquidity, Side

# A stamp that is further out than this outranks the totals, which an unseen bust may have lowered.
STAMP_ERROR = timedelta(seconds=2)

Change = Literal[
    "accepted",
    "replaced",  # restated too
    "filled",
    "cancelled",  # at our request
    "removed",  # by the exchange: expired, done for the day, on a disconnect
    "rejected",  # the order, or a request about it
    "suspended",
    "busted",
    "corrected",
    "status",  # an answer to AskStatus: it says how things stand, not when they changed
    "pending",  # received, not yet carried out
    "unclear",  # of a kind that we do not know
]
OF_A_TRADE = ("filled", "busted", "corrected")
Standing = Literal[
    "live",
    "changing",  # a request is pending, or a price guaranteed: that hides whether it works
    "not_yet",  # received, and not in the book
    "held",  # suspended
    "filled",
    "ended",
    "unknown",  # the exchange has no such order
    "unclear",  # a status that we do not know
    "",
]
# How long an order may rest: to a moment, through a day, for today, until it is cancelled, or
# only in an auction.
GoodUntil = datetime | date | Literal["day", "cancelled", "auction", ""]
# Why a request was refused or an order removed, where that changes what we do.
Ground = Literal["pause", "price_band", "duplicate", ""]


class OrderReported(Struct, frozen=True, kw_only=True, gc=False):
    """An execution report, or the status of a Quote."""

    at: datetime
    change: Change
    client_id: str
    previous_client_id: str = ""
    exchange_id: str = ""
    report_id: str = ""  # ExecID
    symbol: str = ""
    side: Side | None = None
    standing: Standing = ""
    price: Decimal | None = None
    unfilled: int | None = None
    traded: int | None = None  # the order's total so far
    fill_price: Decimal | None = None
    fill_quantity: int = 0
    liquidity: Liquidity = ""
    corrects: str = ""  # the report_id of the fill that is busted or corrected
    counter_id: str = ""  # the counter order whose answer this confirms
    crossing: bool = False  # a Quote was rejected for crossing another
    text: str = ""
    quantity: int | None = None  # in all
    rests: bool | None = None  # whether its type, time in force and mode let it rest in our book
    most_shown: int | None = None  # of an iceberg
    good_until: GoodUntil = ""
    done_for_day: bool = False
    rebased: bool = False  # a corporate action has changed its figures, and no trade
    sweeps: bool = False  # the instrument's other orders may have gone with it; all, if no symbol
    ground: Ground = ""
    account: str = ""  # this and `mode` only where they are not the instrument's own
    mode: str = ""


class OrderAsked(Struct, frozen=True, kw_only=True, gc=False):
    """Another system's request, in its FIX log. Its reports need not repeat all of this."""

    client_id: str
    previous_client_id: str = ""
    cancels: bool = False
    symbol: str = ""
    side: Side | None = None
    price: Decimal | None = None
    quantity: int | None = None
    rests: bool | None = None
    barred_until: datetime | None = None  # by what its acknowledgement need not repeat
    most_shown: int | None = None
    good_until: GoodUntil = ""
    account: str = ""
    mode: str = ""


class RequestRefused(Struct, frozen=True, kw_only=True):
    """A cancel reject, or a business or session reject of one of our messages."""

    at: datetime
    request_id: str = ""
    sequence: int | None = None  # the refused message's number, where that is all that is named
    client_id: str = ""
    exchange_id: str = ""
    standing: Standing = ""  # what the refusal says of the order
    text: str = ""
    ground: Ground = ""


class CounterReceived(Struct, frozen=True, kw_only=True):
    """Someone's order meets our Quote, and must be answered."""

    at: datetime
    symbol: str
    counter_id: str
    quote_id: str
    side: Side  # the Quote's
    price: Decimal
    quantity: int


class TradingSuspended(Struct, frozen=True, kw_only=True):
    at: datetime
    symbol: str
    suspended: bool  # False when trading resumes
    market: bool = False  # of the whole trading session, and not of this instrument alone


class TradingPaused(Struct, frozen=True, kw_only=True):
    """The exchange takes no orders for now, as in clearing. That is no excuse."""

    at: datetime
    symbol: str


class GatewayChanged(Struct, frozen=True, kw_only=True):
    """The state of the gateway's own link to the trading system."""

    at: datetime
    up: bool
    text: str = ""


class MarketSeen(Struct, frozen=True, kw_only=True):
    """The book from market data, our own orders still in it: (price, quantity), best first."""

    at: datetime
    symbol: str
    bids: tuple[tuple[Decimal, int], ...]
    offers: tuple[tuple[Decimal, int], ...]


Event = (
    OrderReported
    | RequestRefused
    | CounterReceived
    | TradingSuspended
    | TradingPaused
    | GatewayChanged
    | MarketSeen
)
