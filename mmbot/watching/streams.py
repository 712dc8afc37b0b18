"""What a followed log's session messages and sequence numbers say of reports that it lacks.

A stream is one direction of one session. Engines leave heartbeats out of their logs, and people cut
logs down to the reports, so a jump in the numbers is held against a log only as far as it has shown
that it would hold the missing messages.
"""

from datetime import datetime, timedelta
from typing import Final, NamedTuple

from mmbot.fix.message import HEARTBEAT, LOGON, LOGOUT, SEQUENCE_RESET, Message, whole_number
from mmbot.journal.progress import Hole, Seam, Stream
from mmbot.rules.calendar import DAY, Schedule
from mmbot.watching.lookout import Lookout

SHORTEST_BEAT, LONGEST_BEAT = timedelta(seconds=0.5), timedelta(seconds=120)
SILENT_BEATS: Final = 3
SILENCE_SLACK: Final = timedelta(seconds=5)
RESEND_WAIT: Final = timedelta(seconds=30)
MOST_STREAMS: Final = 100
_REPORTS: Final = ("8", "AI")


class Doubt(NamedTuple):
    """Reports after `since` may be missing, and may yet come."""

    since: datetime
    why: str  # a key in words/watch.toml


class Streams:
    def __init__(self, lookout: Lookout, schedule: Schedule) -> None:
        self._lookout, self._schedule, self._mark = lookout, schedule, lookout.progress.log
        self._latest: Stream | None = None

    def hear(self, message: Message, sent: datetime) -> datetime | None:
        """Returns the time since which this message shows reports to be lost for good, if any."""
        get, kind, mark = message.fields.get, message.msg_type, self._mark
        name, number = f"{get(49, '')}>{get(56, '')}", whole_number(get(34, "")) or 0
        stream = mark.streams.get(name) or self._add(name, Stream(number - 1, sent))
        if kind == SEQUENCE_RESET:
            lost = _skip(stream, message, number)
        elif stream.hole and number == stream.hole.first:
            stream.hole, lost = stream.hole.after_first(), None
        elif get(43) == "Y" and number <= stream.number:
            return None
        else:
            lost = self._count(name, number, sent, kind)
        if (hole := stream.hole) and hole.due and (lost or sent > hole.due):
            stream.hole, lost = None, hole.since
        if kind in _REPORTS:
            stream.reports, stream.left, mark.reporter = True, False, name
        else:
            self._note_session(name, message, sent)
        stream.sent, stream.idle, stream.seam = sent, kind == HEARTBEAT, ""
        self._latest = stream
        return lost if stream.reports else None

    def doubt(self, now: datetime) -> Doubt | None:
        mark = self._mark
        if since := mark.owed_since:
            return Doubt(since, "watch.numbers_missing")
        if (stream := mark.streams.get(mark.reporter)) is None or not self._has_orders:
            return None
        if stream.left:
            return Doubt(stream.sent, "watch.logged_out")
        beat = self._beat(mark.reporter)
        if beat and now >= stream.sent + SILENT_BEATS * beat + SILENCE_SLACK:
            return Doubt(stream.sent, "watch.silent")
        return None

    @property
    def awaits_a_number(self) -> bool:
        """To show that nothing was lost at a seam."""
        stream = self._mark.streams.get(self._mark.reporter)
        return bool(stream and stream.seam)

    def expect_to_run_on(self, seam: Seam) -> None:
        for stream in self._mark.streams.values():
            stream.seam = stream.seam if stream.seam == "lost" else seam

    @property
    def _has_orders(self) -> bool:
        """With none resting, a session that is away misses nothing."""
        return self._mark.had_orders or self._lookout.has_orders

    def _add(self, name: str, stream: Stream) -> Stream:
        streams = self._mark.streams
        if len(streams) >= MOST_STREAMS:
            del streams[min(streams, key=lambda each: (streams[each].reports, streams[each].sent))]
        streams[name] = stream
        return stream

    def _count(self, name: str, number: int, sent: datetime, kind: str) -> datetime | None:
        mark, latest = self._mark, self._latest
        stream = mark.streams[name]
        first, skipped = stream.number + 1, number - stream.number - 1
        if skipped < -1 and (sent < stream.sent or (sent == stream.sent and kind != LOGON)):
            return None  # an old line, again
        if latest and latest is not stream and number <= latest.number:
            mark.two_series = True
        # Some logs number both directions in one series.
        runs_on = not skipped or (
            not mark.two_series and any(number == s.number + 1 for s in mark.streams.values())
        )
        stream.number = number
        if runs_on or not stream.reports:
            return None
        if skipped < -1:
            return stream.sent if self._restart_loses(name, sent) else None
        if stream.seam == "lost" or (stream.seam and skipped > 0):
            return stream.sent
        if skipped > 0 and stream.hole and stream.hole.due:
            stream.hole.last = number - 1
        elif skipped > 0:
            due = None if self._may_leave_out(name, skipped, sent) else sent + RESEND_WAIT
            stream.hole = Hole(first, number - 1, stream.sent, due)
        return None

    def _may_leave_out(self, name: str, count: int, sent: datetime) -> bool:
        stream = self._mark.streams[name]
        if self._beat(name):
            return False
        return not stream.interval or count <= (sent - stream.sent) / stream.interval + 1

    def _restart_loses(self, name: str, sent: datetime) -> bool:
        """New numbers wipe out what the gateway had not delivered, which at night is nothing."""
        stream, schedule = self._mark.streams[name], self._schedule
        midnight = schedule.moment(schedule.day_of(stream.sent) + DAY)
        if stream.seam == "lost" or (stream.hole and stream.hole.due):
            return True
        stream.hole = None
        if sent < midnight:
            return bool(stream.seam) or self._has_orders
        end_is_known = stream.left or self._beat(name)
        cut_short = end_is_known and self._lookout.is_on_duty(stream.sent, midnight)
        return bool(cut_short) and self._has_orders

    def _note_session(self, name: str, message: Message, sent: datetime) -> None:
        streams, kind = self._mark.streams, message.msg_type
        stream = streams[name]
        if kind == LOGOUT:
            stream.left = True
            if other := streams.get(_opposite(name)):
                # Where the log shows heartbeats, they say until when the link was up.
                other.left, other.sent = True, other.sent if self._beat(name) else sent
        elif kind == LOGON:
            seconds = min(whole_number(message.get(108)) or 0, int(DAY.total_seconds()))
            stream.left, stream.interval = False, timedelta(seconds=seconds) or None
        elif kind == HEARTBEAT and not message.get(112):
            pause, agreed = sent - stream.sent, stream.interval
            on_time = agreed and abs(pause - agreed) <= SILENCE_SLACK
            if pause >= SHORTEST_BEAT and (on_time or (stream.idle and pause <= LONGEST_BEAT)):
                stream.beat = max(pause, stream.beat or pause)

    def _beat(self, name: str) -> timedelta | None:
        """Of either direction, since one that is busy sends no heartbeats."""
        streams = self._mark.streams
        both = filter(None, (streams[name], streams.get(_opposite(name))))
        return max((each.beat for each in both if each.beat), default=None)


def _skip(stream: Stream, reset: Message, number: int) -> datetime | None:
    """A gap fill may stand for reports that the gateway no longer has."""
    last, hole = (whole_number(reset.get(36)) or 0) - 1, stream.hole
    first = number if reset.get(123) == "Y" else 0
    unseen, stream.number = last > stream.number, max(last, stream.number)
    if hole and first <= hole.last and last >= hole.first:
        stream.hole = None
        return hole.since
    return stream.sent if unseen else None


def _opposite(name: str) -> str:
    sender, _, target = name.partition(">")
    return f"{target}>{sender}"
