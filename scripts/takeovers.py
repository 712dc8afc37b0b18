"""Lose the leader again and again, with fills arriving, and then check the exchange's books.

    .venv/bin/python scripts/takeovers.py [--rounds 200]

Two daemons, QuickFIX and a PostgreSQL cluster run on loopback, in a temporary folder. The rounds
are shared between an exchange that cancels on disconnect and one that does not. Run scripts/test
first. It ends with a traceback, and keeps the daemons' logs, if anything does not hold.
"""

import argparse
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent))  # for tests.support

from tests.support.pair import FAULTS, Pair
from tests.support.postgres import Postgres


def drill(pair: Pair, rounds: int, chance: random.Random) -> Counter[str]:
    done: Counter[str] = Counter()
    pair.start().trading = True
    for number in range(rounds):
        strike_at = time.monotonic() + chance.uniform(0, 0.3)
        pair.wait_for(lambda at=strike_at: time.monotonic() >= at, "the moment")
        pair.suffer(fault := chance.choice(FAULTS))
        done[fault] += 1
        print(f"{number + 1} {fault}", file=sys.stderr, flush=True)
    done["fills"] = len(pair.stop_and_check())
    return done


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--lease", type=float, default=2, metavar="SECONDS")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance, done, began = random.Random(options.seed), Counter[str](), time.monotonic()
    scratch = Path(tempfile.mkdtemp(prefix="mmbot-takeovers-"))
    print(f"The logs are in {scratch}", file=sys.stderr)
    with closing(Postgres(fsync=True)) as postgres:
        for cancels in (False, True):
            (folder := scratch / f"cancels-{cancels}".lower()).mkdir()
            rounds = (options.rounds + cancels) // 2
            with Pair(folder, postgres, lease_seconds=options.lease, cancels=cancels) as pair:
                done += drill(pair, rounds, chance)
    shutil.rmtree(scratch)
    faults = ", ".join(f"{done[fault]} {fault.replace('_', ' ')}" for fault in FAULTS)
    print(f"{options.rounds} rounds in {time.monotonic() - began:.0f} s: {faults}.")
    print(f"All {done['fills']:,} fills are booked once. No order was doubled, no number was used")
    print("twice, and `audit verify` passes.")


if __name__ == "__main__":
    main()
