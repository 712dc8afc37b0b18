"""`--dry-run --faults`: what went wrong and how the bot took it, in time order."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmbot.cli.language import say, worded
from mmbot.files.text import one_line
from mmbot.journal.records import LinkUp, Started
from mmbot.record import Alert, Record
from mmbot.simulator.faults.world import FaultyWorld
from mmbot.words import phrases

_MOST_LINES = 60
# Too common to tell one by one.
_MINOR = ("message", "report")


def _named(kind: str) -> str:
    return say(f"mishap.{kind}") if f"mishap.{kind}" in phrases() else kind


class FaultStory:
    def __init__(self, world: FaultyWorld) -> None:
        self._world = world
        self._lines: list[tuple[datetime, Text, str]] = []
        world.bot.listeners.append(self._hear)

    def _hear(self, batch: Sequence[Record]) -> None:
        at, bot = self._world.timeline.utc(), Text(say("margin.Bot"), "green")
        for record in batch:
            if isinstance(record, Alert):
                self._lines.append((at, Text(say("margin.Alert"), "yellow"), worded(record.said)))
            elif isinstance(record, Started) and record.crashed_at:
                self._lines.append((at, bot, say("dry.restarts")))
            elif isinstance(record, LinkUp):
                self._lines.append((at, bot, say("dry.logged_on")))

    def print(self, out: Console) -> None:
        faults = self._world.dice.faults
        label = Text(say("margin.Fault"), "red")
        major = [(at, label, _named(k)) for at, k in faults if not k.startswith(_MINOR)]
        lines = sorted([*major, *self._lines], key=lambda line: line[0])
        table = Table.grid(padding=(0, 3))
        for at, label, text in lines[:_MOST_LINES]:
            clock = Text(f"{at.astimezone(self._world.config.zone):%H:%M:%S}", "dim")
            table.add_row(clock, label, Text(one_line(text)))
        if len(lines) > _MOST_LINES:
            table.add_row("", "", Text(say("dry.more", count=len(lines) - _MOST_LINES), "dim"))
        out.print(table)
        counts = Counter(kind for _, kind in faults).most_common()
        each = [f"{_named(kind)} x{count}" for kind, count in counts]
        out.print(f"\n{say('dry.faults', faults=each or say('status.none'))}")
        out.print(f"{say('dry.held')}\n", style="green")
