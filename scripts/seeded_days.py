"""Run full-length seeded days on the example desks, and compare the two judges."""

import argparse
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World

DESKS = {
    "bcse-avangard-19": {},
    "bcse-bond": {},
    "bcse-share": {},
    "spb-quotes": {},
    "spb-quotes:accepting": {"quoting": {"accept_counter_orders": True}},
    "moex-evening-bonds": {},
}


def run(desk: str, first_day: date, days: int, seed: int) -> bool:
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        programme = desk.partition(":")[0]
        config = prepare(
            None, programme, first_day, changes=DESKS[desk], folder=Path(folder)
        ).config
        world = World(config, first_day, days, seed=seed)
        world.run()
    ours = {(day.date, day.instrument, day.verdict) for day in world.verdicts}
    theirs = {(day.date, day.instrument, day.verdict) for day in world.rulings}
    wrong = sorted({day for day in ours | theirs if day[2] == "failed"} | (ours ^ theirs))
    met = sum(verdict == "met" for *_, verdict in ours & theirs)
    seconds = time.process_time() - began
    trades = world.exchange.trade_count
    print(f"{desk}, seed {seed}: {met} met by both, {trades} trades, {seconds:.1f} s of CPU")
    for day in wrong[:10]:
        judges = "both" if day in ours & theirs else "mmbot" if day in ours else "the exchange"
        print("   ", *day, f"by {judges}")
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--desk", action="append", choices=DESKS, help="all but MOEX by default")
    parser.add_argument("--date", type=date.fromisoformat, default=date(2026, 1, 12))
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    chosen = parser.parse_args()
    desks = chosen.desk or list(DESKS)[:-1]
    passed = [run(desk, chosen.date, chosen.days, seed) for desk in desks for seed in chosen.seeds]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
