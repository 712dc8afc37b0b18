"""Every kind of fault by name, and the dice that decide which of them a run has, and when."""

from collections.abc import Collection
from datetime import datetime
from random import Random
from typing import NamedTuple

from mmbot.simulator.timeline import Timeline

# The chance of each at every message or commit, in a run that has that kind at full strength.
CHANCES = {
    "message delayed": 0.06,
    "message split": 0.1,
    "message dropped": 0.02,
    "message without a number": 0.02,
    "link cut": 0.02,
    "crash before a commit": 0.006,
    "crash between commit and send": 0.008,
    "crash between a ready answer and its booking": 0.5,
    "disk full": 0.003,
    "report repeated": 0.08,
    "report held back": 0.08,
    "report in an unusual form": 0.5,
    "report with a used trade id": 0.4,
    "order taken late": 0.15,
    "subscription refused": 0.5,
}
# How the exchange or the desk is, for a whole run.
HABITS = (
    "pending reports",
    "corrections in a chain",
    "a withdrawal takes both Quotes",
    "lagging market data",
    "long time stamps",
    "sub ids",
    "numbers reset at logon",
    "orders good till cancelled",
    "little cash",
    "low position limit",
    "low loss limit",
    "password changed",
    "backup with its own numbers",
)
# Each comes at a time of its own, and runs its course: `spells` has them.
SPELLS = (
    *("crash", "gateway closed", "clock stepped", "freeze", "sleep"),
    *("down overnight", "start with a wrong clock", "session closed for the night"),
    *("rejects", "suspension", "suspended since yesterday", "market halted"),
    *("another mode suspended", "clearing pause", "price band", "one-sided book"),
    *("sellers come", "price falls", "price gaps overnight"),
    *("order removed", "order rejected late", "order suspended", "order restated"),
    *("puzzling report", "orders that do not rest"),
    *("trade undone", "bust puts an order back", "earlier day's trade undone"),
    *("kill", "position entered", "deliveries entered", "outage confirmed late"),
    *("limit lowered", "price mistyped", "restart"),
    *("instrument taken out", "hours edited afterwards", "skip day claimed late"),
)
KINDS = (*CHANCES, *HABITS, *SPELLS)
# Those that need a run of several days, which costs more, so that most runs have none of them.
OVERNIGHT = frozenset(
    {
        *("down overnight", "start with a wrong clock", "session closed for the night"),
        *("price gaps overnight", "earlier day's trade undone", "deliveries entered"),
        *("little cash", "instrument taken out"),
    }
)
# A kind that has no effect without another brings it along.
_NEEDS = {
    "subscription refused": "lagging market data",
    "crash between a ready answer and its booking": "sellers come",
    "one-sided book": "lagging market data",
    "corrections in a chain": "trade undone",
    "order removed": "report in an unusual form",
    "numbers reset at logon": "gateway closed",
    "low position limit": "trade undone",
    "little cash": "sellers come",
    "low loss limit": "price falls",
}
# Those that restart the sequence numbers while reports may be waiting.
LOSE_REPORTS = ("numbers reset at logon", "down overnight", "start with a wrong clock")
LONGEST_SECONDS = 60  # that any message or report is held
_SHARES = (0.06, 0.06, 0.12, 0.25)  # of the kinds; few let each go deep, and many let them meet
_OVERNIGHT_RUNS = 0.15


class Crash(BaseException):
    """The process dies here: nothing in the engine may catch it."""


class Fault(NamedTuple):
    at: datetime
    kind: str


def mix_of(seed: int, kinds: Collection[str] = KINDS) -> list[str]:
    """Those of `kinds` that the seed switches on. Leaving one out does not reshuffle the rest."""
    random = Random(f"mix {seed}")
    share = random.choice(_SHARES)
    overnight = 0.3 if random.random() < _OVERNIGHT_RUNS else 0
    drawn = {k for k in KINDS if random.random() < (overnight if k in OVERNIGHT else share)}
    drawn.intersection_update(kinds)
    drawn |= {_NEEDS[kind] for kind in drawn & _NEEDS.keys()}
    return [kind for kind in KINDS if kind in drawn]


class Dice:
    def __init__(self, seed: int, timeline: Timeline, mix: Collection[str] | None = None) -> None:
        self.random = random = Random(f"faults {seed}")
        self.active = False
        self.faults: list[Fault] = []
        self.mix = mix = mix_of(seed) if mix is None else mix
        self.spells = [kind for kind in SPELLS if kind in mix]
        self._timeline = timeline
        self._chances = {
            kind: chance * random.choice((0.3, 1, 2)) * (kind in mix)
            for kind, chance in CHANCES.items()
        }

    def roll(self, kind: str) -> bool:
        chance = self.active and self._chances[kind]
        if struck := bool(chance) and self.random.random() < chance:
            self.note(kind)
        return struck

    def note(self, kind: str) -> None:
        self.faults.append(Fault(self._timeline.utc(), kind))

    def has_struck(self, *kinds: str) -> bool:
        return any(fault.kind in kinds for fault in self.faults)

    def either(self) -> bool:
        return self.random.random() < 0.5

    def seconds(self, longest: float = LONGEST_SECONDS, shortest: float = 0.001) -> float:
        """Evenly over the orders of magnitude."""
        return float(shortest * (longest / shortest) ** self.random.random())
