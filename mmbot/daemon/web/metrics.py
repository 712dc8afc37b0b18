"""The board as Prometheus metrics. Its only numbers are floats, so they are for display."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from mmbot.daemon.display import Display
from mmbot.daemon.health import UNQUOTED, health
from mmbot.engine.bond_status import desk_dv01
from mmbot.engine.status import InstrumentStatus
from mmbot.rules.spans import length

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
SAMPLES_AT_ONCE = 40

_GAUGES: dict[str, tuple[str, Callable[[InstrumentStatus], Decimal | float | None]]] = {
    "unquoted": ("1 while quotes are owed and missing", lambda s: s.state in UNQUOTED),
    "breach_at_seconds": (
        "When a breach begins or the day is lost, as Unix time",
        lambda s: s.breach_at.timestamp() if s.breach_at else None,
    ),
    "breaches": ("Today's breaches", lambda s: s.breaches),
    "unobserved_seconds": (
        "Of today's duty, under monitor",
        lambda s: length(s.unobserved).total_seconds() if s.unobserved else None,
    ),
    "spread_percent": ("The spread at the required size", lambda s: s.spread_percent),
    "max_spread_percent": ("The programme's limit", lambda s: s.max_spread_percent),
    "position": ("The holding", lambda s: s.position),
    "bought": ("Bought today", lambda s: s.bought),
    "sold": ("Sold today", lambda s: s.sold),
    "profit": ("Of today's trades, at the reference price", lambda s: s.profit),
    "presence_seconds": ("Today's presence", lambda s: s.presence.seconds if s.presence else None),
    "bid_yield_percent": ("Of a bond's best bid", lambda s: s.bond.bid_yield if s.bond else None),
    "offer_yield_percent": ("Of its best offer", lambda s: s.bond.offer_yield if s.bond else None),
    "dv01": ("Of a bond's position", lambda s: s.bond.dv01 if s.bond else None),
}


async def exposition(board: Display) -> bytes:
    """In slices, since a thousand instruments at once would hold a quote up."""
    parts = [_text(*_of_desk(board), *PROCESS_COLLECTOR.collect())]
    statuses = list(board.statuses.values())
    for name, (meaning, read) in _GAUGES.items():
        for start in range(0, len(statuses), SAMPLES_AT_ONCE):
            family = GaugeMetricFamily(f"mmbot_{name}", meaning, labels=["symbol"])
            for status in statuses[start : start + SAMPLES_AT_ONCE]:
                if (value := read(status)) is not None:
                    family.add_metric([status.symbol], float(value))
            text = _text(family)
            parts.append(text.split(b"\n", 2)[2] if start else text)  # HELP and TYPE stand once
            await asyncio.sleep(0)
    return b"".join(parts)


def _of_desk(board: Display) -> Iterator[Metric]:
    desk, counts = board.desk(), board.counts()
    trouble = desk["link_trouble"]
    quoting = health(board.states, trouble).quoting
    yield GaugeMetricFamily("mmbot_quoting", "1 while nothing that is owed is missing", quoting)
    yield GaugeMetricFamily("mmbot_link_up", "1 while the gateway's link is up", not trouble)
    yield GaugeMetricFamily("mmbot_halts", "Halts in force", counts.halts)
    if role := desk.get("role"):
        yield GaugeMetricFamily("mmbot_leader", "1 on the leader, 0 on a standby", role == "leader")
        yield GaugeMetricFamily("mmbot_standbys", "Daemons that stand by", desk["standbys"])
    if board.broker_trouble is not None:
        broker_up = not board.broker_trouble
        yield GaugeMetricFamily("mmbot_broker_up", "1 while MQTT is connected", broker_up)
    if dv01 := desk_dv01({s: each.bond for s, each in board.statuses.items()}, desk["max_dv01"]):
        yield GaugeMetricFamily("mmbot_desk_dv01", "Net, of all positions", float(dv01.net))
        yield GaugeMetricFamily("mmbot_dv01_unknown", "Bonds left out of it", len(dv01.left_out))
        if dv01.limit:
            yield GaugeMetricFamily("mmbot_max_dv01", "Its limit", float(dv01.limit))
    states = GaugeMetricFamily("mmbot_instruments", "Instruments in each state", labels=["state"])
    for state, count in board.states.items():
        states.add_metric([state], count)
    yield states
    yield CounterMetricFamily("mmbot_records", "In the journal", counts.records)
    yield CounterMetricFamily("mmbot_fills", "Since the start", board.fill_count)
    yield _counted("mmbot_alerts", "code", board.alert_counts)
    yield _counted("mmbot_refused_prices", "reason", counts.refused_prices)


def _counted(name: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(name, "Since the start", labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family


@dataclass(frozen=True)
class _Collected:
    families: tuple[Metric, ...]

    def collect(self) -> tuple[Metric, ...]:
        return self.families


def _text(*families: Metric) -> bytes:
    return generate_latest(_Collected(families))
