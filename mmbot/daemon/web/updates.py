"""What one open page is sent: everything at first, and afterwards what has changed."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from msgspec import structs

from mmbot.daemon.board import BEAT_SECONDS
from mmbot.daemon.display import Display
from mmbot.record import Alert
from mmbot.reports.sentences import alert_text
from mmbot.reports.words import Voice
from mmbot.words import Language

QUIET_BEATS = 4  # the page takes a longer silence for a lost daemon
STATUSES_AT_ONCE = 50

Update = dict[str, Any]


async def updates(
    board: Display, changed: set[str], speed: float, language: Language = "en"
) -> AsyncIterator[Update]:
    config, say = board.config, Voice(language, board.zone)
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
            yield {"instruments": [_status(board, symbol, say) for symbol in some]}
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
            yield _worded(news, say) | {"time": board.now}
        await asyncio.sleep(BEAT_SECONDS)


def _status(board: Display, symbol: str, say: Voice) -> Update:
    status = board.statuses[symbol]
    shown = {"note": say.show(status.said_note), "has_duty": board.has_duty(symbol)}
    return structs.asdict(status) | shown


def _worded(news: Update, say: Voice) -> Update:
    if desk := news.get("desk"):
        news["desk"] = {k: say.show(v) if isinstance(v, str) else v for k, v in desk.items()}
    if alerts := news.get("alerts"):
        news["alerts"] = [Alert(a.at, a.symbol, a.code, alert_text(a, say)) for a in alerts]
    return news
