"""What every layout's rows become: an event at one time, or an order from its start to its end."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from mmbot.compliance.facts import FaceValueSet, Fact
from mmbot.market import Liquidity, Side

NO_PRICE = Decimal(0)  # of an order that does not rest in the book, such as a market order


class Entry(Struct, array_like=True, gc=False):
    """An event with no symbol only shows that the log covers its day."""

    at: datetime
    file: int  # among the scope's
    row: int
    symbol: str = ""
    event: str = ""  # as in our own order log
    order_id: str = ""
    side: Side | None = None
    price: Decimal = NO_PRICE
    quantity: int = 0  # securities
    liquidity: Liquidity = ""
    trade_id: str = ""
    by: str = ""
    face_value: Decimal | None = None
    fact: Fact | None = None  # of an event that is not an order's or a trade


class OrderRow(Struct, array_like=True, gc=False):
    at: datetime  # when it was placed
    file: int
    row: int
    symbol: str = ""
    order_id: str = ""
    side: Side = "buy"
    price: Decimal = NO_PRICE
    quantity: int = 0
    filled: int | None = None  # if the table says
    cancelled: datetime | None = None
    active: bool = False  # still, when the table was saved
    most_shown: int = 0  # of an iceberg, only this much is a quote


class FaceValues:
    """Of those that trades show, each day's first and each that differs from the one before."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[int, Decimal]] = {}

    def news_in(self, trade: Entry) -> Iterator[Fact]:
        assert trade.face_value
        if self._last.get(trade.symbol) != (shown := (trade.at.toordinal(), trade.face_value)):
            self._last[trade.symbol] = shown
            yield FaceValueSet(trade.at, trade.symbol, trade.face_value)


def with_self_trades(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Marks each trade whose other side is among them too. They come in time order."""
    held: list[Entry] = []
    trades: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        if held and entry.at != held[0].at:
            yield from held
            held, trades = [], {}
        if entry.trade_id and entry.event in ("fill", "trade"):
            other = trades.setdefault((entry.symbol, entry.trade_id), entry)
            if entry.order_id != other.order_id and (entry.side != other.side or not entry.side):
                entry.liquidity = other.liquidity = "self"
        if trades:
            held.append(entry)
        else:
            yield entry
    yield from held
