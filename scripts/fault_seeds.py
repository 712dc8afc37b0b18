#!/usr/bin/env python3
"""Run the fault simulation over many seeds, and name each that breaks a promise."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from mmbot.simulator.faults.trial import run_trial


def outcome(seed: int) -> tuple[str, Counter[str]]:
    try:
        world = run_trial(seed)
    except Exception as error:
        return f"{type(error).__name__}: {error}", Counter()
    return "", Counter(fault.kind for fault in world.dice.faults)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    began, failed, faults = time.monotonic(), 0, Counter[str]()
    with ProcessPoolExecutor(options.jobs) as pool:
        for seed, (problem, struck) in zip(
            seeds, pool.map(outcome, seeds, chunksize=5), strict=True
        ):
            faults += struck
            if problem:
                failed += 1
                print(f"seed {seed}: {problem}", flush=True)
    for kind, count in faults.most_common():
        print(f"{count:>10,}  {kind}")
    print(f"{len(seeds) - failed} passed, {failed} failed in {time.monotonic() - began:.0f} s")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
