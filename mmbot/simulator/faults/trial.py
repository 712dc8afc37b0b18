"""One seed's trial: a desk drawn at random, a short day or two of faults, and every check."""

import tempfile
from datetime import date
from pathlib import Path
from random import Random
from typing import Any

from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.faults.world import FaultyWorld
from mmbot.simulator.world import pace_for, trading_days

PROGRAMMES = ("bcse-bond", "bcse-avangard-19", "moex-evening-bonds", "spb-quotes", "bcse-share")
# A Monday, and the last day of its month.
FIRST_DAY = date(2026, 11, 30)
BONDS = ("RU000A109L49", "RU000A108G70")


def desk_changes(programme: str, random: Random) -> dict[str, Any]:
    changes: dict[str, Any] = {
        "quoting": {
            "step_down": random.random() < 0.4,
            "cool_off_seconds": random.choice((0, 0, 20)),
            "levels": random.choice((1, 1, 2)),
            "extra_size": random.choice((0, 0, 3)),
            "accept_counter_orders": random.random() < 0.6,
        },
        "schedule": {"periods": [["10:00", "10:20"], ["10:22", "10:50"]]},
        "programme": {"strict": random.choice(([], [], [], ["own_withdrawal_opens_window"]))},
    }
    if programme == "moex-evening-bonds":
        changes["programme"]["all_instruments"] = False
        changes["instruments"] = [{"symbol": symbol} for symbol in BONDS]
        del changes["schedule"]
    return changes


def run_trial(seed: int, world_type: type[FaultyWorld] = FaultyWorld) -> FaultyWorld:
    """Raises BrokenPromiseError, or whatever the engine raised."""
    random = Random(f"desk {seed}")
    programme = PROGRAMMES[seed % len(PROGRAMMES)]
    with tempfile.TemporaryDirectory(prefix="mmbot-trial-") as folder:
        changes = desk_changes(programme, random)
        desk = prepare(None, programme, FIRST_DAY, changes=changes, folder=Path(folder))
        hours = trading_days(desk.config, FIRST_DAY, 1)[FIRST_DAY]
        pace = pace_for(hours, steps=40, takers=30)
        world = world_type(
            desk.config, FIRST_DAY, random.choice((1, 1, 1, 2)), seed=seed, pace=pace
        )
        world.run()
    return world
