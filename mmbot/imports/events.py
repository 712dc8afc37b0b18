"""A log's events as facts, each checked against the orders that rest at its time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby
from operator import attrgetter

from mmbot.compliance.facts import (
    DutyBegan,
    Fact,
    OrderFilled,
    OrderGone,
    OrderRested,
    PositionCorrected,
    SightLost,
)
from mmbot.files.cells import CellError
from mmbot.files.values import shown
from mmbot.imports.entries import Entry, FaceValues, OrderRow
from mmbot.imports.rows.our_columns import BY_EXCHANGE, PRESUMED, PRESUMED_OWN
from mmbot.imports.scope import Scope
from mmbot.market import Side
from mmbot.rules.spans import LONG_AGO
from mmbot.words import Phrase

MAX_RESTING_ORDERS = 1_000_000

_Key = tuple[str, str]  # a symbol and an order's id


def in_time_order(entries: Iterable[Entry], scope: Scope) -> Iterator[Entry]:
    """Refuses one file's entries if they are not."""
    previous = LONG_AGO
    for entry in entries:
        if entry.at < previous:
            earlier, later = (
                at.astimezone(scope.zone).replace(tzinfo=None) for at in (entry.at, previous)
            )
            reason = Phrase("bad_log.backwards", earlier=earlier, later=later)
            raise scope.files[entry.file].error(entry.row, "time", reason)
        previous = entry.at
        yield entry


def without_overlaps(merged: Iterable[Entry], scope: Scope) -> Iterator[Entry]:
    """An event counts as often as the one file has it that has it most."""
    same = ["symbol", "event", "order_id", "price", "quantity"]
    if all("trade_id" in file.columns for file in scope.files if "order_id" in file.columns):
        same.append("trade_id")
    key_of = attrgetter(*same)
    for _, group in groupby(merged, attrgetter("at")):
        instant = list(group)
        if instant[0].file == instant[-1].file:
            yield from instant
            continue
        seen: Counter[tuple[int, object]] = Counter()
        kept: Counter[object] = Counter()
        for entry in instant:
            key = key_of(entry), repr(entry.fact)
            seen[entry.file, key] += 1
            if seen[entry.file, key] > kept[key]:
                kept[key] += 1
                yield entry
            elif entry.symbol:
                scope.leave_out_repeat(entry.file, entry.row)


class Events:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._faces = scope, FaceValues()
        self._resting: dict[_Key, tuple[Side, int]] = {}
        self._expired: dict[_Key, tuple[Side, int]] = {}  # with the day before
        self._unseen: dict[_Key, tuple[Side, int]] = {}  # presumed gone: its end may yet be told
        self._first_files: dict[str, int] = {}  # in which each instrument had an order

    def facts(self, entries: Iterable[Entry]) -> Iterator[Fact]:
        scope, day_end, last = self._scope, LONG_AGO, None
        for entry in entries:
            try:
                if entry.at >= day_end:
                    if last and last.event == "end" and last.file != entry.file:
                        yield from self._lost_sight(last.at)
                    day_end = scope.day_end(entry.at)
                    self._resting, self._expired, self._unseen = {}, self._resting, {}
                    if not entry.event:
                        yield scope.day_marker(entry.at)
                if not entry.event:
                    continue
                scope.counted, last = True, entry
                if entry.face_value:
                    yield from self._faces.news_in(entry)
                yield self._declared(entry, entry.fact) if entry.fact else self._order_fact(entry)
            except CellError as error:
                raise scope.files[entry.file].error(entry.row, error.column, error) from None

    def _lost_sight(self, at: datetime) -> Iterator[Fact]:
        """One file ends in mid-day, and the next does not take that day up."""
        return (OrderGone(at, *key, presumed=True) for key in self._resting)

    def _declared(self, entry: Entry, fact: Fact) -> Fact:
        if type(fact) is SightLost:
            self._resting = {k: o for k, o in self._resting.items() if k[0] != fact.symbol}
        # A `start` voids the days before it, but not those of another file.
        if type(fact) is DutyBegan and self._first_files.get(fact.symbol, entry.file) != entry.file:
            return PositionCorrected(fact.at, fact.symbol, fact.quantity)
        return fact

    def _order_fact(self, entry: Entry) -> Fact:
        event, key = entry.event, (entry.symbol, entry.order_id)
        if event == "new":
            return self._new(entry, key)
        if event == "trade":
            return self._trade(entry, key)
        order = self._resting.get(key)
        if order is None and event == "cancel":
            # Some systems log the expiry next morning.
            order = self._unseen.pop(key, None) or self._expired.pop(key, None)
        if order is None:
            raise self._unknown(key)
        side, unfilled = order
        if entry.side and entry.side != side:
            raise CellError(
                "side", Phrase("bad_log.other_side", order_id=shown(entry.order_id), side=side)
            )
        fact: Fact
        if event == "cancel":
            if 0 < entry.quantity < unfilled:
                self._remark_on_a_short_cancel(entry, unfilled)
            if presumed := entry.by in (PRESUMED, PRESUMED_OWN):
                self._unseen[key] = order
            how = entry.by == BY_EXCHANGE, presumed, entry.by == PRESUMED_OWN
            fact, unfilled = OrderGone(entry.at, *key, *how), 0
        elif event == "replace":
            unfilled = entry.quantity
            fact = rested(entry, side, self._scope)
        else:
            if entry.quantity > unfilled:
                left = Phrase("bad_log.left", order_id=shown(entry.order_id), unfilled=unfilled)
                raise CellError(
                    "quantity", Phrase("bad_log.overfill", quantity=entry.quantity, left=left)
                )
            unfilled -= entry.quantity
            fact = filled(entry, side)
        if unfilled:
            self._resting[key] = side, unfilled
        else:
            self._resting.pop(key, None)
        return fact

    def _remark_on_a_short_cancel(self, cancel: Entry, unfilled: int) -> None:
        figures = {"number": shown(cancel.order_id), "n": cancel.quantity, "unfilled": unfilled}
        place = self._scope.files[cancel.file].place(cancel.row)
        self._scope.remark(place, Phrase("remark.short_cancel", **figures))

    def _new(self, entry: Entry, key: _Key) -> Fact:
        assert entry.side
        if key in self._resting:
            raise CellError("order_id", Phrase("bad_log.rests_already", key=shown(key[1])))
        if len(self._resting) >= MAX_RESTING_ORDERS:
            raise CellError(None, Phrase("refused.resting", limit=MAX_RESTING_ORDERS))
        self._resting[key] = entry.side, entry.quantity
        self._first_files.setdefault(entry.symbol, entry.file)
        return rested(entry, entry.side, self._scope)

    def _trade(self, entry: Entry, key: _Key) -> Fact:
        """It is never refused, but takes from the order that it names, if that rests."""
        assert entry.side
        if (order := self._resting.pop(key, None)) and order[1] > entry.quantity:
            self._resting[key] = order[0], order[1] - entry.quantity
        return filled(entry, entry.side)

    def _unknown(self, key: _Key) -> CellError:
        why = Phrase("bad_log.never_placed")
        if key in self._expired:
            why = Phrase("bad_log.expired")
        return CellError(
            "order_id", Phrase("bad_log.unknown_order", key=shown(key[1]), key2=key[0], why=why)
        )


def rested(order: Entry | OrderRow, side: Side, scope: Scope) -> OrderRested:
    """An order with no price shows nothing in the book, though its fills count."""
    if not order.price:
        scope.leave_out(("unpriced", order.symbol), scope.files[order.file], order.row)
    in_book = order.quantity if order.price else 0
    return OrderRested(order.at, order.symbol, order.order_id, side, order.price, in_book)


def filled(entry: Entry, side: Side) -> OrderFilled:
    figures = entry.price, entry.quantity, entry.liquidity, entry.trade_id
    return OrderFilled(entry.at, entry.symbol, entry.order_id, side, *figures)
