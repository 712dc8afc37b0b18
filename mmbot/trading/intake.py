"""The way in: each event from the exchange goes to its post, and may end in a halt."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from msgspec import structs

from mmbot.clock import Now
from mmbot.compliance import facts
from mmbot.record import Alert, Recorder
from mmbot.trading import events
from mmbot.trading.conditions import Conditions
from mmbot.trading.index import Found, OrderIndex
from mmbot.trading.order import Order
from mmbot.trading.post import Post
from mmbot.trading.records import Counter, HaltReason, RequestRejected

FURTHEST_AHEAD = timedelta(minutes=1)
MOST_CROSSINGS = 10


class Intake:
    def __init__(
        self,
        posts: dict[str, Post],
        index: OrderIndex,
        conditions: Conditions,
        halt: Callable[[str, HaltReason, str, Now], None],
        record: Recorder,
    ) -> None:
        self._posts, self._index, self._conditions = posts, index, conditions
        self._halt, self._record = halt, record
        self._told_of_strangers = False

    def start_afresh(self) -> None:
        self._told_of_strangers = False

    def report(self, report: events.OrderReported, now: Now) -> Post | None:
        found = self._index.by_report(report) or self._by_trade(report)
        if found is None:
            return self._without_order(report, now)
        post, order = found
        report = self._dated(post, order, report, now)
        if report.counter_id:
            post.counters.confirm(report.counter_id, report.change != "filled", report.at)
        if report.change == "rejected":
            return self._rejected(post, order, report, now)
        was_working, exchange_id = order.working, order.exchange_id
        trade = post.blotter.apply(order, report, now.utc)
        if order.exchange_id != exchange_id:
            self._index.add(post, order)
        if report.change == "filled" and trade:
            most = post.instrument.risk.max_fills_per_minute
            if post.guard.count_fill(trade.at) > most:
                self._halt(post.symbol, "fill_rate", f"more than {most} fills in a minute", now)
        elif report.change == "accepted" or report.change == "replaced":
            post.guard.accepted(order.side)
        elif report.change == "removed" and was_working and not order.filled:
            self._count_if_bounced(post, order, report, now)
        elif was_working:
            self._check_for_lost_fills(post, order, now)
        return post

    def refusal(self, refusal: events.RequestRefused, now: Now) -> Post | None:
        found = self._request_named(refusal)
        if found:
            self._refused(*found, refusal, now)
            return found[0]
        for post, counter in self._answers():
            if refusal.request_id in (counter.request_id, counter.id) or (
                refusal.sequence == counter.sequence
            ):
                self._record(
                    RequestRejected(now.utc, post.symbol, "answer", counter.id, refusal.text)
                )
                post.counters.answer_again(counter, now.utc)
                return post
        if not self._index.by_client_id(refusal.request_id or refusal.client_id):
            self._record(RequestRejected(now.utc, "", "", refusal.request_id, refusal.text))
        return None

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

    def never_arrived(self, first: int, last: int, now: Now) -> Iterator[Post]:
        """The exchange will never see our messages with these numbers."""
        for post in self._posts.values():
            for order in post.blotter.all_open():
                if order.request and first <= order.request.sequence <= last:
                    post.blotter.doubt(order, now.utc)
                    yield post
        for post, counter in self._answers():
            if first <= counter.sequence <= last:
                post.counters.answer_again(counter, now.utc)
                yield post

    def _answers(self) -> list[tuple[Post, Counter]]:
        return [
            (post, counter)
            for post in self._posts.values()
            for counter in post.counters.pending.values()
            if counter.request_id
        ]

    def _by_trade(self, report: events.OrderReported) -> Found | None:
        post = self._posts.get(report.symbol)
        if post is None or not report.corrects or report.client_id:
            return None
        return self._index.by_client_id(post.blotter.fills.order_of(report.corrects))

    def _dated(
        self, post: Post, order: Order, report: events.OrderReported, now: Now
    ) -> events.OrderReported:
        """A time in the future, or before the order's own day, cannot be right."""
        day = post.monitor.day
        at = _no_later(post, report.at, now)
        if at < day.starts and day.mandate.schedule.day_of(at) < order.day:
            at = now.utc
        elif day.began and day.starts <= at < day.began:
            at = day.began  # the exchange's clock is behind ours, or counts whole seconds
        return report if at is report.at else structs.replace(report, at=at)

    def _without_order(self, report: events.OrderReported, now: Now) -> Post | None:
        post = self._posts.get(report.symbol)
        if post and report.counter_id:
            at = _no_later(post, report.at, now)
            post.counters.confirm(report.counter_id, report.change != "filled", at)
            return post
        traded = report.change in ("filled", "busted", "corrected")
        if post and traded and not self._told_of_strangers:
            self._told_of_strangers = True
            text = (
                f"report {report.report_id} of a trade names no order of ours "
                f"({report.client_id}), so it is not booked: correct the position if it should be"
            )
            self._record(Alert(now.utc, post.symbol, "foreign_trade", text))
        return None

    def _rejected(self, post: Post, order: Order, report: events.OrderReported, now: Now) -> Post:
        request = order.request
        asked_status = request is not None and request.action == "status"
        refusal = events.RequestRefused(
            at=report.at,
            request_id=request.id if request and asked_status else report.client_id,
            standing="unknown" if asked_status else "",
            text=report.text,
        )
        crossed = report.crossing and order.state == "sent"
        if crossed and post.guard.give_way(order, now) <= MOST_CROSSINGS:
            self._record(RequestRejected(now.utc, post.symbol, "place", order.id, report.text))
            post.blotter.refuse(order, order.id, "", now.utc)
        else:
            self._refused(post, order, refusal, now)
        return post

    def _request_named(self, refusal: events.RequestRefused) -> Found | None:
        found = self._index.by_client_id(refusal.request_id)
        if found or refusal.sequence is None:
            return found or (
                None if refusal.request_id else self._index.by_client_id(refusal.client_id)
            )
        # A session-level reject names only the message, and is rare enough for a search.
        for post in self._posts.values():
            for order in post.blotter.all_open():
                if order.request and order.request.sequence == refusal.sequence:
                    return post, order
        return None

    def _refused(self, post: Post, order: Order, refusal: events.RequestRefused, now: Now) -> None:
        request = order.request
        by_number = request is not None and request.sequence == refusal.sequence
        request_id = (
            request.id if request and (by_number or not refusal.request_id) else refusal.request_id
        )
        action = request.action if request and request.id == request_id else ""
        was_working = order.working
        post.blotter.refuse(order, request_id, refusal.standing, now.utc)
        if not action:
            return
        self._record(RequestRejected(now.utc, post.symbol, action, order.id, refusal.text))
        if action == "status" and order.working:
            self._conditions.status_requests = False
        elif action == "cancel" and order.working:
            self._count_rejects(post, post.chaser.cancel_refused(order, now), refusal.text, now)
        elif action == "place" or (action == "replace" and order.working):
            self._count_rejects(post, post.guard.rejected(order.side, now), refusal.text, now)
        elif was_working:
            self._check_for_lost_fills(post, order, now)

    def _count_if_bounced(
        self, post: Post, order: Order, report: events.OrderReported, now: Now
    ) -> None:
        """An exchange that removes each order as soon as it takes it is rejecting them."""
        at_once = order.accepted_at is None or report.at - order.accepted_at < timedelta(seconds=1)
        if at_once and self._conditions.ready:
            text = report.text or "removed at once"
            self._count_rejects(post, post.guard.bounced(order.side, now), text, now)

    def _count_rejects(self, post: Post, in_a_row: int, text: str, now: Now) -> None:
        trading = post.monitor.day.duty.trading_span(now.utc)[0] <= now.utc
        if trading and self._conditions.ready and in_a_row >= post.instrument.risk.max_rejects:
            self._halt(
                post.symbol, "rejects", f"{in_a_row} rejects in a row, the last: {text}", now
            )

    def _check_for_lost_fills(self, post: Post, order: Order, now: Now) -> None:
        if order.state == "written_off" and order.reports_lost:
            text = (
                f"order {order.id} has gone, and its reports were lost with the sequence "
                "numbers: it may have traded. Check the position with the exchange"
            )
            self._halt(post.symbol, "reports_lost", text, now)


def _no_later(post: Post, at: datetime, now: Now) -> datetime:
    if at <= now.utc:
        return at
    return at if at - now.utc < FURTHEST_AHEAD and at < post.monitor.day.ends else now.utc
