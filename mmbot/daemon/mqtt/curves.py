"""A curve as it arrives, and its way to the bonds: one at a time, with the sockets read between."""

import asyncio
from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from mmbot.bonds.curve import Curve
from mmbot.daemon.mqtt.prices import read_time
from mmbot.errors import InputError
from mmbot.files.bonds.curve import curve_of, latest_curve
from mmbot.files.iss import Response
from mmbot.trading.desk import Desk
from mmbot.words import Phrase, message_of

MOST_BYTES = 262_144
MOST_WAITING = 2  # a jump needs two; in a flood the oldest are dropped


class FedCurve(NamedTuple):
    curve: Curve
    at: datetime


def read_fed_curve(payload: bytes) -> FedCurve:
    """The exchange's zcyc.json, or its parameters alone.

    `time` is the feed's word that the curve still holds: the exchange's stops before 19:00.
    """
    if len(payload) > MOST_BYTES:
        raise InputError(Phrase("bad_price.too_large", most=MOST_BYTES))
    response = Response("curve", payload.decode("utf-8-sig", "replace"))
    fields = {name.upper(): value for name, value in response.blocks.items()}
    if "B1" not in fields:
        curve = latest_curve(response)
        at = read_time("time", fields["TIME"]) if "TIME" in fields else curve.moment
        return FedCurve(curve, at)
    at = read_time("time", fields.get("TIME"))
    try:
        return FedCurve(curve_of(fields, at), at)
    except ValueError as error:
        raise InputError(message_of(error)) from None


class Repricer:
    def __init__(self, desk: Desk, feed: Callable[[str, FedCurve], None]) -> None:
        self._desk, self._feed = desk, feed
        self._waiting: deque[FedCurve] = deque(maxlen=MOST_WAITING)
        self._task: asyncio.Task[None] | None = None

    def take(self, fed: FedCurve) -> None:
        self._waiting.append(fed)
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._reprice())

    async def _reprice(self) -> None:
        while self._waiting:
            fed = self._waiting.popleft()
            for symbol, post in self._desk.listed.items():
                bond = post.instrument.bond
                if bond and not bond.is_refused and post.pricing.spread:
                    self._feed(symbol, fed)
                    await asyncio.sleep(0)
