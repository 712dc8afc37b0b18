"""The daemon flooded, idle, and told to stop."""

import os
import re
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmark.contenders import Arena
from benchmark.plan import Line, Plan, ratio
from benchmark.surroundings import Surroundings
from tests.support.daemon import MMBOT
from tests.support.exchange import BUY

# Linear, with room for noise: a quadratic cost would show as 4.
MOST_SLOWDOWN = 1.5


def burst(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A burst of fills, sync on, until the last is booked (median of 3)"""
    rates = {}
    for size in (plan.burst // 4, plan.burst, plan.burst * 4):
        runs = [_burst(arena, size) for _ in range(3)]
        rate = rates[size] = size / median(seconds for seconds, _ in runs)
        yield Line(f"{size:,} reports", f"{rate:,.0f} a second", ">= 10,000", rate >= 10_000)
        if lost := sum(size - booked for _, booked in runs):
            yield Line("not booked", str(lost), "0", False)
    slowdown = rates[plan.burst] / rates[plan.burst * 4]
    yield ratio("each report, at 4 times as many", slowdown, MOST_SLOWDOWN)


def _burst(arena: Arena, size: int) -> tuple[float, int]:
    contender, daemon = arena.mmbot(quoting={"extra_size": size})
    exchange = contender.wire.exchange
    (bid,) = exchange.resting("BOND", BUY)
    for _ in range(size):
        exchange.fill(bid, 1)
    seconds = contender.wire.seconds_to_digest()
    daemon.kill()
    return seconds, daemon.status().bought


def idle(arena: Arena, plan: Plan) -> Iterator[Line]:
    """An idle daemon, with its quotes resting"""
    for name, tables in (("plain", {}), ("web and MQTT", Surroundings(arena).tables)):
        contender, daemon = arena.mmbot(gateway={"heartbeat_seconds": 30}, **tables)
        contender.wire.serve_for(2)
        before, began = _processor_seconds(daemon.process.pid), time.monotonic()
        contender.wire.serve_for(plan.idle_seconds)
        share = (_processor_seconds(daemon.process.pid) - before) / (time.monotonic() - began)
        megabytes = resident_megabytes(daemon.process.pid)
        yield Line(f"{name}: processor", f"{share:.2%} of a core", "< 1%", share < 0.01)
        yield Line(f"{name}: memory", f"{megabytes:.0f} MB", "< 100 MB", megabytes < 100)
        daemon.kill()


def _processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 976.5625


def commands(arena: Arena, plan: Plan) -> Iterator[Line]:
    """Commands, from the launch of their process (median)"""
    contender, daemon = arena.mmbot()
    kill = *MMBOT, "ctl", "--config", daemon.desk_file, "kill"
    helps, kills = [], []
    for _ in range(plan.launches):
        began = time.perf_counter()
        subprocess.run([*MMBOT, "--help"], stdout=subprocess.DEVNULL, check=True)
        helps.append(time.perf_counter() - began)
        kills.append(
            contender.wire.seconds_until("F", lambda: arena.spawn(*kill, stdout=subprocess.DEVNULL))
        )
        contender.wire.settle(0)
        daemon.ask("resume")
        contender.settle()
        time.sleep(0.1)  # for `ctl` to exit
    for measure, samples in (("mmbot --help", helps), ("ctl kill, to the first cancel", kills)):
        yield Line(measure, f"{median(samples):.3f} s", "< 0.3 s", median(samples) < 0.3)
