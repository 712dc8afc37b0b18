"""What the desk asks of the exchange. A dialect turns each into one FIX message.

Quantities are in securities, never lots. `request_id` is new for every command.
"""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from mmbot.market import Side


class PlaceOrder(Struct, frozen=True):
    request_id: str
    symbol: str
    side: Side
    price: Decimal
    quantity: int
    settles_on: date


class ReplaceOrder(Struct, frozen=True):
    request_id: str
    symbol: str
    side: Side
    price: Decimal
    quantity: int  # the order's new total, what has traded included
    settles_on: date
    client_id: str  # the id that the exchange knows the order by now
    exchange_id: str


class CancelOrder(Struct, frozen=True):
    request_id: str
    symbol: str
    side: Side
    quantity: int
    client_id: str
    exchange_id: str  # empty when the order was never acknowledged


class AskStatus(Struct, frozen=True):
    request_id: str
    symbol: str
    side: Side
    client_id: str
    exchange_id: str


class CancelAll(Struct, frozen=True):
    """Removes other people's orders on the account too."""

    request_id: str
    symbol: str  # empty for every instrument


class AcceptCounter(Struct, frozen=True):
    """A liquidity provider's order that matches our Quote."""

    request_id: str
    symbol: str
    side: Side  # the Quote's
    price: Decimal
    quantity: int
    quote_id: str
    counter_id: str


class DeclineCounter(Struct, frozen=True):
    """A notice of non-submission, which deletes the rest of the Quote."""

    request_id: str
    symbol: str
    side: Side  # the Quote's
    quote_id: str
    counter_id: str


class Subscribe(Struct, frozen=True):
    """To the instrument's market data."""

    request_id: str
    symbol: str
    once: bool = False  # one snapshot, for a book that is subscribed to already


Command = (
    PlaceOrder | ReplaceOrder | CancelOrder | AskStatus | CancelAll | AcceptCounter | DeclineCounter
)
