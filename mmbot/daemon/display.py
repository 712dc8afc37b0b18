"""What the dashboard and the metrics show, whether it comes from our engine or from the journal."""

from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from mmbot.compliance.facts import OrderFilled
from mmbot.config.desk_file import Config
from mmbot.engine.status import InstrumentStatus
from mmbot.journal.reader import Reader
from mmbot.record import Alert, Record

MOST_RECENT = 30
RECORDS_RECALLED = 5000
RECALLED: tuple[type[Record], ...] = (Alert, OrderFilled)


class Counts(NamedTuple):
    halts: int
    records: int
    refused_prices: Mapping[str, int]


def recent(reader: Reader, after: int = 0) -> list[Record]:
    after = max(after, reader.head().number - RECORDS_RECALLED)
    return [entry.record for entry in reader.entries(RECALLED, after=after)]


class Display(ABC):
    def __init__(self, config: Config) -> None:
        self.config, self.zone = config, config.zone
        self.statuses: dict[str, InstrumentStatus] = {}
        self.states: Counter[str] = Counter()
        self.alerts: deque[Alert] = deque(maxlen=MOST_RECENT)
        self.fills: deque[OrderFilled] = deque(maxlen=MOST_RECENT)
        self.alert_counts: Counter[str] = Counter()
        self.fill_count = 0
        self.broker_trouble: str | None = None  # None without MQTT, and empty while it is up
        self.viewers = 0
        self._followers: dict[object, set[str]] = {}

    @property
    @abstractmethod
    def now(self) -> datetime: ...

    @abstractmethod
    def desk(self) -> dict[str, Any]:
        """With a shared journal, also this daemon's `role` and the number of `standbys`."""

    @abstractmethod
    def counts(self) -> Counts: ...

    @abstractmethod
    def has_duty(self, symbol: str) -> bool:
        """Today."""

    @contextmanager
    def following(self) -> Iterator[set[str]]:
        """The symbols whose status has changed, all at first. The follower empties the set."""
        key = object()
        self._followers[key] = set(self.statuses)
        try:
            yield self._followers[key]
        finally:
            del self._followers[key]

    def _recall(self, records: list[Record]) -> None:
        """Shown, but not counted: the counts are of this daemon's own work."""
        self.fills.extendleft(record for record in records if type(record) is OrderFilled)
        self.alerts.extendleft(record for record in records if type(record) is Alert)

    def _show(self, status: InstrumentStatus) -> None:
        if status != (before := self.statuses.get(status.symbol)):
            self.statuses[status.symbol] = status
            if before:
                self.states[before.state] -= 1
            self.states[status.state] += 1
            for changed in self._followers.values():
                changed.add(status.symbol)
