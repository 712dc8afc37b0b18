"""One FIX session that we keep up for months: its numbers, hours, passwords and addresses.

A channel knows nothing of what its messages mean. Order entry, market data and the drop copy each
extend it, and fill in the hooks at the end of the class. The engine gives it every turn:

    begin_turn -> connected, handle or lost -> update -> take_output -> (commit) -> write
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from math import inf
from typing import Protocol

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.engine.addresses import Address, Addresses
from mmbot.engine.outages import NOTICE
from mmbot.engine.passwords import Passwords
from mmbot.engine.session_hours import SessionHours
from mmbot.engine.session_log import SessionLog
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix import session as fix
from mmbot.fix.checks import read_time
from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import HEARTBEAT, REJECT, SEQUENCE_RESET, Message
from mmbot.fix.outbox import Resendable
from mmbot.fix.refusals import without_secrets
from mmbot.journal.records import Numbers
from mmbot.record import Alert, Recorder
from mmbot.rules.spans import within
from mmbot.words import Phrase, message_of

MARKET_DATA = ("W", "X")
GRUMBLE_SECONDS = 60
STEADY_SECONDS = 10  # after a link that lasted this long, the primary address comes first again
# A gateway's own restart of the numbers may come a little after its hours say.
OPENING = timedelta(minutes=5)
WINDING_UP = timedelta(seconds=0.1)  # between looks, while orders are withdrawn at the close


class Wire(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None:
        """After what has been written. The engine has let go of it: do not report its end."""


class Channel:
    """`name` is the desk file's table: `gateway`, `market_data` or `drop_copy`."""

    def __init__(
        self,
        name: str,
        config: Config,
        log: SessionLog,
        time: Timekeeper,
        record: Recorder,
        resendable: Resendable | None = None,
    ) -> None:
        self.name, self._log, self._time, self._record = name, log, time, record
        self._section = section = config.sessions[name]
        self._zone = config.zone
        self._schedules = {mandate.schedule for mandate in config.mandates.values()}
        options = config.dialect_options(with_secrets=True, session=name)
        self._dialect = DIALECTS[section.dialect](options)
        kept, logon_fields = log.on_record, self._dialect.logon_fields()
        self.session = fix.Session(
            config.session_config(name, logon_fields),
            next_in=kept.next_in,
            next_out=kept.next_out,
            resendable=resendable,
        )
        self._numbers_day, self._reset_overdue = kept.day, kept.reset_overdue
        self._reset_at: Address | None = None  # which has shown that it restarted its numbers
        self._passwords = Passwords(logon_fields, kept.password_change)
        self._addresses = Addresses(section)
        self._hours = SessionHours(section.session_hours, config.zone)
        self.wire: Wire | None = None
        self.closing: Wire | None = None  # to close once the last output is written
        self.refusal = ""  # why retrying cannot help, with advice
        self.trouble: str = Phrase("session.not_yet")  # empty while the session does its job
        self._was_logged_on = self._by_choice = self._told_of_loss = False
        self._failed_logons = 0
        self._grumble_at, self._leave_by = -inf, inf
        self.now = self._heard = self._connected = time.now()
        self._last_message: Message | None = None
        self._longest_pause = 2 * section.heartbeat_seconds + 1  # a gateway has given up by then
        self._woke: Now | None = None  # until something that was sent after it has come
        self._test_id, self._test_again_at = "", inf
        self.new_day(self.now)

    @property
    def numbers(self) -> Numbers:
        session, change = self.session, self._passwords.change
        return Numbers(
            session.next_in, session.next_out, self._numbers_day, self._reset_overdue, change
        )

    @property
    def wants_link(self) -> bool:
        return self.is_open and not (self.wire or self.refusal)

    @property
    def address(self) -> Address:
        """Where to connect next, or where we are connected."""
        return self._addresses.current

    @property
    def deadline(self) -> float:
        """When it next needs a tick, on the monotonic clock."""
        now = self.now
        turns = now.monotonic + (self._turns_at - now.utc).total_seconds()
        return min(self.session.deadline or inf, turns)

    @property
    def heard(self) -> datetime:
        """The last moment at which the link is known to have been up.

        A message proves only the moment at which it was sent, however long it waited for us.
        """
        sent_at = read_time(self._last_message, 52) if self._last_message else None
        return max(self._connected.utc, min(self._heard.utc, sent_at or self._heard.utc))

    # The session's day

    def begin_turn(self, now: Now, stepped_seconds: float = 0) -> None:
        """`stepped_seconds`: how long the machine may have slept, unseen by the monotonic clock."""
        frozen, self.now = now.monotonic - self.now.monotonic > self._longest_pause, now
        if frozen or stepped_seconds:
            self._wake(now, stepped_seconds, frozen=frozen)
        if now.utc >= self._turns_at or stepped_seconds:
            self.new_day(now)

    def new_day(self, now: Now) -> None:
        """The session may have opened or closed, or its numbers may be due to restart."""
        sitting = self._sitting = self._hours.sitting(now.utc)
        # Only the gateway can say whether we slept, so it is open if it is by either clock.
        self.is_open, self._turns_at = self._hours.at(now.utc, self._time.maybe_slept)
        if not self.is_open:
            self._close_for_the_day(now)
        elif self.session.logged_on and self._reset_is_due and not self._woke:
            if self.session.in_step and self._is_idle():
                self.log_out("new day", now)
            else:
                # A reset later today could lose a report, so these become today's numbers.
                self._numbers_day, self._reset_overdue = sitting.day, True

    @property
    def _reset_is_due(self) -> bool:
        return self._section.reset_sequence == "daily" and self._numbers_day != self._sitting.day

    @property
    def _closed_until(self) -> str:
        opens = f"{self._sitting.ends.astimezone(self._zone):%H:%M}"
        return Phrase("session.closed_until", opens=opens)

    def _close_for_the_day(self, now: Now) -> None:
        if self.session.logged_on:
            patience = self._section.answer_timeout_seconds
            self._leave_by = min(self._leave_by, now.monotonic + patience)
            if self._is_idle() or now.monotonic >= self._leave_by:
                self.log_out("end of the session", now)
            else:
                self._turns_at = now.utc + WINDING_UP
        elif self.wire:
            self.give_up(self._closed_until, now)
        elif not self.refusal:
            self.trouble = self._closed_until

    # After a freeze or a sleep, all that we know of the link is old

    def _wake(self, now: Now, stepped_seconds: float, *, frozen: bool) -> None:
        """`frozen`: for so long that the gateway has probably dropped us."""
        if self.session.logged_on:
            self._woke = Now(now.utc + self._time.maybe_slept, now.monotonic)
            self._test_id, self._test_again_at = f"AWAKE{self.session.next_out}", -inf

    def _look_for_proof(self, message: Message, woke: Now) -> None:
        self._check_clock(message)
        sent_at = read_time(message, 52)
        if message.get(112) == self._test_id or (sent_at and sent_at >= woke.utc):
            self._awake()

    def _awake(self) -> None:
        self._woke = None
        if self._log.is_main:
            self._time.settle()
        self.new_day(self.now)

    # The connection

    def connected(self, wire: Wire, now: Now) -> None:
        always = self._section.reset_sequence == "logon"
        reset = always or self._reset_is_due or self._reset_at == self.address
        if reset:
            self._numbers_restarted(now)
        self.wire, self._connected, self._by_choice = wire, now, False
        self._leave_by = inf
        stamp = self._time.for_logon(now, self._failed_logons)
        self.session.connected(stamp, reset=reset, logon_fields=self._passwords.for_logon())

    def lost(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        """The socket has gone, or never opened."""
        if self.wire and not self._was_logged_on:
            self._failed_logons += 1
            self._passwords.unanswered()
        steady = self._was_logged_on and now.monotonic >= self._connected.monotonic + STEADY_SECONDS
        self._addresses.move_on(from_the_top=steady)
        orderly = orderly and not self._woke
        self.wire = self._woke = None
        self.session.disconnected()
        self._was_logged_on = False
        if not self.is_open:
            reason, self._by_choice = self._closed_until, True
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
        self.refusal = ""
        self._addresses.forgive()
        self._passwords.start_afresh()

    def renumber(self, next_in: int | None, next_out: int | None, now: Now) -> None:
        self.session.next_in = next_in or self.session.next_in
        self.session.next_out = next_out or self.session.next_out
        self._numbers_day, self._reset_at = self._sitting.day, None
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
        if self._woke and now.monotonic >= self._test_again_at:  # an answer can be lost in a gap
            self._test_again_at = now.monotonic + self._section.heartbeat_seconds
            self.session.test(self._test_id)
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
        kind, is_admin = message.msg_type, message.is_admin
        if self._woke:
            self._look_for_proof(message, self._woke)
        elif kind == HEARTBEAT:
            self._check_clock(message)
        now = self._heard = self.now
        self._last_message = message
        # Market data is not evidence, and would swamp the journal.
        if kind not in MARKET_DATA:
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
            case fix.GapFilled():
                self._never_arrived(event.first, event.last, now)
            case fix.MessagesLost():
                self._messages_lost(event.first, event.last, now)
            case fix.Discarded():
                if event.message and event.message.msg_type in MARKET_DATA:
                    self._passed_over()
                self._unreadable(event.message, event.reason, now)
            case fix.Closed():
                self._closed(event, now)

    def _logged_on(self, event: fix.LoggedOn, now: Now) -> None:
        trusted = not self._log.is_main or self._time.logged_on(
            event.peer_time, self._connected, now
        )
        now = self.now = self._heard = self._connected = self._time.now()
        if event.reset:
            self._numbers_restarted(now)
            self._reset_overdue, self._reset_at = False, None
        if event.new_password_declined:
            self._keep_old_password()
        elif self._passwords.accepted():
            self._alert("password_changed", Phrase("session.password_changed"))
        again, self._was_logged_on, self._failed_logons = self._was_logged_on, True, 0
        self._addresses.accepted()
        if event.reset or self._section.reset_sequence != "daily":
            self._numbers_day = self._hours.sitting(now.utc).day
        if trusted:
            self._began(now, again=again)
            self.new_day(now)  # the exchange's clock may have moved us into another
        else:
            self.hang_up(Phrase("session.far_clock"), now)

    # Refusals

    def _closed(self, event: fix.Closed, now: Now) -> None:
        (host, port), addresses = self.address, self._addresses
        if event.peer_time and self._log.is_main:
            self._time.refused(event.peer_time, now)
        if self._mends_itself(event, now) or not event.fatal:
            self.hang_up(event.reason, now)
            return
        # To try a wrong password at the backup as well could lock the account.
        others_left = addresses.refused() and not (
            event.about == "password" and self.address == addresses.primary
        )
        self.hang_up(event.reason, now)
        if others_left:
            text = Phrase("session.address_left_out", address=f"{host}:{port}", reason=event.reason)
        else:
            refusal = Phrase("session.refusal", reason=event.reason, advice=event.advice)
            self.refusal = self.trouble = refusal
            text = Phrase("session.no_more_tries", refusal=refusal)
        self._alert("logon_refused", text)

    def _mends_itself(self, event: fix.Closed, now: Now) -> bool:
        """Whether the next Logon can differ from the one that was refused, at no risk."""
        if event.about == "new_password" and self._keep_old_password():
            return True
        if event.about in ("password", "new_password"):
            return self._passwords.refused()
        if event.about != "numbers" or self._reset_at == self.address:
            return False
        if self.address == self._addresses.last_good and self._restart_is_expected(now):
            self._reset_at = self.address
        return self._reset_at == self.address

    def _restart_is_expected(self, now: Now) -> bool:
        opening = bool(self._section.session_hours) and now.utc < self._sitting.opens + OPENING
        overslept = self._hours.sitting(now.utc + self._time.maybe_slept) != self._sitting
        expected = self._reset_overdue or opening or overslept
        return expected and self._section.reset_sequence == "daily"

    def _keep_old_password(self) -> bool:
        if asked := self._passwords.declined():
            self._alert("password_declined", Phrase("session.password_declined"))
        return asked

    def _down(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        if not self.trouble:
            self._log.down(self.heard, reason, self._by_choice)
        self._went_down(reason, now, orderly=orderly)
        self.trouble, self._by_choice = reason, False

    def _alert(self, code: str, text: str) -> None:
        if not self._log.is_main:
            text = Phrase("session.of", session=self.name, text=text)
        self._record(Alert(self.now.utc, "", code, text))

    # What each kind of session fills in

    def _read(self, message: Message, now: Now) -> None:
        """An application message or a Reject, in order and once. May raise
        UnreadableMessageError."""
        raise NotImplementedError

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
        if now.monotonic >= self._grumble_at:
            self._grumble_at = now.monotonic + GRUMBLE_SECONDS
            self._alert("bad_message", Phrase("session.dropped", reason=reason))

    def _went_down(self, reason: str, now: Now, *, orderly: bool) -> None:
        """At each loss and each failed attempt. `trouble` is still what it was before."""
        if not (self._by_choice or self._told_of_loss) and self._duty_is_near(now.utc):
            self._told_of_loss = True
            self._alert("session_lost", Phrase("session.lost", reason=reason))

    def _came_back(self, now: Now) -> None:
        if self._told_of_loss:
            self._told_of_loss = False
            self._alert("session_back", Phrase("session.back"))

    def _duty_is_near(self, at: datetime) -> bool:
        return any(within(s.hours(s.day_of(at + NOTICE)), at, at + NOTICE) for s in self._schedules)
