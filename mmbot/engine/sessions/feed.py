"""Market data on a session of its own. Losing it makes prices stale, and touches no order."""

from collections import Counter, deque
from math import inf

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import MARKET_DATA
from mmbot.engine.recovery import Recovered
from mmbot.engine.sessions.channel import Channel
from mmbot.engine.sessions.market_view import MarketView
from mmbot.engine.sessions.session_log import SideLog
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix.dialect import DialectOptions
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.fix.message import BOOK_TYPES, Message
from mmbot.orders import events
from mmbot.orders.commands import Subscribe
from mmbot.record import Recorder
from mmbot.risk.throttle import Throttle
from mmbot.trading.traffic.subscriptions import Subscriptions


class Feed(Channel):
    _carries_orders = False  # and old market data is of no use

    def __init__(
        self,
        config: Config,
        found: Recovered,
        time: Timekeeper,
        record: Recorder,
        refused_prices: Counter[str],
    ) -> None:
        self._desk, self._symbols = found.desk, [*config.instruments]
        # The table's dialect shapes only the Logon: market data is standard FIX 4.4.
        self._standard = Fix44(DialectOptions(found.routings))
        self._view = MarketView(self._desk, self._standard.books, refused_prices)
        self._subscriptions = Subscriptions(self._desk.index.ids.new, record)
        self._waiting: deque[Subscribe] = deque()
        self._throttle = Throttle(config.sessions[MARKET_DATA].max_messages_per_second)
        log = SideLog(MARKET_DATA, found.side_numbers, record)
        super().__init__(MARKET_DATA, config, log, time, record)

    @property
    def deadline(self) -> float:
        free_at = self._throttle.free_at if self._waiting else inf
        return min(super().deadline, self._subscriptions.next_due, free_at)

    def update(self, now: Now) -> None:
        super().update(now)
        if not self.session.logged_on:
            self._waiting.clear()
            self._subscriptions.start_afresh(())
            return
        if self._subscriptions.next_due <= now.monotonic:
            self._waiting += self._subscriptions.take_due(now)
        if self._view.books.lost and not self._waiting:
            self._waiting += self._view.snapshots_due(now)
        while self._waiting and now.monotonic >= self._throttle.free_at:
            request = self._waiting.popleft()
            message = self._standard.subscribe(request.request_id, request.symbol, request.once)
            self._subscriptions.sent(request, self.session.send(*message, now))
            self._throttle.count(now.monotonic)

    def _subscribe_all(self) -> None:
        self._waiting.clear()
        self._subscriptions.start_afresh(self._symbols)
        self._view.books.start_afresh()

    def _read(self, message: Message, now: Now) -> None:
        if self.trouble and message.msg_type in BOOK_TYPES:
            return  # resent from an earlier connection, whose books we no longer have
        for event in self._standard.decode(message):
            if type(event) is events.MarketSeen and not self._woke:
                self._subscriptions.answered(event.symbol)
                self._view.see(event, now)
            elif type(event) is events.RequestRefused:
                self._subscriptions.refused(event, now)
            elif isinstance(event, events.TradingSuspended | events.TradingPaused):
                self._desk.handle(event, now)

    def _began(self, now: Now, *, again: bool) -> None:
        if again:
            self._subscribe_all()

    def _passed_over(self) -> None:
        self._view.books.lose_track()

    def _never_arrived(self, first: int, last: int, now: Now) -> None:
        self._subscriptions.never_arrived(first, last)

    def _went_down(self, reason: str, now: Now, *, orderly: bool) -> None:
        super()._went_down(reason, now, orderly=orderly)
        if not self.trouble:
            self._view.go_dark()

    def _came_back(self, now: Now) -> None:
        super()._came_back(now)
        self._subscribe_all()
