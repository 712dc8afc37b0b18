"""An order log's rows as facts, each checked against the orders that rest at its time."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, time
from decimal import Decimal
from typing import TypeVar

from mmbot.compliance import facts
from mmbot.compliance.facts import Fact, OrderFilled, OrderGone, OrderRested
from mmbot.files import values
from mmbot.files.tables import Row, Table
from mmbot.files.values import SIDES, parse_text, shown
from mmbot.imports.columns import BY_EXCHANGE, EVENTS, LATER, LIQUIDITIES, PRESUMED, REMOVERS
from mmbot.imports.scope import LogError, Scope
from mmbot.market import Side

T = TypeVar("T")

MAX_FIGURE = 10**12  # of a price or a quantity
MAX_RESTING_ORDERS = 1_000_000

_MEMO_SIZE = 20_000
_ORDER_EVENTS = frozenset({"new", "replace", "fill", "cancel"})
_DESK_WIDE_EVENTS = frozenset({"suspend", "resume", "outage", "restored", "end"})
_DECLARATIONS = frozenset({"start", "position", "deliveries", "skip"})  # these need no time of day
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


class _Memo(dict[str, T]):
    """One column's cells, parsed once each: a long log repeats the same few."""

    def __init__(self, column: str, parse: Callable[[str], T]) -> None:
        self._column, self._parse = column, parse

    def __missing__(self, cell: str) -> T:
        if len(self) >= _MEMO_SIZE:
            self.clear()
        try:
            value = self[cell] = self._parse(cell)
        except ValueError as error:
            reason = str(error) if cell.strip() else f"{self._column} is missing"
            raise LogError(self._column, reason) from None
        return value


class TableLog:
    def __init__(self, table: Table, scope: Scope) -> None:
        self._table, self._scope = table, scope
        self._symbols = _Memo("instrument", lambda cell: scope.symbol(parse_text(cell)))
        self._events = _Memo("event", EVENTS.parse)
        self._sides = _Memo("side", SIDES.parse)
        self._prices = _Memo("price", self._price)
        self._quantities = _Memo("quantity", self._quantity)
        self._liquidities = _Memo("liquidity", LIQUIDITIES.parse)
        self._removers = _Memo("by", lambda cell: REMOVERS.parse(cell) if cell in REMOVERS else "")
        self._dates = _Memo("date", lambda cell: values.parse_date(cell, table.conventions))
        self._resting: dict[tuple[str, str], tuple[Side, int]] = {}
        self._expired: dict[tuple[str, str], tuple[Side, int]] = {}  # with the day before

    def facts(self) -> Iterator[Fact]:
        scope = self._scope
        at = day_end = _LONG_AGO
        last_time = last_date = None
        for number, cells in self._table.records():
            time_cell, instrument, event_cell, _, _, _, _, _, _, _, _, _, date, account, mode = (
                cells
            )
            try:
                new_day = False
                if time_cell != last_time or date != last_date:
                    at = self._next_moment(at, time_cell, date, event_cell)
                    last_time, last_date = time_cell, date
                    if new_day := at >= day_end:
                        day_end = scope.day_end(at)
                        self._resting, self._expired = {}, self._resting
                symbol = self._symbols[instrument]
                if (account or mode) and scope.is_foreign(
                    symbol, parse_text(account), parse_text(mode)
                ):
                    if new_day:
                        yield scope.day_marker(at)
                    continue
                scope.counted = True
                event = self._events[event_cell]
                if symbol and event in _ORDER_EVENTS:
                    yield self._order_fact(at, symbol, event, cells)
                else:
                    row = Row(self._table, number, cells)
                    for each in self._concerned(symbol, event, row):
                        yield self._other_fact(at, each, event, row)
            except LogError as error:
                raise Row(self._table, number, cells).error(error.column, str(error)) from None

    def _next_moment(self, previous: datetime, cell: str, date: str, event: str) -> datetime:
        zone, conventions = self._scope.zone, self._table.conventions
        try:
            if date and values.is_time_of_day(cell):
                cell = f"{self._dates[date]} {cell.strip()}"
            elif (
                len(cell) <= len("2026-12-21")
                and not cell.isdigit()
                and self._events[event] in _DECLARATIONS
            ):
                cell = f"{datetime.combine(values.parse_date(cell, conventions), time())}"
            at = values.parse_moment(cell, zone, conventions)
        except ValueError as error:
            raise LogError("time", str(error) if cell.strip() else "time is missing") from None
        if at < previous:
            earlier, later = (
                moment.astimezone(zone).replace(tzinfo=None) for moment in (at, previous)
            )
            raise LogError(
                "time", f"time runs backwards: {earlier} comes after {later}; sort the rows by time"
            )
        return at

    def _order_fact(self, at: datetime, symbol: str, event: str, cells: Sequence[str]) -> Fact:
        order_id, side_cell, price, quantity_cell, liquidity, trade_id, by = cells[3:10]
        if not order_id.isalnum() and not (order_id := parse_text(order_id)):
            raise LogError("order_id", "order_id is missing")
        key = symbol, order_id
        if event == "new":
            return self._new(at, key, self._sides[side_cell], price, quantity_cell)
        order = self._resting.get(key)
        if order is None and event == "cancel":
            order = self._expired.pop(key, None)  # some systems log the expiry next morning
        if order is None:
            raise self._unknown(key)
        side, unfilled = order
        if side_cell.strip() and self._sides[side_cell] != side:
            raise LogError("side", f"order {shown(order_id)} is a {side} order")
        fact: Fact
        if event == "cancel":
            remover, unfilled = self._removers[by], 0
            fact = OrderGone(at, symbol, order_id, remover == BY_EXCHANGE, remover == PRESUMED)
        elif event == "replace":
            unfilled = self._quantities[quantity_cell]
            fact = OrderRested(at, symbol, order_id, side, self._prices[price], unfilled)
        else:
            quantity = self._above_zero(quantity_cell)
            if quantity > unfilled:
                left = f"order {shown(order_id)} has {unfilled:,} left"
                raise LogError("quantity", f"overfill: {quantity:,} traded, but {left}")
            unfilled -= quantity
            traded = side, self._prices[price], quantity, self._liquidities[liquidity]
            fact = OrderFilled(at, symbol, order_id, *traded, trade_id and parse_text(trade_id))
        if unfilled:
            self._resting[key] = side, unfilled
        else:
            self._resting.pop(key, None)
        return fact

    def _new(
        self, at: datetime, key: tuple[str, str], side: Side, price: str, quantity: str
    ) -> Fact:
        if key in self._resting:
            raise LogError("order_id", f"order {shown(key[1])} rests already; is this a replace?")
        if len(self._resting) >= MAX_RESTING_ORDERS:
            raise LogError(None, f"over the limit of {MAX_RESTING_ORDERS:,} resting orders")
        unfilled = self._above_zero(quantity)
        self._resting[key] = side, unfilled
        return OrderRested(at, *key, side, self._prices[price], unfilled)

    def _reduce(self, key: tuple[str, str], traded: int) -> None:
        """A `trade` is never refused, but takes from the order that it names, if that rests."""
        if (order := self._resting.pop(key, None)) and order[1] > traded:
            self._resting[key] = order[0], order[1] - traded

    def _unknown(self, key: tuple[str, str]) -> LogError:
        why = "no new row placed it today, or it was already filled or cancelled"
        if key in self._expired:
            why = "it ended with its trading day"
        return LogError("order_id", f"unknown order {shown(key[1])} in {key[0]}: {why}")

    def _concerned(self, symbol: str | None, event: str, row: Row) -> list[str]:
        if symbol:
            return [symbol]
        if event in _DESK_WIDE_EVENTS and not row.text("instrument"):
            return [""] if event == "end" else list(self._scope.routings)
        known = list(self._scope.routings)
        listed = ", ".join(known[:5]) + (f" and {len(known) - 5} more" if len(known) > 5 else "")
        name = shown(row.required_text("instrument"))
        raise LogError("instrument", f"unknown instrument {name}; the desk file has {listed}")

    def _other_fact(self, at: datetime, symbol: str, event: str, row: Row) -> Fact:
        order_id, trade_id, note = row.text("order_id"), row.text("trade_id"), row.text("note")
        later = row.text("by") == LATER

        def side() -> Side:
            return row.word("side", SIDES)

        def price() -> Decimal:
            return row.parse("price", self._price)

        def quantity() -> int:
            return row.parse("quantity", self._quantity)

        def holding() -> int:
            return row.parse("quantity", lambda cell: self._quantity(cell, least=-MAX_FIGURE))

        def trade() -> Fact:
            traded = side(), price(), quantity(), self._liquidities[row.text("liquidity")]
            self._reduce((symbol, order_id), quantity())
            return OrderFilled(at, symbol, order_id, *traded, trade_id)

        def skip() -> Fact:
            day = row.date("day") if row.text("day") else at.astimezone(self._scope.zone).date()
            return facts.SkipDeclared(at, symbol, side(), day)

        def named() -> str:
            return row.required_text("trade_id")

        makers: dict[str, Callable[[], Fact]] = {
            "suspend": lambda: facts.Suspended(at, symbol),
            "resume": lambda: facts.Resumed(at, symbol),
            "outage": lambda: facts.OutageBegan(at, symbol, note),
            "restored": lambda: facts.OutageEnded(at, symbol),
            "trade": trade,
            "bust": lambda: facts.TradeBusted(at, symbol, trade_id, side(), quantity(), later),
            "correct": lambda: facts.TradeCorrected(
                at, symbol, named(), price(), quantity(), later
            ),
            "restate": lambda: facts.PositionRestated(
                at, symbol, trade_id, row.date("day"), side(), holding()
            ),
            "position": lambda: facts.PositionCorrected(at, symbol, holding(), note),
            "deliveries": lambda: facts.DeliveriesEntered(at, symbol, quantity()),
            "skip": skip,
            "counter": lambda: facts.CounterArrived(
                at, symbol, order_id, named(), side(), price(), quantity()
            ),
            "declined": lambda: facts.CounterAnswered(at, symbol, named(), declined=True),
            "accepted": lambda: facts.CounterAnswered(at, symbol, named(), declined=False),
            "start": lambda: facts.DutyBegan(at, symbol, holding()),
            "end": lambda: facts.LogEnded(at, symbol),
        }
        return makers[event]()

    def _price(self, cell: str) -> Decimal:
        price = values.parse_decimal(cell, self._table.conventions)
        if not 0 < price < MAX_FIGURE:
            raise ValueError(f"a price must be above zero and below {MAX_FIGURE:,}, not {price}")
        return price

    def _quantity(self, cell: str, least: int = 0) -> int:
        quantity = values.parse_whole(cell, self._table.conventions)
        if not least <= quantity <= MAX_FIGURE:
            raise ValueError(f"a quantity must be from {least:,} to {MAX_FIGURE:,}, not {quantity}")
        return quantity

    def _above_zero(self, cell: str) -> int:
        if quantity := self._quantities[cell]:
            return quantity
        raise LogError("quantity", "the quantity must be above zero")
