"""Facts from tables with a row an order, and from the trades that hold the times of their fills.

Within one instant fills come first, then cancels, and then new orders. A replace is a cancel and
a new order, and so read it has no more excuse than it had.
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from operator import attrgetter

from msgspec import structs

from mmbot.compliance.facts import Fact, OrderGone
from mmbot.errors import InputError
from mmbot.files.cells import CellError
from mmbot.files.values import shown
from mmbot.imports.entries import Entry, FaceValues, OrderRow
from mmbot.imports.events import MAX_RESTING_ORDERS, filled, rested
from mmbot.imports.scope import Scope
from mmbot.market import OPPOSITE, Side
from mmbot.rules.spans import LONG_AGO
from mmbot.words import Phrase

ORDERS_KEY = attrgetter("at", "order_id", "symbol")
TRADES_KEY = attrgetter("at", "trade_id")

_SECOND = timedelta(seconds=1)  # by this a table without microseconds may be out
_Key = tuple[str, str]  # a symbol and an order's number


def latest_rows(orders: Iterable[OrderRow], scope: Scope) -> Iterator[OrderRow]:
    """Of tables saved at different times, the later knows more. They come by `ORDERS_KEY`."""
    terms, fate = attrgetter("side", "price", "quantity"), attrgetter("filled", "cancelled")
    kept = None
    for order in orders:
        if kept and order.order_id == kept.order_id != "" and _same_order(order, kept):
            both_ended = not (order.active or kept.active)
            if terms(order) != terms(kept) or (both_ended and fate(order) != fate(kept)):
                raise _contradiction(scope, order, kept)
            earlier, kept = sorted((order, kept), key=lambda o: (not o.active, o.filled or 0))
            scope.leave_out_repeat(earlier.file, earlier.row)
            continue
        if kept:
            yield kept
        kept = order
    if kept:
        yield kept


def distinct_trades(trades: Iterable[Entry], scope: Scope) -> Iterator[Entry]:
    """Each once, and marked if the desk is on both sides. They come by `TRADES_KEY`."""
    figures = attrgetter("order_id", "price", "quantity")
    second: dict[tuple[str, str, Side | None], Entry] = {}
    second_ends = LONG_AGO
    for trade in trades:
        if trade.at >= second_ends:
            yield from second.values()
            second, second_ends = {}, trade.at.replace(microsecond=0) + _SECOND
        if not (trade.trade_id and trade.order_id and trade.side):
            column = "order_id" if trade.trade_id else "trade_id"
            raise scope.files[trade.file].error(trade.row, column, Phrase("refused.unnumbered"))
        key = trade.symbol, trade.trade_id, trade.side
        if earlier := second.pop(key, None):  # the later has the microseconds, if either has
            if figures(earlier) != figures(trade):
                raise _contradiction(scope, trade, earlier)
            trade.liquidity = trade.liquidity or earlier.liquidity
            trade.face_value = trade.face_value or earlier.face_value
            scope.leave_out_repeat(earlier.file, earlier.row)
        if other := second.get((trade.symbol, trade.trade_id, OPPOSITE[trade.side])):
            trade.liquidity = other.liquidity = "self"
        second[key] = trade
    yield from second.values()


class Pairing:
    """Each order's fills must add up to what its row says, or a table is missing or incomplete.

    While an order is followed, its row's `quantity` and `filled` hold what is still to come.
    """

    def __init__(self, scope: Scope, *, has_trades: bool) -> None:
        self._scope, self._has_trades = scope, has_trades
        self._orders: dict[_Key, OrderRow] = {}
        self._cancels: list[tuple[datetime, _Key, int, OrderRow]] = []
        self._early: dict[_Key, list[Entry]] = {}  # fills whose order has not come yet
        self._untimed: Counter[tuple[str, Side]] = Counter()
        self._faces = FaceValues()
        self._day_end = LONG_AGO

    def facts(self, orders: Iterable[OrderRow], trades: Iterable[Entry]) -> Iterator[Fact]:
        cancels = self._cancels
        rows: Iterator[Entry | OrderRow] = heapq.merge(trades, orders, key=attrgetter("at"))
        for row in rows:
            at = row.at
            while cancels and cancels[0][0] <= at:
                if cancels[0][0] == at and type(row) is Entry:
                    break
                yield self._cancel()
            if at >= self._day_end:
                self._close_day()
                try:
                    self._day_end = self._scope.day_end(at)
                except CellError as error:
                    raise self._error(row, error) from None
                yield self._scope.day_marker(at)
            if isinstance(row, Entry):
                if row.face_value:
                    yield from self._faces.news_in(row)
                if order := self._orders.get(key := (row.symbol, row.order_id)):
                    yield from self._fill(order, row)
                else:
                    self._early.setdefault(key, []).append(row)
                    self._refuse_strays(at - _SECOND)
            elif row.symbol:
                yield self._place(row)
                if self._early or not self._has_trades:
                    yield from self._fills_at_once(row)
        while cancels:
            yield self._cancel()
        self._close_day()

    def _place(self, order: OrderRow) -> Fact:
        key = order.symbol, order.order_id
        if (other := self._orders.setdefault(key, order)) is not order:
            raise _contradiction(self._scope, order, other)
        if len(self._orders) > MAX_RESTING_ORDERS:
            raise self._error(order, Phrase("refused.resting", limit=MAX_RESTING_ORDERS))
        if order.cancelled and order.cancelled < self._day_end:
            heapq.heappush(self._cancels, (order.cancelled, key, id(order), order))
        self._scope.counted = True
        if order.most_shown:
            return self._shown(order, order.at)
        return rested(order, order.side, self._scope)

    def _fills_at_once(self, order: OrderRow) -> Iterator[Fact]:
        if not self._has_trades and order.filled != 0:
            yield from self._fill(order, self._untimed_fill(order))
        for trade in self._early.pop((order.symbol, order.order_id), ()):
            if trade.at <= order.at - _SECOND:
                raise self._stray(trade)
            trade.at = order.at
            yield from self._fill(order, trade)

    def _fill(self, order: OrderRow, trade: Entry) -> list[Fact]:
        # The table of trades may have been saved after that of the orders.
        expected = order.quantity if order.filled is None or order.active else order.filled
        late = order.cancelled and trade.at >= order.cancelled + _SECOND
        if trade.side != order.side or trade.quantity > expected or late:
            raise _contradiction(self._scope, trade, order)
        order.quantity -= trade.quantity
        if order.filled:
            order.filled = max(0, order.filled - trade.quantity)
        if not order.quantity:
            del self._orders[order.symbol, order.order_id]
        if order.most_shown and order.quantity and trade.at <= (order.cancelled or trade.at):
            return [filled(trade, order.side), self._shown(order, trade.at)]
        return [filled(trade, order.side)]

    def _shown(self, order: OrderRow, at: datetime) -> Fact:
        """An iceberg shows its part anew after each fill."""
        part = min(order.quantity, order.most_shown)
        return rested(structs.replace(order, at=at, quantity=part), order.side, self._scope)

    def _cancel(self) -> Fact:
        at, key, _, order = heapq.heappop(self._cancels)
        if not order.filled:
            self._orders.pop(key, None)
        return OrderGone(at, *key)

    def _untimed_fill(self, order: OrderRow) -> Entry:
        """Taken to come at once, if the day's verdict is the same whenever it came."""
        mandate = self._scope.mandates.get(order.symbol)
        terms = mandate and mandate.terms_on(order.at.astimezone(self._scope.zone).date())
        self._untimed[order.symbol, order.side] += (quantity := order.filled or 0)
        traded = self._untimed[order.symbol, order.side]
        if (
            not (terms and quantity and order.price)
            or order.quantity - quantity < terms.min_size
            or (terms.step_down != "none" and traded >= terms.step_down_volume)
            or terms.size_falls_with_volume
            or terms.sell_capped_by_position
            or terms.sufficient_volume
        ):
            raise self._error(order, Phrase("refused.no_trades", number=shown(order.order_id)))
        place = self._scope.files[order.file].place(order.row)
        self._scope.remark(place, Phrase("remark.untimed", number=shown(order.order_id)))
        terms_of_it = order.order_id, order.side, order.price, quantity
        return Entry(order.at, order.file, order.row, order.symbol, "trade", *terms_of_it)

    def _close_day(self) -> None:
        self._refuse_strays(self._day_end)
        for order in self._orders.values():
            if order.filled:
                said = Phrase("refused.lacks_trades", number=shown(order.order_id), n=order.filled)
                raise self._error(order, said)
        if active := [order for order in self._orders.values() if order.active and order.price]:
            day = active[0].at.astimezone(self._scope.zone).date()
            said = Phrase("remark.still_active", count=len(active), day=day)
            self._scope.remark(self._scope.files[active[0].file].name, said)
        self._orders.clear()
        self._untimed.clear()

    def _refuse_strays(self, before: datetime) -> None:
        if (oldest := next(iter(self._early.values()), None)) and oldest[0].at <= before:
            raise self._stray(oldest[0])

    def _stray(self, trade: Entry) -> InputError:
        return self._error(trade, Phrase("refused.stray_trade", number=shown(trade.order_id)))

    def _error(self, row: Entry | OrderRow, reason: object) -> InputError:
        return self._scope.files[row.file].error(row.row, None, reason)


def _same_order(one: OrderRow, other: OrderRow) -> bool:
    return one.symbol == other.symbol and abs(one.at - other.at) < _SECOND


def _contradiction(scope: Scope, one: Entry | OrderRow, other: Entry | OrderRow) -> InputError:
    there = scope.files[other.file].place(other.row)
    said = Phrase("refused.contradicts", number=shown(one.order_id), place=there)
    return scope.files[one.file].error(one.row, None, said)
