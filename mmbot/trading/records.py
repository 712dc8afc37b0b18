"""What the desk puts on record. Each carries the state that it leaves, so recovery only copies."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.bonds.basis import Basis, Working
from mmbot.market import Side
from mmbot.orders.order import Action, Order
from mmbot.record import Record

PriceSource = Literal["file", "operator", "feed"]


class RequestSent(Record, omit_defaults=True):
    """`price` and `quantity` are what is to rest; for a cancel or a status request, what did."""

    action: Action
    price: Decimal
    quantity: int
    reference: Decimal | None
    required: int
    clause: str
    order: Order
    ahead: bool = False  # sent before the fill that it answers was booked
    working: Working | None = None  # of `reference`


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


class PriceSet(Record, omit_defaults=True):
    """A feed's prices are on our requests; one is here only if it marks trades and led to none."""

    price: Decimal
    source: PriceSource
    configured: Decimal | Basis | None  # the desk file's price then: a change to that outranks this
    waits: bool = False  # `configured` was too far from `price` to be taken unasked
    working: Working | None = None
    mark_only: bool = False  # `configured` gave no price, and this one is not to be quoted
