"""Our own order log: a row an event, in time order."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from mmbot.compliance import facts
from mmbot.compliance.facts import Fact
from mmbot.errors import InputError
from mmbot.files import units
from mmbot.files.cells import CellError, Memo
from mmbot.files.moments import Clock
from mmbot.files.tables import Row, Table
from mmbot.files.text import first_few
from mmbot.files.values import SIDES, fold, parse_decimal, parse_text, shown
from mmbot.imports.entries import NO_PRICE, Entry, with_self_trades
from mmbot.imports.events import Events, in_time_order
from mmbot.imports.notes import FileRead
from mmbot.imports.rows import titles
from mmbot.imports.rows.our_columns import EVENTS, LATER, MARKET, REMOVERS
from mmbot.imports.rows.reading import MAX_FIGURE, Reading
from mmbot.imports.rows.titles import LIQUIDITIES
from mmbot.imports.scope import Scope
from mmbot.market import Side
from mmbot.words import Phrase

_ORDER_EVENTS = frozenset({"new", "replace", "fill", "cancel", "trade"})
_DESK_WIDE_EVENTS = frozenset(
    {"suspend", "resume", "outage", "restored", "unobserved", "observed", "end"}
)
# These need no time of day.
_DECLARATIONS = frozenset({"start", "position", "deliveries", "skip", "face_value"})
_UNCONFIRMED = re.compile(
    r"reject|refused|error|fail|отклон|отверг|отказ|ошибк|непринят|отправлен"
    r"|(sent|pending(new|cancel|replace)?)$"
)
_A_COUNT = re.compile(r"кол|лот|шт|бумаг$|lot|qty|quant|size|pcs")


class TableLog:
    """The facts of one table that was opened with `our_columns.COLUMNS`."""

    def __init__(self, table: Table, scope: Scope) -> None:
        self._reading = Reading(table, scope, FileRead(table.name, "events"))

    def facts(self) -> Iterator[Fact]:
        scope = self._reading.scope
        return Events(scope).facts(in_time_order(read_table_log(self._reading), scope))


def read_table_log(reading: Reading) -> Iterator[Entry]:
    _check_that_quantity_is_no_money(reading)
    entries, table = _Rows(reading).entries(), reading.table
    unmarked = table.has("trade_id") and not table.has("liquidity")
    return with_self_trades(entries) if unmarked else entries


def _check_that_quantity_is_no_money(reading: Reading) -> None:
    """A bare Объем is a quantity in some systems, and money in most."""
    table, file = reading.table, reading.file
    if fold(title := table.title("quantity")) != "объем" or "quantity" in table.mapped:
        return
    kopecks = any(re.search(r"[.,]\d\d?\s*$|[^\d\s.,]", cell) for cell in table.sample("quantity"))
    counted_elsewhere = any(_A_COUNT.match(fold(other)) for other in file.unused_columns)
    if kopecks or counted_elsewhere or _is_a_multiple_of_the_price(table):
        raise InputError(Phrase("refused.money", file=file.name, title=shown(title)))
    reading.scope.remark(file.name, Phrase("remark.money", title=shown(title)))


def _is_a_multiple_of_the_price(table: Table) -> bool:
    """In every row that has both, and not only by the chance of a round price."""
    prices = []
    for cells in zip(table.sample("quantity"), table.sample("price"), strict=True):
        with suppress(ValueError, ArithmeticError):
            size, price = (parse_decimal(cell, table.conventions) for cell in cells)
            if size % price:
                return False
            prices += [price] * bool(size)
    return any(price % 1 for price in prices)


class _Rows:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._scope = reading, reading.scope
        self._lots = reading.lots()
        self._clocks = Memo("time_zone", self._clock)
        self._events = Memo("event", EVENTS.parse)
        self._liquidities = Memo("liquidity", LIQUIDITIES.parse)
        self._removers = Memo("by", lambda cell: REMOVERS.parse(cell) if cell in REMOVERS else "")
        self._unconfirmed = Memo("status", lambda cell: bool(_UNCONFIRMED.match(fold(cell))))
        self._rests = Memo("order_type", titles.rests)
        self._faces = Memo("face_value", reading.face_value)

    def entries(self) -> Iterator[Entry]:
        reading = self._reading
        with reading.records() as records:
            for reading.row, cells in records:
                time, event_cell = cells[5], cells[6]
                day, micro, zone, status = cells[16:20]
                clock = self._clocks[zone]
                if ":" not in time and self._events[event_cell] in _DECLARATIONS:
                    at = clock.moment_or_midnight(day, time, micro)
                else:
                    at = clock.moment(day, time, micro)
                symbol, foreign = reading.owner(cells[:5])
                if not symbol:  # which is a mistake, unless the row is not the desk's anyway
                    foreign = self._scope.why_foreign(None, *map(parse_text, cells[2:5]))
                if foreign or (status and self._unconfirmed[status]):
                    reading.leave_out(foreign or ("status", parse_text(status)))
                    yield Entry(at, reading.index, reading.row)
                elif (event := self._events[event_cell]) in _ORDER_EVENTS and symbol:
                    yield self._of_an_order(at, symbol, event, cells)
                else:
                    row = Row(reading.table, reading.row, cells)
                    for each in self._concerned(symbol, event, row):
                        fact = self._other_fact(at, each, event, row)
                        yield Entry(at, reading.index, reading.row, each, event, fact=fact)

    def _clock(self, zone: str) -> Clock:
        try:
            return self._reading.clock(zone=units.time_zone(zone))
        except ValueError:
            raise ValueError(Phrase("refused.zone", cell=shown(zone))) from None

    def _of_an_order(self, at: datetime, symbol: str, event: str, cells: Sequence[str]) -> Entry:
        reading = self._reading
        order_id, side, price, quantity, liquidity, trade_id, by = cells[7:14]
        if not order_id.isalnum() and not (order_id := parse_text(order_id)) and event != "trade":
            raise CellError("order_id", Phrase("bad_log.no_order_id"))
        entry = Entry(at, reading.index, reading.row, symbol, event, order_id)
        if side.strip() or event in ("new", "trade"):
            entry.side = reading.sides[side]
        if event == "cancel":
            entry.by = self._removers[by]
            return entry
        may_be_zero = event in ("replace", "trade")
        entry.quantity = (
            reading.quantities[quantity] if may_be_zero else reading.above_zero(quantity)
        )
        entry.quantity *= self._lots[symbol]
        if event in ("new", "replace"):
            entry.price = reading.prices[price] if self._rests[cells[20]] else NO_PRICE
        else:
            entry.price, entry.liquidity = reading.prices[price], self._liquidities[liquidity]
            entry.trade_id = trade_id and parse_text(trade_id)
            entry.face_value = self._faces[cells[21]]
        return entry

    def _concerned(self, symbol: str, event: str, row: Row) -> list[str]:
        if symbol:
            return [symbol]
        known = list(self._scope.routings)
        if event in _DESK_WIDE_EVENTS and not row.text("instrument"):
            return [""] if event == "end" else known
        name = shown(row.required_text("instrument"))
        reason = Phrase("bad_log.unknown_instrument", name=name, known=first_few(known, 5))
        raise CellError("instrument", reason)

    def _other_fact(self, at: datetime, symbol: str, event: str, row: Row) -> Fact:
        order_id, trade_id, note = row.text("order_id"), row.text("trade_id"), row.text("note")
        by, reading = row.text("by"), self._reading
        later = by == LATER

        def side() -> Side:
            return row.word("side", SIDES)

        def price() -> Decimal:
            return row.parse("price", reading.price)

        def quantity(least: int = 0) -> int:
            written = row.parse("quantity", lambda cell: reading.quantity(cell, least))
            return written * self._lots[symbol]

        def holding() -> int:
            return quantity(least=-MAX_FIGURE)

        def skip() -> Fact:
            day = row.date("day") if row.text("day") else at.astimezone(self._scope.zone).date()
            return facts.SkipDeclared(at, symbol, side(), day)

        def named() -> str:
            return row.required_text("trade_id")

        makers: dict[str, Callable[[], Fact]] = {
            "suspend": lambda: facts.Suspended(at, symbol, by == MARKET),
            "resume": lambda: facts.Resumed(at, symbol, by == MARKET),
            "outage": lambda: facts.OutageBegan(at, symbol, note),
            "restored": lambda: facts.OutageEnded(at, symbol),
            "bust": lambda: facts.TradeBusted(
                at, symbol, trade_id, side(), quantity(), later, order_id
            ),
            "correct": lambda: facts.TradeCorrected(
                at, symbol, named(), price(), quantity(), later, order_id
            ),
            "restate": lambda: facts.PositionRestated(
                at, symbol, trade_id, row.date("day"), side(), holding()
            ),
            "position": lambda: facts.PositionCorrected(at, symbol, holding(), note),
            "deliveries": lambda: facts.DeliveriesEntered(at, symbol, quantity()),
            "face_value": lambda: facts.FaceValueSet(at, symbol, price()),
            "skip": skip,
            "counter": lambda: facts.CounterArrived(
                at, symbol, order_id, named(), side(), price(), quantity()
            ),
            "declined": lambda: facts.CounterAnswered(at, symbol, named(), declined=True),
            "accepted": lambda: facts.CounterAnswered(at, symbol, named(), declined=False),
            "unobserved": lambda: facts.SightLost(at, symbol),
            "observed": lambda: facts.SightRegained(at, symbol),
            "start": lambda: facts.DutyBegan(at, symbol, holding()),
            "end": lambda: facts.LogEnded(at, symbol),
        }
        return makers[event]()
