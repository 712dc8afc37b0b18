"""The FIX 4.4 session, in either role, with no socket or clock of its own.

The owner passes in bytes and the time, and takes out events and messages to write. Each side
numbers its messages. The peer's are handed over in order and once: one that comes early is held
while we ask for the gap before it, and `next_in` passes a message only as it is handed over.
Three types cannot wait their turn, or two sides that both have a gap would wait for ever:
Logon, ResendRequest and Logout.

    CLOSED --connected--> LOGGING_ON --Logon--> LOGGED_ON --logout--> LOGGING_OUT
    any state --a Closed event, or disconnected--> CLOSED

The peer's faults become events. Ours raise LocalProtocolError.
"""

import hmac
from enum import Enum, auto
from math import inf
from typing import Final

from mmbot.clock import Now
from mmbot.fix import refusals
from mmbot.fix.checks import OUT_OF_RANGE, Fault, find_fault, read_time
from mmbot.fix.framing import Framer
from mmbot.fix.gap import Gap
from mmbot.fix.message import (
    BEGIN_STRING,
    SOH,
    Fields,
    GarbledError,
    LocalProtocolError,
    Message,
    join_fields,
    whole_number,
)
from mmbot.fix.outbox import Allowance, Outbox, Resendable
from mmbot.fix.session_types import (
    Closed,
    Discarded,
    GapFilled,
    InStep,
    LoggedOn,
    MessagesLost,
    Received,
    Sent,
    SessionConfig,
    SessionEvent,
)

__all__ = [
    "Closed",
    "Discarded",
    "GapFilled",
    "InStep",
    "LocalProtocolError",
    "LoggedOn",
    "MessagesLost",
    "Received",
    "Sent",
    "Session",
    "SessionConfig",
    "SessionEvent",
]

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"

_MAX_GARBLED_REPORTS: Final = 10  # for each call of receive
_SILENT_HEARTBEATS: Final = 1.2  # before a TestRequest; the fifth is time in transit
_LATE_ANSWER_SECONDS: Final = 1


class _State(Enum):
    CLOSED = auto()
    LOGGING_ON = auto()
    LOGGED_ON = auto()
    LOGGING_OUT = auto()


class _HangUp(Exception):
    """Unwinds to `receive` or `tick`, so that nothing is acted on after the end."""

    def __init__(self, closed: Closed) -> None:
        self.closed = closed


class Session:
    """`resendable(number)` gives the message to repeat; whatever it lacks is gap-filled."""

    def __init__(
        self,
        config: SessionConfig,
        *,
        next_in: int = 1,
        next_out: int = 1,
        resendable: Resendable | None = None,
    ) -> None:
        join_fields(config.logon_fields)  # fail now, not at the first connection
        self.config = config
        self.next_in = next_in
        self.next_out = next_out
        self._outbox = Outbox(config, resendable)
        self._events: list[SessionEvent] = []
        self._forget_connection()

    def _forget_connection(self) -> None:
        self._state = _State.CLOSED
        self._framer = Framer(self.config.max_message_bytes)
        self._allowance = Allowance(self.config.reply_burst, self.config.replies_per_second)
        self._gap: Gap | None = None
        self._heartbeat_seconds: float = self.config.heartbeat_seconds or inf
        self._heard_at = 0.0
        self._give_up_at = inf  # on the answer to our Logon, Logout or TestRequest
        self._owed_test_id = ""
        self._began_reset = False
        self._confirmed_reset = False

    @property
    def logged_on(self) -> bool:
        """Check before `send`: a batch of events may end with the session's close."""
        return self._state is _State.LOGGED_ON

    @property
    def in_step(self) -> bool:
        return self._state is _State.LOGGED_ON and self._gap is None

    @property
    def deadline(self) -> float | None:
        """When `tick` next has work, on the monotonic clock."""
        due = self._give_up_at
        if self._state is _State.LOGGED_ON:
            due = min(due, self._heartbeat_at(), self._test_at(), self._retry_at())
        return None if due == inf else due

    def connected(self, now: Now, *, reset: bool = False) -> None:
        self._forget_connection()
        self._outbox.waiting.clear()  # an order meant for the old connection is stale
        self._state = _State.LOGGING_ON
        self._give_up_at = now.monotonic + self.config.logon_timeout_seconds
        self._began_reset = reset
        if reset:
            self.next_in = self.next_out = 1
        if self.config.role == "initiator":
            self._send_logon(now, reset)

    def disconnected(self) -> None:
        self._forget_connection()

    def send(self, msg_type: str, fields: Fields, now: Now) -> int:
        """Queue a message, and return the number that it took."""
        if self._state is not _State.LOGGED_ON:
            raise LocalProtocolError(f"cannot send 35={msg_type} unless logged on")
        return self._send(msg_type, fields, now)

    def set_aside(self, msg_type: str, fields: Fields, now: Now) -> Sent:
        """Number a message without queueing it, for an absent peer to ask for when it is back."""
        if not msg_type.isalnum():
            raise LocalProtocolError(f"{msg_type!r} is not a message type")
        sent = self._outbox.build(self.next_out, msg_type, fields, now)
        self.next_out += 1
        return sent

    def logout(self, text: str, now: Now) -> None:
        """Closed follows when the peer answers or time runs out. Fills still come in until then."""
        if self._state in (_State.LOGGING_ON, _State.LOGGED_ON):
            self._send_logout(text, now)
            self._state = _State.LOGGING_OUT
            self._give_up_at = now.monotonic + self.config.logout_timeout_seconds

    def take_output(self) -> list[Sent]:
        output, self._outbox.waiting = self._outbox.waiting, []
        return output

    def receive(self, data: bytes, now: Now) -> list[SessionEvent]:
        if self._state is _State.CLOSED:
            return []
        garbled = 0
        try:
            for item in self._framer.feed(data):
                if not isinstance(item, GarbledError):
                    self._on_message(item, now)
                elif self._state is _State.LOGGING_ON and self.config.role == "acceptor":
                    raise _HangUp(Closed(f"the Logon is garbled: {item}", False))
                elif (garbled := garbled + 1) <= _MAX_GARBLED_REPORTS:
                    self._events.append(Discarded(f"garbled input: {item}"))
        except _HangUp as end:
            self._close(end.closed)
        return self._take_events()

    def tick(self, now: Now) -> list[SessionEvent]:
        try:
            if now.monotonic >= self._give_up_at:
                awaited = {_State.LOGGING_ON: "Logon", _State.LOGGING_OUT: "answer to our Logout"}
                what = awaited.get(self._state, "answer to our TestRequest")
                raise _HangUp(Closed(f"no {what} came in time", False))
            if self._state is _State.LOGGED_ON:
                self._keep_alive(now)
        except _HangUp as end:
            self._close(end.closed)
        return self._take_events()

    # Timers

    def _heartbeat_at(self) -> float:
        wait_seconds = _LATE_ANSWER_SECONDS if self._owed_test_id else self._heartbeat_seconds
        return self._outbox.last_sent_at + wait_seconds

    def _test_at(self) -> float:
        if self._give_up_at != inf:
            return inf
        return self._heard_at + self._heartbeat_seconds * _SILENT_HEARTBEATS

    def _retry_at(self) -> float:
        return self._gap.retry_at if self._gap else inf

    def _keep_alive(self, now: Now) -> None:
        if self._gap and now.monotonic >= self._gap.retry_at:
            if self._gap.attempts >= self.config.resend_attempts:
                raise self._leave(f"message {self.next_in} was asked for and never resent", now)
            self._ask_for_resend(self._gap, now)
        if now.monotonic >= self._test_at():
            self._send(TEST_REQUEST, [(112, "TEST")], now)
            self._give_up_at = now.monotonic + self._heartbeat_seconds
        if now.monotonic >= self._heartbeat_at():
            self._send_heartbeat(now)

    # Where each message goes

    def _on_message(self, message: Message, now: Now) -> None:
        self._heard_at = now.monotonic
        if self._state is _State.LOGGING_ON:
            self._on_first_message(message, now)
            return
        if self._state is _State.LOGGED_ON:
            self._give_up_at = inf
        if message.fields[8] != BEGIN_STRING:
            raise self._leave("Incorrect BeginString", now)
        fault = find_fault(message, self.config, now.utc)
        if fault and fault.ends_session:
            # Its number stays unused, so a fill in it is sent again after the next logon.
            self._reject(message, fault, now)
            raise self._leave(fault.text, now)
        if fault:
            self._on_faulty(message, fault, now)
        elif message.is_admin:
            self._on_admin(message, now)
        else:
            self._place(message, now)

    def _on_admin(self, message: Message, now: Now) -> None:
        kind, repeated = message.msg_type, message.get(43) == "Y"
        if kind == LOGOUT and not repeated:
            self._on_logout(message, now)
        elif kind == LOGON and message.get(141) == "Y" and not repeated and self.logged_on:
            self._on_restart(message, now)
        elif kind == SEQUENCE_RESET and message.get(123) != "Y":
            self._on_sequence_reset(message, now)
        elif kind == RESEND_REQUEST and not repeated and message.sequence != self.next_in:
            self._answer_resend_request(message, now)
            if message.sequence > self.next_in:
                self._place(message, now, answered=True)
        else:
            self._place(message, now)

    def _on_faulty(self, message: Message, fault: Fault, now: Now) -> None:
        if message.sequence > self.next_in:
            self._place(message, now)  # rejected when its turn comes
            return
        self._reject(message, fault, now)
        if message.sequence == self.next_in:
            self._advance(self.next_in + 1, now)

    def _place(self, message: Message, now: Now, *, answered: bool = False) -> None:
        """Hand it over, hold it or drop it, as its number says."""
        if message.sequence == self.next_in:
            self._advance(self._hand_over(message, now, answered), now)
        elif message.sequence > self.next_in:
            gap = self._gap = self._gap or Gap(self.config)
            gap.hold(message, answered)
            if not gap.asked_through:
                self._ask_for_resend(gap, now)
        elif message.get(43) != "Y":
            raise self._leave(refusals.number_too_low(self.next_in, message.sequence), now)

    def _hand_over(self, message: Message, now: Now, answered: bool) -> int:
        """Act on the message whose turn it is, and return the number that should follow it."""
        self._events.append(Received(message))
        self.next_in += 1
        kind = message.msg_type
        if kind == TEST_REQUEST:
            self._answer_test_request(message, now)
        elif kind == RESEND_REQUEST and not answered:
            self._answer_resend_request(message, now)
        elif kind == SEQUENCE_RESET:
            if (following := int(message.get(36))) >= self.next_in:
                return following
            self._reject(message, OUT_OF_RANGE, now)
        return self.next_in

    # Gaps in the peer's numbers

    def _advance(self, target: int, now: Now, *, lost: bool = False) -> None:
        """Move `next_in` on, then ask for more of an open gap or say that it has closed."""
        gap = self._gap
        if gap is None and not lost:
            self.next_in = target
            return
        self._hand_over_held(target, now, lost)
        if gap is None:
            return
        gap.note_progress(now.monotonic)
        if self.next_in > gap.highest:
            self._gap = None
            if self.logged_on:
                self._events.append(InStep())
        elif self.next_in > gap.asked_through:
            self._ask_for_resend(gap, now)

    def _hand_over_held(self, target: int, now: Now, lost: bool) -> None:
        """The peer may skip numbers up to `target`, but what we hold of them is not skipped."""
        filled_to = 0 if lost else target
        while True:
            held = self._gap.first_held if self._gap else None
            if self._gap and held == self.next_in:
                message, answered = self._gap.release()
                # Its clock was checked when it came, however long it has waited since.
                fault = find_fault(message, self.config, read_time(message, 52) or now.utc)
                if fault:
                    self._reject(message, fault, now)
                    self.next_in += 1
                else:
                    filled_to = max(filled_to, self._hand_over(message, now, answered))
            elif self.next_in < filled_to:
                self.next_in = min(filled_to, held or filled_to)
            elif self.next_in < target:
                first, self.next_in = self.next_in, min(target, held or target)
                self._events.append(MessagesLost(first, self.next_in - 1))
            else:
                return

    def _ask_for_resend(self, gap: Gap, now: Now) -> None:
        if not gap.more_chunks:
            self._spend_reply(now)
        last = gap.ask(self.next_in, now.monotonic)
        self._send(RESEND_REQUEST, [(7, str(self.next_in)), (16, str(last))], now)

    def _on_sequence_reset(self, message: Message, now: Now) -> None:
        """Not a gap fill: the peer cannot resend. The message's own number means nothing."""
        target = int(message.get(36))
        if target < self.next_in:
            self._reject(message, OUT_OF_RANGE, now)
            return
        self._events.append(Received(message))
        if target > self.next_in:
            self._advance(target, now, lost=True)

    # Logon and logout

    def _on_first_message(self, message: Message, now: Now) -> None:
        initiator = self.config.role == "initiator"
        if initiator and message.msg_type in (LOGOUT, REJECT):
            # Its number is not counted: gateways differ on whether they count it themselves.
            raise _HangUp(refusals.read_logout(message, self.config, self.next_out - 1))
        if message.msg_type != LOGON or message.fields[8] != BEGIN_STRING:
            raise _HangUp(Closed(f"the first message is not a {BEGIN_STRING} Logon", False))
        if fault := find_fault(message, self.config, now.utc):
            raise _HangUp(Closed(f"the peer's Logon is unacceptable: {fault.text}", False))
        self._log_on(message, now)

    def _on_restart(self, message: Message, now: Now) -> None:
        """A Logon with 141=Y in mid-session."""
        if self._confirmed_reset and self.next_in == 2:
            return  # our own confirmation echoed back; to answer it would never end
        self._spend_reply(now)
        if self._gap:
            self._hand_over_held(self._gap.highest + 1, now, lost=True)
            self._gap = None
        self._log_on(message, now)

    def _log_on(self, message: Message, now: Now) -> None:
        acceptor = self.config.role == "acceptor"
        if acceptor:
            self._admit(message, now)
        reset = message.get(141) == "Y"
        # A peer that restarts after our own Logon number 1 has counted that Logon already.
        ours_stands = not acceptor and self._state is _State.LOGGING_ON and self.next_out == 2
        if message.sequence < (expected := 1 if reset else self.next_in):
            raise self._leave(refusals.number_too_low(expected, message.sequence), now)
        if reset:
            self.next_in, self.next_out = 1, 2 if ours_stands else 1
        if acceptor or (reset and not ours_stands):
            self._send_logon(now, reset)
            self._confirmed_reset = not acceptor
        self._state = _State.LOGGED_ON
        self._give_up_at = inf
        logged_on = LoggedOn(reset or self._began_reset, read_time(message, 52) or now.utc)
        if message.sequence == self.next_in:
            self.next_in += 1
            self._events += [Received(message), logged_on, InStep()]
        else:
            self._events.append(logged_on)
            self._place(message, now)

    def _admit(self, message: Message, now: Now) -> None:
        password = self.config.password.encode()
        if password and not hmac.compare_digest(message.get(554).encode(), password):
            raise self._leave("Invalid username or password", now)
        heartbeat_seconds = whole_number(message.get(108))
        if heartbeat_seconds is None:
            raise self._leave("HeartBtInt (108) is missing or is not a number", now)
        self._heartbeat_seconds = heartbeat_seconds or inf

    def _on_logout(self, message: Message, now: Now) -> None:
        if message.sequence == self.next_in:
            self._hand_over(message, now, answered=True)
        if self._state is _State.LOGGING_OUT:
            raise _HangUp(Closed("logged out", False))
        self._send_logout("", now)
        raise _HangUp(refusals.read_logout(message, self.config, None))

    def _leave(self, why: str | Closed, now: Now) -> _HangUp:
        """Tell the peer why we are going; the caller raises the result."""
        closed = Closed(why, False) if isinstance(why, str) else why
        if self._state is not _State.LOGGING_OUT:
            self._send_logout(closed.reason, now)
        return _HangUp(closed)

    def _close(self, closed: Closed) -> None:
        self._forget_connection()
        self._events.append(closed)

    def _take_events(self) -> list[SessionEvent]:
        events, self._events = self._events, []
        return events

    # What the session says for itself

    def _send(self, msg_type: str, fields: Fields, now: Now) -> int:
        sent = self.set_aside(msg_type, fields, now)
        self._outbox.put(sent, now)
        return sent.sequence

    def _send_logon(self, now: Now, reset: bool) -> None:
        interval = 0 if self._heartbeat_seconds == inf else int(self._heartbeat_seconds)
        fields = [(98, "0"), (108, str(interval)), *([(141, "Y")] if reset else [])]
        self._send(LOGON, [*fields, *self.config.logon_fields], now)

    def _send_logout(self, text: str, now: Now) -> None:
        self._send(LOGOUT, [(58, text.replace(SOH, " "))] if text else [], now)

    def _send_heartbeat(self, now: Now) -> None:
        self._send(HEARTBEAT, [(112, self._owed_test_id)] if self._owed_test_id else [], now)
        self._owed_test_id = ""

    def _answer_test_request(self, message: Message, now: Now) -> None:
        """In a flood, only the latest is answered, and a little late."""
        self._owed_test_id = message.get(112)
        if self._allowance.spend(now.monotonic):
            self._send_heartbeat(now)

    def _answer_resend_request(self, message: Message, now: Now) -> None:
        self._spend_reply(now)
        newest = self.next_out - 1
        first, last = max(1, int(message.get(7))), int(message.get(16)) or newest
        self._events += self._outbox.resend(first, min(last, newest), now)

    def _reject(self, message: Message, fault: Fault, now: Now) -> None:
        self._spend_reply(now)
        tag = [] if fault.tag is None else [(371, str(fault.tag))]
        fields = [(45, str(message.sequence)), *tag, (372, message.msg_type[:8])]
        self._send(REJECT, [*fields, (373, str(fault.code)), (58, fault.text)], now)
        where = "" if fault.tag is None else f" (tag {fault.tag})"
        reason = f"rejected message {message.sequence}: {fault.text}{where}"
        self._events.append(Discarded(reason, message))

    def _spend_reply(self, now: Now) -> None:
        if not self._allowance.spend(now.monotonic):
            raise self._leave("too many messages that each need an answer", now)
