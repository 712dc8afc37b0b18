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
_LAYOUT = re.compile(r"\d{1,9}(=\d{1,9})*", re.ASCII)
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
        parts = body.replace(separator, "=").split("=")
        paired = len(parts) == 2 * body.count(separator) + 2
        # Backwards, so that a repeated tag keeps its first value.
        if paired and (tags := _plain_tags("=".join(parts[-2::-2]))):
            found.append(_Fields(body, msg_type, dict(zip(tags, parts[::-2], strict=False))))
        else:
            found.append(_framed(body, separator))
    return found


@lru_cache(maxsize=256)  # a gateway uses a few layouts over and over
def _plain_tags(layout: str) -> tuple[int, ...]:
    """Nothing if one is not a number, or is a data field's, which may hold anything."""
    tags = tuple(map(int, layout.split("="))) if _LAYOUT.fullmatch(layout) else ()
    return tags if _DATA_TAGS.isdisjoint(tags) else ()


def _framed(body: str, separator: str) -> Message:
    if separator != SOH:  # a value may hold the stand-in too, as MOEX's ExecID holds |
        body = re.sub(re.escape(separator) + r"(?=\d+=)", SOH, body)
    # A report is read whatever its number, as by the quick way; a tag keeps its first value.
    return parse(frame(f"{body}{SOH}34=0{SOH}".encode()))
