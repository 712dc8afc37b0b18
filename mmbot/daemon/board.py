"""How the desk stands, kept ready for the dashboard, the metrics and MQTT.

It shares the engine's loop. So a record only marks its instrument, and statuses are worked out
later, a few at a time, with the gateway's turn in between.
"""

import asyncio
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import cycle, islice
from typing import Any

from mmbot.compliance.facts import OrderFilled
from mmbot.engine.engine import Engine
from mmbot.engine.status import InstrumentStatus, instrument_status
from mmbot.journal.records import LinkDown, LinkUp, Snapshot
from mmbot.record import Alert, Record
from mmbot.trading.conditions import WHOLE_DESK
from mmbot.trading.records import Halted, HaltLifted

BEAT_SECONDS = 0.25
SLICE = 4
# Time alone changes a status, so each beat also takes this many instruments in turn.
SWEPT, SWEPT_WHILE_WATCHED = 4, 24
MOST_RECENT = 30
RECORDS_RECALLED = 5000
RECALLED: tuple[type[Record], ...] = (Alert, OrderFilled)
CHANGE_EVERY_STATUS = (Halted, HaltLifted, LinkUp, LinkDown, Snapshot)


class Board:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.zone = engine, engine.config.zone
        self.statuses: dict[str, InstrumentStatus] = {}
        self.states: Counter[str] = Counter()
        self.alerts: deque[Alert] = deque(maxlen=MOST_RECENT)
        self.fills: deque[OrderFilled] = deque(maxlen=MOST_RECENT)
        self.alert_counts: Counter[str] = Counter()
        self.fill_count = 0
        self.broker_trouble: str | None = None  # None without MQTT, and empty while it is up
        self.viewers = 0
        self._marked: set[str] = set()
        self._followers: dict[object, set[str]] = {}
        self._rota = cycle(engine.desk.posts)
        after = max(0, engine.journal.head.number - RECORDS_RECALLED)
        for entry in engine.journal.reader.entries(RECALLED, after=after):
            self.hear([entry.record])
        self.alert_counts.clear()
        self.fill_count = 0
        for symbol in engine.desk.posts:
            self._work_out(symbol)

    @property
    def now(self) -> datetime:
        return self.engine.time.now().utc.astimezone(self.zone)

    def desk(self) -> dict[str, Any]:
        engine = self.engine
        return {
            "date": engine.desk.day,
            "member": engine.config.settings.desk.member,
            "running": not engine.finished,
            "link_trouble": engine.link.trouble,
            "halt": engine.desk.conditions.halts.why(WHOLE_DESK),
        }

    def hear(self, records: Sequence[Record]) -> None:
        for record in records:
            if record.symbol or type(record) in CHANGE_EVERY_STATUS:
                self._marked.add(record.symbol)
            if type(record) is OrderFilled:
                self.fills.appendleft(record)
                self.fill_count += 1
            elif type(record) is Alert:
                self.alerts.appendleft(record)
                self.alert_counts[record.code] += 1

    def mark(self, symbol: str) -> None:
        self._marked.add(symbol)

    @contextmanager
    def following(self) -> Iterator[set[str]]:
        """The symbols whose status has changed, all at first. The follower empties the set."""
        key = object()
        self._followers[key] = set(self.statuses)
        try:
            yield self._followers[key]
        finally:
            del self._followers[key]

    async def run(self) -> None:
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            self._marked.update(islice(self._rota, SWEPT_WHILE_WATCHED if self.viewers else SWEPT))
            await self.catch_up()

    async def catch_up(self) -> None:
        marked, self._marked = self._marked, set()
        symbols = self.statuses if WHOLE_DESK in marked else marked & self.statuses.keys()
        for done, symbol in enumerate(symbols, 1):
            self._work_out(symbol)
            if done % SLICE == 0:
                await asyncio.sleep(0)

    def _work_out(self, symbol: str) -> None:
        desk, before = self.engine.desk, self.statuses.get(symbol)
        status = instrument_status(desk.posts[symbol], desk.conditions, self.engine.time.now().utc)
        if status != before:
            self.statuses[symbol] = status
            if before:
                self.states[before.state] -= 1
            self.states[status.state] += 1
            for changed in self._followers.values():
                changed.add(symbol)
