"""A world in which things go wrong for the first part of each day, and then stop going wrong."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cached_property, partial

from mmbot.compliance.records import DayJudged
from mmbot.compliance.verdict import Verdict
from mmbot.journal.reader import Reader
from mmbot.market import SIDES
from mmbot.record import Record
from mmbot.simulator.faults import checks, judges
from mmbot.simulator.faults.attendant import Attendant
from mmbot.simulator.faults.kinds import LONGEST_SECONDS, LOSE_REPORTS, Crash
from mmbot.simulator.faults.promises import BrokenPromiseError, require
from mmbot.simulator.faults.spells import BOOK, Time
from mmbot.simulator.faults.stage import Course, Stage
from mmbot.simulator.world import AFTER_THE_CLOSE, BEFORE_THE_OPEN
from mmbot.trading.records import RequestSent

FAULTY_SHARE = 0.5  # of the day's hours
EVENING_SHARE = 0.85  # of them, after which the bot may be taken down for the night
_CLOSE_TOGETHER_SECONDS = 20
_MILLISECOND = timedelta(milliseconds=1)


class FaultyWorld(Stage):
    """Raises BrokenPromiseError at the first thing that must not happen."""

    _restarting = False
    _on_record: Sequence[Verdict] = ()

    @property
    def verdicts(self) -> list[Verdict]:
        """From the journal, since a crash can come before the bot has told of one."""
        return [verdict for verdict in self._on_record if verdict.date in self.days]

    @cached_property
    def attendant(self) -> Attendant:
        return Attendant(self)

    def run(self, progress: Callable[[float], object] = lambda share: None) -> None:
        self._changed: set[str] = set()
        self._prices = checks.OthersPrices()
        self.exchange.floor.on_entry = lambda symbol, entry: self._changed.add(symbol)
        self.network.tap = checks.WireTap()
        self.bot.listeners.append(self._hear)
        for kind in self._spells("first"):
            self._cast(kind)
        super().run(progress)
        with Reader.open(self.config.state_dir) as reader:
            self._on_record = judges.check_evidence(self.config, reader, self.exchange)
            judges.check_judges_agree(self, reader, self.verdicts)

    def step(self, limit: float) -> bool:
        try:
            stepped = super().step(limit)
        except Crash:
            self.bot.crash()
            stepped = True
        engine = self.bot.engine
        if engine and engine.finished and engine.failure:
            self.bot.crash()
        if self.bot.engine is None and not (self._restarting or self.kept_down):
            self._restarting = True
            self.timeline.after(self.a_while(), self._restart)
        if self.has_market_data:
            self._prices.look(self.exchange, self.gateway.surprises.orders)
        while self._changed:
            symbol = self._changed.pop()
            surprises = self.gateway.surprises
            checks.check_exposure(
                self.exchange.markets[symbol],
                self.config.instruments[symbol],
                self.exchange.today,
                surprises.quantities,
                surprises.orders,
                self.transferred[symbol],
            )
        return stepped

    def run_day(self, day: date) -> None:
        opens, closes = self.days[day]
        self.calm_at = opens + (closes - opens) * FAULTY_SHARE
        self.run_until(opens - BEFORE_THE_OPEN / 2)
        self.send_prices(until=closes)
        self.timeline.agenda.add(opens, self._crowd)
        self._plan_spells(opens)
        self.dice.active = True
        self.run_until(self.calm_at)
        self._calm_down()
        self._eventually(quoting=True)
        for kind in self._spells("evening"):
            self.timeline.agenda.add(
                opens + (closes - opens) * EVENING_SHARE, partial(self._cast, kind)
            )
        self.run_until(closes + AFTER_THE_CLOSE)
        if not self.kept_down:
            self._eventually(quoting=False)
        for kind in self._spells("night"):
            self._cast(kind)
            self._wait(60)

    # Spells

    def _spells(self, time: Time) -> list[str]:
        return [kind for kind in self.dice.spells if BOOK[kind].time == time]

    def _plan_spells(self, opens: datetime) -> None:
        """Half of them come hard on another's heels, since it is together that faults hide."""
        dice, at = self.dice, opens
        kinds = [kind for kind in self._spells("day") for _ in range(dice.random.choice((1, 1, 2)))]
        dice.random.shuffle(kinds)
        for kind in kinds:
            at += _MILLISECOND * round(1000 * dice.seconds(_CLOSE_TOGETHER_SECONDS))
            if dice.either() or at >= self.calm_at:
                at = opens + _MILLISECOND * dice.random.randrange(
                    (self.calm_at - opens) // _MILLISECOND
                )
            self.timeline.agenda.add(at, partial(self._cast, kind))

    def _cast(self, kind: str) -> None:
        if self._go_on(BOOK[kind].cast(self)):
            self.dice.note(kind)

    def _go_on(self, course: Course) -> bool:
        """Whether it has more to do."""
        with self.exchange.at(self.timeline.now):
            seconds = next(course, None)
        if seconds is not None:
            self.timeline.after(seconds, partial(self._go_on, course))
        elif self.dice.active:
            self.timeline.after(0.05, self.attendant.attend)
        return seconds is not None

    def _crowd(self) -> None:
        """A desk that takes its price from the book needs others' orders on both sides."""
        with self.exchange.at(self.timeline.now):
            for flow in self.exchange.flows.values() if self.has_market_data else ():
                for side in SIDES:
                    flow.rest(side)

    # The calm

    def _calm_down(self) -> None:
        self.dice.active = False
        self._wait(LONGEST_SECONDS)  # for whatever is held back
        self._crowd()
        with self.exchange.at(self.timeline.now):
            if self.member and self.member.session.logged_on:  # which exposes a dropped message
                self.member.session.send("1", [(112, "CALM")], self.timeline.now)
        self._wait(LONGEST_SECONDS)

    def _wait(self, seconds: float) -> None:
        self.run_until(self.now + timedelta(seconds=seconds))

    def _eventually(self, *, quoting: bool) -> None:
        """Messages are always in flight at some moments, so it has a while to come true."""
        for _ in range(24):
            self.attendant.attend()
            self._wait(5)
            with suppress(BrokenPromiseError):
                self._check_recovered(quoting=quoting)
                break
        else:
            self._check_recovered(quoting=quoting)
        assert self.engine
        checks.check_replay(self.bot.config, self.engine)

    def _check_recovered(self, *, quoting: bool) -> None:
        engine = self.engine
        require(engine, "the bot has not started again")
        assert engine
        require(not engine.link.trouble, f"the link has not come back: {engine.link.trouble}")
        hears_all = not self.dice.has_struck(*LOSE_REPORTS)
        checks.check_books_agree(engine, self.exchange, self.owed, hears_all=hears_all)
        if quoting:
            checks.check_limits_bind(self.bot.config, self.exchange, cash=hears_all)
            checks.check_quoting(engine)

    def _restart(self) -> None:
        self._restarting = False
        if not self.kept_down:
            self.start_bot()

    def _hear(self, records: Sequence[Record]) -> None:
        for record in records:
            if isinstance(record, DayJudged):
                day = record.verdict.date
                require(day <= self.exchange.today, f"{day} is judged before it has happened")
            elif isinstance(record, RequestSent) and self.has_market_data and self.bot.engine:
                self._prices.check(self.bot.engine.desk.posts[record.symbol])
