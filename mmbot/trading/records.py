"""What the desk puts on record. Each carries the state that it leaves, so recovery only copies."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.market import Side
from mmbot.orders.order import Action, Order, Trade
from mmbot.record import Record

RiskReason = Literal[
    "price_collar", "order_size", "order_value", "position", "cash", "short_sale", "self_trade"
]
HaltReason = Literal[
    "operator", "fill_rate", "daily_loss", "rejects", "reports_lost", "unreadable_report"
]
PriceSource = Literal["file", "operator", "feed"]


class RequestSent(Record):
    """`price` and `quantity` are what is to rest; for a cancel or a status request, what did."""

    action: Action
    price: Decimal
    quantity: int
    reference: Decimal | None
    required: int
    clause: str
    order: Order


class OrderUpdated(Record, omit_defaults=True):
    """Bookkeeping: the facts beside it say what happened."""

    order: Order
    trade: Trade | None = None


class RequestRejected(Record):
    """By the exchange."""

    action: str
    order_id: str
    text: str


class Counter(Struct, omit_defaults=True):
    """A counter order, and how far our answer has got."""

    id: str
    quote_id: str
    side: Side
    price: Decimal
    quantity: int
    request_id: str = ""  # of the answer on its way
    sequence: int = 0
    accepted: int = 0  # the size of that answer, if it is a liquidity provider's order
    tries: int = 0
    answered: bool = False


class CounterUpdated(Record):
    """With a `request_id` and not yet `answered`, it is our answer going out."""

    counter: Counter


class RiskRefused(Record):
    """On record once while the same reason holds a side back."""

    side: Side
    price: Decimal
    quantity: int
    reason: RiskReason
    figures: str


class Halted(Record):
    reason: HaltReason
    text: str


class HaltLifted(Record):
    pass


class PriceSet(Record):
    """By the operator, or by a feed's first price; a feed's later prices are on our requests."""

    price: Decimal
    source: PriceSource
    configured: Decimal | None  # the desk file's price then: a change to that outranks this
