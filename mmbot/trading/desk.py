"""The desk: events and the time come in, commands and records go out.

Whatever happens marks the posts that it concerns, and `act` plans for those alone, so the work
for an event does not grow with the number of instruments.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial

from msgspec import Struct

from mmbot.clock import Now
from mmbot.compliance.reward import ReportingPeriod
from mmbot.market import BUY, SELL, Side
from mmbot.orders import events
from mmbot.record import Alert, Record, Recorder
from mmbot.risk.gate import Gate
from mmbot.risk.halts import WHOLE_DESK, Halts
from mmbot.risk.records import CashCorrected, Halted, HaltLifted, HaltReason
from mmbot.risk.throttle import Throttle
from mmbot.rules.mandate import Mandate
from mmbot.trading.conditions import Conditions
from mmbot.trading.earnings import Earnings, Rewards
from mmbot.trading.footprints import Footprints
from mmbot.trading.limits import limits_for
from mmbot.trading.post import Post, PostState
from mmbot.trading.prices import BestPrices, Fed, PriceRefusal
from mmbot.trading.quoter import Quoter
from mmbot.trading.ready import Answers
from mmbot.trading.settings import Risk
from mmbot.trading.timers import Timers
from mmbot.trading.traffic.dispatcher import Dispatcher, Send
from mmbot.trading.traffic.index import OrderIndex
from mmbot.trading.traffic.intake import Intake
from mmbot.trading.traffic.refusals import Refusals
from mmbot.trading.traffic.sweeps import Sweeps
from mmbot.words import Phrase

# How long a trade can still be busted or corrected; a long weekend fits.
TRADE_MEMORY = timedelta(days=5)


class DeskState(Struct, omit_defaults=True):
    day: date
    posts: dict[str, PostState] = {}
    halts: dict[str, Halted] = {}  # the first reason of each
    rewards: Rewards = {}
    retired: dict[str, int] = {}  # the holdings of instruments that have left the desk file
    later_halts: list[Halted] = []
    loss_forgiven: Decimal = Decimal(0)
    cash_adjustment: Decimal = Decimal(0)


class DeskSetup(Struct, frozen=True):
    risk: Risk
    messages_per_second: int
    reporting_period: ReportingPeriod
    mandate_on: Callable[[str, date], Mandate]
    send: Send
    record: Recorder


class Desk:
    def __init__(self, setup: DeskSetup, conditions: Conditions, state: DeskState) -> None:
        self._setup, self.conditions, self._record = setup, conditions, setup.record
        self.day, self.retired = state.day, state.retired
        conditions.halts = Halts([*state.halts.values(), *state.later_halts])
        self.posts: dict[str, Post] = {}
        self.gate = Gate(setup.risk)
        self.gate.loss_forgiven, self.gate.cash_adjustment = (
            state.loss_forgiven,
            state.cash_adjustment,
        )
        self._overdrawn = False
        self._over_dv01: list[Side] = []
        self._sweeps = Sweeps(conditions)
        self.earnings = Earnings(setup.reporting_period, state.rewards)
        self.earnings.move_on(state.day)
        self.index = OrderIndex()
        self.throttle = Throttle(setup.messages_per_second)
        self.dispatcher = Dispatcher(
            self.gate, self.throttle, self.index, conditions, setup.send, setup.record
        )
        self._refusals = Refusals(self.posts, self.index, conditions, self.halt, setup.record)
        self._intake = Intake(self.posts, self.index, self._refusals, self.halt, setup.record)
        self.marked: dict[Post, None] = {}  # a set that keeps its order, so that runs repeat
        self.outdated: dict[Post, None] = {}
        self._timers = Timers()
        self.answers = Answers()

    @property
    def state(self) -> DeskState:
        posts = {symbol: post.state for symbol, post in self.posts.items()}
        halts = self.conditions.halts
        return DeskState(
            self.day,
            posts,
            dict(halts),
            self.earnings.rewards,
            self.retired,
            [halted for reasons in halts.reasons.values() for halted in reasons[1:]],
            self.gate.loss_forgiven,
            self.gate.cash_adjustment,
        )

    @property
    def listed(self) -> dict[str, Post]:
        """The posts of the instruments that are still in the desk file."""
        return {s: post for s, post in self.posts.items() if not post.instrument.mandate.retired}

    @property
    def next_wake(self) -> float:
        """On the monotonic clock."""
        wake = min(self._timers.earliest, self.dispatcher.subscriptions.next_due)
        waiting = self.dispatcher.backlog or self.dispatcher.chores
        return min(wake, self.throttle.free_at) if waiting else wake

    @property
    def open_orders(self) -> int:
        return sum(len(post.blotter.all_open()) for post in self.posts.values())

    @property
    def is_clear(self) -> bool:
        """Nothing of ours rests, and no answer is owed either way."""
        return not any(p.blotter.all_open() or p.counters.pending for p in self.posts.values())

    def open_post(self, quoter: Quoter, state: PostState) -> Post:
        mandate = quoter.instrument.mandate
        pays = any(terms and terms.reward_cap is not None for _, terms in mandate.terms)
        post = self.posts[mandate.symbol] = Post(
            quoter,
            partial(self._setup.mandate_on, mandate.symbol),
            state,
            self.conditions,
            self._record_earnings if pays else self._record,
        )
        self.marked[post] = None
        return post

    def retire(self, post: Post) -> None:
        self.retired[post.symbol] = post.monitor.day.tally.holding
        del self.posts[post.symbol]
        self.marked.pop(post, None)
        self.index.rebuild(self.posts.values())

    def subscribe_all(self) -> None:
        self.dispatcher.subscriptions.start_afresh(self.listed)

    def mark(self, posts: Iterable[Post]) -> None:
        self.marked.update(dict.fromkeys(posts))

    def mark_all(self) -> None:
        self.mark(self.posts.values())

    def answer_ahead(self, told: Sequence[events.Event], now: Now) -> bool:
        """Send the answer to one message, if it is ready. The message is handled all the same."""
        answer = self.answers.to(told[0], now) if len(told) == 1 else None
        if answer is None or self.marked or self._timers.earliest <= now.monotonic:
            return False
        return self.dispatcher.send_ahead(answer, now)

    def handle(self, event: events.Event, now: Now) -> None:
        post = None
        if type(event) is events.OrderReported:
            post = self._intake.report(event, now)
            if post and self.conditions.cancel_takes_all:
                self._sweeps.follow(post, event, now)
            elif event.sweeps and not post:
                self._sweep(event, now)
        elif type(event) is events.RequestRefused:
            if not self.dispatcher.subscriptions.refused(event, now):
                post = self._refusals.take(event, now)
        elif type(event) is events.CounterReceived:
            post = self._intake.counter(event, now)
        elif type(event) is events.TradingSuspended:
            post = self._intake.suspension(event, now)
        elif type(event) is events.TradingPaused and (post := self.posts.get(event.symbol)):
            post.guard.told_of_pause = True
        if post:
            self.marked[post] = None

    def feed(
        self, symbol: str, price: Fed, at: datetime, market: BestPrices, now: Now
    ) -> PriceRefusal | None:
        post = self.posts.get(symbol)
        if post is None:
            return "unknown_symbol"
        refusal = post.feed(price, at, market, now)
        if refusal in (None, "jump"):  # whose best prices we still keep clear of
            self.marked[post] = None
        return refusal

    def see_market(self, book: events.MarketSeen, now: Now) -> PriceRefusal | None:
        """The price is the middle of other people's best prices, so we never chase ourselves."""
        post = self.posts.get(book.symbol)
        if post is None:
            return "unknown_symbol"
        self.dispatcher.subscriptions.answered(book.symbol)
        sent = now.monotonic - max(0, (now.utc - book.at).total_seconds())
        ours = partial((post.footprints or Footprints()).at, monotonic=sent)
        bid = post.blotter.best_of_others(BUY, book.bids, ours, post.reference.book[0])
        offer = post.blotter.best_of_others(SELL, book.offers, ours, post.reference.book[1])
        if (bid, offer) != post.reference.book:
            post.reference.see_book((bid, offer))
            self.marked[post] = None
        if bid is None or offer is None or (post.bond and post.pricing.spread):
            return None
        return self.feed(book.symbol, (bid + offer) / 2, book.at, (bid, offer), now)

    def halt(self, symbol: str, reason: HaltReason, text: str, now: Now) -> None:
        """Of one instrument, or of WHOLE_DESK. It holds until `resume`, through restarts."""
        conditions = self.conditions
        first, halted = symbol not in conditions.halts, Halted(now.utc, symbol, reason, text)
        if conditions.halts.add(halted):
            self._record(halted)
            self._record(Alert(now.utc, symbol, "halt", Phrase("desk.halted", why=text)))
        if first or reason == "operator":
            for post in self.posts_of(symbol):
                post.chaser.hurry()
                self.marked[post] = None
            if conditions.account_is_exclusive and conditions.logged_on:
                self.dispatcher.cancel_all(symbol)

    def resume(self, symbol: str, now: Now) -> None:
        forgiven = None
        if any(halted.reason == "daily_loss" for halted in self.conditions.halts.lift(symbol)):
            self.gate.forgive_loss()
            forgiven = self.gate.loss_forgiven
        self._record(HaltLifted(now.utc, symbol, forgiven))
        for post in self.posts_of(symbol):
            post.guard.start_afresh()
            self.marked[post] = None

    def correct_cash(self, cash: Decimal, note: str, now: Now) -> None:
        self.gate.cash_adjustment += cash - self.gate.cash_left
        self._record(CashCorrected(now.utc, WHOLE_DESK, cash, self.gate.cash_adjustment, note))
        for post in self.posts.values():
            post.guard.paused_until.pop(BUY, None)
        self.mark_all()

    def posts_of(self, symbol: str) -> list[Post]:
        return [post for post in self.posts.values() if symbol in (WHOLE_DESK, post.symbol)]

    def link_changed(self, *, logged_on: bool, ready: bool) -> None:
        self.conditions.logged_on, self.conditions.ready = logged_on, ready
        if not logged_on:
            self.dispatcher.chores.clear()
            self.dispatcher.subscriptions.start_afresh(())
            self._sweeps.start_afresh()
        self.mark_all()

    def lose_sight(self, since: datetime, now: Now, *, orderly: bool = False) -> None:
        """Whatever rested may have traded or gone; each order must be proved or cancelled.

        After an `orderly` close of the connection we have all that the exchange sent until now.
        """
        self._intake.last_heard = since
        for post in self.posts.values():
            post.chaser.start_afresh()
            hours = post.monitor.day.duty.hours
            heard_out = bool(hours) and hours[-1][1] <= (now.utc if orderly else since)
            for order in post.blotter.all_open():
                order.heard_out |= heard_out and not order.in_doubt
                post.blotter.doubt(order, now.utc, unseen_since=since)
        self.mark_all()

    def reports_lost(self, now: Now) -> None:
        """The sequence numbers were reset or skipped, so nothing from before will be resent."""
        self._intake.reports_lost(now)
        for post in self.posts.values():
            post.blotter.mark_reports_lost(now.utc)

    def never_arrived(self, first: int, last: int, now: Now) -> None:
        self.mark(self._refusals.never_arrived(first, last, now))
        self.dispatcher.subscriptions.never_arrived(first, last)

    def move_on(self, today: date, now: Now) -> None:
        for post in self.posts.values():
            if post.bond and post.monitor.day.date < today:
                post.bond.close(post.monitor.day)
            post.monitor.move_on(today, now.utc)
            for order in post.blotter.all_open():
                order.must_go = True
            post.blotter.forget_before(today, today - TRADE_MEMORY)
            post.counters.forget()
            post.chaser.start_afresh()
            post.guard.start_afresh()
            post.limits = None
        self.day = today
        self.earnings.move_on(today)
        self.conditions.cap_earned = False
        self.gate.forgive_loss(forgiven=False)
        self.index.rebuild(self.posts.values())
        self._intake.start_afresh()
        self.mark_all()

    def act(self, now: Now) -> None:
        self.settle(self.request(now), now)
        while self.marked:
            self.settle(self.request(now), now)

    def request(self, now: Now) -> list[Post]:
        """Plan for the marked posts, and send. Returns those that are then left to `settle`."""
        dispatcher = self.dispatcher
        for symbol in self._timers.take_due(now.monotonic):
            self.marked[self.posts[symbol]] = None
        if dispatcher.subscriptions.next_due <= now.monotonic:
            dispatcher.chores += dispatcher.subscriptions.take_due(now)
        if dispatcher.chores:
            dispatcher.send_chores(now)
        posts = self._review_marked(now)
        for post in posts:
            dispatcher.take(post, post.plan(now), now, alone=len(posts) == 1)
        return posts + dispatcher.drain(now) if dispatcher.backlog else posts

    def settle(self, posts: list[Post], now: Now) -> None:
        """What no request depends on, so that it can wait until they are on the wire."""
        for post in posts:
            self.answers.discard(post)
            if post.reference.price is not post.pricing.on_record and post.monitor.day.tally.trades:
                post.pricing.keep_mark(now.utc)
            if self.dispatcher.hold_limits(post, now) or post.wake <= now.monotonic:
                self.marked[post] = None
            else:
                self._timers.set(post.symbol, post.wake)

    def _review_marked(self, now: Now) -> list[Post]:
        """Every post's risk is counted before any post plans, since a halt marks them all."""
        posts: dict[Post, None] = {}
        while self.marked:
            marked, self.marked = self.marked, {}
            for post in marked:
                post.review(now)
                self.count_risk(post)
                while post.chaser.miscounted:
                    order = post.chaser.miscounted.pop()
                    text = Phrase(
                        "desk.counted_by_hand", order_id=order.id, quantity=order.inferred
                    )
                    self.halt(post.symbol, "reports_lost", text, now)
                # Its position is out of date until the earlier day has been judged again.
                if post.monitor.late:
                    self.outdated[post] = None
                    self.dispatcher.queue(post, [], now)
                else:
                    posts[post] = None
            if self.gate.loss_too_great:
                loss, most = -self.gate.profit.sum, self.gate.max_daily_loss
                text = Phrase("desk.daily_loss", loss=loss, most=most)
                self.halt(WHOLE_DESK, "daily_loss", text, now)
            if self.gate.overdrawn != self._overdrawn:
                self._overdrawn = not self._overdrawn
                self.mark_all()  # any instrument's bid may have to make room
            if self.gate.bonds and (over := self.gate.over_dv01) != self._over_dv01:
                self._over_dv01 = over
                self.mark_all()
        return list(posts)

    def count_risk(self, post: Post) -> None:
        day, price = post.monitor.day, post.reference.price
        if post.bond:
            self.gate.hold(post.bond, price, day)
        self.gate.count_cash(day, post.blotter)
        if price is not None:
            if post.limits is None:
                post.limits = limits_for(post.instrument, day.terms, price)
                self.gate.allow(post.symbol, post.limits)
            self.gate.profit.set(post.symbol, day.tally.profit(price))
        cap = day.terms.reward_cap
        if cap is not None and (self.earnings.total >= cap) != self.conditions.cap_earned:
            self.conditions.cap_earned = self.earnings.total >= cap
            self.mark_all()

    def _sweep(self, mass_cancel: events.OrderReported, now: Now) -> None:
        for post in self.posts_of(mass_cancel.symbol):
            post.blotter.sweep(mass_cancel.at, now.utc, mass_cancel.side)
            self.marked[post] = None

    def _record_earnings(self, record: Record) -> None:
        self.earnings.note(record)
        self._record(record)
