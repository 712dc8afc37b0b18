"""What alert channels that do not work cost the desk."""

import signal
import time
from collections.abc import Callable, Iterator
from itertools import count
from statistics import median

from benchmark.contenders import Arena, Contender, stop
from benchmark.latency import NO_SYNC, in_turns, spread, worst_percent
from benchmark.plan import Line, Plan, ratio
from mmbot.journal.records import MessageSent
from tests.support.daemon import Daemon, free_port, wait_for
from tests.support.receivers import Webhook

FILLS_AN_ALERT = 500


def alerts(arena: Arena, plan: Plan) -> Iterator[Line]:
    """Fill to requote while alerts go to a dead and a slow channel (median, 99th)"""
    slow, urls = arena.enter_context(Webhook()), arena.folder() / "urls"
    slow.open.clear()
    urls.write_text(f"json://127.0.0.1:{free_port()} {slow.url}")
    desks = {
        "no channel": arena.mmbot(journal=NO_SYNC),
        "dead and slow": arena.mmbot(journal=NO_SYNC, alerts={"urls_file": str(urls)}),
    }
    takers = {name: _alerting(*desk) for name, desk in desks.items()}
    takers["dead and slow"]()
    wait_for(lambda: slow.posts, "the first message")
    without, beside = (samples := in_turns(plan, **takers)).values()
    yield from (spread(name, some) for name, some in samples.items())
    yield Line("meanwhile, tries at the slow one", f"{len(slow.posts)}")
    yield Line("failures on record", f"{len(desks['dead and slow'][1].records(MessageSent))}")
    yield ratio("median, to that without", median(beside) / median(without), 1.1)
    yield ratio("99th percentile, likewise", worst_percent(beside) / worst_percent(without))
    for name, desk in desks.items():
        began = time.monotonic()
        stop(*desk)
        yield Line(f"a stop, {name}", f"{time.monotonic() - began:.2f} s")


def _alerting(contender: Contender, daemon: Daemon) -> Callable[[], float]:
    """Both desks raise the same alerts, by reloading a file that is broken."""
    daemon.desk_file.write_text("broken")
    fills = count()

    def take() -> float:
        if next(fills) % FILLS_AN_ALERT == 0:
            daemon.process.send_signal(signal.SIGHUP)
        return contender.fill_to_requote()

    return take
