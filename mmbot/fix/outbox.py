"""Our side of the stream: numbers, headers, and the answers that the peer can draw from us."""

from collections.abc import Callable
from math import inf
from typing import Final

from mmbot.clock import Now
from mmbot.fix.faults import Fault
from mmbot.fix.message import (
    HEARTBEAT,
    LOGOUT,
    REJECT,
    SEQUENCE_RESET,
    SOH,
    Fields,
    LocalProtocolError,
    Message,
    format_time,
    frame,
    join_fields,
    parse,
)
from mmbot.fix.session_types import Closed, Discarded, GapFilled, Sent, SessionConfig
from mmbot.words import Phrase

Resendable = Callable[[int], bytes | None]

_REWRITTEN_IN_A_REPEAT: Final = (35, 34, 52, 43, 122)
# A Reject goes back the way that its message came: OnBehalfOf and DeliverTo change places.
_ROUTE_BACK: Final = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}


class HangUp(Exception):
    """Unwinds to the session's `receive` or `tick`, so that nothing is acted on after the end."""

    def __init__(self, closed: Closed) -> None:
        self.closed = closed


class Allowance:
    """A token bucket for the answers that the peer can draw from us."""

    def __init__(self, burst: int, per_second: float) -> None:
        self._burst = burst
        self._per_second = per_second
        self._left = float(burst)
        self._counted_at = -inf

    def spend(self, monotonic: float) -> bool:
        earned = (monotonic - self._counted_at) * self._per_second
        self._left = min(self._burst, self._left + earned)
        self._counted_at = monotonic
        if self._left < 1:
            return False
        self._left -= 1
        return True


class Outbox:
    def __init__(self, config: SessionConfig, next_out: int, resendable: Resendable | None) -> None:
        self.next_out = next_out
        self.waiting: list[Sent] = []
        self.last_sent_at = 0.0
        self._config = config
        self._resendable = resendable
        names = [(49, config.sender_comp_id), (56, config.target_comp_id)]
        names += [f for f in ((50, config.sender_sub_id), (57, config.target_sub_id)) if f[1]]
        self._names = join_fields(names)
        self._rewritten = {b"%d" % tag for tag in (*_REWRITTEN_IN_A_REPEAT, *dict(names))}
        self.forget_connection()

    def forget_connection(self) -> None:
        self.allowance = Allowance(self._config.reply_burst, self._config.replies_per_second)
        self.owed_test_id = ""
        self.sent_logout = False

    def number(self, msg_type: str, fields: Fields, now: Now) -> Sent:
        if not msg_type.isalnum():
            raise LocalProtocolError(f"{msg_type!r} is not a message type")
        sent = self._build(self.next_out, msg_type, fields, now)
        self.next_out += 1
        return sent

    def send(self, msg_type: str, fields: Fields, now: Now) -> int:
        sent = self.number(msg_type, fields, now)
        self._put(sent, now)
        return sent.sequence

    def send_heartbeat(self, now: Now) -> None:
        self.send(HEARTBEAT, [(112, self.owed_test_id)] if self.owed_test_id else [], now)
        self.owed_test_id = ""

    def send_logout(self, text: str, now: Now) -> None:
        if not self.sent_logout:
            self.send(LOGOUT, [(58, text.replace(SOH, " "))] if text else [], now)
            self.sent_logout = True

    def leave(self, closed: Closed, now: Now) -> HangUp:
        """Tell the peer why we are going. The caller raises the result."""
        self.send_logout(closed.reason, now)
        return HangUp(closed)

    def spend_reply(self, now: Now) -> None:
        if not self.allowance.spend(now.monotonic):
            raise self.leave(Closed(Phrase("session.flooded"), False), now)

    def reject(self, message: Message, fault: Fault, now: Now) -> Discarded:
        self.spend_reply(now)
        tag = [] if fault.tag is None else [(371, str(fault.tag))]
        route = [(back, message.get(to)) for to, back in _ROUTE_BACK.items() if message.get(to)]
        fields = [*route, (45, str(message.sequence)), *tag, (372, message.msg_type[:8])]
        self.send(REJECT, [*fields, (373, str(fault.code)), (58, fault.text)], now)
        reason = Phrase("session.rejected", sequence=message.sequence, text=fault.said)
        return Discarded(reason, message)

    def answer_test_request(self, request: Message, now: Now) -> None:
        """In a flood only the latest is answered, by the next heartbeat."""
        self.owed_test_id = request.get(112)
        if self.allowance.spend(now.monotonic):
            self.send_heartbeat(now)

    def answer_resend_request(self, request: Message, now: Now) -> list[GapFilled]:
        """Repeat what the owner offers from the range, and fill the gaps between."""
        self.spend_reply(now)
        newest = self.next_out - 1
        first, last = max(1, int(request.get(7))), min(int(request.get(16)) or newest, newest)
        filled = []
        unanswered = first
        if self._resendable is not None:
            # The owner cannot have stored what it has not taken yet.
            untaken = {sent.sequence: sent.raw for sent in self.waiting if not sent.resent}
            for sequence in range(first, last + 1):
                raw = untaken.get(sequence) or self._resendable(sequence)
                if raw is None or (original := parse(raw)).is_admin:
                    continue
                if unanswered < sequence:
                    filled.append(self._fill(unanswered, sequence - 1, now))
                self._repeat(sequence, original, now)
                unanswered = sequence + 1
        if unanswered <= last:
            filled.append(self._fill(unanswered, last, now))
        return filled

    def _fill(self, first: int, last: int, now: Now) -> GapFilled:
        fields = [(43, "Y"), (122, format_time(now.utc)), (123, "Y"), (36, str(last + 1))]
        self._put(self._build(first, SEQUENCE_RESET, fields, now), now)
        return GapFilled(first, last)

    def _repeat(self, sequence: int, original: Message, now: Now) -> None:
        # The body is copied as bytes, so that text keeps whatever encoding it was sent in.
        body = b"".join(
            field + b"\x01"
            for field in original.raw.split(b"\x01")[2:-2]
            if field.partition(b"=")[0] not in self._rewritten
        )
        # After the clock steps back, an OrigSendingTime in the future would end the session.
        first_sent_at = min(original.get(122) or original.get(52), format_time(now.utc))
        header = [(43, "Y"), (122, first_sent_at)]
        self._put(self._build(sequence, original.msg_type, header, now, body), now)

    def _build(
        self, sequence: int, msg_type: str, fields: Fields, now: Now, rest: bytes = b""
    ) -> Sent:
        text = (
            f"35={msg_type}\x01{self._names}34={sequence}\x0152={format_time(now.utc)}\x01"
            f"{join_fields(fields)}"
        )
        return Sent(
            sequence, msg_type, frame(text.encode(self._config.text_encoding, "replace") + rest)
        )

    def _put(self, sent: Sent, now: Now) -> None:
        self.waiting.append(sent)
        self.last_sent_at = now.monotonic
