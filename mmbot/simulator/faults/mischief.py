"""The faults themselves. One seed decides which kinds a run has, how often, and when."""

import sqlite3
from collections.abc import Callable
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

from mmbot.engine.engine import Engine
from mmbot.journal.store import Journal
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.member import Member, Report
from mmbot.simulator.network import LATENCY_SECONDS, Link, Network, Pipe
from mmbot.simulator.timeline import Timeline

# The chance of each at every message or commit, in a run that has that kind at full strength.
CHANCES = {
    "message delayed": 0.06,
    "message split": 0.1,
    "message dropped": 0.02,
    "link cut": 0.02,
    "crash before a commit": 0.006,
    "crash between commit and send": 0.008,
    "disk full": 0.003,
    "report repeated": 0.08,
    "report held back": 0.08,
}
# Those that come at a time of their own, a few times a day.
SPELLS = (
    "crash",
    "gateway closed",
    "rejects",
    "trade undone",
    "clock stepped",
    "suspension",
    "kill",
)
LONGEST_SECONDS = 60  # that any message or report is held


class Crash(BaseException):
    """The process dies here: nothing in the engine may catch it."""


class Fault(NamedTuple):
    at: datetime
    kind: str


class Dice:
    def __init__(self, seed: int, timeline: Timeline) -> None:
        self.random = random = Random(f"faults {seed}")
        self.active = False
        self.faults: list[Fault] = []
        self._timeline = timeline
        # Leaving some kinds out of each run lets the others go deeper.
        self._chances = {kind: p * random.choice((0, 0.3, 1, 2)) for kind, p in CHANCES.items()}
        self.spells = [kind for kind in SPELLS if random.random() < 0.6]

    def roll(self, kind: str) -> bool:
        if struck := self.active and self.random.random() < self._chances[kind]:
            self.note(kind)
        return struck

    def note(self, kind: str) -> None:
        self.faults.append(Fault(self._timeline.utc(), kind))

    def seconds(self, longest: float = LONGEST_SECONDS) -> float:
        """From a millisecond up, evenly over the orders of magnitude."""
        return float(0.001 * (longest / 0.001) ** self.random.random())


class BadNetwork(Network):
    def __init__(self, timeline: Timeline, exchange: Exchange, dice: Dice) -> None:
        super().__init__(timeline, exchange)
        self._dice = dice
        self.closed_until = 0.0
        self.tap: Callable[[bytes], None] = lambda data: None  # sees all that the bot writes

    def connect(self, engine: Engine) -> Link | None:
        if self._dice.active and self.timeline.monotonic() < self.closed_until:
            engine.disconnected("the connection was refused")
            return None
        return super().connect(engine)

    def carry(self, pipe: Pipe, data: bytes) -> None:
        dice = self._dice
        if pipe is pipe.link.up:
            self.tap(data)
        if dice.roll("link cut"):
            # Just before it arrives, or just after.
            self.timeline.after(dice.random.choice((0.001, 0.003)), pipe.link.cut)
        if dice.roll("message dropped"):
            return
        delay = dice.seconds(10) if dice.roll("message delayed") else LATENCY_SECONDS
        if dice.roll("message split"):
            cut = dice.random.randrange(1, len(data))
            pipe.send(data[:cut], delay)
            data, delay = data[cut:], delay + 0.001
        pipe.send(data, delay)


class BadDisk(Journal):
    dice: Dice

    def _write(self, values: list[object]) -> None:
        if self.dice.roll("crash before a commit"):
            raise Crash
        if self.dice.roll("disk full"):
            raise sqlite3.OperationalError("database or disk is full")
        super()._write(values)
        if self.dice.roll("crash between commit and send"):
            raise Crash


class BadClock:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.ahead = timedelta()

    def utc(self) -> datetime:
        return self._timeline.utc() + self.ahead

    def monotonic(self) -> float:
        return self._timeline.monotonic()


class BadGateway:
    """Repeats and reorders reports before they are numbered, so the session cannot mend it."""

    def __init__(self, exchange: Exchange, dice: Dice) -> None:
        self._floor, self._dice = exchange.floor, dice

    def __call__(self, member: Member, report: Report) -> None:
        dice = self._dice
        about_an_order = report.msg_type in ("8", "9", "AI", "AJ")
        if about_an_order and dice.roll("report repeated"):
            self._floor.after(dice.seconds(), lambda: member.deliver(report))
        if about_an_order and dice.roll("report held back"):
            self._floor.after(dice.seconds(), lambda: member.deliver(report))
        else:
            member.deliver(report)
