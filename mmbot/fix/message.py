"""One FIX message: reading a whole frame, building one, and the times inside."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Final
from zlib import adler32

from msgspec import to_builtins
from simplefix.data import RAW_DATA

from mmbot.words import Phrase

Fields = Sequence[tuple[int, str]]

BEGIN_STRING: Final = "FIX.4.4"
SOH: Final = "\x01"
HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
ADMIN_TYPES: Final = frozenset("012345A")
BOOK_TYPES: Final = ("W", "X")  # market data: a snapshot, and changes to it
SECRET_TAGS: Final = frozenset({91, 96, 554, 925, 1402, 1404})
MASK: Final = "***"

HEAD: Final = re.compile(rb"8=FIX[!-~]{0,8}\x019=(\d{1,10})\x01")
TRAILER_BYTES: Final = len(b"10=000\x01")
_ENDINGS: Final = [b"\x0110=%03d\x01" % checksum for checksum in range(256)]

# A data field may hold any byte, SOH too, so the field before it gives its length.
_DATA_TAG_AFTER: Final[dict[int, int]] = dict(RAW_DATA)
_UNPLAIN_TAGS: Final = SECRET_TAGS.union(_DATA_TAG_AFTER)
_MOST_PLAIN_BYTES: Final = 4096
_ALL_BUT_SEPARATORS: Final = bytes(set(range(256)) - set(b"=\x01"))
_TAG: Final = re.compile(rb"(-?\d{1,9})=")
_SECRET: Final = re.compile(rb"\x010*(?:%b)=" % b"|".join(b"%d" % tag for tag in SECRET_TAGS))
_LAST_NUMBER: Final = re.compile(rb"\x01(\d{1,9})=(\d{1,9})\Z")
_TIME: Final = re.compile(r"[12]\d{7}-[012]\d:\d\d:(\d\d)(?:\.\d+)?", re.ASCII)


class GarbledError(Exception):
    """The peer's bytes are not a FIX message. The text never quotes them: they may be secret."""


class UnnumberedError(GarbledError):
    """Whole, but with no MsgSeqNum, so that no gap will show that it is missing."""


class LocalProtocolError(Exception):
    """Our own code asked for something that FIX, or this gateway, does not allow."""


class Message:
    """A message that was framed correctly. `fields` holds each tag's first value."""

    __slots__ = ("_tags", "_values", "fields", "msg_type", "printable", "raw", "sequence")

    def __init__(self, raw: bytes, text: str, tags: Sequence[int], values: list[str]) -> None:
        self.raw = raw
        self.printable = text
        self._tags = tags
        self._values = values
        self.fields = dict(zip(tags[::-1], values[::-1], strict=True))
        if tags[2] != 35 or not values[2]:
            raise GarbledError(Phrase("bad_fix.msg_type"))
        sequence = whole_number(self.fields.get(34, ""))
        if sequence is None:
            raise UnnumberedError(Phrase("bad_fix.sequence"))
        self.msg_type: str = values[2]
        self.sequence: int = sequence

    @property
    def is_admin(self) -> bool:
        return self.msg_type in ADMIN_TYPES

    @property
    def is_plain(self) -> bool:
        """Whether `printable` is the whole of it, with nothing masked or recoded."""
        return self.printable.encode() == self.raw

    def get(self, tag: int, default: str = "") -> str:
        return self.fields.get(tag, default)

    def pairs(self) -> list[tuple[int, str]]:
        """Every field in the order sent, the header and the trailer included."""
        return list(zip(self._tags, self._values, strict=True))

    def __repr__(self) -> str:
        return f"Message({self.printable.replace(SOH, '|')!r})"


def parse(raw: bytes) -> Message:
    """Read exactly one frame, checking its length and its checksum."""
    head = HEAD.match(raw)
    if head is None:
        raise GarbledError(Phrase("bad_fix.start"))
    if len(raw) != head.end() + int(head[1]) + TRAILER_BYTES:
        raise GarbledError(Phrase("bad_fix.length"))
    return parse_cut(raw)


def parse_cut(raw: bytes) -> Message:
    """Read a frame that was cut to the length in its head."""
    body = raw[:-TRAILER_BYTES]
    if raw[-TRAILER_BYTES - 1 :] != _ENDINGS[_checksum(body)]:
        framed = raw.startswith(b"\x0110=", len(body) - 1)
        raise GarbledError(Phrase("bad_fix.checksum") if framed else Phrase("bad_fix.length"))
    # The quick way, for ASCII with no "=" in a value: nearly every message.
    if len(raw) <= _MOST_PLAIN_BYTES and raw.isascii():
        text, separators = raw.decode(), raw.translate(None, _ALL_BUT_SEPARATORS)
        if separators == b"=\x01" * (len(separators) // 2):
            parts = text.replace("=", SOH).split(SOH)
            if tags := _plain_tags(SOH.join(parts[:-1:2])):
                return Message(raw, text, tags, parts[1::2])
    return Message(raw, printable(raw), *_split_any(raw, len(body)))


@lru_cache(maxsize=256)  # a gateway uses a few layouts over and over
def _plain_tags(layout: str) -> tuple[int, ...]:
    """Nothing if one is not a number, or begins a data field or a secret."""
    names = layout.split(SOH)
    tags = tuple(int(name) for name in names if name.isdigit() and len(name) <= 9)
    return tags if len(tags) == len(names) and _UNPLAIN_TAGS.isdisjoint(tags) else ()


def _checksum(data: bytes) -> int:
    # Adler-32's lower half is 1 plus the sum of the bytes, as long as that is under 65,521.
    return (adler32(data) - 1 if len(data) <= 512 and data.isascii() else sum(data)) % 256


def _split_any(raw: bytes, body_end: int) -> tuple[list[int], list[str]]:
    tags: list[int] = []
    values: list[str] = []
    position = 0
    while position < len(raw):
        found = _TAG.match(raw, position)
        if found is None:
            raise GarbledError(Phrase("bad_fix.no_tag", count=len(tags) + 1))
        tag, start = int(found[1]), found.end()
        if tags and _DATA_TAG_AFTER.get(tags[-1]) == tag:
            end = start + (whole_number(values[-1]) or 0)
            if end >= body_end or raw[end] != 1:
                raise GarbledError(Phrase("bad_fix.data_length", tag=tag, tags=tags[-1]))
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
                raise LocalProtocolError(Phrase("bad_fix.empty", tag=tag))
    return text


def frame(body: bytes) -> bytes:
    """Put BeginString, BodyLength and CheckSum round a body that starts at MsgType."""
    raw = b"8=FIX.4.4\x019=%d\x01%b" % (len(body), body)
    return raw[:-1] + _ENDINGS[_checksum(raw)]


def printable(raw: bytes) -> str:
    """The text for the journal, with passwords masked. The bytes need not be well framed."""
    if not _SECRET.search(raw):
        return _decode(raw)
    kept = []
    position = 0
    while secret := _SECRET.search(raw, position):
        kept += [raw[position : secret.end()], MASK.encode()]
        before = _LAST_NUMBER.search(raw, max(0, secret.start() - 20), secret.start())
        length = int(before[2]) if before and int(before[1]) in _DATA_TAG_AFTER else 0
        end = raw.find(1, secret.end() + length)
        position = len(raw) if end < 0 else end
    return _decode(b"".join([*kept, raw[position:]]))


@lru_cache(maxsize=16)
def format_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def format_time(moment: datetime) -> str:
    """UTC to the millisecond, the finest that FIX 4.4 allows."""
    if moment.tzinfo is not UTC:
        moment = moment.astimezone(UTC)
    text = to_builtins(moment)  # as `isoformat`, but far quicker
    return f"{text[:4]}{text[5:7]}{text[8:10]}-{text[11:19]}.{text[20:23] or '000'}"


@lru_cache(maxsize=16)  # reports come in bunches with one stamp
def parse_time(text: str) -> datetime:
    """Read a UTCTimestamp. Digits past the microsecond are dropped."""
    found = _TIME.fullmatch(text)
    if found is None:
        raise ValueError(Phrase("bad_fix.time", text=repr(text[:40])))
    if found[1] == "60":  # a leap second, which datetime cannot hold
        text = f"{text[:15]}59.999999"
    return datetime.fromisoformat(f"{text[:8]}T{text[9:24]}Z")
