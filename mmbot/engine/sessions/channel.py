"""One FIX session that we keep up for months: its numbers, hours, passwords and addresses.

A channel knows nothing of what its messages mean. Order entry, market data and the drop copy each
extend it, and fill in the hooks at the end of the class. The engine gives it every turn:

    begin_turn -> connected, handle or lost -> update -> take_output -> (commit) -> write
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf
from typing import Protocol

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.engine.sessions.admission import Address, Admission
from mmbot.engine.sessions.contact import PAUSE_SECONDS, Contact
from mmbot.engine.sessions.passwords import Passwords
from mmbot.engine.sessions.session_alerts import SessionAlerts
from mmbot.engine.sessions.session_day import SessionDay
from mmbot.engine.sessions.session_log import SessionLog
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix import session as fix
from mmbot.fix.checks import read_time
from mmbot.fix.dialect import Routing, UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import BOOK_TYPES, HEARTBEAT, REJECT, SEQUENCE_RESET, Message
from mmbot.fix.outbox import Resendable
from mmbot.fix.refusals import without_secrets
from mmbot.journal.records import Numbers
from mmbot.record import Recorder
from mmbot.words import Phrase, message_of

STEADY_SECONDS = 10  # after a link that lasted this long, the primary address comes first again
WINDING_UP = timedelta(seconds=0.1)  # between looks, while orders are withdrawn at the close


class Wire(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None:
        """After what has been written. The engine has let go of it: do not report its end."""


class Channel:
    """`name` is the desk file's table: `gateway`, `market_data` or `drop_copy`."""

    _carries_orders = True  # if not, new numbers can lose no order, and are taken at any refusal

    def __init__(
        self,
        name: str,
        config: Config,
        log: SessionLog,
        time: Timekeeper,
        record: Recorder,
        resendable: Resendable | None = None,
        routings: Mapping[str, Routing] | None = None,
    ) -> None:
        self.name, self._log, self._time, self._record = name, log, time, record
        self._section = section = config.sessions[name]
        self._alerts = SessionAlerts("" if log.is_main else name, config, record)
        options = config.dialect_options(with_secrets=True, session=name)
        self._dialect = DIALECTS[section.dialect](
            replace(options, routings=routings or options.routings)
        )
        kept, logon_fields = log.on_record, self._dialect.logon_fields()
        self.session = fix.Session(
            config.session_config(name, logon_fields),
            next_in=kept.next_in,
            next_out=kept.next_out,
            resendable=resendable,
        )
        self.now = time.now()
        self._contact = Contact(section.heartbeat_seconds, self.now)
        self._day = SessionDay(section, config.zone, kept, self.now.utc)
        passwords = Passwords(logon_fields, kept.password_change)
        self._admission = Admission(section, passwords, self._alert)
        self.wire: Wire | None = None
        self.closing: Wire | None = None  # to close once the last output is written
        self.trouble: str = Phrase("session.not_yet")  # empty while the session does its job
        self._was_logged_on = self._by_choice = False
        self._failed_logons, self._leave_by = 0, inf
        self._woke: datetime | None = None  # until something that was sent after it has come
        self.new_day(self.now)

    @property
    def numbers(self) -> Numbers:
        session, day, change = self.session, self._day, self._admission.passwords.change
        return Numbers(
            session.next_in, session.next_out, day.numbered_on, day.reset_overdue, change
        )

    @property
    def is_open(self) -> bool:
        return self._day.is_open

    @property
    def refusal(self) -> str:
        """Why retrying cannot help, with advice."""
        return self._admission.refusal

    @property
    def wants_link(self) -> bool:
        return self._day.is_open and not (self.wire or self._admission.refusal)

    @property
    def address(self) -> Address:
        """Where to connect next, or where we are connected."""
        return self._admission.address

    @property
    def deadline(self) -> float:
        """When it next needs a tick, on the monotonic clock."""
        now = self.now
        turns = now.monotonic + (self._day.turns_at - now.utc).total_seconds()
        return min(self.session.deadline or inf, turns)

    @property
    def heard(self) -> datetime:
        """The last moment at which the link is known to have been up."""
        return self._contact.heard

    # The session's day

    def begin_turn(self, now: Now, stepped_seconds: float = 0) -> None:
        """`stepped_seconds`: how long the machine may have slept, unseen by the monotonic clock."""
        before, self.now = self.now, now
        if now.monotonic - before.monotonic > PAUSE_SECONDS or stepped_seconds:
            frozen = self._contact.paused(before, now)
            if frozen or stepped_seconds:
                self._wake(now, stepped_seconds, frozen=frozen)
        if now.utc >= self._day.turns_at or stepped_seconds:
            self.new_day(now)

    def new_day(self, now: Now) -> None:
        """The session may have opened or closed, or its numbers may be due to restart."""
        if self._day.look(now.utc, self._time.maybe_slept) and self._day.reset_is_due:
            self._admission.forget_numbers()
        if not self.is_open:
            self._close_for_the_day(now)
        elif self.session.logged_on and self._day.reset_is_due and not self._woke:
            if self.session.in_step and self._is_idle():
                self.log_out("new day", now)
            else:
                self._day.adopt_numbers(overdue=True)

    def _close_for_the_day(self, now: Now) -> None:
        if self.session.logged_on:
            patience = self._section.answer_timeout_seconds
            self._leave_by = min(self._leave_by, now.monotonic + patience)
            if self._is_idle() or now.monotonic >= self._leave_by:
                self.log_out("end of the session", now)
            else:
                self._day.turns_at = now.utc + WINDING_UP
        elif self.wire:
            self.give_up(self._day.closed_until, now)
        elif not self.refusal:
            self.trouble = self._day.closed_until

    # After a freeze or a sleep, all that we know of the link is old

    def _wake(self, now: Now, stepped_seconds: float, *, frozen: bool) -> None:
        """`frozen`: for so long that the gateway has probably dropped us."""
        if self.session.logged_on:
            self._woke = now.utc + self._time.maybe_slept
            self._contact.ask_for_proof(f"AWAKE{self.session.next_out}")

    def _awake(self) -> None:
        self._woke = None
        if self._log.is_main:
            self._time.settle()
        self.new_day(self.now)

    # The connection

    def connected(self, wire: Wire, now: Now) -> None:
        always = self._section.reset_sequence == "logon"
        reset = always or self._day.reset_is_due or self._admission.needs_reset
        if reset:
            self._numbers_restarted(now)
        self.wire, self._contact.since, self._by_choice = wire, now, False
        self._leave_by = inf
        stamp = self._time.for_logon(now, self._failed_logons)
        logon_fields = self._admission.passwords.for_logon()
        self.session.connected(stamp, reset=reset, logon_fields=logon_fields)

    def lost(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        """The socket has gone, or never opened."""
        if self.wire and not self._was_logged_on:
            self._failed_logons += 1
            self._admission.passwords.unanswered()
        lasted = now.monotonic - self._contact.since.monotonic
        self._admission.move_on(from_the_top=self._was_logged_on and lasted >= STEADY_SECONDS)
        orderly = orderly and not self._woke
        self.wire = self._woke = None
        self.session.disconnected()
        self._was_logged_on = False
        if not self.is_open:
            reason, self._by_choice = self._day.closed_until, True
        self._down(reason, now, orderly=orderly)

    def hang_up(self, reason: str, now: Now) -> None:
        self.closing = self.wire
        self.lost(reason, now)

    def give_up(self, reason: str, now: Now) -> None:
        """Drop the connection, with no wait for a Logout."""
        if self.wire:
            self._by_choice = True
            self.hang_up(reason, now)

    def log_out(self, text: str, now: Now) -> None:
        self._by_choice = True
        self.session.logout(text, now)

    def try_again(self) -> None:
        """The operator says that what made the gateway refuse us is mended."""
        self._admission.start_afresh()

    def renumber(self, next_in: int | None, next_out: int | None, now: Now) -> None:
        self.session.next_in = next_in or self.session.next_in
        self.session.next_out = next_out or self.session.next_out
        self._day.adopt_numbers(overdue=False)
        self.try_again()

    # A turn

    def handle(self, happened: Iterable[fix.SessionEvent], now: Now) -> Now:
        """Returns the time, which the exchange's clock may have corrected."""
        self.now = now
        for event in happened:
            if type(event) is fix.Received:
                self._take(event.message)
            else:
                self._session_changed(event, self.now)
        return self.now

    def update(self, now: Now) -> None:
        """Before the desk acts."""
        self.now = now
        if self._woke and (test_id := self._contact.test_due(now)):
            self.session.test(test_id)
        if self.trouble and self._is_ready():
            self.trouble = ""
            self._log.up(now.utc)
            self._came_back(now)

    def take_output(self, *, record_numbers: bool) -> list[fix.Sent]:
        """Puts the outgoing messages on record; the caller commits before it writes them."""
        output, at = self.session.take_output(), self.now.utc
        for sent in output:
            self._log.sent(at, sent)
        if output or record_numbers:
            self._log.keep(at, self.numbers)
        return output

    def write(self, output: list[fix.Sent]) -> None:
        wire = self.wire or self.closing
        if output and wire:
            wire.write(output[0].raw if len(output) == 1 else b"".join(s.raw for s in output))
        if self.closing:
            closing, self.closing = self.closing, None
            closing.close()

    def _take(self, message: Message) -> None:
        kind, is_admin, contact = message.msg_type, message.is_admin, self._contact
        if self._woke or kind == HEARTBEAT:
            self._check_clock(message)
            if self._woke and contact.is_proved_by(message, self._woke):
                self._awake()
        now = contact.read_at = self.now
        contact.message = message
        # Market data is not evidence, and would swamp the journal.
        if kind not in BOOK_TYPES:
            text = message.printable
            if is_admin and 58 in message.fields:
                said = message.get(58)
                text = text.replace(said, without_secrets(said, self.session.config))
            self._log.received(now.utc, message.sequence, kind, text)
        if kind == REJECT or not is_admin:
            try:
                self._read(message, now)
            except UnreadableMessageError as error:
                self._unreadable(message, message_of(error), now)
        elif kind == SEQUENCE_RESET:
            self._passed_over()

    def _check_clock(self, message: Message) -> None:
        stamped = read_time(message, 52)
        # What waited through a freeze is old by our fault, and no sign of a slow link.
        waited = self._woke and stamped and stamped < self.now.utc
        if stamped and self._log.is_main and message.get(43) != "Y" and not waited:
            self._time.heard(stamped, self.now)
            self.now = self._time.now()

    def _session_changed(self, event: fix.SessionEvent, now: Now) -> None:
        match event:
            case fix.LoggedOn():
                self._logged_on(event, now)
            case fix.InStep():
                self._contact.ask_again()
            case fix.GapFilled():
                self._contact.ask_again()
                self._never_arrived(event.first, event.last, now)
            case fix.MessagesLost():
                self._messages_lost(event.first, event.last, now)
            case fix.Discarded():
                if event.message and event.message.msg_type in BOOK_TYPES:
                    self._passed_over()
                self._unreadable(event.message, event.reason, now)
            case fix.Closed():
                self._closed(event, now)

    def _logged_on(self, event: fix.LoggedOn, now: Now) -> None:
        contact = self._contact
        trusted = not self._log.is_main or self._time.logged_on(event.peer_time, contact.since, now)
        now = self.now = contact.read_at = contact.since = self._time.now()
        self._day.look(now.utc, self._time.maybe_slept)  # its clock may have moved us to another
        if event.reset:
            self._numbers_restarted(now)
            self._day.adopt_numbers(overdue=False)
        self._admission.accepted(event)
        again, self._was_logged_on, self._failed_logons = self._was_logged_on, True, 0
        if trusted:
            self._began(now, again=again)
            self.new_day(now)
        else:
            self.hang_up(Phrase("session.far_clock"), now)

    def _closed(self, event: fix.Closed, now: Now) -> None:
        if event.peer_time and self._log.is_main:
            self._time.refused(event.peer_time, now)
        early = self._day.reset_is_due and self._day.has_just_opened(now.utc)
        if not (early and event.about == "numbers"):  # else the gateway's day has yet to begin
            self._admission.refused(event, may_restart=self._may_restart(event, now))
        self.hang_up(event.reason, now)
        self.trouble = self.refusal or self.trouble

    def _down(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        if not self.trouble:
            self._log.down(self.heard, reason, self._by_choice)
        self._went_down(reason, now, orderly=orderly)
        self.trouble, self._by_choice = reason, False

    def _alert(self, code: str, text: str) -> None:
        self._alerts.tell(code, text, self.now)

    # What each kind of session fills in

    def _read(self, message: Message, now: Now) -> None:
        """An application message or a Reject, in order and once. May raise
        UnreadableMessageError."""
        raise NotImplementedError

    def _may_restart(self, refusal: fix.Closed, now: Now) -> bool:
        """Whether beginning the numbers again would mend this refusal, at no risk."""
        if not self._carries_orders:
            wanted = refusal.about in ("numbers", "restart")
            return wanted and self._section.reset_sequence != "never"
        expected = self._day.expects_restart(now.utc, self._time.maybe_slept)
        return refusal.about == "restart" and expected

    def _is_ready(self) -> bool:
        return self.session.in_step and not self._woke

    def _is_idle(self) -> bool:
        """Whether nothing would be lost if the numbers restarted now."""
        return True

    def _began(self, now: Now, *, again: bool) -> None:
        """Logged on; `again` if the gateway restarted the numbers on a live connection."""

    def _numbers_restarted(self, now: Now) -> None:
        """Whatever the gateway had not delivered will never come."""

    def _messages_lost(self, first: int, last: int, now: Now) -> None:
        """The gateway skipped these numbers of its own."""

    def _passed_over(self) -> None:
        """Messages that may have been market data were skipped, gap-filled or rejected."""

    def _never_arrived(self, first: int, last: int, now: Now) -> None:
        """The gateway asked for these numbers of ours, and got a gap fill."""

    def _unreadable(self, message: Message | None, reason: str, now: Now) -> None:
        self._alerts.dropped(reason, now)

    def _went_down(self, reason: str, now: Now, *, orderly: bool) -> None:
        """At each loss and each failed attempt. `trouble` is still what it was before."""
        if not self._by_choice:
            self._alerts.lost(reason, now)

    def _came_back(self, now: Now) -> None:
        self._alerts.back(now)
