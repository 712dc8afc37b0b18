"""The exchange's, a broker's or the back office's own lists of trades and positions."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo

from mmbot.errors import InputError
from mmbot.files.headers import HeaderFinder, checked_mapping
from mmbot.files.layout import find_table
from mmbot.files.tables import Row
from mmbot.files.text import Progress, open_source, sources_in
from mmbot.files.units import lots_or_securities
from mmbot.files.values import shown
from mmbot.fix.dialect import DialectOptions
from mmbot.imports.entries import Entry
from mmbot.imports.kinds import QUIK_ORDERS, TRADES, Tables
from mmbot.imports.layouts.trades import read_trades
from mmbot.imports.notes import FileRead
from mmbot.imports.rows import titles
from mmbot.imports.rows.edges import table_of
from mmbot.imports.rows.reading import Reading
from mmbot.imports.scope import Scope
from mmbot.market import Side
from mmbot.rules.mandate import Mandate
from mmbot.words import Phrase, Voice, joined

MAX_ROWS = 2_000_000

TRADE_COLUMNS = TRADES.columns
POSITION_COLUMNS = (
    *titles.OWNER,
    titles.DATE,
    titles.column(
        "position",
        "исходящий остаток|остаток исходящий|остаток на конец|остаток на конец периода"
        "|остаток на конец дня|текущий остаток|closing balance, "
        "holding|позиция, balance|остаток, quantity|количество|кол-во",
        lots_or_securities,
        required=True,
    ),
)

Positions = dict[str, tuple[int, int]]  # a file's, each with its row


class Trade(NamedTuple):
    day: date
    symbol: str
    side: Side
    price: Decimal
    quantity: int
    at: datetime | None = None
    id: str = ""
    row: int | None = None  # in the file

    def text(self, say: Voice) -> str:
        figures = say(
            "page.fill", traded=say(f"traded.{self.side}"), n=self.quantity, at=self.price
        )
        extras = [say.clock(self.at)] if self.at else []
        extras += [say("reconcile.trade", id=self.id)] if self.id else []
        return ", ".join([figures, *extras])


class Desk(Protocol):
    """As much of a desk file as says which rows are the desk's."""

    @property
    def zone(self) -> ZoneInfo: ...

    @property
    def mandates(self) -> Mapping[str, Mandate]: ...

    def dialect_options(self) -> DialectOptions: ...


class Statements:
    """Others' rows are left out and noted in `scope`. A file of nothing else is refused."""

    def __init__(
        self, config: Desk, mapping: Mapping[str, str], progress: Progress | None = None
    ) -> None:
        routings = config.dialect_options().routings
        self.scope = Scope(routings, config.zone, config.mandates, adds_up=True)
        self._mapping = checked_mapping(mapping, (*TRADE_COLUMNS, *POSITION_COLUMNS))
        self._progress = progress

    @property
    def left_out(self) -> Counter[str]:
        return Counter({value: count for (_, value), count in self.scope.left_out.items()})

    def trades(self, path: Path, undated_day: date) -> list[Trade]:
        """A trade that is in several files of an archive counts once."""
        found = []
        files: dict[object, int] = {}
        for entry in self._entries(path, undated_day):
            assert entry.side
            local = entry.at.astimezone(self.scope.zone)
            figures = local.date(), entry.symbol, entry.side, entry.price, entry.quantity
            if (
                entry.trade_id
                and files.setdefault((figures, entry.trade_id), entry.file) != entry.file
            ):
                self.scope.leave_out_repeat(entry.file, entry.row)
                continue
            at = None if local.time() == time() else entry.at
            found.append(Trade(*figures, at, entry.trade_id, entry.row))
            if len(found) > MAX_ROWS:
                raise InputError(Phrase("bad_log.too_many_rows", path=path, most=MAX_ROWS))
        if not found:
            raise self._nothing_in(path)
        return found

    def of_one_day(self, path: Path, trades: list[Trade], day: date) -> list[Trade]:
        days = {trade.day for trade in trades}
        if not min(days) <= day <= max(days):
            raise InputError(
                Phrase(
                    "refused.other_days", file=str(path), day=day, first=min(days), last=max(days)
                )
            )
        for trade in trades:
            if trade.day != day:
                self.scope.leave_out(("date", str(trade.day)))
        return [trade for trade in trades if trade.day == day]

    def positions(self, path: Path, day: date | None) -> tuple[date | None, Positions]:
        """Those of `day`, or else of the file's latest; a file with no dates is of any day."""
        with open_source(path, self._progress) as source:
            mapping = {
                c.name: self._mapping[c.name] for c in POSITION_COLUMNS if c.name in self._mapping
            }
            layout = find_table(source, HeaderFinder(POSITION_COLUMNS, mapping))
            file = FileRead(layout.name, "positions")
            table = table_of(layout, POSITION_COLUMNS, self.scope, file, True, MAX_ROWS)
            reading = Reading(table, self.scope, file)
            rows = list(self._positions_in(reading))
        day = day or max((dated for dated, _, _ in rows if dated), default=None)
        lots = reading.lots("position")
        found: Positions = {}
        for dated, symbol, row in rows:
            if dated and dated != day:
                self.scope.leave_out(("date", str(dated)), reading.file, row.number)
            elif symbol in found:
                raise row.error(
                    "instrument",
                    Phrase(
                        "bad_programme.in_two_rows", symbol=shown(symbol), symbol2=found[symbol][1]
                    ),
                )
            else:
                found[symbol] = row.whole("position") * lots[symbol], row.number
        if not found:
            raise self._nothing_in(path)
        return day, found

    def _positions_in(self, reading: Reading) -> Iterator[tuple[date | None, str, Row]]:
        with reading.records() as records:
            for reading.row, cells in records:
                symbol, foreign = reading.owner(cells[:5])
                if foreign:
                    reading.leave_out(foreign)
                else:
                    row = Row(reading.table, reading.row, cells)
                    yield row.date("date") if row.text("date") else None, symbol, row

    def _entries(self, path: Path, undated_day: date) -> Iterator[Entry]:
        mapping = {ours: theirs for ours, theirs in self._mapping.items() if ours != "position"}
        for source in sources_in(path, self._progress):
            tables, kind = Tables(source, (QUIK_ORDERS, TRADES), mapping, insist=True), None
            for kind, reading in tables.readings(self.scope, MAX_ROWS):
                if kind.holds == "trades":
                    yield from read_trades(reading, undated_day)
                else:
                    self.scope.remark(reading.file.name, Phrase("remark.orders"))
            if kind is None:
                raise tables.refusal()

    def _nothing_in(self, path: Path) -> InputError:
        why = joined("; ", [*self.scope.remarks(), *chain(*self.scope.described()[-1:])])
        return InputError(Phrase("refused.nothing", files=[str(path)], why=why))
