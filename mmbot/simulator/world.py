"""The bot, the exchange, the network and a price feed, on one virtual clock.

Nothing happens between events, so the clock jumps from each to the next, and over nights.
Its parts can be replaced before `start`: `network`, `bot` and `exchange.dispatch`.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice

from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.imports.tape import TapeTrade
from mmbot.rules.spans import Span
from mmbot.simulator.bond_feed import BondFeed
from mmbot.simulator.bot import Bot
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.flow import Pace
from mmbot.simulator.for_desk import options_for, securities_for
from mmbot.simulator.network import Network
from mmbot.simulator.referee import Ruling
from mmbot.simulator.timeline import Timeline
from mmbot.trading.quoter import Quoter

FEED_SECONDS = 0.015
BEFORE_THE_OPEN = timedelta(minutes=1)
AFTER_THE_CLOSE = timedelta(minutes=5)
STOP_SECONDS = 60
STEPS_A_DAY = 80
TAKERS_A_DAY = 32


def pace_for(hours: Span, steps: int = STEPS_A_DAY, takers: int = TAKERS_A_DAY) -> Pace:
    """As much happens in a short day as in a long one."""
    seconds = (hours[1] - hours[0]).total_seconds()
    return Pace(seconds / steps, seconds / takers)


def trading_days(config: Config, first: date, count: int) -> dict[date, Span]:
    """Each with its first opening and its last close."""
    schedules = {mandate.schedule for mandate in config.mandates.values()}
    merged = sorted({day for s in schedules for day in islice(s.trading_days(first), count)})
    hours = {day: [span for s in schedules for span in s.hours(day)] for day in merged[:count]}
    return {day: (min(spans)[0], max(end for _, end in spans)) for day, spans in hours.items()}


class World:
    def __init__(
        self,
        config: Config,
        first_day: date,
        days: int = 1,
        *,
        seed: int = 0,
        pace: Pace | None = None,
        tape: Sequence[TapeTrade] = (),
        quoter: type[Quoter] = Quoter,
    ) -> None:
        self.config = config
        self.days = trading_days(config, first_day, days)
        first_hours = next(iter(self.days.values()))
        self.timeline = Timeline(first_hours[0] - BEFORE_THE_OPEN)
        self.exchange = Exchange(
            securities_for(config),
            options_for(config),
            self.timeline.now,
            seed=seed,
            pace=pace or pace_for(first_hours),
            tape=tape,
        )
        self.bonds = BondFeed(config, self.exchange)
        self.bonds.move_markets()
        for opens, _ in [*self.days.values()][1:] if self.bonds.symbols else ():
            self.timeline.agenda.add(opens - BEFORE_THE_OPEN, self.bonds.move_markets)
        self.exchange.floor.on_price = self._price_moved
        self.network = Network(self.timeline, self.exchange)
        self.bot = Bot(config, self.timeline, quoter)
        self.after_step: Callable[[], None] = lambda: None
        self._fed_at: dict[str, float] = {}
        self._ticked_at = -1.0

    @property
    def verdicts(self) -> list[Verdict]:
        """The bot's."""
        return [verdict for verdict in self.bot.verdicts if verdict.date in self.days]

    @property
    def rulings(self) -> list[Ruling]:
        """The referee's."""
        return [ruling for ruling in self.exchange.rulings() if ruling.date in self.days]

    def run(self, progress: Callable[[float], object] = lambda share: None) -> None:
        """Every day, from the bot's start to its orderly stop."""
        try:
            self.start()
            for done, (day, (opens, closes)) in enumerate(self.days.items()):
                for share in (0, 0.25, 0.5, 0.75):
                    tell = partial(progress, (done + share) / len(self.days))
                    self.timeline.agenda.add(opens + (closes - opens) * share, tell)
                self.run_day(day)
            self._await_verdicts()
            self.stop()
        finally:
            self.bot.crash()

    def start(self) -> None:
        """Also after a crash."""
        self.bot.as_fed = self.bonds.as_fed
        self.bot.start()
        self.send_prices()

    def run_day(self, day: date) -> None:
        opens, closes = self.days[day]
        self.run_until(opens - BEFORE_THE_OPEN / 2)
        self.send_prices(until=closes)
        self.run_until(closes + AFTER_THE_CLOSE)

    def _await_verdicts(self) -> None:
        """A day without duty is put on record only at its midnight."""
        last = max(self.days)
        idle = next((m for m in self.config.mandates.values() if not m.hours(last)), None)
        if idle:
            self.run_until(idle.schedule.moment(last + timedelta(days=1), seconds=10))

    def stop(self) -> None:
        """As on SIGTERM."""
        if engine := self.bot.engine:
            engine.stop()
            limit = self.timeline.monotonic() + STOP_SECONDS
            while not engine.finished and self.step(limit):
                pass
        self.bot.crash()

    def run_until(self, at: datetime) -> None:
        limit = self.timeline.seconds_at(at)
        while self.step(limit):
            pass
        self.timeline.move_to(limit)
        self.exchange.tick(self.timeline.now)

    def step(self, limit: float) -> bool:
        """Does the next thing, unless it comes after `limit` on the monotonic clock."""
        timeline = self.timeline
        agenda_at = timeline.seconds_at(timeline.agenda.next_at)
        exchange_at = self.exchange.next_tick
        # Time must pass even for a bot that asks for tick after tick.
        bot_at = max(self.bot.next_tick, self._ticked_at + 0.001)
        due = min(agenda_at, exchange_at, bot_at)
        if due > limit:
            return False
        if due == exchange_at:
            # A timer a rounding error ahead is not due yet, so the clock goes just past it.
            timeline.move_to(due + 1e-6 * (due > timeline.monotonic() >= due - 1e-6))
            self.exchange.tick(timeline.now)
        elif due == agenda_at:
            timeline.move_to(due)
            timeline.agenda.run_next()
        else:
            timeline.move_to(due)
            self._ticked_at = timeline.monotonic()
            self.bot.tick(self.network)
        self.bot.idle()
        self.after_step()
        return True

    # The price feed

    def send_prices(self, until: datetime | None = None) -> None:
        """Twice, since a jump waits for a second price; then often enough to stay fresh."""
        for symbol in self.config.instruments:
            self._feed(symbol)
            self.timeline.after(0.1, partial(self._feed, symbol))
            if until:
                self._keep_fresh(symbol, until)

    def plan_curve_shift(self, bp: Decimal) -> None:
        """Early in the first day, so that a desk that leaves once its day is met still sees it."""
        opens, closes = self.days[min(self.days)]
        at = (opens + (closes - opens) / 10).astimezone(self.config.zone)
        curve = self.bonds.shifted_curve(bp, at)

        def shift() -> None:
            self.bonds.shift_to(curve, bp)
            self.send_prices()

        self.timeline.agenda.add(at.astimezone(opens.tzinfo), shift)

    def _keep_fresh(self, symbol: str, until: datetime) -> None:
        seconds = max(0.1, self.config.instruments[symbol].risk.stale_price_seconds / 3)
        if self.timeline.monotonic() - self._fed_at[symbol] >= seconds - 0.001:
            self._feed(symbol)
        if self.timeline.utc() < until:
            self.timeline.after(seconds, lambda: self._keep_fresh(symbol, until))

    def _feed(self, symbol: str) -> None:
        self._price_moved(symbol, self.exchange.markets[symbol].fair_price)

    def _price_moved(self, symbol: str, price: Decimal) -> None:
        self._fed_at[symbol] = self.timeline.monotonic()
        self.timeline.after(FEED_SECONDS, lambda: self.bot.feed(symbol, price))
