"""How far a drop copy or a followed log has been taken in, so that a restart goes on from there."""

from datetime import date, datetime, timedelta
from typing import Literal

from msgspec import Struct, field

from mmbot.compliance.facts import OrderFilled
from mmbot.record import Record

# How a log's lines join those before: in the next file, with the last read to its end; in a file
# that was cut short as we read it; or in one that we cannot connect with them.
Seam = Literal["", "rotated", "cut", "lost"]


class Place(Struct, frozen=True):
    offset: int = 0
    mark: str = ""  # a digest of the bytes before it


class Hole(Struct):
    """Numbers that a stream has jumped over."""

    first: int
    last: int
    since: datetime
    due: datetime | None  # for their resend; None if the log may just have left them out

    def after_first(self) -> "Hole | None":
        return (
            Hole(self.first + 1, self.last, self.since, self.due)
            if self.first < self.last
            else None
        )


class Stream(Struct, omit_defaults=True):
    """One direction of one session in a log, as of its last message."""

    number: int
    sent: datetime
    reports: bool = False  # it has told of orders
    interval: timedelta | None = None  # between heartbeats, by its Logon
    beat: timedelta | None = None  # between those that the log shows
    idle: bool = False  # the last message was one
    left: bool = False  # by a Logout
    seam: Seam = ""  # which its next number must bridge
    hole: Hole | None = None


class Bookmark(Struct, omit_defaults=True):
    place: Place | None = None
    behind: bool = False  # there was more to read
    began: datetime | None = None  # the log
    seam: Seam = ""  # which no message has followed yet
    streams: dict[str, Stream] = {}  # by SENDER>TARGET
    reporter: str = ""  # the stream of the last report
    had_orders: bool = False  # after that report, though they may have expired since
    two_series: bool = False  # each direction has numbers of its own
    overlaps: bool = False  # the file is still in time that is on record
    retell_from: date | None = None

    @property
    def owed_since(self) -> datetime | None:
        """From when a resend is awaited."""
        holes = (stream.hole for stream in self.streams.values())
        return min((hole.since for hole in holes if hole and hole.due), default=None)


class Progress(Struct, omit_defaults=True):
    source: str = ""
    heard: datetime | None = None  # the last message's time
    last_report: datetime | None = None  # on the desk's orders
    blind_since: datetime | None = None  # of a SightLost that is neither mended nor ended
    broken: bool = False  # it can no longer be mended
    resumed: datetime | None = None  # the end of the last gap
    last_gap: datetime | None = None  # of the last one in duty time
    log: Bookmark = field(default_factory=Bookmark)


class Watched(Record):
    progress: Progress


class Unmatched(Record):
    """Under `run`: the trades since `since` that only order entry, or only the drop copy, has."""

    since: datetime
    ours: list[OrderFilled]
    copies: list[OrderFilled]
