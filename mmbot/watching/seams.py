"""Whether a followed log goes on without a gap: from file to file, and after a silence.

Inside a file we believe it, since engines leave heartbeats out of their logs. At a seam the
sequence numbers must run on. A file that begins in time that we have judged is read only for what
is new, unless it can mend a gap: then it tells those days anew.
"""

from datetime import date, datetime, timedelta
from typing import Final

from mmbot.fix.checks import read_time
from mmbot.fix.message import HEARTBEAT, SEQUENCE_RESET, Message, whole_number
from mmbot.journal.progress import Seam
from mmbot.rules.calendar import Schedule
from mmbot.watching.lookout import Lookout

SHORTEST_BEAT, LONGEST_BEAT = timedelta(seconds=0.5), timedelta(seconds=120)
SILENT_BEATS: Final = 3
SILENCE_SLACK: Final = timedelta(seconds=5)
MOST_SENDERS: Final = 100


class Seams:
    def __init__(self, lookout: Lookout, schedule: Schedule) -> None:
        self._lookout, self._schedule = lookout, schedule
        self._progress, self._mark = lookout.progress, lookout.progress.log
        self._beats: dict[str, datetime] = {}  # by sender, if its last message was a heartbeat

    @property
    def silent_at(self) -> datetime | None:
        """When a log that shows heartbeats will have missed too many."""
        heard, beat = self._progress.heard, self._mark.beat
        return heard + SILENT_BEATS * beat + SILENCE_SLACK if heard and beat else None

    def join(self, first: list[Message], last: list[Message], now: datetime) -> None:
        """A file is read from its beginning. These are its first and its last messages."""
        progress, mark, lookout = self._progress, self._mark, self._lookout
        sent = next(filter(None, (read_time(m, 52) or read_time(m, 60) for m in first)), None)
        if sent is None:
            return
        begins = min(sent, next(filter(None, map(_event_time, first)), sent))
        seam, mark.seam, heard = mark.seam, "", progress.heard
        if heard is None or (progress.last_report is None and begins < heard):
            self._start_over(self._schedule.day_of(begins), begins, now)
        elif sent < heard and progress.last_report:
            whole, gap = lookout.first_whole_day(begins), progress.last_gap
            times = (read_time(message, 52) or begins for message in last)
            reaches = max(times, default=begins) >= progress.last_report.replace(microsecond=0)
            mends = gap is not None and self._schedule.moment(whole) <= gap
            mark.began, mark.retell_from = begins, whole if mends and reaches else None
            mark.overlaps, progress.broken = True, False
        elif not mark.numbers:  # another source, which takes up later than the last left off
            lookout.miss()
            lookout.resume(sent, now)
        elif seam != "rotated":
            self._doubt(seam, heard)

    def admits(self, message: Message, at: datetime, now: datetime) -> bool:
        """Whether it is news. `at` is a report's own time, and otherwise when it was sent."""
        progress, mark = self._progress, self._mark
        if mark.retell_from and at >= self._schedule.moment(mark.retell_from):
            self._start_over(mark.retell_from, mark.began or at, now)
        elif progress.last_report is None and at < (mark.began or at) and _event_time(message):
            self._start_over(self._schedule.day_of(at), at, now)
        if mark.overlaps:
            mark.overlaps = at < (progress.last_report or at)
        elif mark.beat and at > (self.silent_at or at) and self._lookout.has_orders:
            self._doubt("silence", progress.heard or at)
        self._count(message, at)
        if progress.broken:
            self._lookout.resume(at, now)
        return not mark.overlaps

    def _count(self, message: Message, at: datetime) -> None:
        mark, get = self._mark, message.fields.get
        sender, number = get(49, ""), whole_number(get(34, "")) or 0
        if sender in mark.unchecked:
            mark.unchecked.remove(sender)
            if not _runs_on(mark.doubt, number, mark.numbers[sender], max(mark.numbers.values())):
                mark.unchecked = []
                self._lookout.miss(mark.doubted_at)
        if get(43) != "Y" and (sender in mark.numbers or len(mark.numbers) < MOST_SENDERS):
            mark.numbers[sender] = number
        beat = self._beats.pop(sender, None)
        if message.msg_type == HEARTBEAT and not get(112) and sender in mark.numbers:
            self._beats[sender] = at
            if beat and SHORTEST_BEAT <= at - beat <= LONGEST_BEAT:
                mark.beat = max(at - beat, mark.beat or SHORTEST_BEAT)
        elif message.msg_type == SEQUENCE_RESET and get(123) != "Y":
            self._lookout.miss()  # the sender could not resend

    def _doubt(self, why: Seam, since: datetime) -> None:
        mark = self._mark
        if not mark.unchecked or why != "silence":
            mark.doubt, mark.doubted_at, mark.unchecked = why, since, [*mark.numbers]

    def _start_over(self, day: date, begins: datetime, now: datetime) -> None:
        mark = self._mark
        mark.began, mark.overlaps, mark.retell_from, mark.unchecked = begins, False, None, []
        self._lookout.start_over(day)
        self._lookout.resume(begins, now)


def _runs_on(doubt: Seam, number: int, senders_last: int, highest: int) -> bool:
    if doubt == "silence":  # a jump is resent, but a new session knows nothing of the old one's
        return number > senders_last
    # Some logs number both directions in one series.
    follows = number - 1 in (senders_last, highest)
    return follows or (doubt == "cut" and number <= senders_last)


def _event_time(message: Message) -> datetime | None:
    """Of a report that tells of a change, and not of how things stand."""
    is_news = message.msg_type in ("8", "AI") and message.get(150) != "I" and not message.get(649)
    return read_time(message, 60) if is_news else None
