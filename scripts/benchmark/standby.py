"""A journal in PostgreSQL: what it costs a requote, and how soon a standby quotes."""

import time
from collections.abc import Iterator
from contextlib import closing
from statistics import median

from benchmark.contenders import Arena
from benchmark.latency import SYNC, SYNC_SECONDS, in_turns, spread
from benchmark.plan import Line, Plan, ratio
from tests.support.daemon import wait_for
from tests.support.pair import Pair
from tests.support.postgres import Postgres

LEASE_SECONDS = 3


def _server(arena: Arena) -> Postgres:
    """On the journals' disk, and syncing each commit."""
    (folder := arena.folder()).chmod(0o755)
    return arena.enter_context(closing(Postgres(folder, fsync=True)))


def postgres(arena: Arena, plan: Plan) -> Iterator[Line]:
    """Fill to requote on a local PostgreSQL, beside SQLite with sync on (median, 99th)"""
    server, url_file = _server(arena), arena.folder() / "url"
    url_file.write_text(server.url(server.new_database()))
    (file, _), (shared, _) = (
        arena.mmbot(journal=each) for each in (SYNC, {"url_file": str(url_file)})
    )
    file.wire.rest_seconds = shared.wire.rest_seconds = SYNC_SECONDS
    samples = in_turns(plan, SQLite=file.fill_to_requote, PostgreSQL=shared.fill_to_requote)
    yield from (spread(name, some) for name, some in samples.items())
    yield ratio("median, to SQLite's", median(samples["PostgreSQL"]) / median(samples["SQLite"]), 2)


def takeover(arena: Arena, plan: Plan) -> Iterator[Line]:
    """To the new leader's two orders resting at QuickFIX, with a lease of 3 s (median, worst)"""
    pair = Pair(arena.folder(), _server(arena), lease_seconds=LEASE_SECONDS, cancels=True)
    arena.enter_context(pair).start()
    for fault, most in (("kill -9", LEASE_SECONDS + 2), ("handover", 1)):
        seconds = [_seconds_unquoted(pair, fault) for _ in range(plan.launches)]
        result = f"{median(seconds):.2f}, {max(seconds):.2f} s"
        yield Line(fault, result, f"<= {most} s", max(seconds) <= most)


def _seconds_unquoted(pair: Pair, fault: str) -> float:
    exchange, leader = pair.exchange, pair.leader
    exchange.await_sizes()
    old = {order["id"] for order in exchange.state["orders"]}
    began = time.monotonic()
    if fault == "handover":
        leader.ask("handover")
    else:
        leader.kill()
    wait_for(lambda: len({o["id"] for o in exchange.state["orders"]} - old) == 2, "new quotes")
    seconds = time.monotonic() - began
    if fault != "handover":
        leader.start()
    pair.await_standby()
    return seconds
