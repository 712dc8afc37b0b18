"""The exchange has refused a request, or will never see it: back off, and in the end halt."""

from collections.abc import Callable, Iterator
from datetime import timedelta

from mmbot.clock import Now
from mmbot.orders import events, tracker
from mmbot.orders.events import Ground
from mmbot.orders.order import Order, Request, State
from mmbot.record import Recorder
from mmbot.risk.records import HaltReason
from mmbot.trading.conditions import Conditions
from mmbot.trading.guard import SHORT_WAIT_SECONDS
from mmbot.trading.post import Post
from mmbot.trading.records import Counter, RequestRejected
from mmbot.trading.traffic.index import Found, OrderIndex
from mmbot.words import Phrase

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

    def rejected(
        self,
        post: Post,
        order: Order,
        report: events.OrderReported,
        now: Now,
        request: Request | None = None,
        was: State = "sent",
    ) -> None:
        """By an execution report, which the tracker has taken. `request` was out until then."""
        if request and request.id == report.client_id:
            if (
                report.crossing
                and was == "sent"
                and post.guard.give_way(order, now) <= MOST_CROSSINGS
            ):
                self._record(RequestRejected(now.utc, post.symbol, "place", order.id, report.text))
            else:
                self._back_off(post, order, request, report.text, report.ground, now)
        elif was != order.state:
            self._record(RequestRejected(now.utc, post.symbol, "place", order.id, report.text))
            self.removed(post, order, report, now)

    def removed(self, post: Post, order: Order, report: events.OrderReported, now: Now) -> None:
        """An exchange that takes each order out as soon as it has it is rejecting them."""
        at_once = order.accepted_at is None or report.at - order.accepted_at < AT_ONCE
        if not at_once or order.filled or not self._conditions.ready:
            return
        guard, text = post.guard, report.text or Phrase("desk.removed_at_once")
        if report.ground == "pause":
            # Each acknowledgement ends the guard's wait, so the bounces set the pace.
            if guard.bounced(order.side, now) == 1:
                said = Phrase("desk.exchange_paused", text=text)
                post.alert_unquoted("exchange_paused", said, now.utc)
            soon = now.monotonic + SHORT_WAIT_SECONDS
            guard.paused_until[order.side] = min(soon, guard.paused_until.get(order.side, 0))
        elif not self._passes(post, order, text, report.ground, now):
            self._count(post, guard.bounced(order.side, now), text, now)

    def acknowledged(self, post: Post, order: Order, now: Now) -> None:
        if order.not_as_asked:
            figures = {"quantity": order.unfilled, "price": order.price}
            text = Phrase("desk.not_as_asked", order_id=order.id, **figures)
            self._record(RequestRejected(now.utc, post.symbol, "replace", order.id, str(text)))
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
        if order.reports_lost and not order.working:
            order.reports_lost = False
            post.blotter.save(order, now.utc)
            text = Phrase("desk.reports_lost", order_id=order.id)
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
        request, request_id = order.request, refusal.request_id
        if request and (not request_id or request.sequence == refusal.sequence):
            request_id = request.id
        if post.footprints:
            post.footprints.note(order, now.monotonic)
        if request and request.id == request_id and refusal.standing == "live":
            # The report of its new id may be lost, and under the old one it cannot be cancelled.
            order.exchange_id = refusal.exchange_id or order.exchange_id
            self._index.add(post, order)
        said = post.blotter, order, request_id, refusal.standing, now.utc
        tracker.refuse(*said, named=refusal.client_id, keep=refusal.ground in tracker.PASSING)
        if request and request.id == request_id:
            self._back_off(post, order, request, refusal.text, refusal.ground, now)
        self.check_for_lost_fills(post, order, now)

    def _back_off(
        self, post: Post, order: Order, request: Request, text: str, ground: Ground, now: Now
    ) -> None:
        self._record(RequestRejected(now.utc, post.symbol, request.action, order.id, text))
        if post.guard.told_of_pause:
            ground = ground or "pause"
        if request.action == "place" or (request.action == "replace" and order.working):
            if not self._passes(post, order, text, ground, now):
                self._count(post, post.guard.rejected(order.side, now), text, now)
        elif request.action == "status" and order.working and ground != "pause":
            self._conditions.status_requests = False
        elif order.working:
            # An order or a replace that is only sent waits for its acknowledgement, however late.
            excused = order.state == "sent" or order.amendment is not None or ground == "pause"
            if in_a_row := post.chaser.cancel_refused(order, now, excused=excused):
                self._count(post, in_a_row, text, now)

    def _passes(self, post: Post, order: Order, text: str, ground: Ground, now: Now) -> bool:
        """What passes by itself, or can be got round, is no reason to halt."""
        guard, side = post.guard, order.side
        if ground == "pause" and guard.wait_out(side, now):
            post.alert_unquoted(
                "exchange_paused", Phrase("desk.exchange_paused", text=text), now.utc
            )
        elif ground == "price_band":
            further = guard.out_of_band(side, post.instrument.tick, now)
            if (side, further) not in guard.told_of_band:
                guard.told_of_band.add((side, further))
                words = {"side": Phrase(f"side.{side}"), "text": text}
                said = Phrase("desk.price_band" if further else "desk.band_too_narrow", **words)
                post.alert_unquoted("price_band", said, now.utc)
        return ground in tracker.PASSING

    def _count(self, post: Post, in_a_row: int, text: str, now: Now) -> None:
        trading = post.monitor.day.duty.trading_span(now.utc)[0] <= now.utc
        if trading and self._conditions.ready and in_a_row >= post.instrument.risk.max_rejects:
            text = Phrase("desk.rejects", count=in_a_row, text=text)
            self._halt(post.symbol, "rejects", text, now)
