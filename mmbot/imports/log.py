"""Any number of files, of any layouts and in any order, as one log."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from pathlib import Path
from sys import intern
from typing import Any

from mmbot.compliance.facts import Fact, OrderFilled, OrderRested
from mmbot.errors import InputError
from mmbot.files.runs import in_runs
from mmbot.files.spool import Spool, spool
from mmbot.files.text import Progress, Source, sources_in
from mmbot.files.values import fold, shown
from mmbot.fix.dialect import Dialect
from mmbot.imports import pairing
from mmbot.imports.entries import Entry, OrderRow
from mmbot.imports.events import Events, in_time_order, without_overlaps
from mmbot.imports.fix.files import FixFiles, NoMessagesError, lines_in
from mmbot.imports.fix.log import facts_in
from mmbot.imports.kinds import TABLES, Kind, Tables
from mmbot.imports.scope import Scope
from mmbot.words import Phrase, joined

_AT = attrgetter("at")


def read_events(
    path: Path | Sequence[Path],
    scope: Scope,
    dialect: Dialect,
    *,
    mapping: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Iterator[Fact]:
    """The facts of one file or several, in time order. `scope` then tells how they were read."""
    paths = [path] if isinstance(path, str | Path) else list(path)
    with ExitStack() as stack:
        log = _Log(scope, dialect, mapping or {}, stack)
        for each, its_progress in zip(paths, _shares(paths, progress), strict=True):
            for source in sources_in(each, its_progress):
                yield from in_runs(log.add(source, only=str(each) if len(paths) == 1 else ""))
        yield from in_runs(_compacted(log.merged(progress)))
    if scope.left_out and not scope.counted:
        names = [str(each) for each in paths]
        raise InputError(Phrase("refused.nothing", files=names, why=joined("; ", scope.remarks())))


class _Log:
    """A lone file of events is judged as it is read. Anything else waits on disk for the rest."""

    def __init__(
        self, scope: Scope, dialect: Dialect, mapping: Mapping[str, str], stack: ExitStack
    ) -> None:
        self._scope, self._dialect, self._stack = scope, dialect, stack
        self._mapping, self._unused_names = mapping, {fold(name): name for name in mapping}
        self._events: dict[str, Spool[Entry]] = {}  # by layout
        self._orders = stack.enter_context(spool(OrderRow, pairing.ORDERS_KEY))
        self._trades = stack.enter_context(spool(Entry, pairing.TRADES_KEY))
        self._fix = stack.enter_context(closing(FixFiles(scope)))
        self._tables: dict[str, str] = {}  # a file's name for each thing that is held

    def add(self, source: Source, only: str) -> Iterator[Fact]:
        """`only` is the name of the log's one file, if it has but one."""
        if source.is_blank and source.name != only:  # as a log is just after it was rotated
            self._scope.remark(source.name, Phrase("remark.empty"))
            return
        tables = Tables(source, TABLES, self._mapping, insist=source.name == only)
        kind = None
        for kind, reading in tables.readings(self._scope):
            for name in reading.table.mapped:
                self._unused_names.pop(fold(name), None)
            self._tables.setdefault(kind.holds, reading.file.name)
            yield from self._add_table(kind, kind.read(reading), alone=reading.file.name == only)
        if kind is None:
            try:
                lines = lines_in(source, self._scope)
            except NoMessagesError:
                raise tables.refusal() from None
            if source.name == only:
                yield from _compacted(facts_in(lines, self._scope, self._dialect))
            else:
                self._fix.add(lines)

    def _add_table(self, kind: Kind, rows: Iterator[Any], *, alone: bool) -> Iterator[Fact]:
        rows = in_runs(rows)
        if kind.holds != "events":
            (self._orders if kind.holds == "orders" else self._trades).add(rows)
        elif alone:
            yield from Events(self._scope).facts(in_time_order(rows, self._scope))
        else:
            if kind.name not in self._events:
                self._events[kind.name] = self._stack.enter_context(spool(Entry, _AT))
            self._events[kind.name].add_run(in_time_order(rows, self._scope))

    def merged(self, progress: Progress | None) -> Iterator[Fact]:
        scope = self._scope
        if self._tables and (name := next(iter(self._unused_names.values()), None)):
            raise InputError(Phrase("refused.mapping", title=shown(self._mapping[name])))
        if "trades" in self._tables and "orders" not in self._tables:
            raise InputError(Phrase("refused.only_trades", file=self._tables["trades"]))
        streams = {
            layout: Events(scope).facts(without_overlaps(entries.merged(progress), scope))
            for layout, entries in self._events.items()
        }
        if "orders" in self._tables:
            orders = pairing.latest_rows(self._orders.merged(progress), scope)
            trades = pairing.distinct_trades(self._trades.merged(), scope)
            paired = pairing.Pairing(scope, has_trades="trades" in self._tables)
            streams["quik_orders"] = paired.facts(in_runs(orders), in_runs(trades))
        if self._fix:
            streams["fix"] = facts_in(self._fix.merged(progress), scope, self._dialect)
        if len(streams) == 1:
            return streams.popitem()[1]
        tellers: dict[tuple[str, date], str] = {}
        told = (_alone_on_its_days(*stream, tellers, scope) for stream in streams.items())
        return heapq.merge(*told, key=_AT)


def _compacted(facts: Iterator[Fact]) -> Iterator[Fact]:
    """The judge keeps a day's trades, and each comes off the disk with its own copy of all."""
    price_of = lru_cache(maxsize=4096)(Decimal)
    for fact in facts:
        if type(fact) is OrderFilled:
            fact.symbol, fact.price = intern(fact.symbol), price_of(str(fact.price))
        yield fact


def _alone_on_its_days(
    layout: str, facts: Iterator[Fact], tellers: dict[tuple[str, date], str], scope: Scope
) -> Iterator[Fact]:
    """Two layouts may give one order two numbers, and it would then count twice."""
    for fact in facts:
        if type(fact) is OrderRested or type(fact) is OrderFilled:
            day = fact.at.astimezone(scope.zone).date()
            if (other := tellers.setdefault((fact.symbol, day), layout)) != layout:
                both = [Phrase(f"layout.{name}") for name in (other, layout)]
                raise InputError(Phrase("refused.mixed", symbol=fact.symbol, day=day, layouts=both))
        yield fact


def _shares(paths: Sequence[Path], progress: Progress | None) -> list[Progress | None]:
    """For each file, what tells of its progress as a part of the whole."""
    if progress is None or len(paths) == 1:
        return [progress] * len(paths)

    def share(index: int) -> Progress:
        return lambda done, whole: progress(
            100 * index + (100 * done // whole if whole else 0), 100 * len(paths)
        )

    return [share(index) for index in range(len(paths))]
