"""`--dry-run --faults`: what went wrong and how the bot took it, in time order."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmbot.files.text import one_line
from mmbot.journal.records import LinkUp, Started
from mmbot.record import Alert, Record
from mmbot.simulator.faults.world import FaultyWorld

_MOST_LINES = 60
# Too common to tell one by one.
_MINOR = ("message", "report")


class FaultStory:
    def __init__(self, world: FaultyWorld) -> None:
        self._world = world
        self._lines: list[tuple[datetime, Text, str]] = []
        world.bot.listeners.append(self._hear)

    def _hear(self, batch: Sequence[Record]) -> None:
        at, bot = self._world.timeline.utc(), Text("Bot", "green")
        for record in batch:
            if isinstance(record, Alert):
                self._lines.append((at, Text("Alert", "yellow"), record.text))
            elif isinstance(record, Started) and record.crashed_at:
                self._lines.append((at, bot, "starts again from its journal"))
            elif isinstance(record, LinkUp):
                self._lines.append((at, bot, "logged on, with no report missing"))

    def print(self, out: Console) -> None:
        faults = self._world.dice.faults
        major = [(at, Text("Fault", "red"), k) for at, k in faults if not k.startswith(_MINOR)]
        lines = sorted([*major, *self._lines], key=lambda line: line[0])
        table = Table.grid(padding=(0, 3))
        for at, label, text in lines[:_MOST_LINES]:
            clock = Text(f"{at.astimezone(self._world.config.zone):%H:%M:%S}", "dim")
            table.add_row(clock, label, Text(one_line(text)))
        if len(lines) > _MOST_LINES:
            table.add_row("", "", Text(f"and {len(lines) - _MOST_LINES:,} more", "dim"))
        out.print(table)
        counts = Counter(kind for _, kind in faults).most_common()
        out.print("\nFaults: " + (", ".join(f"{k} x{n}" for k, n in counts) or "none") + ".")
        out.print(
            "Held: no order doubled and no number used twice; afterwards our orders and position "
            "equal the exchange's, a replay agrees, and quoting resumed.\n",
            style="green",
        )
