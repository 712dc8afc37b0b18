"""The way in: each report from the exchange finds its post and its order."""

from datetime import datetime, timedelta
from decimal import Decimal

from msgspec import structs

from mmbot.clock import Now
from mmbot.compliance import facts
from mmbot.compliance.duty import DutyTime
from mmbot.orders import events, tracker
from mmbot.orders.events import OF_A_TRADE
from mmbot.orders.order import Amendment, Order
from mmbot.orders.table import CLAIMS
from mmbot.record import Alert, Recorder
from mmbot.risk.halts import WHOLE_DESK
from mmbot.rules.spans import LONG_AGO
from mmbot.trading.post import Post
from mmbot.trading.traffic.ids import order_id_in, request_number_in
from mmbot.trading.traffic.index import Found, OrderIndex
from mmbot.trading.traffic.refusals import Halt, Refusals
from mmbot.words import Phrase

FURTHEST_AHEAD = timedelta(minutes=1)
SECOND = timedelta(seconds=1)
GREETING = timedelta(seconds=15)  # after a Logon, in which a gateway says how the market stands
TAKEN_OUT = ("held", "doubted", "ended")


class Intake:
    def __init__(
        self,
        posts: dict[str, Post],
        index: OrderIndex,
        refusals: Refusals,
        halt: Halt,
        record: Recorder,
    ) -> None:
        self._posts, self._index, self._refusals = posts, index, refusals
        self._halt, self._record = halt, record
        self.last_heard: datetime | None = None  # before the latest loss of the link
        self._greeted_by = LONG_AGO
        self.start_afresh()

    def start_afresh(self) -> None:
        self._told_of_strangers: set[str] = set()

    def reports_lost(self, now: Now) -> None:
        self._greeted_by = now.utc + GREETING

    def report(self, report: events.OrderReported, now: Now) -> Post | None:
        found = self._index.by_report(report) or self._by_trade(report)
        found = found or self._unrecorded_order(report, now)
        if found is None:
            return self._without_order(report, now)
        post, order = found
        if report.client_id != order.client_id:
            _note_unrecorded_replace(order, report)
        report = _as_we_know_it(post, order, _dated(post, order, report, now))
        if report.counter_id:
            post.counters.confirm(report.counter_id, report.change != "filled", report.at)
        if report.change in OF_A_TRADE:
            report = self._with_its_trade(post, order, report, now)
        self._apply(post, order, report, now)
        return post

    def counter(self, event: events.CounterReceived, now: Now) -> Post | None:
        found = self._index.by_client_id(event.quote_id)
        post = found[0] if found else self._posts.get(event.symbol)
        # Yesterday's counter order, resent today, ended with its day.
        if post and event.at >= post.monitor.day.starts:
            post.counters.arrive(event, _no_later(post, event.at, now))
        return post

    def suspension(self, event: events.TradingSuspended, now: Now) -> Post | None:
        post = self._posts.get(event.symbol)
        if event.market and event.suspended:  # so its end has not been lost
            self._greeted_by = min(self._greeted_by, now.utc - SECOND)
        if post and not event.suspended:
            post.guard.reopened()
            post.chaser.hurry()
        if post and _is_news(event, post.monitor.day.duty):
            at = max(_no_later(post, event.at, now), now.utc - timedelta(days=7))
            if event.market and not event.suspended and now.utc <= self._greeted_by:
                at = min(at, self.last_heard or at)  # the word that said when is lost
            if not event.suspended:  # whatever its stamp, it is the later word
                at = max(at, post.monitor.day.duty.suspensions[-1][0])
            kind = facts.Suspended if event.suspended else facts.Resumed
            post.monitor.confirm(kind(at, post.symbol, event.market))
        return post

    def _apply(self, post: Post, order: Order, report: events.OrderReported, now: Now) -> None:
        change, was, request, exchange_id = (
            report.change,
            order.state,
            order.request,
            order.exchange_id,
        )
        if post.footprints:
            post.footprints.note(order, now.monotonic)
        trade = tracker.apply(post.blotter, order, report, now.utc)
        if order.exchange_id != exchange_id:
            self._index.add(post, order)
        if change == "filled":
            if trade and post.footprints and _took_liquidity(order, report):
                post.guard.ran_into(order.side, now)
            most = post.instrument.risk.max_fills_per_minute
            if trade and post.guard.count_fill(trade.at) > most:
                self._halt(post.symbol, "fill_rate", Phrase("desk.fill_rate", most=most), now)
        elif change == "rejected":
            self._refusals.rejected(post, order, report, now, request, was)
        elif order.state == "live":
            if change == "accepted" or change == "replaced":
                self._refusals.acknowledged(post, order, now)
        elif was in ("sent", "live") and order.state in TAKEN_OUT and change != "cancelled":
            self._refusals.removed(post, order, report, now)
        self._refusals.check_for_lost_fills(post, order, now)

    def _with_its_trade(
        self, post: Post, order: Order, report: events.OrderReported, now: Now
    ) -> events.OrderReported:
        """If we cannot tell what it does to the position, we halt, and it is only unclear."""
        ledger = post.blotter.fills
        if report.side not in (None, order.side) or report.symbol not in ("", post.symbol):
            text = Phrase("desk.wrong_side", trade_id=report.report_id, order_id=order.id)
        elif report.change == "filled":
            return report
        else:
            named = ledger.meant_by(order, report)
            may_come = not (order.inferred or order.may_lack_fills)  # the fill, after its bust
            if named and (ledger.named(order.id, named) or may_come):
                return structs.replace(report, corrects=named)
            text = Phrase("tracker.which_trade", order_id=order.id)
        self._halt(post.symbol, "unreadable_report", text, now)
        return structs.replace(report, change="unclear", traded=None)

    def _by_trade(self, report: events.OrderReported) -> Found | None:
        if not report.corrects:
            return None
        holders = [
            (post, order)
            for post in self._posts.values()
            if report.symbol in ("", post.symbol)
            for order_id in post.blotter.fills.orders_of(report.corrects)
            if report.side in (None, (order := post.blotter.orders[order_id]).side)
        ]
        named = [found for found in holders if found[1].exchange_id == report.exchange_id]
        return next(iter(named or holders), None)

    def _unrecorded_order(self, report: events.OrderReported, now: Now) -> Found | None:
        """Ours by its id, and not in the journal: that is a backup, or has let the order go."""
        post, price = self._posts.get(report.symbol), report.price or report.fill_price
        ids, claim = self._index.ids, CLAIMS[report.change][report.standing]
        if not (post and report.side and ids.is_ours(report.client_id)):
            return None
        day = post.monitor.day
        alive = claim in ("working", "held", "unclear") and report.change not in OF_A_TRADE
        if report.at < day.starts or not (alive or report.change == "filled"):
            return None
        order_id = order_id_in(report.client_id)
        order = Order(
            id=order_id,
            day=day.date,
            side=report.side,
            price=price or Decimal(0),
            quantity=(report.traded or report.fill_quantity) + (report.unfilled or 0),
            client_id=order_id,
            in_doubt=True,
            must_go=True,
        )
        if not ids.is_of_a_recent_run(order_id):  # its earlier trades are booked
            before = (report.traded or 0) - report.fill_quantity
            order.filled = order.reported = max(0, before)
        post.blotter.keep(order)
        self._index.add(post, order)
        text = Phrase("desk.unrecorded_order", order_id=order_id)
        self._record(Alert(now.utc, post.symbol, "unrecorded_order", text))
        return post, order

    def _without_order(self, report: events.OrderReported, now: Now) -> Post | None:
        post = self._posts.get(report.symbol)
        if post and report.counter_id:
            at = _no_later(post, report.at, now)
            post.counters.confirm(report.counter_id, report.change != "filled", at)
            return post
        names = {"report_id": report.report_id, "order_id": report.client_id}
        ours = self._index.ids.is_ours(report.client_id)
        if report.change not in OF_A_TRADE:
            alive = CLAIMS[report.change][report.standing] in ("working", "held")
            if ours and alive and not (post and report.side):
                text = Phrase("tracker.no_order", order_id=report.client_id)
                self._record(Alert(now.utc, WHOLE_DESK, "doubtful_report", text))
        elif ours and (post or not report.symbol):
            text = Phrase("desk.forgotten_order", **names)
            self._halt(report.symbol or WHOLE_DESK, "unreadable_report", text, now)
        elif (ours or post or not report.symbol) and report.symbol not in self._told_of_strangers:
            self._told_of_strangers.add(report.symbol)
            text = Phrase("desk.foreign_trade", **names)
            self._record(Alert(now.utc, report.symbol, "foreign_trade", text))
        return None


def _is_news(event: events.TradingSuspended, duty: DutyTime) -> bool:
    if event.suspended or event.market:
        return event.suspended != duty.is_suspended(market=event.market)
    return duty.suspended  # that the instrument trades may end the market's halt for it


def _took_liquidity(order: Order, fill: events.OrderReported) -> bool:
    """A resting order trades at its own price."""
    return fill.liquidity == "active" or fill.fill_price not in (None, order.price, *order.prices)


def _dated(
    post: Post, order: Order, report: events.OrderReported, now: Now
) -> events.OrderReported:
    """With a time that can be right: not in the future, nor before the order or the duty."""
    at, latest = _no_later(post, report.at, now), post.monitor.latest
    if at < latest:
        opening, began = post.monitor.starts, post.monitor.began
        if at < opening and post.instrument.mandate.schedule.day_of(at) < order.day:
            at = now.utc
        elif began and opening <= at < began:
            at = began  # the exchange's clock is behind ours
        elif not at.microsecond and latest - at < SECOND and not order.counted_by_hand:
            at = latest  # a stamp in whole seconds does not show that it came earlier
    return report if at is report.at else structs.replace(report, at=at)


def _as_we_know_it(post: Post, order: Order, report: events.OrderReported) -> events.OrderReported:
    """What the dialect cannot tell without knowing our request, or the order's instrument."""
    action = order.request.action if order.request else ""
    if report.change == "removed" and order.request and action == "cancel":
        if order.request.id == report.client_id:
            return structs.replace(report, change="cancelled")
    elif report.change == "rejected" and action == "status":  # a way of denying the order
        return structs.replace(report, change="status", standing="unknown")
    elif report.symbol not in ("", post.symbol) and report.change not in OF_A_TRADE:
        return structs.replace(report, change="unclear")
    return report


def _note_unrecorded_replace(order: Order, report: events.OrderReported) -> None:
    """As with an unrecorded order: follow it to the id under which it can be cancelled."""
    if order.request and order.request.id == report.client_id:
        return
    number = request_number_in(report.client_id)
    if number > order.requests and CLAIMS[report.change][report.standing] in ("working", "used_up"):
        quantity = (report.traded or 0) + report.unfilled if report.unfilled else order.quantity
        order.amendment = Amendment(report.client_id, report.price or order.price, quantity)
        order.must_go = True
    order.requests = max(order.requests, number)


def _no_later(post: Post, at: datetime, now: Now) -> datetime:
    if at <= now.utc:
        return at
    return at if at - now.utc < FURTHEST_AHEAD and at < post.monitor.day.ends else now.utc
