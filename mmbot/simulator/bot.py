"""The bot's life in the virtual world: the daemon's own engine, started, stopped and crashed."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from math import inf

from mmbot.clock import Clock
from mmbot.compliance.records import DayJudged
from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.engine.core import Listener
from mmbot.engine.engine import Engine
from mmbot.journal.store import Journal
from mmbot.record import Record
from mmbot.simulator.network import Link, Network
from mmbot.trading.prices import Fed
from mmbot.trading.quoter import Quoter

RECONNECT_SECONDS = 1


class Bot:
    thinks = False  # ahead, as the daemon does. That saves no virtual time, and costs real time

    def __init__(self, config: Config, clock: Clock, quoter: type[Quoter]) -> None:
        self.config = config
        self.clock = clock  # replace it to step the bot's wall clock
        self.engine: Engine | None = None
        self.link: Link | None = None
        self.listeners: list[Listener] = []
        self.as_fed: Callable[[str, Decimal], Fed] = lambda symbol, price: price
        self._quoter = quoter
        self._verdicts: dict[tuple[date, str], Verdict] = {}
        self._may_dial_at = 0.0

    @property
    def verdicts(self) -> list[Verdict]:
        """The latest that it has committed, by date and instrument."""
        return [self._verdicts[key] for key in sorted(self._verdicts)]

    def open_journal(self) -> Journal:
        return Journal.open(self.config.state_dir, sync=False)

    def start(self) -> None:
        journal = self.open_journal()
        self.engine = Engine(
            self.config, journal, self.clock, listener=self._hear, quoter=self._quoter
        )

    def crash(self) -> None:
        """Also how a finished engine is put away. What it had written still arrives."""
        engine, link = self.engine, self.link
        self.engine = self.link = None
        if link:
            link.up.close()
        if engine:
            engine.close()

    def feed(self, symbol: str, price: Decimal) -> None:
        if self.engine:
            self.engine.feed(symbol, self.as_fed(symbol, price))

    def idle(self) -> None:
        while self.thinks and self.engine and self.engine.would_think:
            self.engine.think()

    @property
    def next_tick(self) -> float:
        if self.engine is None:
            return inf
        return min(self.engine.next_tick, self._may_dial_at if self._wants_to_dial() else inf)

    def tick(self, network: Network) -> None:
        assert self.engine
        if self._wants_to_dial() and self.clock.monotonic() >= self._may_dial_at:
            # While the gateway is closed, all but a few of the tries are left out, to save time.
            closed_seconds = network.closed_until - network.timeline.monotonic()
            self._may_dial_at = self.clock.monotonic() + max(RECONNECT_SECONDS, closed_seconds / 2)
            self.link = network.connect(self.engine)
            if self.link:
                self.engine.connected(self.link.up)
            else:
                self.engine.disconnected("the connection was refused")
        else:
            self.engine.tick()

    def _wants_to_dial(self) -> bool:
        linked = self.link is not None and self.link.open
        return not linked and self.engine is not None and self.engine.wants_link

    def _hear(self, records: Sequence[Record]) -> None:
        for record in records:
            if isinstance(record, DayJudged):
                self._verdicts[record.verdict.date, record.verdict.instrument] = record.verdict
        for listener in self.listeners:
            listener(records)
