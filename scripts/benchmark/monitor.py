"""`mmbot monitor` flooded with another system's reports."""

import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from statistics import median

from benchmark.contenders import Arena
from benchmark.plan import Line, Plan
from mmbot.compliance.facts import OrderFilled
from mmbot.journal.reader import Reader
from tests.support import drop_copy
from tests.support.daemon import Daemon, wait_for, write_desk
from tests.support.exchange import BUY, SELL

Report = dict[int, object]
SYMBOLS = [f"BOND{number}" for number in range(10)]
LAST_FILL = 77  # a size that no other has


def monitor(arena: Arena, plan: Plan) -> Iterator[Line]:
    """A monitor's intake of orders, replaces, fills and cancels, sync on (median of 3)"""
    for source, flood in (("drop copy", _by_drop_copy), ("followed log", _by_log)):
        for size in (plan.burst, plan.burst * 4):
            rate = size / median(flood(arena, size) for _ in range(3))
            yield Line(f"{source}, {size:,}", f"{rate:,.0f} a second", ">= 10,000", rate >= 10_000)


def _reports(size: int) -> list[Report]:
    """Each instrument in turn has a quote moved, hit, withdrawn and placed anew."""
    systems = [drop_copy.OtherSystem(symbol) for symbol in SYMBOLS]
    reports = [report for system in systems for report in system.quote(_now())]
    while len(reports) < size:
        for side, price in ((BUY, "99.51"), (SELL, "100.49")):
            for system in systems:
                reports += (system.replace(_now(), side, price), system.fill(_now(), side, 1))
                reports += (system.cancel(_now(), side), system.place(_now(), side))
    last = drop_copy.OtherSystem("LAST")
    return [*reports[: size - 2], last.place(_now(), BUY), last.fill(_now(), BUY, LAST_FILL)]


def _by_drop_copy(arena: Arena, size: int) -> float:
    wire = arena.wire()
    session = {"port": wire.port, "sender_comp_id": "MEMBER", "target_comp_id": "EXCH"}
    daemon = _start(arena, drop_copy=session)
    wire.accept()
    for report in (reports := _reports(size)):
        wire.queue("8", report)
    seconds = wire.seconds_to_digest()
    _check(daemon, reports)
    return seconds


def _by_log(arena: Arena, size: int) -> float:
    log = arena.folder() / "fix.log"
    daemon = _start(arena, "--follow", str(log))
    daemon.await_log("log_lost")
    lines = drop_copy.Wire().lines(*(reports := _reports(size)))
    with closing(Reader.open(daemon.journal)) as reader:  # which sees the journal grow
        began = time.perf_counter()
        log.write_bytes(lines)
        wait_for(lambda: _has_last_fill(reader), "the last report")
        seconds = time.perf_counter() - began
    _check(daemon, reports)
    return seconds


def _start(arena: Arena, *options: str, **tables: dict[str, object]) -> Daemon:
    desk = write_desk(arena.folder(), None, [*SYMBOLS, "LAST"], **tables)
    daemon = Daemon(desk, verb=("monitor", *options))
    arena.callback(daemon.kill)
    return daemon.start()


def _has_last_fill(reader: Reader) -> bool:
    last = reader.last(OrderFilled)
    return last is not None and last.record.quantity == LAST_FILL


def _check(daemon: Daemon, reports: list[Report]) -> None:
    daemon.kill()
    booked, sent = len(daemon.records(OrderFilled)), sum(32 in report for report in reports)
    if booked != sent:
        raise RuntimeError(f"{booked} fills were booked, of {sent}")


def _now() -> datetime:
    return datetime.now(UTC)
