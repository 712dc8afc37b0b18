"""Orders in price-time priority. The Quote register is a second book, in which nothing matches."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, Protocol

from mmbot.market import BUY, OPPOSITE, SELL, Side

Ending = Literal["withdrawn", "removed", "expired"]


class Owner(Protocol):
    """A member's gateway, which hears what befalls its orders without its asking."""

    name: str

    def filled(self, trade: "Trade") -> None: ...

    def corrected(self, trade: "Trade", was: "Trade") -> None: ...

    def ended(self, order: "Order") -> None: ...

    def restated(self, order: "Order") -> None: ...

    def countered(self, counter: "CounterOrder") -> None: ...


@dataclass(eq=False, slots=True)
class Order:
    """Or a Quote. One without an owner is another trader's."""

    symbol: str
    side: Side
    price: Decimal
    unfilled: int
    owner: Owner | None = None
    is_quote: bool = False
    client_id: str = ""
    account: str = ""
    mode: str = ""
    key: str = ""  # for the order's whole life
    order_id: str = ""  # what the member is told; some gateways change it on a replace
    filled: int = 0
    cancelled: int = 0
    filled_value: Decimal = Decimal(0)
    ending: Ending | None = None
    lasting: bool = False  # good till cancelled
    parked: bool = False  # suspended: out of the book, but it may come back

    @property
    def live(self) -> bool:
        return self.unfilled > 0

    def meets(self, price: Decimal) -> bool:
        """Whether an opposite order at that price would trade with this one."""
        return price <= self.price if self.side == BUY else price >= self.price


@dataclass(frozen=True, slots=True)
class Trade:
    """One party's half of a trade."""

    trade_id: str
    order: Order
    price: Decimal
    quantity: int
    passive: bool


@dataclass(eq=False, slots=True)
class CounterOrder:
    counter_id: str
    quote: Order
    price: Decimal
    quantity: int
    answers: int = 0


class Book:
    def __init__(self) -> None:
        self.sides: dict[Side, list[Order]] = {BUY: [], SELL: []}  # best first

    def __iter__(self) -> Iterator[Order]:
        return iter([*self.sides[BUY], *self.sides[SELL]])

    def add(self, order: Order) -> None:
        sign = -1 if order.side == BUY else 1
        insort(self.sides[order.side], order, key=lambda resting: sign * resting.price)

    def remove(self, order: Order) -> None:
        self.sides[order.side].remove(order)

    def met_by(self, side: Side, price: Decimal) -> list[Order]:
        """The opposite orders at or through that price, best first."""
        return [order for order in self.sides[OPPOSITE[side]] if order.meets(price)]
