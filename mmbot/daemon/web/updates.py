"""What one open page is sent: everything at first, and afterwards what has changed."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from mmbot.daemon.board import BEAT_SECONDS, Board

QUIET_BEATS = 4  # the page takes a longer silence for a lost daemon
STATUSES_AT_ONCE = 50

Update = dict[str, Any]


async def updates(board: Board, changed: set[str], speed: float) -> AsyncIterator[Update]:
    config = board.engine.config
    yield {
        "about": {
            "programmes": [programme.name for programme in config.programmes.values()],
            "currencies": {symbol: m.currency for symbol, m in config.mandates.items()},
            "zone": str(board.zone),
            "speed": speed,
        }
    }
    shown: Update = {}
    quiet_beats = 0
    while True:
        while changed:
            some = [changed.pop() for _ in range(min(len(changed), STATUSES_AT_ONCE))]
            yield {"instruments": [board.statuses[symbol] for symbol in some]}
            await asyncio.sleep(0)
        latest: Update = {
            "desk": board.desk() | {"broker_trouble": board.broker_trouble},
            "alerts": list(board.alerts),
            "fills": list(board.fills),
        }
        news = {key: value for key, value in latest.items() if shown.get(key) != value}
        shown, quiet_beats = latest, quiet_beats + 1
        if news or quiet_beats >= QUIET_BEATS:
            quiet_beats = 0
            yield news | {"time": board.now}
        await asyncio.sleep(BEAT_SECONDS)
