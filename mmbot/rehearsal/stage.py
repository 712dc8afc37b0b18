"""What the checks work with: the sessions, the book, and a bid that should not trade."""

import time
from contextlib import suppress
from decimal import Decimal
from typing import Final

from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY, MARKET_DATA
from mmbot.orders.commands import Subscribe
from mmbot.orders.events import MarketSeen, OrderReported, RequestRefused
from mmbot.rehearsal.bidder import Answer, Bidder, request_ids
from mmbot.rehearsal.findings import CheckEnded, failed
from mmbot.rehearsal.folder import Folder
from mmbot.rehearsal.line import Heard, Line, Unreadable, now

# Of the lowest price known: far from any trade, and yet inside most price bands.
BID_FRACTION: Final = Decimal("0.95")
AWAY_SECONDS: Final = 1.0  # for the gateway to notice that the link has gone
LOGON_TRIES: Final = 3


class Interrupted(Exception):
    pass


class Stage:
    def __init__(self, config: Config, folder: Folder, symbol: str) -> None:
        self.config, self.folder, self.symbol = config, folder, symbol
        self.instrument, self.gateway = config.instruments[symbol], config.settings.gateway
        self.line = Line(config, GATEWAY, folder, self._hear, self.heed_signals)
        self.feed = self.line if self.gateway.market_data else None  # where the book comes
        if MARKET_DATA in config.sessions:
            self.feed = Line(config, MARKET_DATA, folder, self._hear, self.heed_signals)
        mandate = self.instrument.mandate
        today = mandate.schedule.day_of(now().utc)
        settles_on = mandate.schedule.settlement_day(today, mandate.terms_on(today).settlement_days)
        self.bidder = Bidder(self.line, folder, symbol, settles_on)
        self.market: MarketSeen | RequestRefused | Unreadable | None = None
        self.admitted = False  # the gateway has taken our Logon, and not since refused the password
        self.numbers_refused = ""  # why a logon after the first needed new numbers
        self.interrupted = self._tidying = False

    def interrupt(self) -> None:
        """For a signal handler: the wait in hand ends, and `tidy_up` follows."""
        self.interrupted = True

    def heed_signals(self) -> None:
        if self.interrupted and not self._tidying:
            raise Interrupted

    def log_on(self) -> None:
        self.line.log_on(reset=self.gateway.reset_sequence != "never")
        self.admitted = True
        for bid in list(self.bidder.resting):  # of a rehearsal that was killed
            self.bidder.cancel(bid)

    def connected(self) -> Line:
        """Logs on again if need be. New numbers get past a gap that the gateway will not fill."""
        reset, tries = self.gateway.reset_sequence == "logon", 0
        while not self.line.up:
            tries += 1
            self.bidder.lose_sight()
            time.sleep(AWAY_SECONDS * tries)
            try:
                self.line.log_on(reset=reset)
            except CheckEnded as end:
                cause = end.finding.advice
                self.admitted &= cause != "logon_password"  # more tries could lock the account
                if tries == LOGON_TRIES or not self.admitted:
                    raise
                reset |= cause in ("gap_at_logon", "logon_number")
                if cause == "logon_number":
                    self.numbers_refused = self.line.closed.reason
        return self.line

    def subscribe(self, feed: Line) -> None:
        if not feed.up:
            feed.log_on(reset=feed.settings.reset_sequence != "never")
        self.market = None
        feed.send(Subscribe(f"M{next(request_ids())}", self.symbol))
        feed.wait(lambda: self.market)

    def bid_in_book(self, price: Decimal) -> int:
        return dict(self.market.bids).get(price, 0) if isinstance(self.market, MarketSeen) else 0

    def harmless_price(self) -> Decimal:
        tick = self.instrument.tick
        known = [self.instrument.reference_price or self.config.last_prices.get(self.symbol)]
        if isinstance(self.market, MarketSeen):
            known += [price for price, _ in (*self.market.bids[:1], *self.market.offers[:1])]
        ticks = min(filter(None, known), default=0) * BID_FRACTION // tick
        if ticks < 2:  # the replace takes it a tick lower
            raise CheckEnded(failed("no_price", symbol=self.symbol))
        return ticks * tick

    def report(self, answer: Answer) -> OrderReported:
        """Anything else ends the check in hand."""
        if isinstance(answer, OrderReported):
            return answer
        if isinstance(answer, Unreadable):
            raise CheckEnded(failed("unreadable", text=answer.reason))
        if not self.line.up:
            raise CheckEnded(failed("link_ended", why=self.line.closed.reason))
        raise CheckEnded(failed("unanswered", seconds=self.gateway.answer_timeout_seconds))

    def tidy_up(self) -> None:
        """No signal cuts this short."""
        self._tidying = self.folder.may_fail = True
        if self._withdraw_and_leave() and self.bidder.resting:  # one turned up as we logged out
            self._withdraw_and_leave()

    def _withdraw_and_leave(self) -> bool:
        """Whether none seemed to rest when we came to leave."""
        for step in (self._cancel_each, self._cancel_all, self._cancel_by_disconnecting):
            if self.bidder.resting and self.admitted:
                with suppress(CheckEnded):
                    step()
        clear = not self.bidder.resting
        for line in filter(None, (self.line, self.feed)):
            line.log_out()
        return clear

    def _cancel_each(self) -> None:
        for bid in list(self.bidder.resting):
            self.connected()
            if bid in self.bidder.resting:
                self.bidder.cancel(bid)

    def _cancel_all(self) -> None:
        if self.config.settings.desk.account_is_exclusive:
            self.connected()
            self.bidder.cancel_all()

    def _cancel_by_disconnecting(self) -> None:
        self.line.drop()
        self._cancel_each()

    def _hear(self, event: Heard) -> None:
        if isinstance(event, MarketSeen):
            self.market = event if event.symbol == self.symbol else self.market
            return
        if self.market is None and isinstance(event, RequestRefused | Unreadable):
            self.market = event
        self.bidder.hear(event)
