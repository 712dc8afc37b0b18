"""The book for whoever asks (V): as snapshots (W), or one snapshot and then changes (X)."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

from mmbot.fix.message import Fields, Message, whole_number
from mmbot.market import BUY, SELL, Side
from mmbot.simulator.book import Order
from mmbot.simulator.gateways.client import Client
from mmbot.simulator.market import Market

_ENTRY_TYPES: dict[str, Side] = {"0": BUY, "1": SELL}
_TRADE = "2"
_NEW, _CHANGE, _DELETE = "012"

Levels = dict[tuple[str, Decimal], int]  # the size, by entry type and price


@dataclass
class _Subscription:
    request_id: str
    types: set[str]
    depth: int | None
    incremental: bool
    by_order: bool  # 266=N: each order and Quote, with its id and the member whose it is
    shown: Levels = field(default_factory=dict)


class Subscriptions:
    def __init__(self, member: Client) -> None:
        self._member = member
        self._by_symbol: dict[str, _Subscription] = {}

    def clear(self) -> None:
        self._by_symbol.clear()

    def request(self, message: Message) -> None:
        exchange, request_id = self._member.exchange, message.get(262, "NONE")
        if message.get(263) == "2":
            kept = self._by_symbol.items()
            self._by_symbol = {s: wish for s, wish in kept if wish.request_id != request_id}
            return
        symbols = [value for tag, value in message.pairs() if tag == 55]
        if not symbols or not all(map(exchange.lists, symbols)):
            self._member.post("Y", [(262, request_id), (281, "0"), (58, "Unknown instrument")])
            return
        types = {value for tag, value in message.pairs() if tag == 269}
        depth, by_order = whole_number(message.get(264)) or None, message.get(266) == "N"
        for symbol in symbols:
            incremental = message.get(265) == "1" and not by_order
            wish = _Subscription(request_id, types, depth, incremental, by_order)
            self._snapshot(symbol, wish, exchange.markets.get(symbol))
            if message.get(263) == "1":
                self._by_symbol[symbol] = wish

    def publish(self, changed: dict[str, Market]) -> None:
        if not self._by_symbol:
            return
        for symbol, market in changed.items():
            wish = self._by_symbol.get(symbol)
            if wish and wish.incremental:
                self._changes(symbol, wish, _levels(market, wish))
            elif wish and (wish.by_order or wish.shown != _levels(market, wish)):
                self._snapshot(symbol, wish, market)

    def _snapshot(self, symbol: str, wish: _Subscription, market: Market | None) -> None:
        wish.shown = _levels(market, wish) if market else {}
        entries = [_entry(kind, price, size) for (kind, price), size in wish.shown.items()]
        if market and wish.by_order:
            entries = [
                [*_entry(kind, order.price, order.unfilled), *_names(order)]
                for kind in sorted(wish.types & _ENTRY_TYPES.keys())
                for order in _resting(market, kind)
            ]
        self._send("W", [(262, wish.request_id), (55, symbol)], entries)

    def _changes(self, symbol: str, wish: _Subscription, levels: Levels) -> None:
        was, wish.shown = wish.shown, levels
        changes = [(_DELETE, key, 0) for key in was if key not in levels and key[0] != _TRADE]
        for key, size in levels.items():
            if was.get(key) != size:
                changes.append((_CHANGE if key in was and key[0] != _TRADE else _NEW, key, size))
        entries: list[Fields] = [
            [(279, action), (269, kind), (55, symbol), (270, f"{price:f}"), (271, str(size))]
            for action, (kind, price), size in changes
        ]
        if entries:
            self._send("X", [(262, wish.request_id)], entries)

    def _send(self, msg_type: str, head: Fields, entries: list[Fields]) -> None:
        body = [field for entry in entries for field in entry]
        self._member.post(msg_type, [*head, (268, str(len(entries))), *body])


def _resting(market: Market, kind: str) -> list[Order]:
    side = _ENTRY_TYPES[kind]
    orders = [*market.book.sides[side], *market.register.sides[side]]
    return sorted(orders, key=lambda order: order.price, reverse=side == BUY)


def _levels(market: Market, wish: _Subscription) -> Levels:
    levels: Levels = {}
    for kind in sorted(wish.types & _ENTRY_TYPES.keys()):
        sizes: Counter[tuple[str, Decimal]] = Counter()
        for order in _resting(market, kind):
            sizes[kind, order.price] += order.unfilled
        levels |= list(sizes.items())[: wish.depth]
    if _TRADE in wish.types and market.last_trade:
        levels[_TRADE, market.last_trade[0]] = market.last_trade[1]
    return levels


def _entry(kind: str, price: Decimal, size: int) -> Fields:
    return [(269, kind), (270, f"{price:f}"), (271, str(size))]


def _names(order: Order) -> Fields:
    return [(282, order.owner.name if order.owner else ""), (37, order.order_id)]
