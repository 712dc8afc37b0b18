"""A price as it arrives. Whether it is fresh and believable is the desk's question."""

import json
import re
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from mmbot.errors import InputError

MOST_BYTES = 4096
_NUMBER = re.compile(r"[0-9]{1,13}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")
# A JSON number keeps its digits, and never passes through a float.
_decode = json.JSONDecoder(parse_float=str, parse_int=str).decode


class FedPrice(NamedTuple):
    price: Decimal
    at: datetime
    best_bid: Decimal | None
    best_offer: Decimal | None


def read_price(payload: bytes) -> FedPrice:
    if len(payload) > MOST_BYTES:
        raise InputError(f"it is over {MOST_BYTES} bytes")
    try:
        fields = _decode(payload.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError('it is not JSON such as {"price": "100.25", "time": "..."}')
    bid, offer = fields.get("bid"), fields.get("offer", fields.get("ask"))
    return FedPrice(
        _number("price", fields.get("price")),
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
    raise InputError(f"`{name}` must be a time with an offset, such as 2026-12-21T10:30:00+03:00")


def _number(name: str, text: object) -> Decimal:
    if not isinstance(text, str) or not _NUMBER.fullmatch(text):
        raise InputError(f"`{name}` must be a positive number such as 100.25")
    return Decimal(text)
