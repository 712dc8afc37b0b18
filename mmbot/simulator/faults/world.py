"""A world in which things go wrong for the first part of each day, and then stop going wrong."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.files.tape import TapeTrade
from mmbot.journal.reader import Reader
from mmbot.journal.store import Journal
from mmbot.simulator.book import Order
from mmbot.simulator.bot import Bot
from mmbot.simulator.faults import checks
from mmbot.simulator.faults.mischief import (
    LONGEST_SECONDS,
    BadClock,
    BadDisk,
    BadGateway,
    BadNetwork,
    Crash,
    Dice,
)
from mmbot.simulator.flow import Pace
from mmbot.simulator.world import AFTER_THE_CLOSE, BEFORE_THE_OPEN, World
from mmbot.trading.quoter import Quoter

FAULTY_SHARE = 0.5  # of the day's hours
LONGEST_SPELL_SECONDS = 400
HEARTBEAT_SECONDS = 120
WHO = "the simulated operator"


def _with_heartbeats(config: Config) -> Config:
    """A dry run has next to none, but it is they that expose a dropped message."""
    gateway = config.settings.gateway.model_copy(update={"heartbeat_seconds": HEARTBEAT_SECONDS})
    return replace(config, settings=config.settings.model_copy(update={"gateway": gateway}))


class FragileBot(Bot):
    dice: Dice

    def open_journal(self) -> Journal:
        self.journal = BadDisk.open(self.config.state_dir, sync=False)
        self.journal.dice = self.dice
        return self.journal

    def start(self) -> None:
        try:
            super().start()
        except (Crash, InputError):
            self.journal.close()
            if not self.dice.active:
                raise


class FaultyWorld(World):
    """Raises BrokenPromiseError at the first thing that must not happen."""

    def __init__(
        self,
        config: Config,
        first_day: date,
        days: int = 1,
        *,
        seed: int,
        pace: Pace | None = None,
        tape: Sequence[TapeTrade] = (),
    ) -> None:
        config = _with_heartbeats(config)
        super().__init__(config, first_day, days, seed=seed, pace=pace, tape=tape)
        self.dice = dice = Dice(seed, self.timeline)
        self._clock = BadClock(self.timeline)
        self.network = self._network = BadNetwork(self.timeline, self.exchange, dice)
        self._network.tap = checks.WireTap()
        self.bot = bot = FragileBot(config, self._clock, Quoter)
        bot.dice = dice
        self.exchange.dispatch = BadGateway(self.exchange, dice)
        options = self.exchange.options
        if options.dialect != "moex-asts":
            options.cancel_on_disconnect = dice.random.random() < 0.5
            options.status_requests = dice.random.random() < 0.5
        self._rate = options.max_messages_per_second
        self._busted: defaultdict[str, Counter[Order]] = defaultdict(Counter)
        self._changed: set[str] = set()
        self.exchange.floor.on_entry = lambda symbol, entry: self._changed.add(symbol)
        self._restarting = False
        self._on_record: list[Verdict] = []

    @property
    def verdicts(self) -> list[Verdict]:
        """From the journal, since a crash can come before the bot has told of one."""
        return [verdict for verdict in self._on_record if verdict.date in self.days]

    def run(self, progress: Callable[[float], object] = lambda share: None) -> None:
        super().run(progress)
        with Reader.open(self.config.state_dir) as reader:
            self._on_record = checks.check_evidence(self.config, reader, self.exchange)

    def step(self, limit: float) -> bool:
        try:
            stepped = super().step(limit)
        except Crash:
            self.bot.crash()
            stepped = True
        engine = self.bot.engine
        if engine and engine.finished and engine.failure:
            self.bot.crash()
        if self.bot.engine is None and not self._restarting:
            self._restarting = True
            self.timeline.after(self.dice.seconds(LONGEST_SPELL_SECONDS), self._restart)
        while self._changed:
            symbol = self._changed.pop()
            market, instrument = self.exchange.markets[symbol], self.config.instruments[symbol]
            checks.check_exposure(market, instrument, self.exchange.today, self._busted[symbol])
        return stepped

    def run_day(self, day: date) -> None:
        opens, closes = self.days[day]
        calm = opens + (closes - opens) * FAULTY_SHARE
        self.run_until(opens - BEFORE_THE_OPEN / 2)
        self.send_prices(until=closes)
        for kind in self.dice.spells:
            for _ in range(self.dice.random.randint(1, 3)):
                at = opens + (calm - opens) * self.dice.random.random()
                self.timeline.agenda.add(at, partial(self._cast, kind))
        self.dice.active = True
        self.run_until(calm)
        self._calm_down()
        self._eventually(partial(self._check_recovered, quoting=True))
        self.run_until(closes + AFTER_THE_CLOSE)
        self._eventually(partial(self._check_recovered, quoting=False))

    def _calm_down(self) -> None:
        self.dice.active = False
        self._end_spells()
        self._restart()
        # Long enough for whatever is held back, and for a heartbeat to expose a dropped message.
        self.run_until(
            self.timeline.utc() + timedelta(seconds=LONGEST_SECONDS + 2 * HEARTBEAT_SECONDS)
        )
        self._restart()
        self._obey("resume")

    def _eventually(self, check: partial[None]) -> None:
        """Messages are always in flight at some moments, so it has a minute to come true."""
        for _ in range(12):
            self.run_until(self.timeline.utc() + timedelta(seconds=5))
            with suppress(checks.BrokenPromiseError):
                return check()
        return check()

    def _check_recovered(self, *, quoting: bool) -> None:
        engine = self.bot.engine
        checks.require(engine and not engine.link.trouble, "the link has not come back")
        if engine:
            checks.check_books_agree(engine, self.exchange)
            checks.check_replay(self.config, engine)
            if quoting:
                checks.check_quoting(engine)

    def _restart(self) -> None:
        self._restarting = False
        if self.bot.engine is None:
            self.start()

    def _obey(self, command: str) -> None:
        if self.bot.engine:
            with suppress(InputError):  # the disk may be full
                self.bot.engine.obey({"command": command}, WHO)

    def _cast(self, kind: str) -> None:
        dice, seconds = self.dice, self.dice.seconds(LONGEST_SPELL_SECONDS)
        dice.note(kind)
        self.timeline.after(seconds, self._end_spells)
        if kind == "crash":
            raise Crash
        if kind == "gateway closed":
            self._network.closed_until = self.timeline.monotonic() + seconds
            if self.bot.link:
                self.bot.link.cut()
        elif kind == "rejects":
            self.exchange.options.max_messages_per_second = 0
        elif kind == "clock stepped":
            self._clock.ahead = timedelta(hours=dice.random.choice((-1, 1)))
        elif kind == "kill":
            self._obey("kill")
        else:
            with self.exchange.at(self.timeline.now):
                self._meddle(kind, dice.random.choice(list(self.exchange.markets)))

    def _meddle(self, kind: str, symbol: str) -> None:
        market, random = self.exchange.markets[symbol], self.dice.random
        trades = [trade for trade in market.trades.values() if not trade.order.is_quote]
        if kind == "suspension" and self.exchange.options.dialect == "fix44":
            self.exchange.suspend(symbol)
        elif kind == "trade undone" and trades:
            trade, lot = random.choice(trades[-3:]), market.security.lot_size
            left = random.choice((0, 0, trade.quantity // lot // 2 * lot, trade.quantity))
            self._busted[symbol][trade.order] += trade.quantity - left
            market.correct(trade.trade_id, trade.price, left)

    def _end_spells(self) -> None:
        self.exchange.options.max_messages_per_second = self._rate
        self._clock.ahead = timedelta()
        with self.exchange.at(self.timeline.now):
            for symbol, market in self.exchange.markets.items():
                if market.suspended:
                    self.exchange.suspend(symbol, suspended=False)
        if self.dice.active:
            self._obey("resume")
