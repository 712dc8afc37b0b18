"""Order books kept from market data: snapshots (W) and incremental refreshes (X)."""

from bisect import insort
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Final, NamedTuple

from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects.reading import to_decimal, to_quantity
from mmbot.fix.message import Message
from mmbot.orders.events import MarketSeen
from mmbot.words import Phrase

MAX_ENTRIES: Final = 1000  # on each side of a book; the worst prices give way

_BID, _OFFER, _EMPTY_BOOK = "01J"  # MDEntryType (269)
_NEW, _CHANGE, _DELETE = "012"  # MDUpdateAction (279)

_Fields = dict[int, str]


class _Entry(NamedTuple):
    price: Decimal
    quantity: int
    id: str


class _Side:
    """Entries in the gateway's order, best first.

    An update names one by its MDEntryID (278), or else its position (290), or else its price.
    """

    def __init__(self, best_is_highest: bool) -> None:
        self._sign = -1 if best_is_highest else 1
        self._entries: list[_Entry] = []
        self._cut = False  # so we do not know all of it

    def holds(self, entry_id: str) -> bool:
        return any(entry.id == entry_id for entry in self._entries)

    def may_hold(self, price: Decimal | None) -> bool:
        """Under an id that we were never told: a FIX 4.4 snapshot has none."""
        return any(not entry.id and price in (None, entry.price) for entry in self._entries)

    def add(self, fields: _Fields) -> None:
        """An entry of a snapshot, which may list orders or levels."""
        price, size, _ = _figures(fields)
        if price and size:
            self._put(_Entry(price, size, fields.get(278, "")), 0)

    def update(self, fields: _Fields) -> None:
        price, size, position = _figures(fields)
        action, entry_id = fields[279], fields.get(278, "")
        old = self._take(self._named(action, fields.get(280) or entry_id, price, position))
        if action == _DELETE:
            return
        if old:
            price, entry_id = price or old[0].price, entry_id or old[0].id
            size = sum(entry.quantity for entry in old) if size is None else size
        if price and size:
            self._put(_Entry(price, size, entry_id), position)

    def levels(self) -> tuple[tuple[Decimal, int], ...]:
        sizes: dict[Decimal, int] = {}
        for price, size, _ in sorted(self._entries, key=self._rank):
            sizes[price] = sizes.get(price, 0) + size
        return tuple(sizes.items())

    def _named(self, action: str, entry_id: str, price: Decimal | None, position: int) -> slice:
        """Empty if we never had the entry. Raises if we may have it, and cannot tell which."""
        entries = self._entries
        for index, entry in enumerate(entries if entry_id else ()):
            if entry.id == entry_id:
                return slice(index, index + 1)
        if action == _NEW:
            return self._at_price(price) if price and not (position or entry_id) else slice(0)
        if entry_id and all(entry.id for entry in entries):
            return slice(0)
        if position:
            there = entries[position - 1 : position]
            if there and (action == _CHANGE or price in (None, there[0].price)):
                return slice(position - 1, position)
            if not there and self._cut:
                return slice(0)
        elif price:
            return self._at_price(price)
        raise UnreadableMessageError(Phrase("feed.no_such_entry"))

    def _at_price(self, price: Decimal) -> slice:
        found = [index for index, entry in enumerate(self._entries) if entry.price == price]
        return slice(found[0], found[-1] + 1) if found else slice(0)

    def _take(self, place: slice) -> list[_Entry]:
        taken = self._entries[place]
        del self._entries[place]
        return taken

    def _put(self, entry: _Entry, position: int) -> None:
        if position:
            self._entries.insert(position - 1, entry)
        else:
            insort(self._entries, entry, key=self._rank)
        if len(self._entries) > MAX_ENTRIES:
            self._entries.pop()
            self._cut = True

    def _rank(self, entry: _Entry) -> Decimal:
        return self._sign * entry.price


_Book = dict[str, _Side]


class Books:
    """Keeps the desk's own instruments only.

    A book that an update does not fit is lost: it gives no prices until its next snapshot.
    """

    def __init__(self, symbols: Iterable[str]) -> None:
        self._books = {symbol: _new_book() for symbol in symbols}
        self._symbol_of_request: dict[str, str] = {}
        self._streaming: set[str] = set()
        self.lost: set[str] = set()

    def start_afresh(self) -> None:
        """For a new logon, which has no subscriptions."""
        self._symbol_of_request.clear()
        self._streaming.clear()
        self.lost.clear()

    def subscribed(self, request_id: str, symbol: str, *, once: bool = False) -> None:
        """What was known before a new subscription is stale."""
        self._symbol_of_request[request_id] = symbol
        if not once:
            self._books[symbol] = _new_book()

    def lose_track(self) -> None:
        """Some messages will never come, and any of them may have been an update."""
        self.lost |= self._streaming

    def snapshot(self, message: Message, at: datetime) -> list[MarketSeen]:
        symbol = self._symbol(message)
        if symbol not in self._books:
            return []
        self.lost.add(symbol)  # unless all of it can be read
        book = self._books[symbol] = _new_book()
        for fields in sorted(_entries(message, first_tag=269), key=_position):
            if side := book.get(fields[269]):
                side.add(fields)
        self.lost.remove(symbol)
        return [self._seen(symbol, at)]

    def refresh(self, message: Message, at: datetime) -> list[MarketSeen]:
        symbol, entries = self._symbol(message), _entries(message, first_tag=279)
        changed: dict[str, None] = {}
        fault = None
        for fields in entries:
            # An entry that names no instrument belongs to that of the entry before it.
            symbol = fields.get(55) or self._holder(fields, symbol)
            if symbol in self._books and symbol not in self.lost:
                changed[symbol] = None
                try:
                    self._update(symbol, fields)
                except UnreadableMessageError as error:
                    self.lost.add(symbol)
                    fault = error
        if fault:
            raise fault
        return [self._seen(symbol, at) for symbol in changed]

    def _update(self, symbol: str, fields: _Fields) -> None:
        book, kind = self._books[symbol], fields.get(269)
        entry_id = fields.get(280) or fields.get(278)
        if kind == _EMPTY_BOOK:
            self._books[symbol] = _new_book()
        elif fields[279] not in (_NEW, _CHANGE, _DELETE) or not (kind or entry_id):
            raise UnreadableMessageError(Phrase("feed.no_such_entry"))
        elif kind in book:
            book[kind].update(fields)
        elif entry_id and not kind:  # any other kind is a trade or a statistic
            sides = [side for side in book.values() if side.holds(entry_id)]
            if not sides and fields[279] != _NEW:
                sides = [side for side in book.values() if side.may_hold(_figures(fields)[0])]
                if len(sides) > 1:
                    raise UnreadableMessageError(Phrase("feed.no_such_entry"))
            for side in sides[:1]:
                side.update(fields)

    def _symbol(self, message: Message) -> str:
        return message.get(55) or self._symbol_of_request.get(message.get(262), "")

    def _holder(self, fields: _Fields, likely: str) -> str:
        """A change or a deletion may give nothing but the entry's id."""
        entry_id = fields.get(280) or fields.get(278)
        if not entry_id or fields[279] == _NEW:
            return likely
        for symbol in (likely, *self._books):
            if any(side.holds(entry_id) for side in self._books.get(symbol, {}).values()):
                return symbol
        return likely

    def _seen(self, symbol: str, at: datetime) -> MarketSeen:
        self._streaming.add(symbol)
        bids, offers = (side.levels() for side in self._books[symbol].values())
        return MarketSeen(at=at, symbol=symbol, bids=bids, offers=offers)


def _new_book() -> _Book:
    return {_BID: _Side(best_is_highest=True), _OFFER: _Side(best_is_highest=False)}


def _figures(fields: _Fields) -> tuple[Decimal | None, int | None, int]:
    price = to_decimal(fields[270], 270) if fields.get(270) else None
    size = to_quantity(fields[271], 271) if fields.get(271) else None
    return price, size, _position(fields)


def _position(fields: _Fields) -> int:
    """From 1, or 0 if there is none. Some gateways use FIX 5's MDPriceLevel (1023)."""
    return to_quantity(fields.get(290) or fields.get(1023) or "0", 290)


def _entries(message: Message, first_tag: int) -> list[_Fields]:
    entries: list[_Fields] = []
    for tag, value in message.pairs():
        if tag == first_tag:
            entries.append({})
        if entries:
            entries[-1].setdefault(tag, value)
    return entries
