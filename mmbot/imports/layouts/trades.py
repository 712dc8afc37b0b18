"""A table of trades: QUIK's, which counts in lots, or a broker's or the back office's statement."""

import re
from collections.abc import Iterator
from datetime import date

from mmbot.errors import InputError
from mmbot.files.cells import Memo
from mmbot.files.units import time_zone
from mmbot.files.values import Words, fold, parse_text, shown
from mmbot.imports.entries import Entry
from mmbot.imports.rows import titles
from mmbot.imports.rows.money import Money
from mmbot.imports.rows.reading import Reading, number_in
from mmbot.imports.rows.titles import LIQUIDITIES, column
from mmbot.market import SELL
from mmbot.words import Phrase

COLUMNS = (
    *titles.OWNER,
    titles.DATE,
    column("time", titles.TIMES, time_zone),
    titles.MICROSECONDS,
    column(
        "trade_id",
        "trade no|trade number|trade num|execid|номер сделки|№ сделки|сделка номер|id сделки, "
        "trade|сделка, номер|number",
    ),
    column(
        "order_id",
        "заявка|номер заявки|№ заявки|заявка номер|order no|order number|order num|order",
    ),
    titles.SIDE,
    titles.PRICE_COLUMN,
    titles.QUANTITY,
    titles.LIQUIDITY,
    titles.STATUS,
    titles.VALUE,
    titles.FACE_VALUE,
)

_UNDONE = Words({True: "cancelled, canceled, busted, отменена, аннулирована"})
_QUIKS_TITLES = frozenset({"заявка", "кодкласса", "времямкс"})
_A_DATE = re.compile(r"(?!.*(расч|постав|оплат|погаш|settl|matur|value)).*(дата|date|день|day)")


def is_quiks(reading: Reading) -> bool:
    """Its quantities are lots, though their title does not say so."""
    found = set(map(fold, reading.file.columns.values()))
    return fold(reading.table.title("quantity")) == "колво" and bool(found & _QUIKS_TITLES)


def read_trades(reading: Reading, undated: date | None = None) -> Iterator[Entry]:
    """A trade with no time of day is at midnight."""
    if quiks := is_quiks(reading):
        reading.file.layout = "quik_trades"
    clock = reading.clock(undated=_day_of_all(reading, undated))
    lots = reading.lots(by_default=quiks)
    money, file = Money(reading, lots), reading.index
    undone = Memo("status", _UNDONE.__contains__)
    liquidities = Memo("liquidity", lambda c: LIQUIDITIES.parse(c) if c in LIQUIDITIES else "")
    faces = Memo("face_value", reading.face_value)
    with reading.records() as records:
        for reading.row, cells in records:
            symbol, foreign = reading.owner(cells[:5])
            day, time, micro, number, order, side, price, size, liquidity, status, value, face = (
                cells[5:]
            )
            if foreign or (status and undone[status]):
                reading.leave_out(foreign or ("status", parse_text(status)))
                continue
            if size.startswith("-") and reading.sides[side] == SELL:  # as some brokers show a sale
                size = size[1:]
            trade = Entry(
                clock.moment_or_midnight(day, time, micro),
                file,
                reading.row,
                symbol,
                "trade",
                number_in("order_id", order, required=False),
                reading.sides[side],
                reading.prices[price],
                reading.above_zero(size) * lots[symbol],
                liquidities[liquidity],
                number_in("trade_id", number, required=False),
            )
            trade.face_value = faces[face] or money.face_value(
                trade.at, symbol, trade.price, trade.quantity, value
            )
            yield trade


def _day_of_all(reading: Reading, undated: date | None) -> date | None:
    """Where the rows have no dates of their own."""
    if not reading.is_undated():
        return None
    if undated is None:
        return reading.date_in_name()
    if title := next(filter(lambda t: _A_DATE.match(fold(t)), reading.file.unused_columns), None):
        raise InputError(Phrase("refused.date_unknown", file=reading.file.name, title=shown(title)))
    reading.scope.remark(reading.file.name, Phrase("remark.undated", day=undated))
    return undated
