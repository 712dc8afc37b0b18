"""The peer's side of the stream: each message is handed over in order, and once.

One that comes early is held while we ask for the gap before it. `next_in` passes a message only
as it is handed over, so the owner can store that number with the facts that it has seen.
"""

from typing import Final

from mmbot.clock import Now
from mmbot.fix.checks import find_fault
from mmbot.fix.faults import OUT_OF_RANGE, Fault
from mmbot.fix.gap import Gap
from mmbot.fix.message import RESEND_REQUEST, SEQUENCE_RESET, TEST_REQUEST, Message
from mmbot.fix.outbox import Outbox
from mmbot.fix.refusals import number_too_low
from mmbot.fix.session_types import (
    Closed,
    InStep,
    MessagesLost,
    Received,
    SessionConfig,
    SessionEvent,
)
from mmbot.words import Phrase

_POSTPONED_SECONDS: Final = 1


class Inbox:
    def __init__(self, config: SessionConfig, next_in: int, outbox: Outbox) -> None:
        self.next_in = next_in
        self.gap: Gap | None = None
        self.events: list[SessionEvent] = []
        self._config = config
        self._outbox = outbox

    def place(self, message: Message, now: Now, *, answered: bool = False) -> None:
        """Hand it over, hold it or drop it, as its number says."""
        if message.sequence == self.next_in:
            self._advance(self.hand_over(message, now, answered=answered), now)
        elif message.sequence > self.next_in:
            gap = self.gap = self.gap or Gap(self._config)
            gap.hold(message, answered)
            if not gap.asked_through:
                self._ask_for_resend(gap, now)
        elif message.get(43) != "Y":
            too_low = number_too_low(self.next_in, message.sequence, self._config.name)
            raise self._outbox.leave(too_low, now)

    def place_faulty(self, message: Message, fault: Fault, now: Now) -> None:
        if message.sequence > self.next_in:
            self.place(message, now)  # rejected when its turn comes
            return
        self.reject(message, fault, now)
        if message.sequence == self.next_in:
            self._advance(self.next_in + 1, now)

    def place_resend_request(self, message: Message, now: Now) -> None:
        """Answered whatever its number, or two sides that both have a gap would wait for ever."""
        if message.sequence == self.next_in:
            self.place(message, now)
            return
        self.events += self._outbox.answer_resend_request(message, now)
        if message.sequence > self.next_in:
            self.place(message, now, answered=True)

    def place_reset(self, message: Message, now: Now) -> None:
        """A SequenceReset that is no gap fill: the peer cannot resend. Its number means nothing."""
        target = int(message.get(36))
        if target < self.next_in:
            self.reject(message, OUT_OF_RANGE, now)
            return
        self.events.append(Received(message))
        if target > self.next_in:
            self._advance(target, now, lost=True)

    def reject(self, message: Message, fault: Fault, now: Now) -> None:
        self.events.append(self._outbox.reject(message, fault, now))

    def hand_over(self, message: Message, now: Now, *, answered: bool = False) -> int:
        """Act on the message whose turn it is, and return the number that should follow it."""
        self.events.append(Received(message))
        self.next_in += 1
        kind = message.msg_type
        if kind == TEST_REQUEST:
            self._outbox.answer_test_request(message, now)
        elif kind == RESEND_REQUEST and not answered:
            self.events += self._outbox.answer_resend_request(message, now)
        elif kind == SEQUENCE_RESET:
            if (following := int(message.get(36))) >= self.next_in:
                return following
            self.reject(message, OUT_OF_RANGE, now)
        return self.next_in

    def ask_again(self, gap: Gap, now: Now) -> None:
        if gap.attempts >= self._config.resend_attempts:
            reason = Phrase("session.never_resent", sequence=self.next_in)
            raise self._outbox.leave(Closed(reason, False), now)
        self._ask_for_resend(gap, now)

    def give_up_gap(self, now: Now) -> None:
        """Hand over what is held, and report the rest as lost."""
        if self.gap:
            self._hand_over_held(self.gap.highest + 1, now, lost=True)
            self.gap = None

    def _advance(self, target: int, now: Now, *, lost: bool = False) -> None:
        """Move `next_in` on, then ask for more of an open gap or say that it has closed."""
        gap = self.gap
        if gap is None and not lost:
            self.next_in = target
            return
        self._hand_over_held(target, now, lost)
        if gap is None:
            return
        gap.note_progress(now.monotonic)
        if self.next_in > gap.highest:
            self.gap = None
            if not self._outbox.sent_logout:
                self.events.append(InStep())
        elif self.next_in > gap.asked_through:
            self._ask_for_resend(gap, now)

    def _hand_over_held(self, target: int, now: Now, lost: bool) -> None:
        """The peer may skip numbers up to `target`, but what we hold of them is not skipped."""
        filled_to = 0 if lost else target
        while True:
            held = self.gap.first_held if self.gap else None
            if self.gap and held == self.next_in:
                message, answered = self.gap.release()
                # Its clock was checked when it came, however long it has waited since.
                fault = find_fault(message, self._config, None)
                if fault:
                    self.reject(message, fault, now)
                    self.next_in += 1
                else:
                    filled_to = max(filled_to, self.hand_over(message, now, answered=answered))
            elif self.next_in < filled_to:
                self.next_in = min(filled_to, held or filled_to)
            elif self.next_in < target:
                first, self.next_in = self.next_in, min(target, held or target)
                self.events.append(MessagesLost(first, self.next_in - 1))
            else:
                return

    def _ask_for_resend(self, gap: Gap, now: Now) -> None:
        if not self._outbox.allowance.spend(now.monotonic):
            gap.postpone(now.monotonic + _POSTPONED_SECONDS)
            return
        last = gap.ask(self.next_in, now.monotonic)
        self._outbox.send(RESEND_REQUEST, [(7, str(self.next_in)), (16, str(last))], now)
