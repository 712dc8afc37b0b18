"""Reading a member's request, and the ways to refuse it."""

import re
from collections import deque
from decimal import Decimal

from mmbot.fix.message import Message
from mmbot.market import BUY, SELL, Side

SIDE_CODES = {BUY: "1", SELL: "2"}

# OrdRejReason (103)
UNKNOWN_SYMBOL, EXCHANGE_CLOSED, TOO_LATE, UNKNOWN_ORDER, DUPLICATE = "12456"
OTHER = "99"

_NUMBER = re.compile(r"\d{1,14}(\.\d{0,10})?", re.ASCII)


class Refused(Exception):
    def __init__(self, text: str, code: str = OTHER) -> None:
        self.text, self.code = text, code


def required(message: Message, tag: int) -> str:
    if value := message.get(tag):
        return value
    raise Refused(f"Required tag {tag} is missing")


def positive(message: Message, tag: int) -> Decimal:
    text = required(message, tag)
    if not _NUMBER.fullmatch(text) or not Decimal(text):
        raise Refused(f"Tag {tag} must be a number above zero")
    return Decimal(text)


def whole(message: Message, tag: int) -> int:
    number = positive(message, tag)
    if number != int(number):
        raise Refused(f"Tag {tag} must be a whole number")
    return int(number)


def side_of(message: Message) -> Side:
    match required(message, 54):
        case "1":
            return BUY
        case "2":
            return SELL
    raise Refused("Side (54) must be 1 or 2")


def party(message: Message, role: str) -> str:
    """The proprietary code (447=D) of the party in that role, if there is one."""
    group = [pair for pair in message.pairs() if pair[0] in (448, 447, 452)]
    for first, *rest in zip(group, group[1:], group[2:], strict=False):
        if first[0] == 448 and rest == [(447, "D"), (452, role)] and message.get(453):
            return first[1]
    return ""


class RateLimit:
    """Over any one second."""

    def __init__(self) -> None:
        self._times: deque[float] = deque()

    def check(self, monotonic: float, per_second: int | None) -> None:
        if per_second is None:
            return
        while self._times and round(monotonic - self._times[0], 3) >= 1:
            self._times.popleft()
        if len(self._times) >= per_second:
            raise Refused("Too many messages a second")
        self._times.append(monotonic)
