"""Decides what a person is told, and when: a storm as one message, its end, and the day's verdict.

A listener only notes a record. The rest waits until the records have stopped coming.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from datetime import UTC, date, datetime
from functools import partial
from math import inf

from mmbot.compliance.records import DayJudged
from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.daemon.alerts.courier import MOST_TRIES, Courier
from mmbot.daemon.alerts.messages import Ending, Trouble
from mmbot.daemon.board import Board
from mmbot.daemon.driver import Driver
from mmbot.daemon.loop import running
from mmbot.journal.signed import Signed
from mmbot.record import Alert, Record
from mmbot.words import Phrase

BEAT_SECONDS = 0.5
QUIET_SECONDS, LONGEST_WAIT_SECONDS = 2, 10
# So many messages may go at once; after that, one in each pause.
BURST, PAUSE_SECONDS = 10, 30
MOST_KEPT = 20_000  # alerts of one code
DAYS_KEPT = 7

OF_THE_LINK = frozenset({"link_lost", "logon_refused", "technical_failure"})
OF_A_QUOTE = frozenset(
    {"breach", "breach_ahead", "presence_at_risk", "risk_refused"}
    | {"over_limit", "price_band", "order_held", "exchange_paused"}
    | {"no_price", "stale_price", "no_compliant_quote", "nothing_to_deliver"}
)
STOP_QUOTING = OF_THE_LINK | OF_A_QUOTE | {"halt"}
LASTING = STOP_QUOTING | {"broker_lost", "suspended"}


class Herald:
    """It lasts as long as the process, since a daemon that does not lead has alerts too."""

    def __init__(self, config: Config) -> None:
        self._courier = Courier(config)
        self.has_channels = self._courier.has_channels
        self._board: Board | None = None  # of the term that is running
        self._alerts: dict[str, list[Alert]] = defaultdict(list)
        self._lasting: dict[tuple[str, str], None] = {}  # by code and symbol, in order
        self._endings: dict[tuple[str, str], Ending] = {}
        self._verdicts: dict[date, dict[str, Verdict]] = {}
        self._judged: set[date] = set()
        self._signed: Signed | None = None  # since the last verdict

        self._first_at, self._last_at = inf, -inf
        self._paid_until = -inf
        self._failing: set[str] = set()

    def hear(self, records: Sequence[Record]) -> None:
        for record in records if self.has_channels else ():
            if type(record) is Alert:
                if len(alike := self._alerts[record.code]) < MOST_KEPT:
                    alike.append(record)
                if record.code in LASTING:
                    self._lasting[record.code, record.symbol] = None
                    self._endings.pop((record.code, record.symbol), None)
                self._stir()
            elif type(record) is DayJudged:
                self._note_verdict(record.verdict)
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
                self._tell()

    @contextmanager
    def following(self, driver: Driver, board: Board) -> Iterator[None]:
        self._board = board
        self._courier.on_receipt = partial(self._journal_receipts, driver)
        self._journal_receipts(driver)
        try:
            yield
        finally:
            if self._judged:  # while the journal's head is at hand
                self._tell()
            self._board, self._courier.on_receipt = None, None

    async def _run(self) -> None:
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            if (board := self._board) and (self._lasting or self._alerts):
                await board.catch_up()
                self._see_endings(board)
            now = time.monotonic()
            gathered = min(self._last_at + QUIET_SECONDS, self._first_at + LONGEST_WAIT_SECONDS)
            allowed = self._paid_until - (BURST - 1) * PAUSE_SECONDS
            if self._first_at < inf and now >= max(gathered, allowed):
                self._paid_until = max(self._paid_until, now) + PAUSE_SECONDS
                self._tell()

    def _stir(self) -> None:
        self._last_at = time.monotonic()
        self._first_at = min(self._first_at, self._last_at)

    def _note_verdict(self, verdict: Verdict) -> None:
        """Instruments with no duty are judged at midnight, which is worth no second message."""
        if verdict.verdict != "no_duty" or verdict.date not in self._verdicts:
            self._judged.add(verdict.date)
            self._signed = None

            self._stir()
        self._verdicts.setdefault(verdict.date, {})[verdict.instrument] = verdict

    def _tell(self) -> None:
        board, wording, send = self._board, self._courier.wording, self._courier.send
        now = board.now if board else datetime.now(UTC)
        alerts, self._alerts = self._alerts, defaultdict(list)
        endings, self._endings = [*self._endings.values()], {}
        judged, self._judged, self._first_at = sorted(self._judged), set(), inf
        troubles = [Trouble(alike, self._due(code, alike, now)) for code, alike in alerts.items()]

        if troubles or endings:
            send(wording.news(now, troubles, endings))
        head = str(self._signed or (board.engine.journal.head if board else ""))
        for day in judged[-DAYS_KEPT:]:
            send(wording.verdict(now, day, [*self._verdicts[day].values()], head))
        self._verdicts = dict(sorted(self._verdicts.items())[-DAYS_KEPT:])

    def _due(self, code: str, alerts: list[Alert], now: datetime) -> datetime | None:
        if code not in STOP_QUOTING or not self._board:
            return None
        symbols, statuses = {alert.symbol for alert in alerts}, self._board.statuses
        hit = (status for status in statuses.values() if "" in symbols or status.symbol in symbols)
        return min((s.breach_at for s in hit if s.breach_at and s.breach_at > now), default=None)

    def _see_endings(self, board: Board) -> None:
        for key in [*self._lasting]:
            if how := _ended(board, *key):
                del self._lasting[key]
                self._endings[key] = Ending(*key, how)
                self._stir()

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


def _ended(board: Board, code: str, symbol: str) -> str:
    """How, or nothing while it lasts."""
    engine, status = board.engine, board.statuses.get(symbol)
    if code in OF_THE_LINK:
        refused = code == "logon_refused" and any(c.refusal for c in engine.channels.values())
        return "" if engine.link.trouble or refused else "link_up"
    if code == "halt":
        return "" if engine.desk.conditions.halt_of(symbol) else "resumed"
    if code == "broker_lost":
        return "" if board.broker_trouble else "link_up"
    if status is None:
        return ""
    if code == "suspended":
        return "" if engine.desk.posts[symbol].monitor.day.duty.suspended else "trading"
    mended = status.state in ("quoting", "resting", "off_duty") and not status.note
    return status.state if mended else ""
