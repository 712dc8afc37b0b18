"""Our side of the stream: headers, repeats and gap fills, waiting for the owner to take them."""

from collections.abc import Callable

from mmbot.clock import Now
from mmbot.fix.message import Fields, Message, format_time, frame, join_fields, parse
from mmbot.fix.session_types import GapFilled, Sent, SessionConfig

Resendable = Callable[[int], bytes | None]

_REWRITTEN_IN_A_REPEAT = frozenset({b"35", b"49", b"56", b"34", b"52", b"43", b"122"})


class Outbox:
    def __init__(self, config: SessionConfig, resendable: Resendable | None) -> None:
        self.waiting: list[Sent] = []
        self.last_sent_at = 0.0
        self._resendable = resendable
        self._encoding = config.text_encoding
        self._names = join_fields([(49, config.sender_comp_id), (56, config.target_comp_id)])

    def build(
        self, sequence: int, msg_type: str, fields: Fields, now: Now, rest: bytes = b""
    ) -> Sent:
        text = (
            f"35={msg_type}\x01{self._names}34={sequence}\x0152={format_time(now.utc)}\x01"
            f"{join_fields(fields)}"
        )
        return Sent(sequence, msg_type, frame(text.encode(self._encoding, "replace") + rest))

    def put(self, sent: Sent, now: Now) -> None:
        self.waiting.append(sent)
        self.last_sent_at = now.monotonic

    def resend(self, first: int, last: int, now: Now) -> list[GapFilled]:
        """Repeat what the owner offers from this range, and fill the gaps between."""
        filled = []
        unanswered = first
        if self._resendable is not None:
            for sequence in range(first, last + 1):
                raw = self._resendable(sequence)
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
        self.put(self.build(first, "4", fields, now), now)
        return GapFilled(first, last)

    def _repeat(self, sequence: int, original: Message, now: Now) -> None:
        # The body is copied as bytes, so that text keeps whatever encoding it was sent in.
        body = b"".join(
            field + b"\x01"
            for field in original.raw.split(b"\x01")[2:-2]
            if field.partition(b"=")[0] not in _REWRITTEN_IN_A_REPEAT
        )
        # After the clock steps back, an OrigSendingTime in the future would end the session.
        first_sent_at = min(original.get(122) or original.get(52), format_time(now.utc))
        header = [(43, "Y"), (122, first_sent_at)]
        self.put(self.build(sequence, original.msg_type, header, now, body), now)


class Allowance:
    """A token bucket for the answers that the peer can draw from us."""

    def __init__(self, burst: int, per_second: float) -> None:
        self._burst = burst
        self._per_second = per_second
        self._left = float(burst)
        self._counted_at = float("-inf")

    def spend(self, monotonic: float) -> bool:
        earned = (monotonic - self._counted_at) * self._per_second
        self._left = min(self._burst, self._left + earned)
        self._counted_at = monotonic
        if self._left < 1:
            return False
        self._left -= 1
        return True
