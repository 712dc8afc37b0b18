"""What the referee is told, and what it concludes."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from mmbot.market import BUY, Side

Fault = Literal["buy", "sell", "spread", "counter"]
Event = Literal[
    "rest",  # the order now rests at this price, with this quantity unfilled
    "withdrawn",
    "removed",  # by the exchange
    "fill",
    "correct",  # the trade now has this price and quantity; none is a bust
    "transfer",  # the holding that can be delivered changes by this quantity, with no trade today
    "counter",  # a counter order, `trade_id`, awaits an answer
    "answer",
    "suspend",
    "resume",
    "outage",  # a technical failure of which the trading host was told
    "restored",
]


class Entry(NamedTuple):
    at: datetime
    event: Event
    order_id: str = ""
    side: Side = BUY
    price: Decimal = Decimal(0)
    quantity: int = 0
    trade_id: str = ""
    self_trade: bool = False


class Offence(NamedTuple):
    start: datetime
    fault: Fault
    end: datetime


class Ruling(NamedTuple):
    date: date
    instrument: str
    verdict: Literal["met", "failed", "no_duty"]
    offences: tuple[Offence, ...] = ()
    released: tuple[Side, ...] = ()
    skipped: tuple[Side, ...] = ()
    presence_seconds: int = 0
    complete: bool = True
