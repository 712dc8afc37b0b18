"""Decides what a person is told, and when: a storm as one message, its end, and the day's verdict.

A listener only notes a record. The rest waits until the records have stopped coming.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import UTC, date, datetime
from functools import partial
from math import inf

from mmbot.compliance.records import DayJudged
from mmbot.compliance.verdict import Verdict
from mmbot.daemon.alerts.closing import verdicts_to_tell
from mmbot.daemon.alerts.courier import MOST_TRIES, Courier
from mmbot.daemon.alerts.endings import LASTING, STOP_QUOTING, how_ended
from mmbot.daemon.alerts.messages import Ending, Trouble
from mmbot.daemon.board import Board
from mmbot.daemon.driver import Driver
from mmbot.daemon.loop import running
from mmbot.engine.status import InstrumentStatus
from mmbot.errors import InputError
from mmbot.journal.signed import Signed
from mmbot.record import Alert, Record
from mmbot.words import Phrase

BEAT_SECONDS = 0.5
QUIET_SECONDS, LONGEST_WAIT_SECONDS = 2, 10
# So many messages may go at once; after that, one in each pause.
BURST, PAUSE_SECONDS = 10, 30
MOST_KEPT = 20_000  # alerts of one code
MOST_DAYS_TOLD = 7  # after a long stop


class Herald:
    """It lasts as long as the process, since a daemon that does not lead has alerts too."""

    def __init__(self, courier: Courier) -> None:
        self._courier, self.has_channels = courier, courier.has_channels
        self._board: Board | None = None  # of the term that is running
        self._alerts: dict[str, list[Alert]] = defaultdict(list)
        self._lasting: dict[tuple[str, str], str] = {}  # by code and symbol: how it seems to end
        self._endings: dict[tuple[str, str], Ending] = {}
        self._judged: dict[date, list[Verdict]] = defaultdict(list)
        self._signed: Signed | None = None  # since the last verdict
        self._stirred = False  # since the last beat
        self._first_at, self._last_at = inf, -inf
        self._paid_until = -inf
        self._failing: set[str] = set()

    def hear(self, records: Sequence[Record]) -> None:
        for record in records if self.has_channels else ():
            if type(record) is Alert:
                if len(alike := self._alerts[record.code]) < MOST_KEPT:
                    alike.append(record)
                if record.code in LASTING:
                    self._lasting[record.code, record.symbol] = ""
                    self._endings.pop((record.code, record.symbol), None)
                self._stirred = True
            elif type(record) is DayJudged:
                self._judged[record.verdict.date].append(record.verdict)
                self._signed, self._stirred = None, True
            elif type(record) is Signed:
                self._signed = record

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if not self.has_channels:
            yield
            return
        async with self._courier.running():
            try:
                with running(self._run):
                    yield
            finally:
                self._tell_news()

    @contextmanager
    def following(self, driver: Driver, board: Board) -> Iterator[None]:
        self._board = board
        self._courier.on_receipt = partial(self._journal_receipts, driver)
        self._journal_receipts(driver)
        try:
            yield
        finally:
            self._tell_verdicts(board)
            self._board, self._courier.on_receipt = None, None

    def beat(self, now: float) -> None:
        """`now` is on the monotonic clock."""
        if self._board:
            self._see_endings(self._board)
        if self._stirred:
            self._stirred, self._first_at, self._last_at = False, min(self._first_at, now), now
        gathered = min(self._last_at + QUIET_SECONDS, self._first_at + LONGEST_WAIT_SECONDS)
        allowed = self._paid_until - (BURST - 1) * PAUSE_SECONDS
        if self._first_at < inf and now >= max(gathered, allowed):
            self._first_at, self._paid_until = inf, max(self._paid_until, now) + PAUSE_SECONDS
            self._tell_news()
            if self._board:
                self._tell_verdicts(self._board)

    async def _run(self) -> None:
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            self.beat(time.monotonic())

    def _tell_news(self) -> None:
        now = self._board.now if self._board else datetime.now(UTC)
        alerts, self._alerts = self._alerts, defaultdict(list)
        endings, self._endings = [*self._endings.values()], {}
        troubles = [Trouble(alike, self._first_hit(alike, now)) for alike in alerts.values()]
        if troubles or endings:
            self._courier.send(self._courier.wording.news(now, troubles, endings))

    def _tell_verdicts(self, board: Board) -> None:
        """If the journal cannot be read, they wait for the next message or term."""
        head = str(self._signed or board.engine.journal.head)
        with suppress(InputError):
            for day in sorted(self._judged)[-MOST_DAYS_TOLD:]:
                if verdicts := verdicts_to_tell(board.engine, day, self._judged[day]):
                    message = self._courier.wording.verdict(board.now, day, verdicts, head)
                    self._courier.send(message)
                del self._judged[day]
            self._judged.clear()

    def _first_hit(self, alerts: list[Alert], now: datetime) -> InstrumentStatus | None:
        if alerts[0].code not in STOP_QUOTING or not self._board:
            return None
        symbols, statuses = {alert.symbol for alert in alerts}, self._board.statuses
        hit = (status for status in statuses.values() if "" in symbols or status.symbol in symbols)
        ahead = {s.breach_at: s for s in hit if s.breach_at and s.breach_at > now}
        return ahead[min(ahead)] if ahead else None

    def _see_endings(self, board: Board) -> None:
        """On two beats in a row, since the board may be a moment behind the alert."""
        for key, seen in [*self._lasting.items()]:
            self._lasting[key] = how = how_ended(board, *key)
            if how and seen:
                del self._lasting[key]
                self._endings[key], self._stirred = Ending(*key, how), True

    def _journal_receipts(self, driver: Driver) -> None:
        engine = driver.engine
        if engine.finished or engine.failure:
            return  # they keep for the next start
        if receipts := self._courier.take_receipts():
            driver.call(engine.note, receipts)
        for receipt in receipts:
            if receipt.outcome == "sent":
                self._failing.discard(receipt.channel)
            elif receipt.tries == MOST_TRIES and receipt.channel not in self._failing:
                self._failing.add(receipt.channel)
                text = Phrase("delivery.failing", channel=receipt.channel, why=receipt.why)
                driver.call(engine.alert, "undelivered", text)
