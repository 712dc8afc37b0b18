"""One seed's trial: a mix of faults, a desk to suit it, a few short days, and every check."""

import tempfile
from collections.abc import Collection
from datetime import date
from pathlib import Path
from random import Random

from mmbot.config.desk_file import example_desk_file
from mmbot.config.toml_file import read_toml
from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.faults.kinds import KINDS, OVERNIGHT, mix_of
from mmbot.simulator.faults.mischief import BACKUP_PORT
from mmbot.simulator.faults.world import FaultyWorld
from mmbot.simulator.tape_desk import Document
from mmbot.simulator.world import pace_for, trading_days

PROGRAMMES = ("bcse-bond", "bcse-avangard-19", "moex-evening-bonds", "spb-quotes", "bcse-share")
# A Monday, and the last day of its month.
FIRST_DAY = date(2026, 11, 30)
_FIRST_DAYS = (FIRST_DAY, date(2026, 12, 11), date(2026, 12, 14), date(2026, 12, 15))
BONDS = ("RU000A109L49", "RU000A108G70")
WHOLE_DESK_EVERY = 500  # seeds; such a desk has every bond of the MOEX programme
_PACES = ((3, 4), (3, 4), (6, 6), (6, 6), (16, 14))  # a day's steps of the price, and its takers
# A day lasts 50 minutes, so the rights and duties are cut to its size.
_HOURS = [["10:00", "10:20"], ["10:22", "10:50"]]
_TERMS: dict[str, Document] = {
    "bcse-bond": {"requote_window_seconds": 60},
    "bcse-share": {"requote_window_seconds": 60},
    "bcse-avangard-19": {
        "requote_window_seconds": 90,
        "technical_failure_grace_seconds": 30,
        **dict.fromkeys(("skip_days_buy", "skip_days_sell", "skip_days_zero_position"), 1),
    },
    "moex-evening-bonds": {"presence_minutes": 44},
}
# The least size of an order, and its worth in money.
_QUOTES = {
    "bcse-bond": (300, 300_000),
    "bcse-avangard-19": (4, 4_000),
    "moex-evening-bonds": (3_000, 3_000_000),
    "spb-quotes": (100, 15_000),
    "bcse-share": (300, 7_500),
}


def desk_changes(programme: str, random: Random, mix: Collection[str] = ()) -> Document:
    """To the programme's example desk."""
    desk = read_toml(example_desk_file(programme))
    desk["quoting"] |= {
        "step_down": random.random() < 0.4,
        "cool_off_seconds": random.choice((0, 0, 20)),
        "levels": random.choice((1, 1, 2)),
        "extra_size": random.choice((0, 0, 3)),
        "accept_counter_orders": random.random() < 0.6,
    }
    desk["schedule"]["periods"] = _HOURS
    desk["programme"].setdefault("terms", {}).update(_TERMS.get(programme, {}))
    desk["programme"]["strict"] = random.choice(([], [], [], ["own_withdrawal_opens_window"]))
    desk.setdefault("instrument_defaults", {"mode": "MAIN"})
    if programme == "moex-evening-bonds":
        desk["programme"]["all_instruments"] = False
        desk["instruments"] = [{"symbol": BONDS[0]}, {"symbol": BONDS[1], "lot_size": 10}]
    elif "instrument taken out" in mix:
        desk["instruments"].append(desk["instruments"][0] | {"symbol": "SECOND"})
    _suit_the_rules(desk, programme, mix)
    _suit_the_gateway(desk, mix)
    return desk


def _suit_the_rules(desk: Document, programme: str, mix: Collection[str]) -> None:
    (size, worth), risk = _QUOTES[programme], desk["risk"]
    if "skip day claimed late" in mix and programme == "bcse-avangard-19":
        desk["programme"]["strict"] = [*desk["programme"]["strict"], "skip_day_afterwards"]
    if "little cash" in mix:
        risk["max_cash"] = 5 * worth // 2
    if "low loss limit" in mix and "lagging market data" not in mix:
        risk["max_daily_loss"] = worth // 50
    if "low position limit" in mix:
        held = (desk["instrument_defaults"] | desk["instruments"][0])["position"]
        risk["max_position"] = held + size + 3


def _suit_the_gateway(desk: Document, mix: Collection[str]) -> None:
    gateway = desk["gateway"]
    if "lagging market data" in mix and gateway["dialect"] != "moex-asts":
        gateway["market_data"] = True
        for instrument in desk["instruments"]:
            del instrument["reference_price"]
    if "orders good till cancelled" in mix and gateway["dialect"] == "fix44":
        desk["instrument_defaults"]["extra_tags"] = {"59": "1"}
    if "numbers reset at logon" in mix:
        gateway["reset_sequence"] = "logon"
    if "session closed for the night" in mix:
        gateway["session_hours"] = ["06:50", "23:55:30"]
    if "sub ids" in mix:
        gateway |= {"sender_sub_id": "DESK1", "target_sub_id": "BONDS"}
    if "backup with its own numbers" in mix:
        gateway |= {"backup_host": gateway["host"], "backup_port": BACKUP_PORT}


def run_trial(
    seed: int, world_type: type[FaultyWorld] = FaultyWorld, kinds: Collection[str] = KINDS
) -> FaultyWorld:
    """Raises BrokenPromiseError, or whatever the engine raised. Only `kinds` can be in the mix."""
    with tempfile.TemporaryDirectory(prefix="mmbot-trial-") as folder:
        world = trial_world(seed, Path(folder), mix_of(seed, kinds), world_type)
        world.run()
    return world


def trial_world(
    seed: int,
    folder: Path,
    mix: Collection[str],
    world_type: type[FaultyWorld] = FaultyWorld,
    days: int | None = None,
) -> FaultyWorld:
    random, programme = Random(f"desk {seed}"), PROGRAMMES[seed % len(PROGRAMMES)]
    changes, first_day = desk_changes(programme, random, mix), random.choice(_FIRST_DAYS)
    length = random.choice((2, 2, 2, 3)) if OVERNIGHT.intersection(mix) else 1
    steps, takers = random.choice(_PACES)
    if seed % WHOLE_DESK_EVERY == PROGRAMMES.index("moex-evening-bonds"):
        changes["programme"]["all_instruments"] = True
        first_day, length, steps, takers = _FIRST_DAYS[2], 1, 3, 2
    days = days or length
    config = prepare(None, programme, first_day, changes=changes, folder=folder).config
    pace = pace_for(trading_days(config, first_day, 1)[first_day], steps, takers)
    # Heartbeats through the night would be most of a longer run's work.
    heartbeat_seconds = random.choice((120, 3600, 3600)) if days == 1 else 3600
    return world_type(
        config, first_day, days, seed=seed, pace=pace, mix=mix, heartbeat_seconds=heartbeat_seconds
    )
