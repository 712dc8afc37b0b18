"""What makes a well-framed message unacceptable.

A rejected message is never sent again. So an initiator, whose inbound messages are its fills,
rejects only what it cannot act on, unless it is given a dictionary to hold them to. An acceptor
with no dictionary checks as much of the standard's form as one can without.
"""

from datetime import datetime
from typing import Final

from mmbot.fix import faults
from mmbot.fix.faults import Fault
from mmbot.fix.message import Message, parse_time, whole_number
from mmbot.fix.session_types import SessionConfig
from mmbot.words import Phrase

_WRONG_COMP_ID: Final = Fault(
    9, "CompID problem", ends_session=True, advice=Phrase("session.check_names")
)
_WRONG_TIME: Final = Fault(
    10, "SendingTime accuracy problem", ends_session=True, advice=Phrase("session.check_clock")
)

_HEADER_TAGS: Final = frozenset(
    {8, 9, 35, 49, 56, 34, 52, 43, 97, 122, 50, 57, 142, 143, 90, 91, 212, 213, 347, 369}
    | {115, 116, 144, 128, 129, 145, 627, 628, 629, 630}
)
_ENVELOPE_TAGS: Final = _HEADER_TAGS | {93, 89, 10}
_LAST_STANDARD_TAG: Final = 956
# Logon, Logout and Reject are left out: gateways add tags of their own to those.
_BODY_TAGS: Final = {"0": {112}, "1": {112}, "2": {7, 16}, "4": {36, 123}}
_NUMBERS_NEEDED: Final = {"2": (7, 16), "4": (36,)}


def find_fault(message: Message, config: SessionConfig, utc: datetime | None) -> Fault | None:
    """With no `utc`, the peer's clock is not compared with ours."""
    if config.dictionary or config.role == "acceptor":
        check_form = config.dictionary.fault_in if config.dictionary else _check_form
        if fault := check_form(message) or _check_times(message):
            return fault
    fields = message.fields
    if fields.get(49) != config.target_comp_id or fields.get(56) != config.sender_comp_id:
        names = f"{message.get(49)[:40]!r} to {message.get(56)[:40]!r}"
        return _WRONG_COMP_ID._replace(text=f"{_WRONG_COMP_ID.text}: a message from {names}")
    if utc and config.max_clock_skew_seconds is not None and (sent_at := read_time(message, 52)):
        skew_seconds = abs((sent_at - utc).total_seconds())
        if skew_seconds > config.max_clock_skew_seconds:
            detail = f"the two clocks are {skew_seconds:.0f} s apart"
            return _WRONG_TIME._replace(text=f"{_WRONG_TIME.text}: {detail}")
    if not message.msg_type.isalnum():
        return faults.INVALID_TYPE
    for tag in _NUMBERS_NEEDED.get(message.msg_type, ()):
        if whole_number(message.get(tag)) is None:
            return _unreadable(message, tag)
    return None


def read_time(message: Message, tag: int) -> datetime | None:
    try:
        return parse_time(text) if (text := message.get(tag)) else None
    except ValueError:
        return None


def first_sent(message: Message) -> datetime | None:
    return read_time(message, 122) or read_time(message, 52)


def _check_form(message: Message) -> Fault | None:
    allowed = _BODY_TAGS.get(message.msg_type)
    in_body = False
    for tag, value in message.pairs():
        if not value:
            return _unreadable(message, tag)
        if tag in _ENVELOPE_TAGS:
            if in_body and tag in _HEADER_TAGS and allowed is None:
                return faults.OUT_OF_ORDER.at(tag)
            continue
        in_body = True
        if tag <= 0 or (allowed and tag > _LAST_STANDARD_TAG):
            return faults.INVALID_TAG.at(tag)
        if allowed and tag not in allowed:
            return faults.NOT_FOR_THIS_TYPE.at(tag)
    missing = [tag for tag in (49, 56) if tag not in message.fields]
    return _unreadable(message, missing[0]) if missing else None


def _check_times(message: Message) -> Fault | None:
    sent_at = read_time(message, 52)
    if sent_at is None:
        return _unreadable(message, 52)
    if message.get(43) != "Y" or message.msg_type == "4":
        return None
    first_sent_at = read_time(message, 122)
    if first_sent_at is None:
        return _unreadable(message, 122)
    return _WRONG_TIME if first_sent_at > sent_at else None


def _unreadable(message: Message, tag: int) -> Fault:
    if tag not in message.fields:
        return faults.MISSING.at(tag)
    return (faults.WRONG_FORMAT if message.get(tag) else faults.EMPTY).at(tag)
