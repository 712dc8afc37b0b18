"""Another system's FIX log as the monitor's source: pieces of text in, reports out."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Final, NamedTuple

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.engine.outages import NOTICE
from mmbot.engine.sessions.session_log import MainLog
from mmbot.fix.checks import first_sent, read_time
from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import GarbledError, Message, whole_number
from mmbot.imports.fix.lines import BEGINNING, messages_in
from mmbot.imports.fix.log import MESSAGE_TYPES
from mmbot.journal.progress import Place, Seam
from mmbot.journal.records import Numbers
from mmbot.orders.events import OrderAsked, OrderReported
from mmbot.record import Alert, Recorder
from mmbot.rules.spans import NEVER
from mmbot.watching.lookout import Lookout
from mmbot.watching.seams import Seams
from mmbot.watching.streams import Doubt, Streams
from mmbot.words import Phrase, message_of

# A line, a resend or the next file is usually there within this, so it is no news until then.
GRACE: Final = timedelta(seconds=3)


class Piece(NamedTuple):
    text: str
    place: Place  # after it
    at_end: bool = True
    seam: Seam = ""  # where it is the first of a file
    ending: str = ""  # that file's last lines
    unfinished: bool = False  # half a message follows


class _AnyType:
    def __contains__(self, _: object) -> bool:
        return True


_ANY_TYPE: Final = _AnyType()


class FollowedLog:
    def __init__(self, config: Config, log: MainLog, record: Recorder, lookout: Lookout) -> None:
        self._log, self._record, self._lookout = log, record, lookout
        self._progress, self._mark = lookout.progress, lookout.progress.log
        self._path = config.watched
        self._dialect = DIALECTS[config.settings.gateway.dialect](config.dialect_options())
        self._schedule = config.schedule
        self._streams = Streams(lookout, self._schedule)
        self._seams = Seams(lookout, self._streams, self._schedule)
        self.trouble: str = Phrase("session.not_yet")
        self._failure = ""  # why the file cannot be read
        self._at_end = self._unfinished = self._told = False
        self._had_all: datetime | None = None  # when we were last at the log's end
        self._untroubled = NEVER  # when there was last no doubt
        self._lag = timedelta()  # of a log that ends before today: its orders age by its own time

    @property
    def numbers(self) -> Numbers:
        return Numbers()

    @property
    def known_until(self) -> datetime | None:
        """None while we have all that there is."""
        return None if self._at_end or self._failure else self._progress.heard

    def read(self, piece: Piece, now: Now) -> None:
        mark, at = self._mark, now.utc
        if piece.seam in ("cut", "lost"):
            self._lookout.lose(self._had_all)
        self._unfinished = piece.unfinished
        mark.place, mark.seam = piece.place, piece.seam or mark.seam
        self._at_end, self._failure, mark.behind = piece.at_end, "", not piece.at_end
        if mark.seam:
            self._seams.join(_readable(piece.text), _readable(piece.ending), at)
        for message in self._messages(piece.text, at):
            self._take(message, at)
        mark.had_orders |= self._lookout.has_orders
        if piece.text and (heard := self._progress.heard):
            is_old = self._schedule.day_of(heard) < self._schedule.day_of(at)
            self._lag = at - heard if is_old else timedelta()

    def fail(self, reason: str) -> None:
        self._failure = reason

    def update(self, now: Now) -> None:
        lookout, doubt = self._lookout, self._doubt(now.utc)
        self._had_all = now.utc if self._at_end and not self._failure else None
        if self._failure or self._mark.overlaps:
            lookout.lose()
        elif self._at_end and doubt and now.utc >= doubt.since + GRACE:
            lookout.wait_from(doubt.since)
        elif self._at_end and not self._is_at_seam:
            lookout.catch_up()
            lookout.advance(now.utc - self._lag)
        self._untroubled = min(self._untroubled, now.utc) if doubt else now.utc
        self._tell(self._trouble(doubt, now.utc), now.utc)

    def leave(self, now: Now) -> bool:
        """Whether we have gone."""
        if doubt := self._doubt(now.utc):
            self._lookout.wait_from(doubt.since)
        self._lookout.lose(now.utc if self._at_end else None)
        return True

    @property
    def _is_at_seam(self) -> bool:
        return self._mark.seam in ("cut", "lost") or self._streams.awaits_a_number

    def _doubt(self, now: datetime) -> Doubt | None:
        """Of a log that is read to its end."""
        progress = self._progress
        if not self._at_end or progress.heard is None:
            return None
        if doubt := self._streams.doubt(now):
            return doubt
        if self._unfinished:
            return Doubt(progress.heard, "watch.half_a_line")
        if self._is_at_seam:
            return Doubt(progress.blind_since or progress.heard, "watch.cut")
        return None

    def _messages(self, text: str, now: datetime) -> Iterator[Message]:
        for line in text.split("\n"):
            try:
                yield from messages_in(line, _ANY_TYPE)
            except GarbledError:
                # A writer that was killed in mid-line goes on in the same line.
                for part in line.split(BEGINNING)[1:]:
                    try:
                        reports = messages_in(BEGINNING + part, MESSAGE_TYPES)
                        yield from reports or _readable(BEGINNING + part)
                    except GarbledError as error:
                        self._lookout.unreadable(message_of(error), now)

    def _take(self, message: Message, now: datetime) -> None:
        lookout, kind, flaw = self._lookout, message.msg_type, ""
        try:
            heard = self._dialect.overhear(message) if kind in MESSAGE_TYPES else ()
        except UnreadableMessageError as error:
            heard, flaw = (), message_of(error)
        told = heard[0] if heard and not isinstance(heard[0], OrderAsked) else None
        at = told.at if told else read_time(message, 52) or self._progress.heard or now
        if not self._seams.admits(message, at, now):
            return
        if flaw and lookout.may_concern_us(message):
            lookout.unreadable(flaw, now)
        if told:
            self._mark.had_orders = False
            self._log.received(now, whole_number(message.get(34)) or 0, kind, message.printable)
        amends = isinstance(told, OrderReported) and told.corrects
        sent = first_sent(message) if amends else None
        for event in heard:
            lookout.take(event, sent, now)
        if not self._progress.broken:
            self._progress.heard = min(at, now)

    def _trouble(self, doubt: Doubt | None, now: datetime) -> str:
        path = self._path
        if self._failure:
            return Phrase("watch.cannot_read", path=path, why=self._failure)
        if not self._at_end:
            return self.trouble and Phrase("watch.catching_up", path=path)
        if self._progress.heard is None:
            return Phrase("watch.no_message", path=path)
        if self._mark.overlaps:
            return Phrase("watch.ends_early", path=path)
        if doubt and now >= self._untroubled + GRACE:
            return Phrase(doubt.why, path=path, since=doubt.since.astimezone(self._schedule.zone))
        return ""

    def _tell(self, trouble: str, now: datetime) -> None:
        if trouble != self.trouble:
            self.trouble = trouble
            if trouble:
                self._log.down(now, trouble, False)
            else:
                self._log.up(now)
        if self._told and not trouble:
            self._told = False
            self._record(Alert(now, "", "log_back", Phrase("watch.log_back", path=self._path)))
        elif trouble and not self._told and (self._failure or self._at_end):
            self._told = self._lookout.is_on_duty(now, now + NOTICE)
            if self._told:
                self._record(Alert(now, "", "log_lost", trouble))


def _readable(text: str) -> Iterator[Message]:
    for line in text.split("\n"):
        with suppress(GarbledError):
            yield from messages_in(line, _ANY_TYPE)
