"""The drop copy as the monitor's source. It has no way to send anything but session messages."""

from datetime import datetime

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import DROP_COPY
from mmbot.engine.sessions.channel import Channel, Wire
from mmbot.engine.sessions.session_log import MainLog
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix import session as fix
from mmbot.fix.checks import first_sent
from mmbot.fix.message import SEQUENCE_RESET, Message
from mmbot.imports.fix.log import MESSAGE_TYPES
from mmbot.record import Recorder
from mmbot.watching.lookout import Lookout

# Two heartbeats, a TestRequest and a Logout: then a gateway has given a silent link up.
MOST_SENT_UNHEARD = 4
LOGONS_WITHOUT_RESET = 2


class DropCopy(Channel):
    """A gap fill stands for session messages, or for reports that the gateway no longer has. So we
    believe one only for as many as it can have sent on a link that was failing."""

    _carries_orders = False  # new numbers cost only time that we then call not observed

    def __init__(
        self, config: Config, log: MainLog, time: Timekeeper, record: Recorder, lookout: Lookout
    ) -> None:
        self._lookout, self._progress = lookout, lookout.progress
        self._expected = log.on_record.next_in
        self._spare = 0  # numbers that may be skipped without loss
        if self._expected == 1:
            lookout.miss()
        super().__init__(DROP_COPY, config, log, time, record)

    @property
    def known_until(self) -> datetime | None:
        """None while we have all that there is."""
        return self._progress.heard if self.session.logged_on and self.trouble else None

    def connected(self, wire: Wire, now: Now) -> None:
        """A new day's numbers start at 1 unasked, since 141=Y would wipe out what waits for us."""
        if self._day.reset_is_due:
            self.session.next_in = self.session.next_out = 1
            self._day.adopt_numbers(overdue=False)
        elif self.session.next_in == 1 and self._failed_logons == LOGONS_WITHOUT_RESET:
            hung_up = fix.Closed(self.trouble, False, about="numbers")  # as some refuse a low one
            self._admission.refused(hung_up, may_restart=self._may_restart(hung_up, now))
        super().connected(wire, now)

    def update(self, now: Now) -> None:
        self._skip_to(self.session.next_in)
        super().update(now)
        if self._is_ready():
            self._spare = 0
            self._lookout.catch_up()
            self._lookout.advance(now.utc)
        else:
            self._lookout.lose()

    def leave(self, now: Now) -> bool:
        """Whether we have gone."""
        if self.session.logged_on:
            self.log_out("stopping", now)
        elif not self._was_logged_on:
            self.give_up("stopping", now)
        return self.wire is None

    def _take(self, message: Message) -> None:
        if message.msg_type != SEQUENCE_RESET:
            self._skip_to(message.sequence)
            self._expected += 1
            now = self.now.utc
            self._sent = min(now, first_sent(message) or now)
            self._lookout.resume(self._sent, now)
        super()._take(message)
        if message.msg_type != SEQUENCE_RESET and not self._progress.broken:
            self._progress.heard = self._sent

    def _skip_to(self, number: int) -> None:
        skipped, self._expected = number - self._expected, number
        if 0 <= skipped <= self._spare:
            self._spare -= skipped
        else:
            self._spare = 0
            self._lookout.miss()

    def _read(self, message: Message, now: Now) -> None:
        if message.msg_type in MESSAGE_TYPES:
            for event in self._dialect.overhear(message):
                self._lookout.take(event, self._sent, now.utc)

    def _unreadable(self, message: Message | None, reason: str, now: Now) -> None:
        if message and self._lookout.may_concern_us(message):
            self._lookout.unreadable(reason, now.utc)
        else:
            super()._unreadable(message, reason, now)

    def _messages_lost(self, first: int, last: int, now: Now) -> None:
        self._lookout.miss()

    def _went_down(self, reason: str, now: Now, *, orderly: bool) -> None:
        if not self.trouble:
            beats = (now.utc - self.heard).total_seconds() / self._section.heartbeat_seconds
            self._spare = min(MOST_SENT_UNHEARD, 2 * int(beats))
        super()._went_down(reason, now, orderly=orderly)

    def _closed(self, event: fix.Closed, now: Now) -> None:
        self._spare += not self._was_logged_on  # the Logout that refused us may have taken a number
        super()._closed(event, now)
