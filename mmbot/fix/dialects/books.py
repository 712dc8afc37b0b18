"""Order books kept from market data: snapshots (W) and incremental refreshes (X)."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Final, NamedTuple

from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects.reading import to_decimal, to_quantity
from mmbot.fix.message import Message
from mmbot.orders.events import MarketSeen

MAX_ENTRIES: Final = 1000  # on each side of a book; the worst prices give way

_BID, _OFFER = "01"
_DELETE: Final = "2"

_Fields = dict[int, str]


class _Entry(NamedTuple):
    price: Decimal
    quantity: int


class _Book:
    """An entry is known by its MDEntryID (278) where it has one, and otherwise by its price."""

    def __init__(self) -> None:
        self.sides: dict[str, dict[str | Decimal, _Entry]] = {_BID: {}, _OFFER: {}}

    def side_holding(self, entry_id: str) -> str:
        return next((side for side, entries in self.sides.items() if entry_id in entries), "")

    def apply(self, fields: _Fields) -> None:
        entry_id = fields.get(278, "")
        known_as = fields.get(280) or entry_id
        entries = self.sides.get(fields.get(269) or self.side_holding(known_as))
        if entries is None:
            return  # a trade, a statistic, or an entry that we never kept
        price = to_decimal(fields[270], 270) if fields.get(270) else None
        size = to_quantity(fields[271], 271) if fields.get(271) else None
        old = entries.pop(known_as, None) or entries.pop(price or "", None)
        if fields.get(279) == _DELETE:
            return
        if old:
            price, size = price or old.price, old.quantity if size is None else size
        if price and size:
            if old and not known_as and 279 not in fields:
                size += old.quantity  # a snapshot that lists orders, not levels
            entries[entry_id or price] = _Entry(price, size)

    def levels(self, side: str) -> tuple[tuple[Decimal, int], ...]:
        """Best first. Also drops the entries past the cap."""
        ranked = sorted(self.sides[side].items(), key=lambda item: item[1], reverse=side == _BID)
        self.sides[side] = dict(ranked[:MAX_ENTRIES])
        sizes: dict[Decimal, int] = {}
        for price, size in self.sides[side].values():
            sizes[price] = sizes.get(price, 0) + size
        return tuple(sizes.items())


class Books:
    """Keeps the desk's own instruments only."""

    def __init__(self, symbols: Iterable[str]) -> None:
        self._books = {symbol: _Book() for symbol in symbols}
        self._symbol_of_request: dict[str, str] = {}

    def subscribed(self, request_id: str, symbol: str) -> None:
        """What was known before a new subscription is stale."""
        self._books[symbol] = _Book()
        others = {key: other for key, other in self._symbol_of_request.items() if other != symbol}
        self._symbol_of_request = others | {request_id: symbol}

    def snapshot(self, message: Message, at: datetime) -> list[MarketSeen]:
        symbol = message.get(55) or self._symbol_of_request.get(message.get(262), "")
        if symbol not in self._books:
            return []
        book = _Book()
        for fields in _entries(message, first_tag=269):
            book.apply(fields)
        self._books[symbol] = book
        return [self._seen(symbol, at)]

    def refresh(self, message: Message, at: datetime) -> list[MarketSeen]:
        # An entry that names no instrument belongs to that of the entry before it.
        symbol = message.get(55) or self._symbol_of_request.get(message.get(262), "")
        changed: dict[str, None] = {}
        try:
            for fields in _entries(message, first_tag=279):
                symbol = fields.get(55) or self._holder(fields, symbol)
                if symbol in self._books:
                    changed[symbol] = None
                    self._books[symbol].apply(fields)
        except UnreadableMessageError:
            for touched in changed:
                self._seen(touched, at)  # the cap holds even so
            raise
        return [self._seen(symbol, at) for symbol in changed]

    def _holder(self, fields: _Fields, likely: str) -> str:
        """A change or a deletion may give nothing but the entry's id."""
        entry_id = fields.get(280) or fields.get(278)
        if not entry_id or fields[279] == "0":
            return likely
        if likely in self._books and self._books[likely].side_holding(entry_id):
            return likely
        return next((s for s, book in self._books.items() if book.side_holding(entry_id)), likely)

    def _seen(self, symbol: str, at: datetime) -> MarketSeen:
        book = self._books[symbol]
        return MarketSeen(at=at, symbol=symbol, bids=book.levels(_BID), offers=book.levels(_OFFER))


def _entries(message: Message, first_tag: int) -> list[_Fields]:
    entries: list[_Fields] = []
    for tag, value in message.pairs():
        if tag == first_tag:
            entries.append({})
        if entries:
            entries[-1].setdefault(tag, value)
    return entries
