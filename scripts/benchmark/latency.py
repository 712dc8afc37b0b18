"""From a fill or a price leaving the exchange to the next request arriving there."""

import pstats
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median, quantiles

from benchmark.contenders import Arena, Contender, stop
from benchmark.plan import Line, Plan, ratio
from benchmark.surroundings import Surroundings
from tests.support.daemon import MMBOT

NO_SYNC, SYNC = {"sync": False}, {"sync": True}
SYNC_SECONDS = 0.006
MANY = [f"BOND{number:04}" for number in range(1000)]
SYNC_CALLS = "fsync", "fdatasync", "sync_file_range", "msync", "syncfs", "sync"


def in_turns(plan: Plan, **takers: Callable[[], float]) -> dict[str, list[float]]:
    """So that whatever else the machine does falls on all alike."""
    samples: dict[str, list[float]] = {name: [] for name in takers}
    for take in takers.values():
        for _ in range(plan.warm_up):
            take()
    for _ in range(plan.samples // plan.turn):
        for name, take in takers.items():
            samples[name] += [take() for _ in range(plan.turn)]
    return samples


def worst_percent(samples: list[float]) -> float:
    return quantiles(samples, n=100)[-1]


def spread(measure: str, samples: list[float]) -> Line:
    return Line(measure, f"{median(samples) * 1e6:.0f}, {worst_percent(samples) * 1e6:.0f} µs")


def side_by_side(
    arena: Arena,
    plan: Plan,
    take: Callable[[Contender], float],
    ours: Contender,
    targets: tuple[float, float | None] = (1.0, 1.5),
) -> Iterator[Line]:
    theirs, floor = arena.quickfix(), arena.bare_socket()
    samples = in_turns(
        plan, mmbot=lambda: take(ours), QuickFIX=lambda: take(theirs), socket=lambda: take(floor)
    )
    yield from (spread(name, some) for name, some in samples.items())
    figures = ("median", median), ("99th percentile", worst_percent)
    for (name, of), most in zip(figures, targets, strict=True):
        yield ratio(f"{name}, to QuickFIX's", of(samples["mmbot"]) / of(samples["QuickFIX"]), most)


def requote(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A whole fill to the requote, sync off (median, 99th percentile)"""
    ours, _ = arena.mmbot(journal=NO_SYNC)
    return side_by_side(arena, plan, Contender.fill_to_requote, ours)


def top_up(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A partial fill to the top-up, sync off (median, 99th percentile)"""
    ours, _ = arena.mmbot(journal=NO_SYNC)
    return side_by_side(arena, plan, Contender.part_to_top_up, ours, (1.5, None))


def jump(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A 1% jump in FIX market data to the first cancel or replace (median, 99th)"""
    ours, _ = arena.mmbot(journal=NO_SYNC, gateway={"market_data": True})
    return side_by_side(arena, plan, Contender.jump_to_move, ours)


def sync(arena: Arena, plan: Plan) -> Iterator[Line]:
    """Fill to requote with sync on (median, 99th percentile)"""
    (off, _), (on, _) = arena.mmbot(journal=NO_SYNC), arena.mmbot(journal=SYNC)
    # The sync for the last acknowledgement must be over before the next fill.
    off.wire.rest_seconds = on.wire.rest_seconds = SYNC_SECONDS
    samples = in_turns(plan, off=off.fill_to_requote, on=on.fill_to_requote)
    yield from (spread(f"sync {name}", some) for name, some in samples.items())
    if not shutil.which("strace"):
        yield Line("sync calls: install strace", "not counted", "1 more", False)
        return
    counts = {"off": _count_syncs(arena, plan, NO_SYNC), "on": _count_syncs(arena, plan, SYNC)}
    for name, some in counts.items():
        yield Line(f"sync calls, {name}: mean, most", f"{sum(some) / len(some):.3f}, {max(some)}")
    more = median(counts["on"]) - median(counts["off"])
    yield Line("sync calls more, median", f"{more:g}", "1", more == 1)


def _count_syncs(arena: Arena, plan: Plan, journal: dict[str, bool]) -> list[int]:
    """For each fill, between reading it and writing the order. A checkpoint adds its own."""
    trace = arena.folder() / "trace"
    calls = ",".join(["read", "recvfrom", "write", "writev", "sendto", "sendmsg", *SYNC_CALLS])
    tracer = "strace", "-D", "-f", "-s", "2000", "-e", f"trace={calls}", "-o", trace
    contender, daemon = arena.mmbot(command=(*tracer, *MMBOT), journal=journal)
    contender.wire.rest_seconds = SYNC_SECONDS
    fills = plan.samples // 5
    for _ in range(fills):
        contender.fill_to_requote()
    stop(contender, daemon)
    paths = re.findall(r"150=F(.*?)35=D", trace.read_text(), re.DOTALL)
    if len(paths) != fills:
        raise RuntimeError(f"the trace holds {len(paths)} requotes, and not {fills}")
    return [len(re.findall(rf"(?m)^\d+ +({'|'.join(SYNC_CALLS)})\(", path)) for path in paths]


def scale(arena: Arena, plan: Plan) -> Iterator[Line]:
    """Fill to requote on a large desk, sync off (median, 99th percentile)"""
    surroundings = Surroundings(arena)
    many, _ = arena.mmbot(MANY, journal=NO_SYNC, **surroundings.tables)
    one, _ = arena.mmbot(journal=NO_SYNC)
    surroundings.watch(MANY)
    samples = in_turns(plan, one=one.fill_to_requote, many=many.fill_to_requote)
    yield spread("1 instrument", samples["one"])
    yield spread("1,000, dashboard open, MQTT on", samples["many"])
    for name, count in surroundings.activity().items():
        yield Line(f"meanwhile, {name}", f"{count:,}")
    yield ratio("median, to that of one", median(samples["many"]) / median(samples["one"]), 1.3)


def profile(arena: Arena, plan: Plan, path: Path) -> None:
    command = sys.executable, "-m", "cProfile", "-o", path, "-m", "mmbot"
    contender, daemon = arena.mmbot(command=command, journal=NO_SYNC)
    for _ in range(plan.samples):
        contender.fill_to_requote()
    stop(contender, daemon)
    print(f"{plan.samples} times: a fill, and the new order's acknowledgement. Start-up is in too.")
    pstats.Stats(str(path)).strip_dirs().sort_stats("tottime").print_stats(50)
