"""The desk as a daemon shows it while it does not lead: what `mmbot status` would say."""

import asyncio
import time
from datetime import UTC, datetime
from typing import Any

from msgspec import structs

from mmbot.daemon.board import BEAT_SECONDS
from mmbot.daemon.display import Counts, Display, recent
from mmbot.daemon.leading.seat import Seat
from mmbot.engine.desk_journal import open_journal
from mmbot.engine.status import DeskStatus, InstrumentStatus, status_from_journal
from mmbot.errors import InputError
from mmbot.record import Record
from mmbot.words import Phrase, message_of

WATCHED_SECONDS, UNWATCHED_SECONDS = 1, 5  # between looks at the journal


class WaitingBoard(Display):
    def __init__(self, seat: Seat) -> None:
        super().__init__(seat.config)
        self._seat = seat
        self._status: DeskStatus | None = None
        self._head = 0
        self._trouble: str = Phrase("standby.not_read_yet")

    @property
    def now(self) -> datetime:
        return datetime.now(self.zone)

    def desk(self) -> dict[str, Any]:
        status, seat = self._status, self._seat
        desk = {
            "date": self.now.date(),
            "member": self.config.settings.desk.member,
            "running": True,
            "link_trouble": seat.trouble or self._trouble,
            "halt": status.said_halt if status else "",
            "max_dv01": self.config.settings.risk.max_dv01,
        }
        if not seat.is_shared:
            return desk
        standbys = len(status.roles.standbys) if status and status.roles else 0
        return desk | {"role": "standby", "standbys": standbys}

    def counts(self) -> Counts:
        halts = 1 if self._status and self._status.halt else self.states["halted"]
        return Counts(halts, self._head, {})

    def has_duty(self, symbol: str) -> bool:
        mandate = self.config.mandates.get(symbol)
        return mandate is None or bool(mandate.hours(self.now.date()))

    async def run(self) -> None:
        while True:
            await self.look()
            await self._rest(since=time.monotonic())

    async def look(self) -> None:
        try:
            self._status, self._head, news = await asyncio.to_thread(self._read)
        except InputError as error:
            # What we last saw, be it "quoting" or "off duty", must not pass for the present.
            self._trouble = message_of(error)
            unseen: dict[str, Any] = {"state": "not_observed", "note": self._trouble}
            for stale in [*self.statuses.values()]:
                self._show(InstrumentStatus(**structs.asdict(stale) | unseen))
            return
        running = self._status.running or not self._seat.is_shared
        self._trouble = self._status.said_trouble if running else Phrase("standby.unled")
        self._recall(news)
        for status in self._status.instruments:
            self._show(status)

    async def _rest(self, since: float) -> None:
        while time.monotonic() - since < (WATCHED_SECONDS if self.viewers else UNWATCHED_SECONDS):
            await asyncio.sleep(BEAT_SECONDS)

    def _read(self) -> tuple[DeskStatus, int, list[Record]]:
        with open_journal(self.config) as reader:
            status = status_from_journal(self.config, reader, datetime.now(UTC))
            return status, reader.head().number, recent(reader, self._head)
