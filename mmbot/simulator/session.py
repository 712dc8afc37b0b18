"""The exchange's end of a FIX 4.4 session: a plain acceptor, written apart from the bot's."""

from collections.abc import Iterator
from math import inf

from mmbot.clock import Now
from mmbot.fix.message import Fields, Message, whole_number
from mmbot.simulator.writing import encoded, stamp

_SESSION_TYPES = frozenset("012345A")
_MOST_STORED = 200_000
_MOST_HELD = 10_000
_ASK_AGAIN_SECONDS = 10
_LOGOUT_SECONDS = 2
_SILENT_HEARTBEATS = 1.2  # before a TestRequest, and as many again before the link is dropped


class Session:
    """It outlives its connections. Once `ending` gives a reason, the owner drops the connection."""

    def __init__(self, logon: Message, encoding: str) -> None:
        names = {49: logon.get(56), 56: logon.get(49), 50: logon.get(57), 57: logon.get(50)}
        self._names = {tag: name for tag, name in names.items() if name}
        self._encoding = encoding
        self._output: list[bytes] = []
        self._heartbeat_seconds = inf
        self._heard_at = self._sent_at = 0.0
        self.restart()
        self.disconnected()

    def restart(self) -> None:
        """Both numbers. What the member has not fetched is lost."""
        self.next_in = self.next_out = 1
        self._stored: dict[int, tuple[str, Fields, str]] = {}
        self._held: dict[int, Message] = {}  # what came after a gap

    def disconnected(self) -> None:
        self.logged_on = self._tested = False
        self.ending = ""
        self._held.clear()
        self._ask_again_at = self._hang_up_at = inf

    def log_on(self, logon: Message, now: Now, *, reset: bool) -> None:
        """`reset` tells the member that the numbers have restarted."""
        seconds = whole_number(logon.get(108))
        if seconds is None:
            self.turn_away("HeartBtInt (108) is not a number", now)
        elif logon.sequence < self.next_in:
            self._too_low(logon, now)
        else:
            self.logged_on, self._heartbeat_seconds = True, seconds or inf
            self._heard_at = now.monotonic
            self.send("A", [(98, "0"), (108, str(seconds)), *([(141, "Y")] if reset else [])], now)
            if logon.sequence == self.next_in:
                self.next_in += 1
            elif not reset:  # or else the member has yet to confirm, with a Logon numbered 1
                self._hold(logon, now)

    def logout(self, text: str, now: Now) -> None:
        if self.logged_on:
            self.send("5", [(58, text)], now)
            self.logged_on, self._hang_up_at = False, now.monotonic + _LOGOUT_SECONDS

    def turn_away(self, text: str, now: Now) -> None:
        self._write("5", self.next_out, [(58, text)], now)
        self.next_out += 1
        self.logged_on, self.ending = False, text

    def send(self, msg_type: str, fields: Fields, now: Now, *, perishable: bool = False) -> None:
        """To an absent member it is only numbered and kept. What is perishable is never resent."""
        if not perishable and msg_type not in _SESSION_TYPES:
            self._stored[self.next_out] = (msg_type, fields, stamp(now.utc))
        self._stored.pop(self.next_out - _MOST_STORED, None)
        if self.logged_on:
            self._write(msg_type, self.next_out, fields, now)
        self.next_out += 1

    def take_output(self) -> bytes:
        output, self._output = self._output, []
        return b"".join(output)

    def receive(self, message: Message, now: Now) -> Iterator[Message]:
        """The requests whose turn has come. Each is to be answered before the next is drawn."""
        self._heard_at, self._tested = now.monotonic, False
        kind, repeated = message.msg_type, message.get(43) == "Y"
        if (message.get(49), message.get(56)) != (self._names[56], self._names[49]):
            self.turn_away("CompID problem", now)
        elif kind == "5":
            self.next_in += message.sequence == self.next_in
            if self.logged_on:
                self.send("5", [], now)
            self.logged_on, self.ending = False, "logged out"
        elif kind == "A" and message.get(141) == "Y" and self.next_in > 1:
            self.restart()
            self.log_on(message, now, reset=True)
        elif kind == "4" and message.get(123) != "Y":
            yield from self._advance(whole_number(message.get(36)) or 0, now)
        elif message.sequence < self.next_in:
            if not repeated:
                self._too_low(message, now)
        else:
            if kind == "2":  # whatever its number, or two sides with a gap each would wait for ever
                self._resend(message, now)
            if message.sequence > self.next_in:
                self._hold(message, now)
            else:
                self._held[message.sequence] = message
                yield from self._advance(self.next_in, now)

    @property
    def deadline(self) -> float:
        """When `tick` next has work, on the monotonic clock."""
        if not self.logged_on:
            return self._hang_up_at
        return min(self._sent_at + self._heartbeat_seconds, self._silent_at, self._ask_again_at)

    def tick(self, now: Now) -> None:
        if now.monotonic >= self._hang_up_at:
            self.ending = "our Logout was not answered in time"
        elif now.monotonic >= self._silent_at and self._tested:
            self.turn_away("A TestRequest went unanswered", now)
        elif now.monotonic >= self._silent_at:
            self._tested = True
            self.send("1", [(112, "TEST")], now)
        elif now.monotonic >= self._ask_again_at:
            self._ask_for_resend(now)
        else:
            self.send("0", [], now)

    @property
    def _silent_at(self) -> float:
        return self._heard_at + self._heartbeat_seconds * _SILENT_HEARTBEATS * (1 + self._tested)

    def _advance(self, filled_to: int, now: Now) -> Iterator[Message]:
        """The member may fill over a number, but a message that did arrive is still acted on."""
        while self.next_in in self._held or self.next_in < filled_to:
            message = self._held.pop(self.next_in, None)
            if message is None:
                self.next_in = min([filled_to, *self._held])
                continue
            self.next_in += 1
            if message.msg_type == "1":
                self.send("0", [(112, message.get(112) or "NONE")], now)
            elif message.msg_type == "4":
                filled_to = max(filled_to, whole_number(message.get(36)) or 0)
            elif message.msg_type not in _SESSION_TYPES:
                yield message
        if not self._held:
            self._ask_again_at = inf

    def _hold(self, message: Message, now: Now) -> None:
        if len(self._held) < _MOST_HELD:
            self._held.setdefault(message.sequence, message)
        if self._ask_again_at == inf:
            self._ask_for_resend(now)

    def _ask_for_resend(self, now: Now) -> None:
        self._ask_again_at = now.monotonic + _ASK_AGAIN_SECONDS
        self.send("2", [(7, str(self.next_in)), (16, "0")], now)

    def _resend(self, request: Message, now: Now) -> None:
        first, newest = whole_number(request.get(7)) or 1, self.next_out - 1
        last = min(whole_number(request.get(16)) or newest, newest)
        for number in [*(n for n in range(first, last + 1) if n in self._stored), last + 1]:
            if first < number:
                gap_fill = [(43, "Y"), (122, stamp(now.utc)), (123, "Y"), (36, str(number))]
                self._write("4", first, gap_fill, now)
            if number <= last:
                msg_type, fields, sent_at = self._stored[number]
                self._write(msg_type, number, [(43, "Y"), (122, sent_at), *fields], now)
            first = number + 1

    def _too_low(self, message: Message, now: Now) -> None:
        wanted, got = self.next_in, message.sequence
        self.turn_away(f"MsgSeqNum too low, expecting {wanted} but received {got}", now)

    def _write(self, msg_type: str, number: int, fields: Fields, now: Now) -> None:
        header = [*self._names.items(), (34, str(number)), (52, stamp(now.utc))]
        self._output.append(encoded(msg_type, [*header, *fields], self._encoding))
        self._sent_at = now.monotonic
