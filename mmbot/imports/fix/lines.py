"""FIX messages out of a log's lines, whatever stands in front of them or between their fields."""

import re
from collections.abc import Container
from functools import lru_cache

from simplefix.data import RAW_DATA

from mmbot.files.text import Source
from mmbot.fix.message import SOH, GarbledError, Message, frame, parse
from mmbot.words import Phrase

BEGINNING = "8=FIX"

# Whatever stands between the first fields parts them all: SOH, or a stand-in such as | ; or ^A.
_START = re.compile(rf"{BEGINNING}[T.\d]*+(?:SP\d)?([^=\n]{{1,8}}?)(?:9=\d+\1)?(?=35=(\w+))")
_MSG_TYPE = re.compile(r"(?:\D|01)35=(\w+)")  # some stand-ins for SOH end in 01
_FIELD = re.compile(r"([1-9]\d{0,8})=", re.ASCII)
_MOST_SHAPES, _MOST_FIELDS = 32, 200  # of messages with as many fields; and in a shape
_DATA_TAGS = frozenset(data_tag for _, data_tag in RAW_DATA)


class _Fields(Message):
    """As much of a message as a dialect reads a report from, at a third of the cost of a frame."""

    __slots__ = ()

    def __init__(self, text: str, msg_type: str, fields: dict[int, str]) -> None:
        self.printable = text
        self.msg_type = msg_type
        self.fields = fields


def has_message(text: str) -> bool:
    return _START.search(text) is not None


def is_fix_log(source: Source) -> bool:
    return has_message(source.head_text())


def messages_in(line: str, types: Container[str]) -> list[Message]:
    """Logs mask passwords and change separators, so lengths and checksums go unchecked."""
    found: list[Message] = []
    end = 0
    while start := _START.search(line, end):
        (separator, msg_type), begin = start.groups(), start.end()
        if msg_type not in types:
            end = begin
            continue
        end = line.find(f"{separator}10=", begin)
        body = line[begin:end]
        if end < 0 or (BEGINNING in body and _START.search(body)):
            raise GarbledError(Phrase("bad_log.cut_short"))
        if fields := _shapes(separator, body.count(separator)).fields_in(body):
            found.append(_Fields(body, msg_type, fields))
        else:
            found.append(_framed(body, separator))
    if not end and BEGINNING in line and (stray := _MSG_TYPE.search(line)) and stray[1] in types:
        raise GarbledError(Phrase("bad_fix.msg_type"))
    return found


class _Shapes:
    """A gateway sends a few sequences of tags over and over, and each gets a pattern of its own."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        self._known: list[tuple[re.Pattern[str], list[int]]] = []

    def fields_in(self, body: str) -> dict[int, str] | None:
        """None if it needs a frame: a data field, say, may hold anything."""
        for pattern, tags in self._known:
            if values := pattern.fullmatch(body):
                return dict(zip(tags, values.groups(), strict=False))
        has_room = len(self._known) < _MOST_SHAPES and body.count(self._separator) < _MOST_FIELDS
        return self.fields_in(body) if has_room and self._learns(body) else None

    def _learns(self, body: str) -> bool:
        separator = self._separator
        value = f"[^{re.escape(separator[0])}]*+"
        parts = [_FIELD.match(part) for part in body.split(separator)]
        tags = [int(part[1]) for part in parts if part and separator[0] not in part.string]
        if len(tags) < len(parts) or _DATA_TAGS.intersection(tags):
            return False
        # A repeated tag keeps its first value.
        firsts = {tag: place for place, tag in reversed(list(enumerate(tags)))}
        fields = (
            f"{tag}=({value})" if firsts[tag] == place else f"{tag}={value}"
            for place, tag in enumerate(tags)
        )
        pattern = re.compile(re.escape(separator).join(fields))
        self._known.append((pattern, list(dict.fromkeys(tags))))
        return True


@lru_cache(maxsize=256)
def _shapes(separator: str, separators: int) -> _Shapes:
    return _Shapes(separator)


def _framed(body: str, separator: str) -> Message:
    if separator != SOH:  # a value may hold the stand-in too, as MOEX's ExecID holds |
        body = re.sub(re.escape(separator) + r"(?=\d+=)", SOH, body)
    # A report is read whatever its number, as by the quick way; a tag keeps its first value.
    return parse(frame(f"{body}{SOH}34=0{SOH}".encode()))
