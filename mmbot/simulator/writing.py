"""The exchange writes with simplefix, so that it cannot share a mistake with the bot's encoder."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

from simplefix import FixMessage


def encoded(msg_type: str, fields: Iterable[tuple[int, str]], encoding: str = "utf-8") -> bytes:
    message = FixMessage()
    message.append_pair(8, "FIX.4.4")
    message.append_pair(35, msg_type)
    # As `append_pair` would leave them, in a third of its time.
    message.pairs += [(b"%d" % tag, value.encode(encoding, "replace")) for tag, value in fields]
    raw: bytes = message.encode()
    return raw


@lru_cache(maxsize=4)
def stamp(utc: datetime) -> str:
    return f"{utc:%Y%m%d-%H:%M:%S}.{utc.microsecond // 1000:03}"
