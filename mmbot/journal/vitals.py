"""Until when a journal shows that its daemon's link was up.

That a daemon holds the lock proves little: it may be frozen, or unable to write.
"""

from datetime import datetime, timedelta

from mmbot.fix.session_types import HEARTBEAT_SECONDS
from mmbot.journal.reader import Reader
from mmbot.journal.records import FixReceived, LinkDown, LinkUp, Renumbered, Snapshot, Started
from mmbot.journal.trusted import Trusted


def has_stalled(reader: Reader) -> bool:
    """Its last word is that the link is up, but the heartbeats that it would record are missing."""
    if (silent_seconds := reader.source.silent_seconds) <= _patience(1):
        return False
    changes: tuple[type[Started | LinkUp | LinkDown], ...] = Started, LinkUp, LinkDown
    latest = next(reader.entries(changes, newest_first=True), None)
    if not (latest and isinstance(latest.record, LinkUp)):
        return False
    started = reader.last(Started)
    session = "drop_copy" if started and started.record.watched else "gateway"
    return silent_seconds > _patience(_heartbeat_seconds(_settings(reader), session))


def last_heard(trusted: Trusted) -> datetime | None:
    """Our own last record says only that we were alive, which we may be on a dead link."""
    settings, received = _settings(trusted), trusted.last(FixReceived)
    heard = [received.record.at] if received else []
    if settings.get("gateway.market_data") == "true" and (moved := trusted.last(Renumbered)):
        # Market data leaves no record, but the numbers show it by our next heartbeat.
        heard.append(moved.record.at - timedelta(seconds=_heartbeat_seconds(settings, "gateway")))
    return max(heard, default=None)


def _settings(journal: Reader | Trusted) -> dict[str, str]:
    """Those of the last run."""
    snapshot = journal.last(Snapshot)
    return snapshot.record.settings if snapshot else {}


def _heartbeat_seconds(settings: dict[str, str], session: str) -> int:
    return int(settings.get(f"{session}.heartbeat_seconds") or HEARTBEAT_SECONDS)


def _patience(heartbeat_seconds: int) -> int:
    return 2 * heartbeat_seconds + 1
