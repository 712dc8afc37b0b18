"""Telling a file's layout by its content. A new table's layout is a module, and a row here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import tzinfo
from typing import Literal, NamedTuple

from mmbot.files import workbook
from mmbot.files.headers import Column, HeaderFinder, checked_mapping
from mmbot.files.iss import MOSCOW
from mmbot.files.layout import Layout, find_tables, no_table
from mmbot.files.tables import MAX_ROWS
from mmbot.files.text import Source
from mmbot.imports.entries import Entry, OrderRow
from mmbot.imports.fix.lines import has_message, is_fix_log
from mmbot.imports.layouts import moex_log, quik_orders, sem03, trades
from mmbot.imports.layouts.ours import read_table_log
from mmbot.imports.notes import FileRead
from mmbot.imports.rows import our_columns
from mmbot.imports.rows.edges import table_of
from mmbot.imports.rows.reading import Reading
from mmbot.imports.scope import Scope
from mmbot.words import Phrase


class Kind(NamedTuple):
    name: str
    holds: Literal["events", "orders", "trades"]
    columns: Sequence[Column]
    read: Callable[[Reading], Iterator[Entry] | Iterator[OrderRow]]
    zone: tzinfo | None = None  # of its times, if that is not the schedule's


OURS = Kind("events", "events", our_columns.COLUMNS, read_table_log)
QUIK_ORDERS = Kind("quik_orders", "orders", quik_orders.COLUMNS, quik_orders.read_orders)
TRADES = Kind("trades", "trades", trades.COLUMNS, trades.read_trades)
SEM03 = Kind("sem03", "trades", trades.COLUMNS, trades.read_trades, MOSCOW)
# A header is of the first kind that it fits, so the least particular comes last.
TABLES = (
    Kind("moex_log", "events", moex_log.COLUMNS, moex_log.read_moex_log, MOSCOW),
    OURS,
    QUIK_ORDERS,
    TRADES,
)


class Tables:
    """The tables in one file: none if it is a FIX log, and in a workbook perhaps several."""

    def __init__(
        self, source: Source, kinds: Sequence[Kind], mapping: Mapping[str, str], *, insist: bool
    ) -> None:
        """Without `insist`, a name in `mapping` may be meant for another file."""
        self._source, self._kinds = source, kinds
        mapping = checked_mapping(mapping, (each for kind in kinds for each in kind.columns))
        self._finders = [
            HeaderFinder(kind.columns, _within(mapping, kind), insist=insist) for kind in kinds
        ]

    def readings(self, scope: Scope, max_rows: int = MAX_ROWS) -> Iterator[tuple[Kind, Reading]]:
        for kind, layout in self._found(scope):
            file = FileRead(layout.name, kind.name)
            headings = kind.holds == "trades"  # what one says of the trades, their orders say too
            table = table_of(layout, kind.columns, scope, file, headings, max_rows)
            yield kind, Reading(table, scope, file, kind.zone)

    def _found(self, scope: Scope) -> Iterator[tuple[Kind, Layout]]:
        if sem03.is_xml(self._source) and not is_fix_log(self._source):
            yield SEM03, sem03.register_in(self._source)
            return
        any_found = False
        for index, table in find_tables(self._source, self._finders, give_up=has_message):
            if index is not None and isinstance(table, Layout):
                any_found = True
                yield self._kinds[index], table
            else:
                scope.remark(str(table), Phrase("remark.sheet"))
        if not any_found and workbook.is_workbook(self._source):
            raise self.refusal()

    def refusal(self) -> Exception:
        """Of layouts that it is equally far from, the one that users are told to write."""
        pairs = zip(self._kinds, self._finders, strict=True)
        ranked = sorted(pairs, key=lambda pair: pair[0] not in (OURS, TRADES))
        return no_table(self._source, [finder for _, finder in ranked])


def _within(mapping: Mapping[str, str], kind: Kind) -> dict[str, str]:
    return {each.name: mapping[each.name] for each in kind.columns if each.name in mapping}
