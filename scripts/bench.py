"""Measure mmbot beside QuickFIX and a bare socket. Linux only; run scripts/test first.

    .venv/bin/python scripts/bench.py [ROW ...]

This process is the exchange and holds the stopwatch; each contender is another process. Run it on
a quiet machine. Exit status 1 means that a target was missed.
"""

import argparse
import compileall
import os
import platform
import re
import sqlite3
import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib.metadata import packages_distributions, version
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent))  # for tests.support

from benchmark import channels, curves, latency, load, long_runs, monitor, standby
from benchmark.contenders import Arena
from benchmark.plan import QUICK, Line, Plan

from tests.support.daemon import ROOT

ROWS = {
    row.__name__: row
    for row in (
        *(latency.requote, latency.top_up, latency.jump, latency.sync, latency.scale),
        *(load.burst, load.idle, load.commands, long_runs.restart, long_runs.evenings),
        *(channels.alerts, standby.postgres, standby.takeover, monitor.monitor, curves.curve),
    )
}


def describe_machine(plan: Plan) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    disk = ["df", "--output=fstype", plan.folder or tempfile.gettempdir()]
    file_system = subprocess.check_output(disk, text=True).split()[-1]
    build = packages_distributions()["quickfix"][0]
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{memory:.0f} GiB, load {os.getloadavg()[0]:.1f}\n"
        f"Linux {platform.release()}, files on {file_system}\n"
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}, "
        f"{build} {version(build)}\n"
        f"{plan.samples:,} samples each, in turns of {plan.turn}, after {plan.warm_up} to warm up"
    )


def show(line: Line) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[line.met]
    print(f"  {line.measure:32} {line.result:26} {line.target:10} {verdict}".rstrip(), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(ROWS)}; or else all")
    parser.add_argument("--quick", action="store_true", help="only to see that it works")
    parser.add_argument("--samples", type=int, help="of each latency, for each contender")
    parser.add_argument("--folder", type=Path, help="on the disk that the journals should use")
    parser.add_argument("--profile", type=Path, metavar="FILE", help="cProfile requotes instead")
    options = parser.parse_args()
    plan = replace(QUICK if options.quick else Plan(), folder=options.folder)
    plan = replace(plan, samples=options.samples or plan.samples)
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(unknown)}")
    if plan.samples < plan.turn:
        parser.error(f"--samples must be {plan.turn} or more")
    compileall.compile_dir(ROOT / "mmbot", quiet=1)  # as an installed package is
    if options.profile:
        with Arena(plan.folder) as arena:
            latency.profile(arena, plan, options.profile)
        return 0
    print(describe_machine(plan))
    missed = False
    for name in options.rows or ROWS:
        print(f"\n{name}: {ROWS[name].__doc__}", flush=True)
        with Arena(plan.folder) as arena:
            for line in ROWS[name](arena, plan):
                show(line)
                missed |= line.met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
