"""What a new curve costs a desk of bonds."""

import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import cycle, pairwise
from statistics import median

from benchmark.contenders import Arena
from benchmark.latency import worst_percent
from benchmark.plan import Line, Plan
from mmbot.daemon.mqtt.curves import read_fed_curve
from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.flow import STILL
from mmbot.simulator.world import World
from mmbot.trading.records import RequestSent
from tests.support import bonds

BONDS = 100
SECOND = timedelta(seconds=1)
TERMS = (182, 6), (91, 12), (182, 30), (30, 36), (91, 40)  # days between coupons, and how many
SHIFT_BP = 10  # enough to move every quote


def curve(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A new curve reprices 100 bonds under max_dv01; the engine's turns, in this process"""
    world = _world(arena)
    arena.callback(world.bot.crash)
    requests = []
    world.bot.listeners.append(
        lambda batch: requests.extend(r for r in batch if type(r) is RequestSent)
    )
    world.start()
    world.run_until(world.days[min(world.days)][0] + 60 * SECOND)
    rounds = plan.samples // 25
    for name, bp in (("no quote moves", 0), ("every quote moves", SHIFT_BP)):
        requests.clear()
        totals, slices = [], []
        for number in range(rounds):
            # No curve comes twice, so nothing that is kept of the last one helps.
            level = bonds.CURVE["B1"] + bp * (1 - number % 2) + (number + 1) / 200
            seconds = _slices(world, bonds.reply(params=[bonds.curve_record(B1=level)]).encode())
            totals.append(sum(seconds))
            slices += seconds
            world.run_until(world.timeline.utc() + SECOND)
        total, slowest = median(totals) * 1000, worst_percent(slices) * 1000
        yield Line(f"{name}: requests", f"{len(requests) / rounds:.0f} for each curve")
        yield Line("  work for a curve (median)", f"{total:.1f} ms", "< 50 ms", total < 50)
        yield Line("  a slice (99th)", f"{slowest:.2f} ms", "<= 1 ms", slowest <= 1)
        yield Line("  median, slowest", f"{median(slices) * 1000:.2f}, {max(slices) * 1000:.2f} ms")


def _slices(world: World, payload: bytes) -> list[float]:
    """As the daemon cuts them: the reading, and then a turn for each bond."""
    marks = [time.perf_counter()]
    fed = read_fed_curve(payload)
    marks.append(time.perf_counter())
    for symbol in world.config.instruments:
        if refusal := world.bot.engine.feed(symbol, fed.curve):
            raise RuntimeError(f"the curve was refused for {symbol}: {refusal}")
        marks.append(time.perf_counter())
    return [end - start for start, end in pairwise(marks)]


def _world(arena: Arena) -> World:
    folder, symbols = arena.folder(), [f"B{number}" for number in range(BONDS)]
    rows = (
        bonds.regular_bond(s, bonds.SETTLES, *terms)[0] for s, terms in zip(symbols, cycle(TERMS))
    )
    changes = {
        "programme": {"reference_data": str(bonds.write_board(folder, *rows))},
        "bonds": {"curve": str(bonds.write_curve(folder))},
        "gateway": {"max_messages_per_second": 100_000},
        "risk": {"max_dv01": 10**9},
        "instruments": [{"symbol": s, "position": 1000, "curve_spread_bp": 150} for s in symbols],
    }
    desk = prepare(None, "bcse-bond", bonds.after(-1), changes=changes, folder=folder)
    return World(desk.config, desk.first_day, pace=STILL)
