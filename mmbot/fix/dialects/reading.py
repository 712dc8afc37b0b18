"""Values out of a gateway's message: liberal in form, strict about nonsense."""

import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Final

from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.message import Message, parse_time
from mmbot.market import BUY, SELL, Side
from mmbot.words import Phrase

# Buy minus, sell plus and short sales are buys and sells all the same.
SIDES: Final[dict[str, Side]] = {"1": BUY, "2": SELL, "3": BUY, "4": SELL, "5": SELL, "6": SELL}

# Under a million million, and with no sign, exponent, NaN or infinity.
_NUMBER: Final = re.compile(r"(?=\.?\d)0{0,20}\d{0,12}(\.\d{0,30})?", re.ASCII)


@lru_cache(maxsize=1024)  # the same few prices come again and again
def to_decimal(text: str, tag: int) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise UnreadableMessageError(Phrase("bad_fix.number", tag=tag, text=repr(text[:40])))
    return Decimal(text)


@lru_cache(maxsize=1024)
def to_quantity(text: str, tag: int) -> int:
    if len(text) <= 12 and text.isascii() and text.isdigit():
        return int(text)
    number = to_decimal(text, tag)
    if number != int(number):
        raise UnreadableMessageError(Phrase("bad_fix.quantity", tag=tag, text=repr(text)))
    return int(number)


def required(message: Message, tag: int) -> str:
    if value := message.fields.get(tag):
        return value
    raise UnreadableMessageError(Phrase("bad_fix.lacks", msg_type=message.msg_type, tag=tag))


def symbol(message: Message) -> str:
    """FIX 4.4 lets a bond go by its SecurityID (48), with "[N/A]" for its symbol."""
    named = message.fields.get(55, "")
    return message.get(48) if named == "[N/A]" else named


def price(message: Message, tag: int) -> Decimal | None:
    """None for zero too, which gateways send for "no price"."""
    text = message.fields.get(tag)
    return (to_decimal(text, tag) or None) if text else None


def quantity(message: Message, tag: int, lot_size: int = 1) -> int | None:
    text = message.fields.get(tag)
    return to_quantity(text, tag) * lot_size if text else None


def trade(message: Message, price_tag: int, size_tag: int, lot_size: int) -> tuple[Decimal, int]:
    """A price and a quantity that must both be there, and above zero."""
    at_price = to_decimal(required(message, price_tag), price_tag)
    size = to_quantity(required(message, size_tag), size_tag)
    if not at_price or not size:
        raise UnreadableMessageError(
            Phrase("bad_fix.zero", price_tag=size_tag if at_price else price_tag)
        )
    return at_price, size * lot_size


def event_time(message: Message) -> datetime:
    """When it happened; failing that when it was first sent, or sent. A bad time loses no fill."""
    for tag in (60, 122, 52):
        if text := message.fields.get(tag):
            try:
                return parse_time(text)
            except ValueError:
                continue
    raise UnreadableMessageError(Phrase("bad_fix.no_time"))
