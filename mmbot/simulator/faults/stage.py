"""The world as a spell finds it: bad surroundings, a desk file to edit, and an operator's hands."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from pydantic import SecretStr

from mmbot.config.desk_file import Config
from mmbot.config.toml_file import read_toml
from mmbot.engine.engine import Engine
from mmbot.errors import InputError
from mmbot.imports.tape import TapeTrade
from mmbot.market import Side
from mmbot.simulator.book import Order
from mmbot.simulator.dry_desk import edited
from mmbot.simulator.faults.gateway import BadGateway
from mmbot.simulator.faults.kinds import HABITS, Crash, Dice
from mmbot.simulator.faults.mischief import BadClock, BadNetwork, FragileBot
from mmbot.simulator.flow import Pace
from mmbot.simulator.market import Market
from mmbot.simulator.member import Member
from mmbot.simulator.tape_desk import Document
from mmbot.simulator.world import World
from mmbot.trading.quoter import Quoter

# A spell does its first deed, and then yields the seconds to wait before each next one. One that
# finds nothing to strike never yields, and is not counted.
Course = Iterator[float]
Edit = Callable[[Document], object]

LONGEST_SPELL_SECONDS = 400
HEARTBEAT_SECONDS = 120
WHO = "the simulated operator"
_PASSWORD, _NEW_PASSWORD = "first", "second"


class Stage(World):
    """`config` stays the desk as it began. `bot.config` is what the bot last read."""

    bot: FragileBot
    network: BadNetwork

    def __init__(
        self,
        config: Config,
        first_day: date,
        days: int = 1,
        *,
        seed: int,
        pace: Pace | None = None,
        tape: Sequence[TapeTrade] = (),
        mix: Collection[str] | None = None,
        heartbeat_seconds: int = HEARTBEAT_SECONDS,
    ) -> None:
        """`mix` names the kinds of fault; the seed picks them otherwise."""
        super().__init__(config, first_day, days, seed=seed, pace=pace, tape=tape)
        self.dice = dice = Dice(seed, self.timeline, mix)
        self._heartbeat_seconds = heartbeat_seconds
        self.clock = BadClock(self.timeline)
        self.network = BadNetwork(self.timeline, self.exchange, dice)
        self.bot = FragileBot(self._as_run(config), self.clock, Quoter)
        self.bot.dice = dice
        self.gateway = self.exchange.dispatch = BadGateway(self.exchange, dice)
        self.exchange.intake = self.gateway.take
        self.edits: dict[str, Edit] = {}  # of the desk file, as it now stands
        self.kept_down = False  # by a spell, so that no one else starts the bot
        self.calm_at = self.timeline.utc()  # by when the spells that are cast now must end
        self.transferred = dict.fromkeys(config.instruments, 0)  # out of the account, in all
        self.owed = dict.fromkeys(config.instruments, 0)  # to be delivered from it
        self._take_habits()

    def _take_habits(self) -> None:
        dice, options = self.dice, self.exchange.options
        if options.dialect != "moex-asts":
            options.cancel_on_disconnect, options.status_requests = dice.either(), dice.either()
        options.pending_reports = "pending reports" in dice.mix
        options.cancel_takes_symbol = "a withdrawal takes both Quotes" in dice.mix
        options.password = _PASSWORD if "password changed" in dice.mix else ""
        shows = {
            "a withdrawal takes both Quotes": options.dialect == "fix44-quotes",
            "lagging market data": self.has_market_data,
            "orders good till cancelled": options.dialect == "fix44",
            "low loss limit": self.config.settings.risk.max_daily_loss,
        }
        for habit in HABITS:
            if habit in dice.mix and shows.get(habit, True):
                dice.note(habit)

    def _as_run(self, config: Config) -> Config:
        """A dry run has next to no heartbeats, but it is they that expose a dropped message."""
        changes: dict[str, object] = {"heartbeat_seconds": self._heartbeat_seconds}
        if "password changed" in self.dice.mix:
            changes |= {"password": SecretStr(_PASSWORD), "new_password": SecretStr(_NEW_PASSWORD)}
        gateway = config.settings.gateway.model_copy(update=changes)
        return replace(config, settings=config.settings.model_copy(update={"gateway": gateway}))

    # The scene

    @property
    def now(self) -> datetime:
        return self.timeline.utc()

    @property
    def member(self) -> Member | None:
        return next(iter(self.exchange.members.values()), None)

    @property
    def engine(self) -> Engine | None:
        """While it can hear the operator."""
        engine = self.bot.engine
        return engine if engine and not (self.bot.frozen or engine.finished) else None

    @property
    def has_market_data(self) -> bool:
        return self.config.settings.gateway.market_data

    def a_market(self) -> Market:
        markets = [*self.exchange.markets.values()]
        return self.dice.random.choice([market for market in markets if market.hours] or markets)

    def an_order(self, market: Market, side: Side | None = None) -> Order | None:
        ours = [o for o in market.members_orders() if side in (None, o.side) and not o.parked]
        return self.dice.random.choice(ours) if ours else None

    def a_while(self, shortest: float = 0.001) -> float:
        return min(self.dice.seconds(LONGEST_SPELL_SECONDS, shortest), self.until(self.calm_at))

    def until(self, at: datetime) -> float:
        return max(0, (at - self.now).total_seconds())

    def wait_for(self, condition: Callable[[], object]) -> Course:
        """Or until the calm."""
        pause = 0.05
        while not condition() and self.now < self.calm_at:
            yield min(pause, self.until(self.calm_at))
            pause = min(2 * pause, 5)

    def send_prices(self, until: datetime | None = None) -> None:
        if not self.has_market_data:
            super().send_prices(until)

    def _price_moved(self, symbol: str, price: Decimal) -> None:
        if not self.has_market_data:
            super()._price_moved(symbol, price)

    # The operator's hands

    def tell(self, deed: Callable[[Engine], object]) -> bool:
        """Whether the bot took it. It may be down or refuse, or crash as it writes."""
        if engine := self.engine:
            try:
                with suppress(InputError):
                    deed(engine)
                    return True
            except Crash:
                self.bot.crash()
        return False

    def obey(self, command: str, **arguments: str) -> bool:
        return self.tell(lambda engine: engine.obey({"command": command, **arguments}, WHO))

    def declare(self, command: str, **arguments: str) -> bool:
        """As `obey`, with a sound disk, so that the answer says for sure what is on record."""
        active, self.dice.active = self.dice.active, False
        done = self.obey(command, **arguments)
        self.dice.active = active
        return done

    def edit(self, name: str, edit: Edit | None) -> None:
        """Changes the desk file, or with None undoes that change. The bot has yet to read it."""
        self.edits = {key: kept for key, kept in (self.edits | {name: edit}).items() if kept}
        document = read_toml(self.config.path)
        for change in self.edits.values():
            change(document)
        self.bot.config = self._as_run(edited(self.config, document))

    def reload(self) -> Course:
        """As on SIGHUP, which waits for a process that is not running."""
        while self.bot.frozen:
            yield 1
        self.tell(lambda engine: engine.reload(self.bot.config))

    def stop_bot(self) -> Course:
        """As on SIGTERM. It stays down until `start_bot`."""
        self.kept_down = True
        while self.bot.frozen:
            yield 1
        self.tell(Engine.stop)
        pause = 0.01
        while self.engine:
            yield pause
            pause *= 2
        self.bot.crash()

    def start_bot(self) -> None:
        self.kept_down = False
        if self.bot.engine is None:
            self.start()
