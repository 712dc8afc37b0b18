"""The checks, in the order in which they are tried. One bid serves as many of them as it can."""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Final

from mmbot.engine.timekeeper import TOLERANCE_SECONDS
from mmbot.orders.events import MarketSeen, OrderReported, RequestRefused
from mmbot.rehearsal.bidder import Answer, is_refusal, was_sent
from mmbot.rehearsal.findings import CHECKS, Check, CheckEnded, Finding, failed, not_tried, passed
from mmbot.rehearsal.folder import Bid
from mmbot.rehearsal.line import Unreadable, now, offset
from mmbot.rehearsal.stage import Interrupted, Stage

FILL_SECONDS: Final = 0.1  # a bid that trades on arrival is reported filled within this

# What to look at when an order is refused, by a word of the refusal. The first match counts.
_REFUSALS: Final = {
    "refused_closed": r"closed|suspend|halt|not open|закрыт|приостан|не провод",
    "refused_lot": r"\blots?\b|quantity|\bqty|\bлот|количеств",
    "refused_tick": r"\btick\b|\bstep|increment|\bшаг",
    "refused_price": r"price|\bband|\bцен|коридор",
    "refused_account": r"account|client|short code|\bсч[её]т|клиент",
    "refused_symbol": r"symbol|instrument|security|board|инструмент|бумаг|режим",
}


class Checklist:
    def __init__(self, stage: Stage, price: Decimal | None = None) -> None:
        """`price` is the bid's own; without it, one is worked out."""
        self._stage, self._price = stage, price
        self._line, self._bidder, self._gateway = stage.line, stage.bidder, stage.gateway
        self._findings: dict[Check, Finding] = {}
        self._bid: Bid | None = None  # once the gateway has taken one
        self._size_reported: int | None = None
        self._others_at_our_price = 0
        self._stamp_offset = 0.0

    def run(self) -> dict[Check, Finding]:
        stage = self._stage
        try:
            with suppress(Interrupted):
                self._try_all()
        finally:
            stage.tidy_up()
        self._findings["nothing_left"] = self._nothing_left()
        skipped = not_tried("interrupted" if stage.interrupted else "needs_logon")
        return {check: self._findings.get(check, skipped) for check in CHECKS}

    def _try_all(self) -> None:
        attempts: dict[Check, Callable[[], Finding]] = {
            "logon": self._logon,
            "market_data": self._market_data,
            "order": self._order,
            "clock": self._clock,
            "lots": self._lots,
            "status": self._status,
            "replace": self._replace,
            "resend": self._resend,
            "cancel": self._cancel,
            "refusals": self._refusals,
            "disconnect": self._disconnect,
        }
        for check, attempt in attempts.items():
            self._stage.heed_signals()
            self._stage.folder.remark(f"check: {check}")
            try:
                self._findings[check] = attempt()
            except CheckEnded as end:
                self._findings[check] = end.finding
            if not self._stage.admitted:
                return

    def _logon(self) -> Finding:
        self._stage.log_on()
        return passed("logged_on", us=self._gateway.sender_comp_id)

    def _market_data(self) -> Finding:
        if not (feed := self._stage.feed):
            return not_tried("no_market_data")
        self._stage.subscribe(feed)
        match self._stage.market:
            case MarketSeen(bids=bids, offers=offers):
                return passed("book_seen", bids=len(bids), offers=len(offers))
            case RequestRefused(text=text) | Unreadable(text):
                return failed("refused", "no_book", text=text)
        return failed("unanswered", "no_book", seconds=feed.settings.answer_timeout_seconds)

    def _order(self) -> Finding:
        stage = self._stage
        price = self._price or stage.harmless_price()
        self._others_at_our_price = stage.bid_in_book(price)
        stage.connected()
        asked = now().utc
        bid, answer = self._bidder.place(price, stage.instrument.lot_size)
        if is_refusal(answer):
            text = _words(answer)
            known = (code for code, signs in _REFUSALS.items() if re.search(signs, text.lower()))
            return failed("bid_refused", next(known, "bid_refused"), text=text, price=price)
        report = stage.report(answer)
        self._stamp_offset = offset(report.at, asked, now().utc)
        if self._line.wait(lambda: bid.traded, FILL_SECONDS):
            return failed("traded", price=price)
        if bid not in self._bidder.resting:
            return failed("removed_at_once")
        self._bid, self._size_reported = bid, report.unfilled
        if report.price not in (None, price):
            return failed("price_altered", "refused_tick", price=price, reported=report.price)
        return passed("order_rests", quantity=bid.quantity, symbol=bid.symbol, price=price)

    def _clock(self) -> Finding:
        if abs(self._line.clock_offset) > TOLERANCE_SECONDS:
            return failed("clock_off", seconds=f"{self._line.clock_offset:+.0f}")
        if abs(self._stamp_offset) > TOLERANCE_SECONDS:
            return failed("stamp_off", seconds=f"{self._stamp_offset:+.0f}")
        return passed("clock_agrees", seconds=TOLERANCE_SECONDS)

    def _lots(self) -> Finding:
        """A gateway may echo any size, so the book, or its refusal of an odd lot, is the proof."""
        stage, bid = self._stage, self._resting_bid()
        lot = bid.quantity
        if self._size_reported not in (None, lot):
            return failed("size_reported", "wrong_size", lot=lot, size=self._size_reported)
        if stage.feed and isinstance(stage.market, MarketSeen):
            size = stage.feed.wait(lambda: stage.bid_in_book(bid.price) - self._others_at_our_price)
            if size == lot:
                return passed("size_in_book", lot=lot)
            if size > 0:
                return failed("size_shown", "wrong_size", lot=lot, size=size)
        if lot > 1:
            odd, answer = self._bidder.place(bid.price, 1)
            if not is_refusal(answer):
                stage.report(answer)
                self._bidder.cancel(odd)
                return failed("odd_lot_taken", "wrong_size", lot=lot)
        return passed("size_agrees", lot=lot)

    def _status(self) -> Finding:
        chosen = self._gateway.status_requests
        if chosen is False:
            return not_tried("status_off")
        answer = self._bidder.ask_status(self._resting_bid())
        live = isinstance(answer, OrderReported) and answer.standing == "live"
        if not (chosen or self._line.dialect.answers_status):
            return passed("status_unused" if live else "status_not_needed")
        if answer is None:
            return failed("unanswered", "no_status", seconds=self._gateway.answer_timeout_seconds)
        if not live:
            return failed("status_wrong", "no_status", text=_words(answer))
        return passed("status_answered")

    def _replace(self) -> Finding:
        if not self._line.dialect.replaces:
            return not_tried("never_replaces")
        bid = self._resting_bid()
        price = bid.price - self._stage.instrument.tick
        answer = self._bidder.replace(bid, price)
        if is_refusal(answer):
            return failed("refused", "no_replace", text=_words(answer))
        report = self._stage.report(answer)
        if report.change != "replaced" or report.price not in (None, price):
            return failed("replace_wrong", price=price)
        return passed("replaced", price=price)

    def _resend(self) -> Finding:
        sequence = self._stage.connected().last_report
        if not sequence:
            return not_tried("needs_order")
        return passed("resent") if self._line.resends(sequence) else failed("not_resent")

    def _cancel(self) -> Finding:
        bid = self._resting_bid()
        answer = self._bidder.cancel(bid)
        if is_refusal(answer):
            return failed("refused", "no_cancel", text=_words(answer))
        self._stage.report(answer)
        if bid in self._bidder.resting:
            return failed("cancel_ignored", "no_cancel")
        return passed("cancelled")

    def _refusals(self) -> Finding:
        """Only a refusal that says "gone" lets the daemon settle an order that is in doubt."""
        stage, bid = self._stage, self._bid
        if bid is None or self._findings["cancel"].result != "passed":
            return not_tried("needs_cancel")
        stage.connected()
        again = self._bidder.cancel(bid)
        refusal = again if isinstance(again, RequestRefused) else stage.report(again)
        if refusal.standing not in ("ended", "unknown"):
            return failed("refusal_unclear", text=refusal.text)
        between_ticks = bid.price - stage.instrument.tick / 2
        stray, answer = self._bidder.place(between_ticks, bid.quantity)
        if not is_refusal(answer):
            stage.report(answer)
            self._bidder.cancel(stray)
            return passed("finer_tick", cancel=refusal.text, price=between_ticks)
        order = _words(answer) if was_sent(answer) else ""
        return passed("refusals_read", cancel=refusal.text, order=order)

    def _disconnect(self) -> Finding:
        bid = self._resting_bid()
        self._line.drop()
        self._stage.connected()
        answer = self._bidder.cancel(bid) if bid in self._bidder.resting else None
        if self._stage.numbers_refused:
            return failed("numbers_restart", why=self._stage.numbers_refused)
        if bid.traded:
            return not_tried("traded", price=bid.price)
        if bid in self._bidder.resting or (answer and self._findings["cancel"].result != "passed"):
            return not_tried("needs_cancel")
        kept = isinstance(answer, OrderReported) and (
            answer.change == "cancelled" or answer.client_id == bid.requests[-1]
        )
        if self._gateway.cancel_on_disconnect:
            return failed("kept_unexpectedly") if kept else passed("removed_on_disconnect")
        return passed("kept_on_disconnect") if kept else failed("removed_unexpectedly")

    def _nothing_left(self) -> Finding:
        if left := self._bidder.resting:
            names = [f"{bid.symbol} {bid.exchange_id or bid.names[0]}" for bid in left]
            return failed("orders_left", names=", ".join(names))
        if traded := self._bidder.traded:
            return passed("position_left", symbol=traded[0].symbol, count=len(traded))
        return passed("nothing_rests")

    def _resting_bid(self) -> Bid:
        """The order check's, or another like it."""
        if self._bid is None:
            raise CheckEnded(not_tried("needs_order"))
        if self._bid.traded:
            raise CheckEnded(not_tried("traded", price=self._bid.price))
        self._stage.connected()
        if self._bid in self._bidder.resting and not self._bid.seen:
            self._bidder.cancel(self._bid)  # it may have gone with a lost link
        if self._bid not in self._bidder.resting:
            bid, answer = self._bidder.place(self._bid.price, self._bid.quantity)
            if is_refusal(answer):
                raise CheckEnded(not_tried("no_second_order", text=_words(answer)))
            self._stage.report(answer)
            self._bid = bid
        return self._bid


def _words(answer: Answer) -> str:
    if isinstance(answer, Unreadable):
        return answer.reason
    return answer.text if answer else ""
