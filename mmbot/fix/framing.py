"""Cuts a stream of bytes into messages, however the network split it."""

import re
from typing import Final

from mmbot.fix.message import HEAD, TRAILER_BYTES, GarbledError, Message, parse_cut
from mmbot.words import Phrase

_LONGEST_HEAD_BYTES: Final = 27
_TRAILER: Final = re.compile(rb"10=\d{3}\x01")


class Framer:
    """Holds at most one unfinished message, so its memory is bounded by the size cap."""

    def __init__(self, max_message_bytes: int) -> None:
        self._max_message_bytes = max_message_bytes
        self._pending = bytearray()
        self._awaited_bytes = 0

    def feed(self, data: bytes) -> list[Message | GarbledError]:
        """The messages that are now whole, with an error in place of each stretch skipped."""
        if self._pending:
            self._pending += data
            if len(self._pending) < self._awaited_bytes:
                return []
            data = bytes(self._pending)
        found: list[Message | GarbledError] = []
        self._awaited_bytes = 0
        self._pending[:] = data[self._cut(data, found) :]
        return found

    def _cut(self, data: bytes, found: list[Message | GarbledError]) -> int:
        """Add to `found`, and return where the bytes that must be kept begin."""
        position = 0
        while position < len(data):
            head = HEAD.search(data, position)
            start = head.start() if head else max(position, len(data) - _LONGEST_HEAD_BYTES)
            if start > position and not data[position:start].isspace():
                found.append(GarbledError(Phrase("bad_fix.stray")))
            if head is None:
                return start
            body_end = head.end() + int(head[1])
            end = body_end + TRAILER_BYTES
            if end - start > self._max_message_bytes:
                found.append(
                    GarbledError(Phrase("bad_fix.too_large", most=self._max_message_bytes))
                )
                position = head.end()
                continue
            if end > len(data):
                self._awaited_bytes = end - start
                return start
            try:
                found.append(parse_cut(data[start:end]))
                position = end
            except GarbledError as error:
                found.append(error.with_traceback(None))
                # Where the length is wrong, the next message may begin in the supposed trailer.
                position = end if _TRAILER.match(data, body_end) else body_end
        return position
