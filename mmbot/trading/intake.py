"""The way in: each report from the exchange finds its post and its order."""

from datetime import datetime, timedelta

from msgspec import structs

from mmbot.clock import Now
from mmbot.compliance import facts
from mmbot.orders import events
from mmbot.orders.order import Amendment, Order
from mmbot.record import Alert, Recorder
from mmbot.trading import transitions
from mmbot.trading.ids import order_id_in, request_number_in
from mmbot.trading.index import Found, OrderIndex
from mmbot.trading.post import Post
from mmbot.trading.refusals import Halt, Refusals

FURTHEST_AHEAD = timedelta(minutes=1)
SECOND = timedelta(seconds=1)
SIGNS_OF_LIFE = ("accepted", "replaced", "filled")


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
        self._told_of_strangers = False

    def start_afresh(self) -> None:
        self._told_of_strangers = False

    def report(self, report: events.OrderReported, now: Now) -> Post | None:
        found = self._index.by_report(report) or self._by_trade(report)
        found = found or self._unrecorded_order(report, now)
        if found is None:
            return self._without_order(report, now)
        post, order = found
        if report.client_id != order.client_id:
            _note_unrecorded_replace(order, report)
        report = _dated(post, order, report, now)
        if report.change == "removed" and _answers_our_cancel(order, report):
            report = structs.replace(report, change="cancelled")
        if report.counter_id:
            post.counters.confirm(report.counter_id, report.change != "filled", report.at)
        if report.change == "rejected":
            self._refusals.rejected(post, order, report, now)
        elif report.change in ("busted", "corrected") and not report.corrects:
            self._amend_unnamed_trade(post, order, report, now)
        else:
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
        if post and event.suspended != post.monitor.day.duty.suspended:
            at = max(_no_later(post, event.at, now), now.utc - timedelta(days=7))
            post.monitor.confirm(
                (facts.Suspended if event.suspended else facts.Resumed)(at, post.symbol)
            )
        return post

    def _apply(self, post: Post, order: Order, report: events.OrderReported, now: Now) -> None:
        change, was_working, exchange_id = report.change, order.working, order.exchange_id
        trade = transitions.apply(post.blotter, order, report, now.utc)
        if order.exchange_id != exchange_id:
            self._index.add(post, order)
        if change == "filled" and trade:
            most = post.instrument.risk.max_fills_per_minute
            if post.guard.count_fill(trade.at) > most:
                self._halt(post.symbol, "fill_rate", f"more than {most} fills in a minute", now)
        elif change == "accepted" or change == "replaced":
            self._refusals.acknowledged(post, order, now)
        elif change == "removed" and was_working:
            self._refusals.removed(post, order, report, now)
        elif was_working:
            self._refusals.check_for_lost_fills(post, order, now)

    def _amend_unnamed_trade(
        self, post: Post, order: Order, report: events.OrderReported, now: Now
    ) -> None:
        if trade_id := post.blotter.fills.meant_by(order, report):
            self._apply(post, order, structs.replace(report, corrects=trade_id), now)
        else:
            text = f"a trade of order {order.id} was {report.change}, and no report says which"
            self._halt(post.symbol, "unreadable_report", text, now)

    def _by_trade(self, report: events.OrderReported) -> Found | None:
        if not report.corrects:
            return None
        for post in self._posts.values():
            if report.symbol in ("", post.symbol):
                order_id = post.blotter.fills.order_of(report.corrects)
                if found := self._index.by_client_id(order_id):
                    return found
        return None

    def _unrecorded_order(self, report: events.OrderReported, now: Now) -> Found | None:
        """Ours by its id, but not in the journal: that is a backup, or lost its last commits."""
        post, price = self._posts.get(report.symbol), report.price or report.fill_price
        if not (post and price and report.side and report.change in SIGNS_OF_LIFE):
            return None
        day = post.monitor.day
        if report.at < day.starts or not self._index.ids.is_of_a_recent_run(report.client_id):
            return None
        order_id = order_id_in(report.client_id)
        order = Order(
            id=order_id,
            day=day.date,
            side=report.side,
            price=price,
            quantity=(report.traded or report.fill_quantity) + (report.unfilled or 0),
            client_id=order_id,
            in_doubt=True,
            must_go=True,
        )
        post.blotter.keep(order)
        self._index.add(post, order)
        text = (
            f"order {order_id} is ours, but not in the journal: booking its trades, cancelling it"
        )
        self._record(Alert(now.utc, post.symbol, "unrecorded_order", text))
        return post, order

    def _without_order(self, report: events.OrderReported, now: Now) -> Post | None:
        post = self._posts.get(report.symbol)
        if post and report.counter_id:
            at = _no_later(post, report.at, now)
            post.counters.confirm(report.counter_id, report.change != "filled", at)
            return post
        traded = report.change in ("filled", "busted", "corrected")
        if traded and (post or not report.symbol) and not self._told_of_strangers:
            self._told_of_strangers = True
            text = (
                f"report {report.report_id} of a trade names no order of ours "
                f"({report.client_id}), so it is not booked: correct the position if it should be"
            )
            self._record(Alert(now.utc, report.symbol, "foreign_trade", text))
        return None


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
        elif not at.microsecond and latest - at < SECOND:
            at = latest  # a stamp in whole seconds does not show that it came earlier
    return report if at is report.at else structs.replace(report, at=at)


def _answers_our_cancel(order: Order, report: events.OrderReported) -> bool:
    """Without the order's earlier id, the dialect cannot tell this from the exchange's doing."""
    request = order.request
    return request is not None and (request.action, request.id) == ("cancel", report.client_id)


def _note_unrecorded_replace(order: Order, report: events.OrderReported) -> None:
    """As with an unrecorded order: follow it to the id under which it can be cancelled."""
    if order.request and order.request.id == report.client_id:
        return
    number = request_number_in(report.client_id)
    if number > order.requests and report.change in SIGNS_OF_LIFE:
        quantity = (report.traded or 0) + report.unfilled if report.unfilled else order.quantity
        order.amendment = Amendment(report.client_id, report.price or order.price, quantity)
        order.must_go = True
    order.requests = max(order.requests, number)


def _no_later(post: Post, at: datetime, now: Now) -> datetime:
    if at <= now.utc:
        return at
    return at if at - now.utc < FURTHEST_AHEAD and at < post.monitor.day.ends else now.utc
