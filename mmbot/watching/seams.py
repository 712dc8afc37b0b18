"""How a file that is read from its beginning joins what is on record.

One that goes on from the last must show by its sequence numbers that nothing lies between. One that
begins in time that we have judged is read only for what is new, unless it can mend a gap: then it
tells those days anew.
"""

from collections.abc import Iterable
from datetime import date, datetime
from itertools import tee

from mmbot.fix.checks import read_time
from mmbot.fix.message import Message
from mmbot.rules.calendar import Schedule
from mmbot.watching.lookout import CLOCK_SLACK, Lookout
from mmbot.watching.streams import Streams


class Seams:
    def __init__(self, lookout: Lookout, streams: Streams, schedule: Schedule) -> None:
        self._lookout, self._streams, self._schedule = lookout, streams, schedule
        self._progress, self._mark = lookout.progress, lookout.progress.log

    def join(self, first: Iterable[Message], last: Iterable[Message], now: datetime) -> None:
        """These are the file's first and its last messages."""
        progress, mark, lookout = self._progress, self._mark, self._lookout
        first, again = tee(first)
        sent = next(filter(None, (read_time(m, 52) or read_time(m, 60) for m in first)), None)
        if sent is None:
            return
        begins = min(sent, next(filter(None, map(_event_time, again)), sent))
        seam, mark.seam, heard = mark.seam, "", progress.heard
        last_sent = max((stream.sent for stream in mark.streams.values()), default=heard)
        if heard is None or (progress.last_report is None and begins < heard):
            mark.streams = {}
            self._start_over(self._schedule.day_of(begins), begins, now)
        elif sent < min(heard, last_sent or heard) and progress.last_report:
            whole, gap = lookout.first_whole_day(begins), progress.last_gap
            times = (read_time(message, 52) or begins for message in last)
            reaches = max(times, default=begins) >= progress.last_report.replace(microsecond=0)
            mends = gap is not None and self._schedule.moment(whole) <= gap
            mark.began, mark.retell_from = begins, whole if mends and reaches else None
            mark.overlaps, mark.streams, progress.broken = True, {}, False
        elif not mark.streams:  # another source, which takes up later than the last left off
            lookout.miss()
            lookout.resume(sent, now)
        elif seam != "rotated":
            self._streams.expect_to_run_on(seam)

    def admits(self, message: Message, at: datetime, now: datetime) -> bool:
        """Whether it is news. `at` is a report's own time, and otherwise when it was sent."""
        progress, mark = self._progress, self._mark
        if mark.retell_from and at >= self._schedule.moment(mark.retell_from):
            self._start_over(mark.retell_from, mark.began or at, now)
        elif progress.last_report is None and at < (mark.began or at) and _event_time(message):
            self._start_over(self._schedule.day_of(at), at, now)
        if mark.overlaps:
            mark.overlaps = at < (progress.last_report or at)
        sent = min(read_time(message, 52) or at, now + CLOCK_SLACK)
        if (lost := self._streams.hear(message, sent)) and not mark.overlaps:
            self._lookout.miss(lost)
        if progress.broken:
            self._lookout.resume(at, now)
        return not mark.overlaps

    def _start_over(self, day: date, begins: datetime, now: datetime) -> None:
        mark = self._mark
        mark.began, mark.overlaps, mark.retell_from, mark.had_orders = begins, False, None, False
        self._lookout.start_over(day)
        self._lookout.resume(begins, now)


def _event_time(message: Message) -> datetime | None:
    """Of a report that tells of a change, and not of how things stand."""
    is_news = message.msg_type in ("8", "AI") and message.get(150) != "I" and not message.get(649)
    return read_time(message, 60) if is_news else None
