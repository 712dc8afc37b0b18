"""The exchange's or the back office's own lists of trades and positions."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path

from mmbot.config.desk_file import Config
from mmbot.files.tables import Column, Row, is_total, open_table
from mmbot.files.values import SIDES, is_time_of_day, parse_date, parse_moment, shown
from mmbot.reports.reconcile import Positions, Trade

MAX_ROWS = 2_000_000


def _column(name: str, aliases: str, *, required: bool = True, text: bool = False) -> Column:
    return Column(name, aliases.split(", "), required, text)


_SHARED = (
    _column(
        "instrument",
        "symbol, ticker, secid, isin, инструмент, тикер, бумага, код бумаги",
        text=True,
    ),
    _column("date", "trade date, дата, дата сделки", required=False),
    _column("account", "счет, торговый счет", required=False, text=True),
)
TRADE_COLUMNS = (
    *_SHARED,
    _column("side", "direction, buy/sell, сторона, направление, операция", text=True),
    _column("price", "px, цена"),
    _column("quantity", "qty, size, количество, кол-во"),
    _column("time", "timestamp, trade time, время, время сделки, дата и время", required=False),
    _column(
        "trade_id",
        "trade, trade no, trade number, execid, номер сделки, сделка",
        required=False,
        text=True,
    ),
)
POSITION_COLUMNS = (
    *_SHARED,
    _column(
        "position", "holding, balance, quantity, позиция, остаток, исходящий остаток, количество"
    ),
)


class Statements:
    """Rows of other instruments and accounts are left out, and counted."""

    def __init__(self, config: Config, mapping: Mapping[str, str]) -> None:
        self._config, self._mapping = config, mapping
        self._symbols = {symbol.casefold(): symbol for symbol in config.instruments}
        self.left_out: Counter[str] = Counter()

    def trades(self, path: Path, undated_day: date) -> list[Trade]:
        return [
            Trade(
                day,
                symbol,
                row.word("side", SIDES),
                row.positive_decimal("price"),
                row.positive_whole("quantity"),
                at,
                row.text("trade_id"),
                row.number,
            )
            for symbol, row in self._rows(path, TRADE_COLUMNS)
            for day, at in [self._when(row, undated_day)]
        ]

    def positions(self, path: Path, day: date | None) -> tuple[date | None, Positions]:
        """Those of `day`, or else of the file's latest; a file with no dates is of any day."""
        rows = [
            (row.date("date") if row.text("date") else None, symbol, row)
            for symbol, row in self._rows(path, POSITION_COLUMNS)
        ]
        day = day or max((dated for dated, _, _ in rows if dated), default=None)
        found: Positions = {}
        for dated, symbol, row in rows:
            if dated and dated != day:
                self.left_out[str(dated)] += 1
            elif symbol in found:
                raise row.error("instrument", f"{shown(symbol)} is in row {found[symbol][1]} too")
            else:
                found[symbol] = row.whole("position"), row.number
        return day, found

    def _rows(self, path: Path, columns: Sequence[Column]) -> Iterator[tuple[str, Row]]:
        others = {c.name for c in (*TRADE_COLUMNS, *POSITION_COLUMNS)} - {c.name for c in columns}
        mapping = {ours: theirs for ours, theirs in self._mapping.items() if ours not in others}
        with open_table(path, columns, mapping=mapping, max_rows=MAX_ROWS, skip=is_total) as table:
            for row in table:
                name, account = row.required_text("instrument"), row.text("account")
                symbol = self._symbols.get(name.casefold())
                ours = self._config.instruments[symbol].account if symbol else ""
                if symbol is None:
                    self.left_out[name] += 1
                elif account and ours and account.casefold() != ours.casefold():
                    self.left_out[account] += 1
                else:
                    yield symbol, row

    def _when(self, row: Row, undated_day: date) -> tuple[date, datetime | None]:
        """Either column may hold the date and the time together."""
        zone, conventions = self._config.zone, row.table.conventions
        clock, dated = row.text("time"), row.text("date")
        if row.table.has("date") and not dated and (not clock or is_time_of_day(clock)):
            raise row.error("date", "the date is missing")
        if is_time_of_day(clock):
            day = row.date("date") if dated else undated_day
            at = row.parse("time", lambda _: parse_moment(f"{day} {clock}", zone, conventions))
        elif not clock and not dated:
            return undated_day, None
        else:
            column = "time" if clock else "date"
            if ":" not in row.text(column):
                return row.parse(column, lambda cell: parse_date(cell, conventions)), None
            at = row.moment(column, zone)
        local = at.astimezone(zone)
        return local.date(), at if local.time() != datetime.min.time() else None
