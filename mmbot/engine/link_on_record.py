"""How a running daemon's link stands, as another process can tell from the journal."""

from datetime import datetime

from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.engine.sessions.session_day import SessionDay
from mmbot.journal.reader import Reader
from mmbot.journal.records import CommandGiven, Interrupted, LinkDown, LinkUp, Numbers, Started
from mmbot.journal.vitals import has_stalled
from mmbot.record import Alert
from mmbot.words import Phrase


def why_link_is_down(config: Config, reader: Reader, now: datetime) -> str:
    """Empty while it is up."""
    started = reader.last(Started)
    after = started.number if started else 0
    up = reader.last(LinkUp, after=after)
    after = up.number if up else after
    down = reader.last(LinkDown, after=after)
    if up and not down:
        return Phrase("on_record.stalled") if has_stalled(reader) else ""
    if refusal := _refusal(reader, after):
        return refusal
    section = config.sessions.get((started and started.record.watched) or GATEWAY)
    if section and not (day := SessionDay(section, config.zone, Numbers(), now)).is_open:
        return day.closed_until
    failed = reader.last(Interrupted, after=down.number if down else after)
    if failed and not failed.record.interruption.until:
        return failed.record.interruption.said
    return down.record.said if down else Phrase("trouble.not_connected")


def _refusal(reader: Reader, after: int) -> str:
    """One that stopped the tries, and that the operator has not yet answered."""
    kinds: tuple[type[Alert | CommandGiven], ...] = (Alert, CommandGiven)
    for _, _, record in reader.entries(kinds, after=after, newest_first=True):
        if isinstance(record, Alert):
            if isinstance(said := record.said, Phrase) and said.code == "session.no_more_tries":
                return said
        elif record.request.get("command") == "reconnect":
            break
    return ""
