"""Another system's FIX log as the monitor's source: pieces of text in, reports out."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Final, NamedTuple

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.engine.outages import NOTICE
from mmbot.engine.sessions.session_log import MainLog
from mmbot.fix.checks import read_time
from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import GarbledError, Message, whole_number
from mmbot.imports.fix_lines import BEGINNING, messages_in
from mmbot.imports.fix_log import MESSAGE_TYPES
from mmbot.journal.progress import Place, Seam
from mmbot.journal.records import Numbers
from mmbot.orders.events import OrderAsked, OrderReported
from mmbot.record import Alert, Recorder
from mmbot.watching.lookout import Lookout
from mmbot.watching.seams import Seams
from mmbot.words import Phrase, message_of


class Piece(NamedTuple):
    text: str
    place: Place  # after it
    at_end: bool = True
    seam: Seam = ""  # where it is the first of a file
    ending: str = ""  # that file's last lines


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
        self._schedule = next(iter(config.mandates.values())).schedule
        self._seams = Seams(lookout, self._schedule)
        self.trouble: str = Phrase("session.not_yet")
        self._failure = ""  # why the file cannot be read
        self._at_end = self._told = False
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
        mark.place, mark.seam = piece.place, piece.seam or mark.seam
        self._at_end, self._failure, mark.behind = piece.at_end, "", not piece.at_end
        if mark.seam:
            self._seams.join(_readable(piece.text), _readable(piece.ending), at)
        for message in self._messages(piece.text, at):
            self._take(message, at)
        if piece.text and (heard := self._progress.heard):
            is_old = self._schedule.day_of(heard) < self._schedule.day_of(at)
            self._lag = at - heard if is_old else timedelta()

    def fail(self, reason: str) -> None:
        self._failure = reason

    def update(self, now: Now) -> None:
        trouble, lookout = self._trouble(now.utc), self._lookout
        if self._failure or self._mark.overlaps or self._mark.seam == "lost":
            lookout.lose()
        elif self._at_end and trouble and lookout.has_orders:  # else there is nothing to report
            lookout.catch_up_and_wait()
        elif self._at_end:
            lookout.catch_up()
            lookout.advance(now.utc - self._lag)
        self._tell(trouble, now.utc)

    def leave(self, now: Now) -> bool:
        """Whether we have gone."""
        self._lookout.lose(now.utc if self._at_end else None)
        return True

    def _messages(self, text: str, now: datetime) -> Iterator[Message]:
        for line in text.split("\n"):
            try:
                yield from messages_in(line, _ANY_TYPE)
            except GarbledError:
                # A writer that was killed in mid-line goes on in the same line.
                for part in line.split(BEGINNING)[1:]:
                    try:
                        yield from messages_in(BEGINNING + part, MESSAGE_TYPES)
                    except GarbledError as error:
                        self._lookout.unreadable(message_of(error), now)

    def _take(self, message: Message, now: datetime) -> None:
        lookout, kind = self._lookout, message.msg_type
        try:
            heard = self._dialect.overhear(message) if kind in MESSAGE_TYPES else ()
        except UnreadableMessageError as error:
            if lookout.may_concern_us(message):
                lookout.unreadable(message_of(error), now)
            return
        told = heard[0] if heard and not isinstance(heard[0], OrderAsked) else None
        at = told.at if told else read_time(message, 52) or self._progress.heard or now
        if not self._seams.admits(message, at, now):
            return
        if told:
            self._log.received(now, whole_number(message.get(34)) or 0, kind, message.printable)
        amends = isinstance(told, OrderReported) and told.corrects
        sent = read_time(message, 122) or read_time(message, 52) if amends else None
        for event in heard:
            lookout.take(event, sent, now)
        if not self._progress.broken:
            self._progress.heard = at

    def _trouble(self, now: datetime) -> str:
        path, heard, silent_at = self._path, self._progress.heard, self._seams.silent_at
        if self._failure:
            return Phrase("watch.cannot_read", path=path, why=self._failure)
        if not self._at_end:
            return self.trouble and Phrase("watch.catching_up", path=path)
        if self._mark.seam == "lost" or heard is None:
            return Phrase("watch.no_message", path=path)
        if self._mark.overlaps:
            return Phrase("watch.ends_early", path=path)
        if silent_at and now >= silent_at:
            return Phrase("watch.silent", path=path, since=heard.astimezone(self._schedule.zone))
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


def _readable(text: str) -> list[Message]:
    found = []
    for line in text.split("\n"):
        with suppress(GarbledError):
            found += messages_in(line, _ANY_TYPE)
    return found
