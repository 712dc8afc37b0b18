"""The FIX 4.4 session, in either role, with no socket or clock of its own.

The owner passes in bytes and the time, and takes out events and messages to write. This file has
the states, the timers, logon and logout; `inbox` orders the peer's messages and `outbox` ours.

    CLOSED --connected--> LOGGING_ON --Logon--> LOGGED_ON --logout--> LOGGING_OUT
    any state --a Closed event, or disconnected--> CLOSED

The peer's faults become events. Ours raise LocalProtocolError.
"""

import hmac
from enum import Enum, auto
from math import inf
from typing import Final

from msgspec.structs import replace

from mmbot.clock import Now
from mmbot.fix import refusals
from mmbot.fix.checks import find_fault, read_time
from mmbot.fix.framing import Framer
from mmbot.fix.inbox import Inbox
from mmbot.fix.message import (
    BEGIN_STRING,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
    Fields,
    GarbledError,
    LocalProtocolError,
    Message,
    UnnumberedError,
    join_fields,
    whole_number,
)
from mmbot.fix.outbox import HangUp, Outbox, Resendable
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
from mmbot.words import Phrase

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

_MAX_GARBLED_REPORTS: Final = 10  # for each call of receive
_SILENT_HEARTBEATS: Final = 1.2  # before a TestRequest; the fifth is time in transit
_LATE_ANSWER_SECONDS: Final = 1


class _State(Enum):
    CLOSED = auto()
    LOGGING_ON = auto()
    LOGGED_ON = auto()
    LOGGING_OUT = auto()


_TIMEOUTS: Final = {
    _State.CLOSED: Phrase("session.ended"),
    _State.LOGGING_ON: Phrase("session.no_logon"),
    _State.LOGGED_ON: Phrase("session.silent"),
    _State.LOGGING_OUT: Phrase("session.no_logout"),
}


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
        self.config, self.logon_fields = config, config.logon_fields
        self._outbox = Outbox(config, next_out, resendable)
        self._inbox = Inbox(config, next_in, self._outbox)
        self._forget_connection()

    def _forget_connection(self) -> None:
        self._state = _State.CLOSED
        self._framer = Framer(self.config.max_message_bytes)
        self._outbox.forget_connection()
        self._inbox.gap = None
        self._heartbeat_seconds: float = self.config.heartbeat_seconds or inf
        self._heard_at = 0.0
        self._give_up_at = inf  # on the answer to our Logon, Logout or TestRequest
        self._test_id = ""
        self._began_reset = False
        self._confirmed_reset = False

    @property
    def next_in(self) -> int:
        return self._inbox.next_in

    @next_in.setter
    def next_in(self, number: int) -> None:
        self._inbox.next_in = number

    @property
    def next_out(self) -> int:
        return self._outbox.next_out

    @next_out.setter
    def next_out(self, number: int) -> None:
        self._outbox.next_out = number

    @property
    def logged_on(self) -> bool:
        """Check before `send`: a batch of events may end with the session's close."""
        return self._state is _State.LOGGED_ON

    @property
    def in_step(self) -> bool:
        return self._state is _State.LOGGED_ON and self._inbox.gap is None

    @property
    def deadline(self) -> float | None:
        """When `tick` next has work, on the monotonic clock."""
        due = self._give_up_at
        if self._state is _State.LOGGED_ON:
            due = min(due, self._heartbeat_at(), self._test_at(), self._retry_at())
        return None if due == inf else due

    def connected(
        self, now: Now, *, reset: bool = False, logon_fields: Fields | None = None
    ) -> None:
        """`logon_fields` take the place of the configured ones, from now on."""
        if logon_fields is not None:
            self.logon_fields = logon_fields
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
        return self._outbox.send(msg_type, fields, now)

    def set_aside(self, msg_type: str, fields: Fields, now: Now) -> Sent:
        """Number a message without queueing it, for an absent peer to ask for when it is back."""
        return self._outbox.number(msg_type, fields, now)

    def logout(self, text: str, now: Now) -> None:
        """Closed follows when the peer answers or time runs out. Fills still come in until then."""
        if self._state is _State.LOGGING_ON and self.config.role == "acceptor":
            self._state = _State.CLOSED  # a peer that has not logged on gets no further hearing
            self._give_up_at = now.monotonic
        elif self._state in (_State.LOGGING_ON, _State.LOGGED_ON):
            self._outbox.send_logout(text, now)
            self._state = _State.LOGGING_OUT
            self._give_up_at = now.monotonic + self.config.logout_timeout_seconds

    def test(self, test_id: str) -> None:
        """The next tick, which is due at once, asks for a Heartbeat that carries this id."""
        self._test_id = test_id

    @property
    def has_output(self) -> bool:
        return bool(self._outbox.waiting)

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
                    raise HangUp(Closed(Phrase("bad_fix.garbled_logon", item=item), False))
                elif isinstance(item, UnnumberedError):
                    self._inbox.events.append(Discarded(Phrase("session.unnumbered")))
                    raise self._outbox.leave(Closed(Phrase("session.unnumbered"), False), now)
                elif (garbled := garbled + 1) <= _MAX_GARBLED_REPORTS:
                    self._inbox.events.append(Discarded(Phrase("session.garbled", cause=item)))
        except HangUp as end:
            self._close(end.closed)
        return self._take_events()

    def tick(self, now: Now) -> list[SessionEvent]:
        try:
            if now.monotonic >= self._give_up_at:
                raise HangUp(Closed(_TIMEOUTS[self._state], False))
            if self._state is _State.LOGGED_ON:
                self._keep_alive(now)
        except HangUp as end:
            self._close(end.closed)
        return self._take_events()

    # Timers

    def _heartbeat_at(self) -> float:
        if self._outbox.owed_test_id:
            return self._outbox.last_sent_at + _LATE_ANSWER_SECONDS
        return self._outbox.last_sent_at + self._heartbeat_seconds

    def _test_at(self) -> float:
        if self._test_id:
            return self._heard_at
        if self._give_up_at != inf:
            return inf
        return self._heard_at + self._heartbeat_seconds * _SILENT_HEARTBEATS

    def _retry_at(self) -> float:
        return self._inbox.gap.retry_at if self._inbox.gap else inf

    def _keep_alive(self, now: Now) -> None:
        if self._inbox.gap and now.monotonic >= self._inbox.gap.retry_at:
            self._inbox.ask_again(self._inbox.gap, now)
        if now.monotonic >= self._heartbeat_at():
            self._outbox.send_heartbeat(now)
        if now.monotonic >= self._test_at():
            self._outbox.send(TEST_REQUEST, [(112, self._test_id or "TEST")], now)
            self._give_up_at = min(self._give_up_at, now.monotonic + self._heartbeat_seconds)
            self._test_id = ""

    # Where each message goes

    def _on_message(self, message: Message, now: Now) -> None:
        self._heard_at = now.monotonic
        if self._state is _State.LOGGING_ON:
            self._on_first_message(message, now)
            return
        if self._state is _State.LOGGED_ON:
            self._give_up_at = inf
        if message.fields[8] != BEGIN_STRING:
            raise self._outbox.leave(Closed("Incorrect BeginString", False), now)
        fault = find_fault(message, self.config, now.utc)
        if fault and fault.ends_session:
            # Its number stays unused, so a fill in it is sent again after the next logon.
            self._inbox.reject(message, fault, now)
            raise self._outbox.leave(Closed(fault.text, False, fault.advice), now)
        if fault:
            self._inbox.place_faulty(message, fault, now)
        elif message.is_admin:
            self._on_admin(message, now)
        else:
            self._inbox.place(message, now)

    def _on_admin(self, message: Message, now: Now) -> None:
        kind, repeated = message.msg_type, message.get(43) == "Y"
        if kind == LOGOUT and not repeated:
            self._on_logout(message, now)
        elif kind == LOGON and message.get(141) == "Y" and not repeated and self.logged_on:
            self._on_restart(message, now)
        elif kind == SEQUENCE_RESET and message.get(123) != "Y":
            self._inbox.place_reset(message, now)
        elif kind == RESEND_REQUEST and not repeated:
            self._inbox.place_resend_request(message, now)
        else:
            self._inbox.place(message, now)

    # Logon and logout

    def _on_first_message(self, message: Message, now: Now) -> None:
        initiator = self.config.role == "initiator"
        if initiator and message.msg_type in (LOGOUT, REJECT):
            # Its number is not counted: gateways differ on whether they count it themselves.
            refusal = refusals.read_logout(message, self.config, self.next_out - 1)
            raise HangUp(replace(refusal, peer_time=read_time(message, 52)))
        if message.msg_type != LOGON or message.fields[8] != BEGIN_STRING:
            raise HangUp(Closed(Phrase("session.not_a_logon", version=BEGIN_STRING), False))
        if fault := find_fault(message, self.config, now.utc):
            reason = Phrase("session.bad_logon", text=fault.said)
            raise HangUp(Closed(reason, False, fault.advice))
        self._log_on(message, now)

    def _on_restart(self, message: Message, now: Now) -> None:
        """A Logon with 141=Y in mid-session."""
        if self._confirmed_reset and self.next_in == 2:
            return  # our own confirmation echoed back; to answer it would never end
        self._outbox.spend_reply(now)
        self._inbox.give_up_gap(now)
        self._log_on(message, now)

    def _log_on(self, message: Message, now: Now) -> None:
        acceptor = self.config.role == "acceptor"
        if acceptor:
            self._admit(message, now)
        reset = message.get(141) == "Y"
        # A peer that restarts after our own Logon number 1 has counted that Logon already.
        ours_stands = not acceptor and self._state is _State.LOGGING_ON and self.next_out == 2
        if message.sequence < (expected := 1 if reset else self.next_in):
            too_low = refusals.number_too_low(expected, message.sequence, self.config.name)
            raise self._outbox.leave(too_low, now)
        if reset:
            self.next_in, self.next_out = 1, 2 if ours_stands else 1
        if acceptor or (reset and not ours_stands):
            self._send_logon(now, reset)
            self._confirmed_reset = not acceptor
        self._state = _State.LOGGED_ON
        self._give_up_at = inf
        declined = message.get(1409) == refusals.NEW_PASSWORD_DECLINED
        logged_on = LoggedOn(
            reset or self._began_reset, read_time(message, 52) or now.utc, declined
        )
        if message.sequence == self.next_in:
            self.next_in += 1
            self._inbox.events += [Received(message), logged_on, InStep()]
        else:
            self._inbox.events.append(logged_on)
            self._inbox.place(message, now)

    def _admit(self, message: Message, now: Now) -> None:
        password = self.config.password.encode()
        if password and not hmac.compare_digest(message.get(554).encode(), password):
            raise self._outbox.leave(Closed("Invalid username or password", False), now)
        heartbeat_seconds = whole_number(message.get(108))
        if heartbeat_seconds is None:
            raise self._outbox.leave(Closed("HeartBtInt (108) is not a number", False), now)
        self._heartbeat_seconds = heartbeat_seconds or inf

    def _on_logout(self, message: Message, now: Now) -> None:
        if message.sequence == self.next_in:
            self._inbox.hand_over(message, now)
        if self._state is _State.LOGGING_OUT:
            raise HangUp(Closed(Phrase("session.ended"), False))
        self._outbox.send_logout("", now)
        raise HangUp(refusals.read_logout(message, self.config, None))

    def _close(self, closed: Closed) -> None:
        self._forget_connection()
        self._inbox.events.append(closed)

    def _take_events(self) -> list[SessionEvent]:
        events, self._inbox.events = self._inbox.events, []
        return events

    def _send_logon(self, now: Now, reset: bool) -> None:
        interval = 0 if self._heartbeat_seconds == inf else int(self._heartbeat_seconds)
        fields = [(98, "0"), (108, str(interval)), *([(141, "Y")] if reset else [])]
        self._outbox.send(LOGON, [*fields, *self.logon_fields], now)
