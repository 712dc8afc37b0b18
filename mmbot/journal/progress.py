"""How far a drop copy or a followed log has been taken in, so that a restart goes on from there."""

from datetime import date, datetime, timedelta
from typing import Literal

from msgspec import Struct, field

from mmbot.compliance.facts import OrderFilled
from mmbot.record import Record

# How a log's lines join those before: in the next file, with the last read to its end; in a file
# that was cut short as we read it; in one that we cannot connect with them; or after a silence.
Seam = Literal["", "rotated", "cut", "lost", "silence"]


class Place(Struct, frozen=True):
    offset: int = 0
    mark: str = ""  # a digest of the bytes before it


class Bookmark(Struct, omit_defaults=True):
    place: Place | None = None
    behind: bool = False  # there was more to read
    began: datetime | None = None  # the log
    seam: Seam = ""  # which no message has followed yet
    numbers: dict[str, int] = {}  # each sender's last
    unchecked: list[str] = []  # senders whose next number must show that nothing was lost,
    doubt: Seam = ""  # at this seam,
    doubted_at: datetime | None = None  # since then
    overlaps: bool = False  # the file is still in time that is on record
    retell_from: date | None = None
    beat: timedelta | None = None  # between its heartbeats


class Progress(Struct, omit_defaults=True):
    source: str = ""
    heard: datetime | None = None  # the last message's time
    last_report: datetime | None = None  # on the desk's orders
    blind_since: datetime | None = None  # of a SightLost that is neither mended nor ended
    broken: bool = False  # it can no longer be mended
    last_gap: datetime | None = None  # the end of the last one in duty time
    log: Bookmark = field(default_factory=Bookmark)


class Watched(Record):
    progress: Progress


class Unmatched(Record):
    """Under `run`: the trades since `since` that only order entry, or only the drop copy, has."""

    since: datetime
    ours: list[OrderFilled]
    copies: list[OrderFilled]
