"""The way out: a post's steps wait their turn, pass the risk gate and become commands."""

from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime

from mmbot.clock import Now
from mmbot.compliance.day import Day
from mmbot.compliance.outlook import deadline
from mmbot.market import BUY, SIDES
from mmbot.orders import commands
from mmbot.orders.blotter import Blotter
from mmbot.orders.order import Amendment, Order, Request, Step
from mmbot.record import Alert, Recorder
from mmbot.risk.gate import Gate, Refusal
from mmbot.risk.records import RiskRefused
from mmbot.risk.throttle import Line, Throttle
from mmbot.rules.spans import NEVER
from mmbot.trading.conditions import Conditions
from mmbot.trading.post import Post
from mmbot.trading.ready import Answer
from mmbot.trading.records import Counter, RequestSent
from mmbot.trading.traffic.ids import base36
from mmbot.trading.traffic.index import OrderIndex
from mmbot.trading.traffic.subscriptions import Subscriptions
from mmbot.words import Phrase

Send = Callable[[commands.Command | commands.Subscribe], int]  # returns the FIX message's number
Errand = Step | Counter
AT_ONCE = datetime.min.replace(tzinfo=UTC)


def _priced(errand: Errand) -> bool:
    return isinstance(errand, Step) and errand.action in ("place", "replace")


class Dispatcher:
    def __init__(
        self,
        gate: Gate,
        throttle: Throttle,
        index: OrderIndex,
        conditions: Conditions,
        send: Send,
        record: Recorder,
    ) -> None:
        self._index = index
        self._gate, self.throttle, self._conditions = gate, throttle, conditions
        self._send, self._record = send, record
        self._line: Line[tuple[Post, bool], deque[Errand]] = Line()
        self.chores: deque[commands.CancelAll | commands.Subscribe] = deque()
        self.subscriptions = Subscriptions(index.ids.new, record)

    @property
    def backlog(self) -> bool:
        return bool(self._line.waiting)

    def take(self, post: Post, steps: list[Step], now: Now, *, alone: bool) -> None:
        """A post that plans `alone`, with nobody waiting, skips the line while the rate allows."""
        errands: list[Errand] = [*steps]
        if post.counters.pending and self._conditions.ready:
            errands[:0] = post.counters.unanswered()
        if not alone or self.backlog:
            self.queue(post, errands, now)
            return
        for sent, errand in enumerate(errands):
            if now.monotonic < self.throttle.free_at:
                self.queue(post, errands[sent:], now)
                return
            if not self._run(post, errand, now):
                return

    def send_ahead(self, answer: Answer, now: Now) -> bool:
        """False if it would have to wait, or the gate objects: the usual turn then sees to it."""
        post, day, step = answer.post, answer.day, answer.step
        if self._line.waiting or self.chores or now.monotonic < self.throttle.free_at:
            return False
        if self._check(post, day, step, answer.blotter):
            return False
        self._request(post, day, step, now, ahead=True)
        self.throttle.count(now.monotonic)
        return True

    def queue(self, post: Post, errands: list[Errand], now: Now) -> None:
        """These replace whatever the post had waiting. Cancels and answers go before prices."""
        for priced in (False, True):
            if some := deque(errand for errand in errands if _priced(errand) == priced):
                due = deadline(post.monitor.day, now.utc) if priced else AT_ONCE
                self._line.put((post, priced), some, due)
            else:
                self._line.drop((post, priced))

    def drain(self, now: Now) -> list[Post]:
        """Send what the rate allows; returns the posts that were served."""
        served = []
        while self._line.waiting and now.monotonic >= self.throttle.free_at:
            key, errands = self._line.first()
            if not self._run(key[0], errands.popleft(), now) or not errands:
                self._line.drop(key)
            served.append(key[0])
        return served

    def hold_limits(self, post: Post, now: Now) -> bool:
        """Whether something rests beyond a limit, and now has to go.

        A side with a request out is looked at when that is answered: it may be shrinking already.
        """
        blotter, limits = post.blotter, post.limits
        busy = {order.side for order in blotter.all_open() if order.request}
        if limits is None or len(busy) == len(SIDES):
            return False
        waiting = self._line.waiting
        moving = busy or (post, True) in waiting or (post, False) in waiting
        known = post.monitor.day, blotter, None if moving else post.reference.price, limits
        found = False
        for side in SIDES:
            if side not in busy:
                for order, refusal in self._gate.beyond_limits(side, *known, post.instrument.risk):
                    found = True
                    blotter.save(order, now.utc)
                    text = Phrase("desk.over_limit", order_id=order.id, **_worded(refusal))
                    self._record(Alert(now.utc, post.symbol, "over_limit", text))
        return found

    def send_chores(self, now: Now) -> None:
        """Mass cancels and subscriptions, which belong to no order."""
        while self.chores and now.monotonic >= self.throttle.free_at:
            sequence = self._send(chore := self.chores.popleft())
            if isinstance(chore, commands.Subscribe):
                self.subscriptions.sent(chore, sequence)
            self.throttle.count(now.monotonic)

    def cancel_all(self, symbol: str) -> None:
        self.chores.appendleft(commands.CancelAll(self._index.ids.new(), symbol))

    def subscribe(self, symbol: str) -> None:
        self.chores.append(commands.Subscribe(self._index.ids.new(), symbol))

    def _run(self, post: Post, errand: Errand, now: Now) -> bool:
        """False if the risk gate refused it, and then the post must plan again."""
        day = post.monitor.day
        if isinstance(errand, Counter):
            self._answer(post, day, errand, now)
        elif _priced(errand) and (refusal := self._check(post, day, errand, post.blotter)):
            self._refuse(post, errand, refusal, now)
            return False
        else:
            self._request(post, day, errand, now)
        self.throttle.count(now.monotonic)
        return True

    def _check(self, post: Post, day: Day, step: Step, blotter: Blotter) -> Refusal | None:
        price, limits = post.reference.price, post.limits
        if price is None or limits is None:
            return Refusal("price_collar", Phrase("cause_of.no_price"))
        return self._gate.check(step, day, blotter, price, limits, post.instrument.risk)

    def _refuse(self, post: Post, step: Step, refusal: Refusal, now: Now) -> None:
        post.wake = now.monotonic
        if post.guard.refused(step.side, refusal, now):
            self._record(
                RiskRefused(now.utc, post.symbol, step.side, step.price, step.quantity, *refusal)
            )
            side = Phrase(f"side.{step.side}")
            cause = Phrase("desk.risk_refused", side=side, **_worded(refusal))
            post.alert_unquoted("risk_refused", cause, now.utc)

    def _request(self, post: Post, day: Day, step: Step, now: Now, *, ahead: bool = False) -> None:
        if step.order is None:
            request_id = self._index.ids.new()
            order = Order(
                id=request_id,
                day=day.date,
                side=step.side,
                price=step.price,
                quantity=step.quantity,
                client_id=request_id,
            )
            post.blotter.keep(order)
            self._index.add(post, order)
        else:
            order = step.order
            order.requests += 1
            request_id = f"{order.id}-{base36(order.requests)}"
        sequence = self._send(_command(step, request_id, order, post.symbol, day))
        cancels_from = now.utc if step.action == "cancel" else None
        order.request = Request(request_id, step.action, sequence, order.known_as, cancels_from)
        if step.action == "place":
            order.sequence = sequence
        elif step.action == "replace":
            order.amendment = Amendment(request_id, step.price, order.filled + step.quantity)
        post.wake = min(post.wake, post.chaser.sent(order, now))
        post.pricing.note_recorded()
        if _priced(step):
            post.guard.passed(step.side)
            if step.side == BUY or post.bond:
                self._gate.count_cash(day, post.blotter)
        required = day.required[step.side]
        self._record(
            RequestSent(
                now.utc,
                post.symbol,
                step.action,
                step.price,
                step.quantity,
                post.reference.price,
                required.size,
                required.clause,
                order,
                ahead,
                post.reference.working,
            )
        )
        if step.action == "cancel" and self._conditions.cancel_takes_all:
            post.blotter.sweep(NEVER, now.utc)

    def _answer(self, post: Post, day: Day, counter: Counter, now: Now) -> None:
        conditions = self._conditions
        quote = post.blotter.open[counter.side].get(counter.quote_id)
        willing = (
            post.instrument.quoting.accept_counter_orders
            and not (conditions.stopping or conditions.halt_of(post.symbol))
            and post.reference.current(now) is not None
        )
        if not (willing and quote and quote.state == "live" and quote.settled):
            quote = None
        elif refusal := self._check_standing(post, day, quote):
            self._record(
                RiskRefused(
                    now.utc, post.symbol, quote.side, quote.price, counter.quantity, *refusal
                )
            )
            quote = None
        post.counters.answer(counter, self._index.ids.new(), quote, self._send, now.utc)

    def _check_standing(self, post: Post, day: Day, quote: Order) -> Refusal | None:
        """Would the gate let this Quote out now, if it were not out already?"""
        del post.blotter.open[quote.side][quote.id]
        self._gate.count_cash(day, post.blotter)
        step = Step("place", quote.side, quote.price, quote.unfilled, None)
        refusal = self._check(post, day, step, post.blotter)
        post.blotter.keep(quote)
        self._gate.count_cash(day, post.blotter)
        return refusal


def _worded(refusal: Refusal) -> dict[str, str]:
    return {"reason": Phrase(f"risk.{refusal.reason}"), "figures": refusal.figures}


def _command(step: Step, request_id: str, order: Order, symbol: str, day: Day) -> commands.Command:
    side, settles_on = step.side, day.tally.settles_on
    if step.action == "place":
        return commands.PlaceOrder(request_id, symbol, side, step.price, step.quantity, settles_on)
    ids = order.known_as, order.exchange_id
    if step.action == "replace":
        total = order.filled + step.quantity
        return commands.ReplaceOrder(request_id, symbol, side, step.price, total, settles_on, *ids)
    if step.action == "cancel":
        return commands.CancelOrder(request_id, symbol, side, order.quantity, *ids)
    return commands.AskStatus(request_id, symbol, side, *ids)
