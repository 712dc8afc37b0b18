"""The exchange has refused a request, or will never see it: back off, and in the end halt."""

from collections.abc import Callable, Iterator
from datetime import timedelta

from mmbot.clock import Now
from mmbot.orders import events
from mmbot.orders.order import Order
from mmbot.record import Recorder
from mmbot.trading import transitions
from mmbot.trading.conditions import Conditions
from mmbot.trading.index import Found, OrderIndex
from mmbot.trading.post import Post
from mmbot.trading.records import Counter, HaltReason, RequestRejected

Halt = Callable[[str, HaltReason, str, Now], None]
MOST_CROSSINGS = 10
AT_ONCE = timedelta(seconds=1)


class Refusals:
    def __init__(
        self,
        posts: dict[str, Post],
        index: OrderIndex,
        conditions: Conditions,
        halt: Halt,
        record: Recorder,
    ) -> None:
        self._posts, self._index, self._conditions = posts, index, conditions
        self._halt, self._record = halt, record

    def take(self, refusal: events.RequestRefused, now: Now) -> Post | None:
        if found := self._order_named(refusal):
            self._refused(*found, refusal, now)
            return found[0]
        for post, counter in self._answers():
            named = refusal.request_id in (counter.request_id, counter.id)
            if named or refusal.sequence == counter.sequence:
                text = refusal.text
                self._record(RequestRejected(now.utc, post.symbol, "answer", counter.id, text))
                post.counters.answer_again(counter, now.utc)
                return post
        self._record(RequestRejected(now.utc, "", "", refusal.request_id, refusal.text))
        return None

    def rejected(self, post: Post, order: Order, report: events.OrderReported, now: Now) -> None:
        """By an execution report, which is also how some gateways deny knowing an order."""
        crossed = report.crossing and order.state == "sent"
        if crossed and post.guard.give_way(order, now) <= MOST_CROSSINGS:
            self._record(RequestRejected(now.utc, post.symbol, "place", order.id, report.text))
            transitions.refuse(post.blotter, order, order.id, "", now.utc)
            return
        asked = order.request if order.request and order.request.action == "status" else None
        refusal = events.RequestRefused(
            at=report.at,
            request_id=asked.id if asked else report.client_id,
            standing="unknown" if asked else "",
            text=report.text,
        )
        self._refused(post, order, refusal, now)

    def removed(self, post: Post, order: Order, report: events.OrderReported, now: Now) -> None:
        """An exchange that removes each order as soon as it takes it is rejecting them."""
        at_once = order.accepted_at is None or report.at - order.accepted_at < AT_ONCE
        if at_once and not order.filled and self._conditions.ready:
            text = report.text or "removed at once"
            self._count(post, post.guard.bounced(order.side, now), text, now)

    def acknowledged(self, post: Post, order: Order, now: Now) -> None:
        if order.not_as_asked:
            text = f"order {order.id} rests as {order.unfilled} at {order.price}, not as asked"
            self._record(RequestRejected(now.utc, post.symbol, "replace", order.id, text))
            self._count(post, post.guard.rejected(order.side, now), text, now)
        else:
            post.guard.accepted(order.side)

    def never_arrived(self, first: int, last: int, now: Now) -> Iterator[Post]:
        """We gap-filled our messages with these numbers."""
        for post in self._posts.values():
            for order in post.blotter.all_open():
                skipped = order.state == "sent" and first <= order.sequence <= last
                if skipped or (order.request and first <= order.request.sequence <= last):
                    order.skipped |= skipped
                    post.blotter.doubt(order, now.utc)
                    yield post
        for post, counter in self._answers():
            if first <= counter.sequence <= last:
                post.counters.answer_again(counter, now.utc)
                yield post

    def check_for_lost_fills(self, post: Post, order: Order, now: Now) -> None:
        if order.state == "written_off" and order.reports_lost:
            text = (
                f"order {order.id} has gone, and its reports were lost with the sequence "
                "numbers: it may have traded. Check the position with the exchange"
            )
            self._halt(post.symbol, "reports_lost", text, now)

    def _answers(self) -> list[tuple[Post, Counter]]:
        return [
            (post, counter)
            for post in self._posts.values()
            for counter in post.counters.pending.values()
            if counter.request_id
        ]

    def _order_named(self, refusal: events.RequestRefused) -> Found | None:
        found = self._index.by_client_id(refusal.request_id or refusal.client_id)
        if found or refusal.sequence is None:
            return found
        # A session-level reject names only the message, and is rare enough for a search.
        for post in self._posts.values():
            for order in post.blotter.all_open():
                if order.request and order.request.sequence == refusal.sequence:
                    return post, order
        return None

    def _refused(self, post: Post, order: Order, refusal: events.RequestRefused, now: Now) -> None:
        request, request_id, text = order.request, refusal.request_id, refusal.text
        if request and (not request_id or request.sequence == refusal.sequence):
            request_id = request.id
        was_working = order.working
        transitions.refuse(post.blotter, order, request_id, refusal.standing, now.utc)
        if not request or request.id != request_id:
            return
        self._record(RequestRejected(now.utc, post.symbol, request.action, order.id, text))
        if request.action == "place" or (request.action == "replace" and order.working):
            self._count(post, post.guard.rejected(order.side, now), text, now)
        elif request.action == "status" and order.working:
            self._conditions.status_requests = False
        elif order.working:
            in_a_row = post.chaser.cancel_refused(order, now)
            if order.state != "sent":  # which waits for its acknowledgement, however late
                self._count(post, in_a_row, text, now)
        elif was_working:
            self.check_for_lost_fills(post, order, now)

    def _count(self, post: Post, in_a_row: int, text: str, now: Now) -> None:
        trading = post.monitor.day.duty.trading_span(now.utc)[0] <= now.utc
        if trading and self._conditions.ready and in_a_row >= post.instrument.risk.max_rejects:
            text = f"{in_a_row} rejects in a row, the last: {text}"
            self._halt(post.symbol, "rejects", text, now)
