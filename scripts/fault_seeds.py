#!/usr/bin/env python3
"""Run the fault simulation over many seeds, and name each that breaks a promise."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from mmbot.simulator.faults.kinds import KINDS
from mmbot.simulator.faults.trial import run_trial


def outcome(kinds: list[str], seed: int) -> tuple[str, Counter[str], float]:
    """What broke, if anything; the faults that struck; and the CPU seconds."""
    began = time.process_time()
    try:
        world = run_trial(seed, kinds=kinds)
    except Exception as error:
        return f"{type(error).__name__}: {error}", Counter(), time.process_time() - began
    return "", Counter(fault.kind for fault in world.dice.faults), time.process_time() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    a_kind = {"action": "append", "choices": KINDS, "metavar": "KIND", "default": []}
    parser.add_argument("--only", **a_kind, help="switch all other kinds of fault off; repeatable")
    parser.add_argument("--without", **a_kind, help="switch this kind off; repeatable")
    options = parser.parse_args()
    kinds = [kind for kind in options.only or KINDS if kind not in options.without]
    seeds = range(options.first, options.first + options.count)
    began, failed, cpu_seconds, faults = time.monotonic(), 0, 0.0, Counter[str]()
    with ProcessPoolExecutor(options.jobs) as pool:
        outcomes = pool.map(partial(outcome, kinds), seeds, chunksize=5)
        for seed, (problem, struck, seconds) in zip(seeds, outcomes, strict=True):
            faults += struck
            cpu_seconds += seconds
            if problem:
                failed += 1
                print(f"seed {seed}: {problem}", flush=True)
    for kind in sorted(kinds, key=lambda kind: -faults[kind]):
        print(f"{faults[kind]:>10,}  {kind}")
    cost = f"{time.monotonic() - began:.0f} s, {cpu_seconds / max(1, len(seeds)):.3f} s of CPU each"
    print(f"{len(seeds) - failed} passed, {failed} failed in {cost}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
