"""A market's past trades in one instrument, for the simulator to replay."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from mmbot.errors import InputError
from mmbot.files import values
from mmbot.files.cells import CellError
from mmbot.files.iss import (
    MAIN_BOND_BOARDS,
    MAX_RESPONSE_BYTES,
    Record,
    Response,
    positive_in,
    text_in,
)
from mmbot.files.moments import Clock
from mmbot.files.tables import Column, Row, is_total, read_table
from mmbot.files.text import Source, open_source
from mmbot.files.units import PIECES, PRICE, time_zone
from mmbot.words import Phrase, message_of

MAX_TRADES = 1_000_000
UNDATED = date(2000, 1, 3)  # stands in where a file has only times of day

_CODES = ("symbol", "secid", "ticker", "код инструмента", "код бумаги", "тикер")
_ISS_LINES = 20
# As JSON; or as CSV, by its block's name or by the columns that only ISS has.
_ISS = re.compile(
    r"\A\s*[{\[]|^(?i:\"?trades\W{0,99}TRADE(NO|TIME))|^(?=.*\bTRADETIME\b).*\b(SYSTIME|VALUE)\b",
    re.M,
)
_COLUMNS = (
    Column(
        "time",
        ("datetime|timestamp|tradetime|время|время сделки|дата и время",),
        units=time_zone,
    ),
    Column("date", ("tradedate|дата сделки", "дата торгов", "дата"), False, units=time_zone),
    Column("price", ("last|цена|цена сделки",), units=PRICE),
    Column("quantity", ("qty|количество|кол-во", "size|vol|volume", "объем"), units=PIECES),
    Column("side", ("buysell|aggressor|direction|oper|направление|операция",), False, True),
    Column("instrument", (*_CODES, "instrument", "инструмент", "бумага"), False, True),
)


class TapeTrade(NamedTuple):
    at: datetime  # UTC
    price: Decimal
    quantity: int  # securities, not lots
    side: Literal["buy", "sell"] | None  # the aggressor's


@dataclass(frozen=True)
class Tape:
    symbol: str  # the file's own name, where it names no instrument
    tick: Decimal  # the largest power of ten that every price is a multiple of
    trades: list[TapeTrade]  # in time order
    dated: bool  # if not, the trades fall on UNDATED in the zone given


class _Entry(NamedTuple):
    symbol: str
    dated: bool
    trade: TapeTrade


def read_tape(path: Path | str, zone: ZoneInfo, mapping: Mapping[str, str] | None = None) -> Tape:
    """From an ISS trades response, or a table of time, price, quantity and perhaps side."""
    with open_source(path) as source:
        if _ISS.search("".join(source.head_lines(_ISS_LINES))):
            entries = list(_from_iss(source, zone))
        else:
            table = read_table(
                source, _COLUMNS, mapping=mapping, max_rows=MAX_TRADES, skip=is_total
            )
            clock = Clock(table, zone, UNDATED)
            entries = [_from_row(row, clock) for row in table]
    if not entries:
        raise InputError(Phrase("bad_tape.empty", path=path))
    symbols = sorted({entry.symbol for entry in entries} - {""})
    if len(symbols) > 1:
        some = ", ".join(map(values.shown, symbols[:3]))
        raise InputError(Phrase("bad_tape.several", path=path, some=some))
    if len({entry.dated for entry in entries}) > 1:
        raise InputError(Phrase("bad_tape.mixed_times", path=path))
    trades = [entry.trade for entry in entries]
    if trades[0].at > trades[-1].at:  # newest first, as terminals show them
        trades.reverse()
    trades.sort(key=lambda trade: trade.at)
    places = max(len(f"{p.normalize():f}".partition(".")[2]) for p in {t.price for t in trades})
    symbol = symbols[0] if symbols else Path(path).stem
    return Tape(symbol, Decimal(1).scaleb(-places), trades, entries[0].dated)


def _from_row(row: Row, clock: Clock) -> _Entry:
    dated = row.table.has("date") or not values.is_time_of_day(row.text("time"))
    try:
        at = clock.moment(row.text("date"), row.text("time"))
    except CellError as error:
        raise row.error(error.column, message_of(error)) from None
    price, quantity = row.positive_decimal("price"), row.positive_whole("quantity")
    side = row.word("side", values.SIDES) if row.text("side") else None
    return _Entry(row.text("instrument"), dated, TapeTrade(at, price, quantity, side))


def _from_iss(source: Source, zone: ZoneInfo) -> Iterator[_Entry]:
    response = Response(source.name, source.text(MAX_RESPONSE_BYTES))
    records = response.records("trades", ("TRADETIME", "PRICE", "QUANTITY"))
    if len(records) > MAX_TRADES:
        raise InputError(Phrase("bad_tape.too_many", name=source.name, most=MAX_TRADES))
    for number, record in enumerate(records, start=1):
        try:
            yield _from_record(record, zone)
        except ValueError as error:
            raise InputError(
                Phrase("bad_tape.row", name=source.name, number=number, error=error)
            ) from None


def _from_record(record: Record, zone: ZoneInfo) -> _Entry:
    price, lots = positive_in(record, "PRICE"), positive_in(record, "QUANTITY")
    if price is None or lots is None or lots != lots.to_integral_value():
        raise ValueError(Phrase("bad_tape.figures"))
    clock = values.parse_time(text_in(record, "TRADETIME"))
    stamp = text_in(record, "TRADEDATE") or text_in(record, "SYSTIME")
    at = datetime.combine(values.parse_date(stamp) if stamp else UNDATED, clock, zone)
    if " " in stamp and at - values.parse_moment(stamp, zone) > timedelta(hours=12):
        at -= timedelta(days=1)  # traded before midnight, published after it
    side = text_in(record, "BUYSELL")
    trade = TapeTrade(
        at.astimezone(UTC),
        price,
        int(lots) * _lot_size(record, price * lots),
        values.SIDES.parse(side) if side else None,
    )
    return _Entry(text_in(record, "SECID"), bool(stamp), trade)


def _lot_size(record: Record, price_by_lots: Decimal) -> int:
    """VALUE is price x lots x lot size, except for bonds, whose price is a percentage."""
    value = positive_in(record, "VALUE")
    if value is None or "YIELD" in record or text_in(record, "BOARDID") in MAIN_BOND_BOARDS:
        return 1
    size = round(value / price_by_lots)
    return size if size and math.isclose(size * price_by_lots, value, rel_tol=0.01) else 1
