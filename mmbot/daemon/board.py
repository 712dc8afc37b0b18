"""How the desk stands, kept ready for the dashboard, the metrics and MQTT.

It shares the engine's loop. So a record only marks its instrument, and statuses are worked out
later, a few at a time, with the gateway's turn in between.
"""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from itertools import cycle, islice
from typing import Any

from mmbot.compliance.facts import OrderFilled
from mmbot.daemon.display import Counts, Display, recent
from mmbot.engine.core import Core
from mmbot.engine.status import instrument_status
from mmbot.journal.records import LinkDown, LinkUp, Snapshot
from mmbot.record import Alert, Record
from mmbot.risk.halts import WHOLE_DESK
from mmbot.risk.records import Halted, HaltLifted

BEAT_SECONDS = 0.25
SLICE = 4
# Time alone changes a status, so each beat also takes this many instruments in turn.
SWEPT, SWEPT_WHILE_WATCHED = 4, 24
CHANGE_EVERY_STATUS = (Halted, HaltLifted, LinkUp, LinkDown, Snapshot)


class Board(Display):
    def __init__(self, engine: Core) -> None:
        super().__init__(engine.config)
        self.engine = engine
        self._marked: set[str] = set()
        self._rota = cycle(engine.desk.listed)
        self._recall(recent(engine.journal.reader))
        for symbol in engine.desk.listed:
            self._work_out(symbol)

    @property
    def now(self) -> datetime:
        return self.engine.time.now().utc.astimezone(self.zone)

    def desk(self) -> dict[str, Any]:
        engine, roles = self.engine, self.engine.journal.store.roles()
        return {
            "date": engine.desk.day,
            "member": engine.config.settings.desk.member,
            "running": not engine.finished,
            "watching": engine.config.watched,
            "link_trouble": engine.link.trouble,
            "halt": engine.desk.conditions.halts.why(WHOLE_DESK),
            "max_dv01": engine.desk.gate.risk.max_dv01,
        } | ({"role": "leader", "standbys": len(roles.standbys)} if roles else {})

    def counts(self) -> Counts:
        engine = self.engine
        halts = len(engine.desk.conditions.halts)
        return Counts(halts, engine.journal.head.number, engine.link.refused_prices)

    def has_duty(self, symbol: str) -> bool:
        return bool(self.engine.desk.posts[symbol].monitor.day.duty.hours)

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
        desk = self.engine.desk
        self._show(
            instrument_status(desk.posts[symbol], desk.conditions, self.engine.time.now().utc)
        )
