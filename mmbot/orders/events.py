"""What the exchange tells the desk, with the dialect's quirks taken out.

Times are the exchange's, in UTC. Quantities are in securities, never lots. A text field that the
message lacks is empty, and a number that it lacks, or that cannot be trusted, is None.
"""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.market import Liquidity, Side

Change = Literal[
    "accepted",
    "replaced",  # restated too
    "filled",
    "cancelled",  # at our request
    "removed",  # by the exchange: expired, done for the day, on a disconnect
    "rejected",  # the order never rested
    "busted",
    "corrected",
    "status",  # an answer to AskStatus: it says how things stand, not when they changed
    "pending",  # received, not yet carried out
]
Standing = Literal["live", "filled", "ended", "unknown", ""]


class OrderReported(Struct, frozen=True, kw_only=True):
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


class RequestRefused(Struct, frozen=True, kw_only=True):
    """A cancel reject, or a business or session reject of one of our messages."""

    at: datetime
    request_id: str = ""
    sequence: int | None = None  # the refused message's number, where that is all that is named
    client_id: str = ""
    standing: Standing = ""  # what the refusal says of the order
    text: str = ""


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
    | GatewayChanged
    | MarketSeen
)
