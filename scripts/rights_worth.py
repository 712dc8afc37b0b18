"""What step down and the cool-off are worth over the same seeded days, as a Markdown table."""

import argparse
import tempfile
from datetime import date
from itertools import product
from pathlib import Path

from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World

FIRST_DAY = date(2026, 1, 12)


def row(programme: str, days: int, seed: int, step_down: bool, cool_off_seconds: int) -> str:
    changes = {"quoting": {"step_down": step_down, "cool_off_seconds": cool_off_seconds}}
    with tempfile.TemporaryDirectory() as folder:
        config = prepare(None, programme, FIRST_DAY, changes=changes, folder=Path(folder)).config
        world = World(config, FIRST_DAY, days, seed=seed)
        (market,) = world.exchange.markets.values()
        positions = {market.position}
        world.after_step = lambda: positions.add(market.position)
        world.run()
    verdicts = world.verdicts
    cells = [
        "on" if step_down else "off",
        f"{cool_off_seconds} s" if cool_off_seconds else "off",
        f"{sum(day.bought + day.sold for day in verdicts):,}",
        f"{max(positions):,}",
        f"{market.profit:,.0f} {config.programme.currency}",
        str(sum(len(ruling.offences) for ruling in world.rulings)),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programme", default="bcse-bond")
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cool-off-seconds", type=int, default=150)
    chosen = parser.parse_args()
    print("| step down | cool-off | volume | largest position | profit | breaches |")
    print("|---|---|---:|---:|---:|---:|")
    for rights in product((False, True), (0, chosen.cool_off_seconds)):
        print(row(chosen.programme, chosen.days, chosen.seed, *rights), flush=True)


if __name__ == "__main__":
    main()
