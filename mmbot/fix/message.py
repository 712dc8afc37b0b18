"""One FIX message: reading a whole frame, building one, and the times inside."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from operator import itemgetter
from typing import Final

from simplefix.data import RAW_DATA

Fields = Sequence[tuple[int, str]]

BEGIN_STRING: Final = "FIX.4.4"
SOH: Final = "\x01"
HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
ADMIN_TYPES: Final = frozenset("012345A")
SECRET_TAGS: Final = frozenset({91, 96, 554, 925, 1402, 1404})
MASK: Final = "***"

HEAD: Final = re.compile(rb"8=FIX[!-~]{0,8}\x019=(\d{1,10})\x01")
TRAILER_BYTES: Final = len(b"10=000\x01")

# A data field may hold any byte, SOH too, so the field before it gives its length.
_DATA_TAG_AFTER: Final[dict[int, int]] = dict(RAW_DATA)
_PLAIN_TAGS: Final = {str(tag): tag for tag in range(1, 10_000) if tag not in _DATA_TAG_AFTER}
_ALL_BUT_SEPARATORS: Final = bytes(set(range(256)) - set(b"=\x01"))
_TAG: Final = re.compile(rb"(-?\d{1,9})=")
_SECRET: Final = re.compile(rb"\x010*(?:%b)=" % b"|".join(b"%d" % tag for tag in SECRET_TAGS))
_LAST_NUMBER: Final = re.compile(rb"\x01(\d{1,9})=(\d{1,9})\Z")
_TIME: Final = re.compile(r"[12]\d{7}-[012]\d:\d\d:(\d\d)(?:\.\d{1,9})?", re.ASCII)


class GarbledError(Exception):
    """The peer's bytes are not a FIX message. The text never quotes them: they may be secret."""


class LocalProtocolError(Exception):
    """Our own code asked for something that FIX, or this gateway, does not allow."""


class Message:
    """A message that was framed correctly. `fields` holds each tag's first value."""

    __slots__ = ("_tags", "_values", "fields", "msg_type", "raw", "sequence")

    def __init__(self, raw: bytes, tags: Sequence[int], values: list[str]) -> None:
        self.raw = raw
        self._tags = tags
        self._values = values
        self.fields = dict(zip(reversed(tags), reversed(values), strict=True))
        if tags[2] != 35 or not values[2]:
            raise GarbledError("MsgType (35) is not the third field")
        sequence = whole_number(self.fields.get(34, ""))
        if sequence is None:
            raise GarbledError("MsgSeqNum (34) is missing or is not a number")
        self.msg_type: str = values[2]
        self.sequence: int = sequence

    @property
    def is_admin(self) -> bool:
        return self.msg_type in ADMIN_TYPES

    def get(self, tag: int, default: str = "") -> str:
        return self.fields.get(tag, default)

    def pairs(self) -> list[tuple[int, str]]:
        """Every field in the order sent, the header and the trailer included."""
        return list(zip(self._tags, self._values, strict=True))

    def __repr__(self) -> str:
        return f"Message({printable(self.raw).replace(SOH, '|')!r})"


def parse(raw: bytes) -> Message:
    """Read exactly one frame, checking its length and its checksum."""
    head = HEAD.match(raw)
    if head is None:
        raise GarbledError("it does not begin with BeginString (8) and BodyLength (9)")
    end = head.end() + int(head[1])
    if len(raw) != end + TRAILER_BYTES or not raw.startswith(b"\x0110=", end - 1):
        raise GarbledError("BodyLength (9) is wrong")
    if not raw.endswith(b"%03d\x01" % (sum(raw[:end]) % 256)):
        raise GarbledError("CheckSum (10) is wrong")
    return Message(raw, *(_split_plain(raw) or _split_any(raw, end)))


def _split_plain(raw: bytes) -> tuple[Sequence[int], list[str]] | None:
    """The quick way, for ASCII with no data field and no "=" in a value: nearly every message."""
    separators = raw.translate(None, _ALL_BUT_SEPARATORS)
    if separators != b"=\x01" * (len(separators) // 2) or not raw.isascii():
        return None
    parts = raw.decode("ascii").replace("=", SOH).split(SOH)
    try:
        return itemgetter(*parts[:-1:2])(_PLAIN_TAGS), parts[1::2]
    except KeyError:
        return None


def _split_any(raw: bytes, body_end: int) -> tuple[list[int], list[str]]:
    tags: list[int] = []
    values: list[str] = []
    position = 0
    while position < len(raw):
        found = _TAG.match(raw, position)
        if found is None:
            raise GarbledError(f"field {len(tags) + 1} does not begin with a tag")
        tag, start = int(found[1]), found.end()
        if tags and _DATA_TAG_AFTER.get(tags[-1]) == tag:
            end = start + (whole_number(values[-1]) or 0)
            if end >= body_end or raw[end] != 1:
                raise GarbledError(f"data field {tag} is not as long as field {tags[-1]} says")
        else:
            end = raw.index(1, start)
        tags.append(tag)
        values.append(_decode(raw[start:end]))
        position = end + 1
    return tags, values


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1251", "replace")


def whole_number(text: str) -> int | None:
    """The value of plain digits, short enough for a 64-bit column; None for anything else."""
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 18 else None


def join_fields(fields: Fields) -> str:
    """Fields as they go on the wire. No value can end its field early and smuggle in another."""
    text = "".join([f"{tag}={value}\x01" for tag, value in fields])
    if text.count(SOH) != len(fields) or "=\x01" in text:
        for tag, value in fields:
            if not value or SOH in value:
                raise LocalProtocolError(f"the value of tag {tag} is empty or holds SOH")
    return text


def frame(body: bytes) -> bytes:
    """Put BeginString, BodyLength and CheckSum round a body that starts at MsgType."""
    raw = b"8=FIX.4.4\x019=%d\x01%b" % (len(body), body)
    return b"%b10=%03d\x01" % (raw, sum(raw) % 256)


def printable(raw: bytes) -> str:
    """The text for the journal, with passwords masked. The bytes need not be well framed."""
    kept = []
    position = 0
    while secret := _SECRET.search(raw, position):
        kept += [raw[position : secret.end()], MASK.encode()]
        before = _LAST_NUMBER.search(raw, max(0, secret.start() - 20), secret.start())
        length = int(before[2]) if before and int(before[1]) in _DATA_TAG_AFTER else 0
        end = raw.find(1, secret.end() + length)
        position = len(raw) if end < 0 else end
    return _decode(b"".join([*kept, raw[position:]]))


def format_time(moment: datetime) -> str:
    """UTC to the millisecond, the finest that FIX 4.4 allows."""
    if moment.tzinfo is not UTC:
        moment = moment.astimezone(UTC)
    text = moment.isoformat("-", "milliseconds")
    return f"{text[:4]}{text[5:7]}{text[8:23]}"


def parse_time(text: str) -> datetime:
    """Read a UTCTimestamp. Digits past the microsecond are dropped."""
    found = _TIME.fullmatch(text)
    if found is None:
        raise ValueError(f"{text[:40]!r} is not a FIX time")
    if found[1] == "60":  # a leap second, which datetime cannot hold
        text = f"{text[:15]}59.999999"
    return datetime.fromisoformat(f"{text[:8]}T{text[9:]}Z")
