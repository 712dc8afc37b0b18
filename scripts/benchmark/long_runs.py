"""Months on the simulator's clock: memory, the journal's growth, and a restart on all of it."""

import gc
import os
import sys
import time
from collections.abc import Iterator
from datetime import date, timedelta
from statistics import median
from types import FunctionType, ModuleType

from benchmark.contenders import Arena
from benchmark.load import resident_megabytes
from benchmark.plan import Line, Plan, ratio
from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World
from tests.support.daemon import Daemon

# The bot keeps a few days of ended orders, for late busts. So flat means little growth beside the
# whole process, and none from the first half of the run to the second.
MOST_GROWTH = 0.05
MOST_TREND = 1.1


def evenings(arena: Arena, plan: Plan) -> Iterator[Line]:
    """Simulated MOEX evenings, on every bond of the programme"""
    desk = prepare(programme="moex-evening-bonds", day=date(2026, 1, 12), folder=arena.folder())
    world = World(desk.config, desk.first_day, plan.evenings, seed=1)
    arena.callback(world.bot.crash)
    world.start()
    held, resident = [], []
    for day in world.days:
        world.run_day(day)
        held.append(_megabytes_held_by(world.bot.engine))
        resident.append(resident_megabytes(os.getpid()))
    records = world.bot.engine.journal.head.number / plan.evenings
    world.stop()
    growth, half = (max(held) - held[0]) / resident[0], plan.evenings // 2
    trend = max(held[half:]) / max(held[:half])
    yield Line("evenings, bonds", f"{plan.evenings}, {len(desk.config.instruments)}")
    yield Line(
        "bot's objects: first, most, last", f"{held[0]:.1f}, {max(held):.1f}, {held[-1]:.1f} MB"
    )
    yield Line(
        "their growth, of the process",
        f"{growth:.1%}",
        f"<= {MOST_GROWTH:.0%}",
        growth <= MOST_GROWTH,
    )
    yield ratio("second half's most, to first's", trend, MOST_TREND)
    yield Line("process, with the simulator", f"{resident[0]:.0f}, {resident[-1]:.0f} MB")
    size = _journal_megabytes(world) / plan.evenings
    yield Line("journal, an evening", f"{size:.1f} MB, {records:,.0f} records")


def _megabytes_held_by(engine: object) -> float:
    """All that the engine can reach, short of code and of the simulator, which keeps a history."""
    seen, waiting, total = {id(engine)}, [engine], 0
    while waiting:
        item = waiting.pop()
        foreign = type(item).__module__.startswith("mmbot.simulator")
        if not foreign and not isinstance(item, type | ModuleType | FunctionType):
            total += sys.getsizeof(item)
            new = {id(other): other for other in gc.get_referents(item) if id(other) not in seen}
            seen.update(new)
            waiting += new.values()
    return total / 1e6


def _journal_megabytes(world: World) -> float:
    return sum(file.stat().st_size for file in world.config.state_dir.glob("journal*")) / 1e6


def restart(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A restart after a crash, from the launch to the Logon (median)"""
    first_day = date.today() - timedelta(days=plan.year_days * 3 // 2 + 14)
    desk = prepare(programme="bcse-bond", day=first_day, folder=arena.folder())
    world = World(desk.config, first_day, plan.year_days, seed=1)
    world.start()
    for day in world.days:
        world.run_day(day)
    records = world.bot.engine.journal.head.number
    world.bot.crash()
    size = f"{_journal_megabytes(world):.0f} MB, {records:,} records"
    yield Line(f"journal of {plan.year_days} trading days", size)
    samples = []
    for _ in range(plan.launches):
        wire = arena.wire()
        daemon = Daemon(desk.config.path, {"MMBOT_GATEWAY__PORT": str(wire.port)})
        arena.callback(daemon.kill)
        began = time.perf_counter()
        daemon.start()
        wire.accept()
        samples.append(time.perf_counter() - began)
        daemon.kill()
    yield Line("restart", f"{median(samples):.2f} s", "< 2 s", median(samples) < 2)
    yield Line("the slowest", f"{max(samples):.2f} s")
