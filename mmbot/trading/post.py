"""One instrument's post: its orders, monitor, price and quoter, and the plan that they make."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from math import inf

from msgspec import Struct

from mmbot.clock import Now
from mmbot.compliance.day import Day
from mmbot.compliance.monitor import Monitor, MonitorState
from mmbot.compliance.outlook import deadline
from mmbot.market import BUY, SELL, SIDES, Side
from mmbot.orders.blotter import Blotter
from mmbot.orders.order import Order, Step, Trade
from mmbot.record import Alert, Recorder
from mmbot.risk.bonds import BondRisk
from mmbot.risk.limits import Limits
from mmbot.rules.mandate import Mandate
from mmbot.rules.spans import NEVER
from mmbot.trading.chaser import Chaser
from mmbot.trading.conditions import Conditions
from mmbot.trading.counters import Counters
from mmbot.trading.footprints import Footprints
from mmbot.trading.guard import Guard
from mmbot.trading.prices import BestPrices, Fed, PriceRefusal
from mmbot.trading.pricing import Pricing
from mmbot.trading.quoter import Level, Quoter
from mmbot.trading.reconciler import Situation, endangered, reconcile, withdraw
from mmbot.trading.records import Counter, PriceSet
from mmbot.trading.settings import Instrument
from mmbot.twin import twin
from mmbot.words import Phrase

# Time for the exchange to expire the day's orders by itself, and for our clock to be a bit fast.
LINGER = timedelta(seconds=1)
# Rounding must not wake us just before the moment that we wait for.
NUDGE_SECONDS = 2e-6
OBSTACLES = {
    code: Phrase(f"hindrance.{code}")
    for code in ("no_price", "stale_price", "unpriced", "no_compliant_quote", "nothing_to_deliver")
}


class PostState(Struct, omit_defaults=True):
    monitor: MonitorState
    orders: list[Order] = []
    trades: dict[str, dict[str, Trade]] = {}
    counters: list[Counter] = []
    price_set: PriceSet | None = None
    accrued_paid: Decimal = Decimal(0)


class Post:
    def __init__(
        self,
        quoter: Quoter,
        mandate_on: Callable[[date], Mandate],
        state: PostState,
        conditions: Conditions,
        record: Recorder,
    ) -> None:
        self.quoter, self._conditions, self._record = quoter, conditions, record
        self.instrument: Instrument = quoter.instrument
        self.symbol = symbol = self.instrument.mandate.symbol
        self.monitor = Monitor(mandate_on, state.monitor, record)
        confirm = self.monitor.confirm
        self.blotter = Blotter(symbol, self.instrument.mandate.schedule, confirm, record)
        self.counters = Counters(symbol, confirm, record)
        self.chaser = Chaser(symbol, self.blotter, conditions, record)
        self.guard = Guard()
        self.pricing = Pricing(self.instrument, record)
        self.reference = self.pricing.reference
        bond, paid = self.instrument.bond, state.accrued_paid
        self.bond = BondRisk(bond, paid) if bond or paid else None
        self.limits: Limits | None = None
        self.obstacle = ""  # why a required side is not being quoted
        self.wake = inf  # on the monotonic clock
        self.footprints = Footprints() if conditions.sees_market else None
        self.blotter.fills.trades = state.trades
        for order in state.orders:
            self.blotter.keep(order)
        for counter in state.counters:
            self.counters.keep(counter)
        if state.price_set:
            self.take_price(state.price_set)

    @property
    def state(self) -> PostState:
        return PostState(
            self.monitor.state,
            [*self.blotter.orders.values()],
            self.blotter.fills.trades,
            [*self.counters.today.values()],
            self.pricing.as_record(self.monitor.starts),
            self.bond.accrued_paid if self.bond else Decimal(0),
        )

    def take_price(self, price_set: PriceSet) -> None:
        self.pricing.take(price_set)

    def feed(self, price: Fed, at: datetime, market: BestPrices, now: Now) -> PriceRefusal | None:
        return self.pricing.feed(price, at, market, self.monitor.day.tally.settles_on, now)

    def reconfigure(self, quoter: Quoter) -> None:
        self.quoter, self.instrument, self.limits = quoter, quoter.instrument, None
        self.pricing.reconfigure(self.instrument)
        if self.bond or self.instrument.bond:
            self.bond = BondRisk(self.instrument.bond, self.state.accrued_paid)

    def review(self, now: Now) -> None:
        """Give up on overdue answers, and let the monitor look."""
        tally = self.monitor.day.tally
        # Leaving the desk file takes the price away, but not while it marks the day's loss.
        marks = self.instrument.mandate.retired and tally.trades
        if not marks and self.pricing.review(tally.settles_on, now.utc):
            self.limits = None
        self.wake = self.chaser.check(self.blotter.all_open(), now)
        self._wake_at(self.monitor.review(now.utc, self.instrument.quoting.warn_seconds), now)

    def plan(self, now: Now) -> list[Step]:
        """The requests to send now. Also brings `wake` forward to when the plan may change."""
        return self._plan(self.monitor.day, now)

    def plan_supposing(self, day: Day, blotter: Blotter, now: Now) -> tuple[list[Step], float]:
        """What the plan would be on that day with those orders, and until when. Nothing changes."""
        guard, quoter = twin(self.guard, band=twin(self.guard.band)), twin(self.quoter)
        post = twin(self, blotter=blotter, guard=guard, quoter=quoter, _record=lambda _: None)
        return post._plan(day, now), post.wake

    def _plan(self, day: Day, now: Now) -> list[Step]:
        steps = self._quote(day, now)
        if not self._conditions.logged_on:
            return []
        steps, wake = self.chaser.steps(steps, self.blotter.all_open(), now)
        self.wake = min(self.wake, wake)
        return steps

    def alert_unquoted(self, code: str, cause: str, now: datetime) -> None:
        day = self.monitor.day
        due = deadline(day, now)
        if now < due < NEVER:
            key = "desk.lost_in" if day.terms.presence_minutes else "desk.breach_in"
            cause = Phrase(key, cause=cause, left=due - now)
        self._record(Alert(now, self.symbol, code, cause))

    def why_obstructed(self) -> str:
        if self.obstacle == "unpriced":
            return Phrase("bond.unpriced", why=self.reference.unpriced)
        return OBSTACLES[self.obstacle]

    def _quote(self, day: Day, now: Now) -> list[Step]:
        conditions = self._conditions
        halted = conditions.halts.reasons and conditions.halt_of(self.symbol)
        leaving = conditions.stopping or not conditions.session_open
        if halted or leaving or self.instrument.mandate.retired:
            self.obstacle = ""
            return withdraw(self.blotter.all_open())
        opens, closes = day.duty.trading_span(now.utc)
        if opens == NEVER:
            return self._after_hours(day, now)
        trading = opens <= now.utc
        self._wake_at(closes if trading else opens, now)
        if day.terms.presence_minutes and self._done_for_today(day, now):
            self.obstacle = ""
            return withdraw(self.blotter.all_open())
        price = self.reference.current(now)
        if price is None:
            cause = "no_price" if self.reference.price is None else "stale_price"
            cause = "unpriced" if self.reference.unpriced else cause
            return self._obstructed(cause if trading else "", now)
        self.wake = min(self.wake, self.reference.fresh_until, self.guard.paused(now))
        bounds = self.guard.bounds(self.reference, now)
        touch = self.quoter.touch(day, price, bounds)
        if touch is None:
            return self._obstructed("no_compliant_quote" if trading else "", now)
        touch = self.guard.band.inside(touch, bounds, self.instrument.tick, now)
        if not trading or not conditions.ready:
            return withdraw(endangered(self.blotter.all_open(), (touch.bid + touch.ask) / 2))
        rooms = self._rooms(day, now.utc)
        short = rooms[SELL] < day.required[SELL].size and not day.can_skip(SELL)
        self._note_obstacle("nothing_to_deliver" if short else "", now)
        if self.instrument.quoting.cool_off_seconds:
            self._cool_off(day, rooms, now)
        wanted: dict[Side, list[Level]] = {
            BUY: self.quoter.levels(day, BUY, touch, rooms[BUY], now.utc),
            SELL: self.quoter.levels(day, SELL, touch, rooms[SELL], now.utc),
        }
        return reconcile(
            Situation(
                self.blotter.open,
                wanted,
                touch,
                day.terms.max_spread_percent,
                self.instrument.tick,
                conditions.abilities,
                self.guard.paused_until,
                "own_withdrawal_opens_window" in day.mandate.strict,
            )
        )

    def _rooms(self, day: Day, now: datetime) -> dict[Side, int]:
        """How much each side may show at the most."""
        holding, most = day.tally.holding, self.limits.max_position if self.limits else 0
        # The buy duty is always asked for, so that the risk gate's refusal is on record.
        buy = max(most - holding, self.quoter.size(day, BUY))
        rooms: dict[Side, int] = {BUY: buy, SELL: holding - day.tally.deliveries_due}
        if self.instrument.risk.allow_short_sales and not day.can_skip(SELL):
            rooms[SELL] = most + holding
        if "skip_day_afterwards" in day.mandate.strict and day.can_skip(SELL):
            # By this reading a skip day is spoilt by quoting the side at all.
            lapse = day.open_lapse(SELL)
            if lapse and day.skipped_whole(SELL) and day.breach_due(lapse, lapse.start) < now:
                rooms[SELL] = 0
        return rooms

    def _cool_off(self, day: Day, rooms: dict[Side, int], now: Now) -> None:
        """What is left after a fill goes on following the price; nothing is added."""
        for side in SIDES:
            if now.utc < (ends := self.quoter.cool_off_ends(day, side)):
                rooms[side] = min(rooms[side], self.blotter.exposure(side))
                self._wake_at(ends, now)

    def _done_for_today(self, day: Day, now: Now) -> bool:
        if self._conditions.cap_earned and self.instrument.quoting.stop_at_reward_cap:
            return True
        leaves_at = self.quoter.leaves_at(day, now.utc)
        self._wake_at(leaves_at, now)
        return leaves_at <= now.utc

    def _after_hours(self, day: Day, now: Now) -> list[Step]:
        self.obstacle = ""
        if day.duty.trading and now.utc < (leaves_at := day.duty.trading[-1][1] + LINGER):
            self._wake_at(leaves_at, now)
            return []
        return withdraw(self.blotter.all_open())

    def _obstructed(self, obstacle: str, now: Now) -> list[Step]:
        steps = withdraw(self.blotter.all_open())
        # Once the quotes have gone, the alert can say how long there is before a breach.
        if not steps or not self._conditions.logged_on or obstacle == "":
            self._note_obstacle(obstacle, now)
        else:
            self.wake = min(self.wake, now.monotonic + 0.5)
        return steps

    def _note_obstacle(self, obstacle: str, now: Now) -> None:
        if obstacle != self.obstacle:
            self.obstacle = obstacle
            if obstacle:
                self.alert_unquoted(obstacle, self.why_obstructed(), now.utc)

    def _wake_at(self, at: datetime, now: Now) -> None:
        if at > now.utc:
            due = now.monotonic + (at - now.utc).total_seconds() + NUDGE_SECONDS
            if due < self.wake:
                self.wake = due
