"""A price as it arrives. Whether it is fresh and believable is the desk's question."""

import json
import re
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from mmbot.bonds.basis import Yield
from mmbot.errors import InputError
from mmbot.words import Phrase

MOST_BYTES = 4096
_NUMBER = re.compile(r"[0-9]{1,13}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")
# A JSON number keeps its digits, and never passes through a float.
_decode = json.JSONDecoder(parse_float=str, parse_int=str).decode


class FedPrice(NamedTuple):
    price: Decimal | Yield
    at: datetime
    best_bid: Decimal | None
    best_offer: Decimal | None


def read_price(payload: bytes) -> FedPrice:
    if len(payload) > MOST_BYTES:
        raise InputError(Phrase("bad_price.too_large", most=MOST_BYTES))
    try:
        fields = _decode(payload.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError(Phrase("bad_price.not_json"))
    bid, offer = fields.get("bid"), fields.get("offer", fields.get("ask"))
    by_yield = fields.get("price") is None and "yield" in fields
    return FedPrice(
        _yield(fields["yield"]) if by_yield else _number("price", fields.get("price")),
        read_time("time", fields.get("time")),
        None if bid is None else _number("bid", bid),
        None if offer is None else _number("offer", offer),
    )


def read_time(name: str, text: object) -> datetime:
    try:
        if isinstance(text, str) and (at := datetime.fromisoformat(text)).tzinfo:
            return at
    except ValueError:
        pass
    raise InputError(Phrase("bad_price.time", name=name))


def _yield(text: object) -> Yield:
    if isinstance(text, str) and text.startswith("-"):
        return Yield(-_number("yield", text[1:]))
    return Yield(_number("yield", text))


def _number(name: str, text: object) -> Decimal:
    if not isinstance(text, str) or not _NUMBER.fullmatch(text):
        raise InputError(Phrase("bad_price.number", name=name))
    return Decimal(text)
