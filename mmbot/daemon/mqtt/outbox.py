"""Alerts, verdicts and answers on their way to the broker. They wait here while it is away."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from mmbot.compliance.records import DayJudged
from mmbot.daemon.mqtt.topics import Topics
from mmbot.engine.core import Core
from mmbot.record import Alert, Record

MOST_WAITING = 1000  # and two more for each instrument; the oldest go first


class Letter(NamedTuple):
    topic: str
    document: object
    retain: bool = False


class Outbox:
    def __init__(self, engine: Core, topics: Topics) -> None:
        self._journal, self._zone, self._topics = engine.journal, engine.config.zone, topics
        self.letters: deque[Letter] = deque(maxlen=MOST_WAITING + 2 * len(engine.desk.posts))
        self.news = asyncio.Event()

    def hear(self, records: Sequence[Record]) -> None:
        for record in records:
            if type(record) is Alert:
                alert = {"symbol": record.symbol, "code": record.code, "text": record.text}
                self.put(Letter(self._topics.alerts, self._stamp(record) | alert))
            elif type(record) is DayJudged:
                sealed = {"day": record.verdict, "chain_head": str(self._journal.head)}
                topic = self._topics.verdict(record.symbol)
                self.put(Letter(topic, self._stamp(record) | sealed, retain=True))

    def put(self, letter: Letter) -> None:
        self.letters.append(letter)
        self.news.set()

    def _stamp(self, record: Record) -> dict[str, object]:
        return {"time": record.at.astimezone(self._zone)}
