"""A gateway's data dictionary: which fields each message has, and what each field may hold."""

import re
from collections import deque
from dataclasses import dataclass, field
from typing import Final

from mmbot.fix import faults
from mmbot.fix.faults import Fault
from mmbot.fix.message import Message, whole_number

_DATE: Final = r"\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_TIME: Final = r"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?"
# By QuickFIX's names for the types. Any other type is text.
_FORMATS: Final = {
    name: re.compile(pattern, re.ASCII | re.DOTALL)
    for names, pattern in {
        "INT": r"-?\d+",
        "LENGTH SEQNUM NUMINGROUP TAGNUM DAYOFMONTH": r"\d+",
        "FLOAT QTY QUANTITY PRICE PRICEOFFSET AMT PERCENTAGE": r"-?(\d+(\.\d*)?|\.\d+)",
        "CHAR": r".",
        "BOOLEAN": r"[YN]",
        "UTCTIMESTAMP TIME": f"{_DATE}-{_TIME}",
        "UTCTIMEONLY": _TIME,
        "UTCDATEONLY UTCDATE": _DATE,
    }.items()
    for name in names.split()
}
_TRAILER_TAGS: Final = frozenset({93, 89, 10})

_Unread = deque[tuple[int, str]]


@dataclass(frozen=True)
class FieldRule:
    name: str
    kind: str
    values: frozenset[str] = frozenset()  # any, if there are none

    def fault_in(self, value: str) -> Fault | None:
        if not value:
            return faults.EMPTY
        if (pattern := _FORMATS.get(self.kind)) and not pattern.fullmatch(value):
            return faults.WRONG_FORMAT
        given = value.split(" ") if self.kind.startswith("MULTIPLE") else [value]
        return faults.OUT_OF_RANGE if self.values and not self.values.issuperset(given) else None


@dataclass
class Layout:
    """A message, or one entry of a repeating group, which begins with its first field."""

    fields: dict[int, "Layout | None"] = field(default_factory=dict)  # a group is under its count
    required: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Dictionary:
    rules: dict[int, FieldRule]
    header: Layout
    messages: dict[str, Layout]  # by MsgType, each with the header and the trailer

    def fault_in(self, message: Message) -> Fault | None:
        layout = self.messages.get(message.msg_type)
        if layout is None:
            return faults.INVALID_TYPE
        pairs = message.pairs()
        for tag, value in pairs:
            rule = self.rules.get(tag)
            if fault := rule.fault_in(value) if rule else faults.INVALID_TAG:
                return fault.at(tag)
        return self._fault_in_layout(layout, deque(pairs))

    def _fault_in_layout(self, layout: Layout, unread: _Unread) -> Fault | None:
        seen: set[int] = set()
        reached = 0  # the header, the body or the trailer
        while unread:
            tag = unread[0][0]
            part = 0 if tag in self.header.fields else 2 if tag in _TRAILER_TAGS else 1
            if tag not in layout.fields:
                return faults.NOT_FOR_THIS_TYPE.at(tag)
            if tag in seen:
                return faults.REPEATED.at(tag)
            if part < reached:
                return faults.OUT_OF_ORDER.at(tag)
            reached = part
            if fault := _read_field(layout, unread, seen):
                return fault
        return _missing(layout, seen)


def _read_field(layout: Layout, unread: _Unread, seen: set[int]) -> Fault | None:
    """Takes the next field, and the whole group if it counts one."""
    tag, value = unread.popleft()
    seen.add(tag)
    if (group := layout.fields[tag]) is None:
        return None
    first, count, entries = next(iter(group.fields)), whole_number(value), 0
    if count and unread and unread[0][0] != first and unread[0][0] in group.fields:
        return faults.GROUP_OUT_OF_ORDER.at(unread[0][0])
    while unread and unread[0][0] == first:
        entries += 1
        in_entry: set[int] = set()
        while unread and unread[0][0] in group.fields and unread[0][0] not in in_entry:
            if fault := _read_field(group, unread, in_entry):
                return fault
        if fault := _missing(group, in_entry):
            return fault
    return None if entries == count else faults.WRONG_COUNT.at(tag)


def _missing(layout: Layout, seen: set[int]) -> Fault | None:
    return next((faults.MISSING.at(tag) for tag in layout.required if tag not in seen), None)
