"""A sentence whose reader is not known yet, and the way that it is stored."""

import warnings
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Self, SupportsIndex

from mmbot.words.voice import Voice, Wordable

Stored = dict[str, Any]  # {"code": ..., "values": {...}}, fit for JSON

_ENGLISH = Voice("en", None)
_KINDS = {"number": Decimal, "time": datetime, "day": date, "span": timedelta}


class Phrase(Wordable):
    """It is its English text, so it goes wherever a `str` does, an InputError included.

    An f-string or `str.join` keeps only the English: nest it, add to it, or use `joined`.
    Give it times in the exchange's zone.
    """

    def __new__(cls, code: str, /, **values: object) -> Self:
        values = {name: _kept(value) for name, value in values.items()}
        try:
            english = _ENGLISH(code, **values)
        except LookupError as error:  # no alert may stop the daemon for want of words
            warnings.warn(f"the phrase {code} lacks {error}", stacklevel=2)
            english = f"{code} {values}"
        return cls.made(english, code, values)

    @classmethod
    def made(cls, english: str, code: str, values: dict[str, Any]) -> Self:
        phrase = str.__new__(cls, english)
        phrase.code, phrase.values = code, values
        return phrase

    def __add__(self, other: str) -> str:
        return joined("", filter(None, [self, other]))

    def __radd__(self, other: str) -> str:
        return joined("", filter(None, [other, self]))

    def __mul__(self, times: SupportsIndex) -> str:
        return joined("", [self] * times)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.made, (str.__str__(self), self.code, self.values)


def joined(between: str, parts: Iterable[str]) -> str:
    """As `between.join(parts)`, but each part can still be worded."""
    kept = list(parts)
    if len(kept) < 2:
        return kept[0] if kept else ""
    return Phrase.made(between.join(kept), "", {"between": between, "parts": kept})


def located(*parts: object) -> str:
    """`place: cause`, where the cause may be a caught error."""
    return joined(": ", map(message_of, parts))


def split(text: str, stored: Stored | None = None) -> tuple[str, Stored | None]:
    """The plain English and the code with its values, as a record or a JSON document keeps them."""
    return (str(text), _packed(text)) if isinstance(text, Phrase) else (text, stored)


def recall(text: str, stored: Stored | None) -> str:
    """Undoes `split`. What was stored with no code, or in a way unknown here, stays as it is."""
    try:
        return _unpacked(stored | {"text": text}) if stored else text  # type: ignore[return-value]
    except (LookupError, ValueError, TypeError, AttributeError):
        return text


def message_of(thing: object) -> str:
    """As `str(thing)`, but a Phrase stays one, inside an error too."""
    said = thing.args[0] if isinstance(thing, Exception) and len(thing.args) == 1 else thing
    return said if isinstance(said, Phrase) else str(thing)


def english(value: object) -> str:
    """The `enc_hook` for msgspec, which takes no subclass of `str`."""
    if isinstance(value, Phrase):
        return str(value)
    raise NotImplementedError(type(value))


def encode(document: object) -> bytes:
    """As JSON, in which a Phrase is its English."""
    from msgspec import json

    return json.encode(document, enc_hook=english)


def _kept(value: object) -> object:
    match value:
        case None | str() | int() | Decimal() | date() | timedelta():
            return value
        case float():
            return Decimal(repr(value))
        case list() | tuple():
            return [_kept(each) for each in value]

    return message_of(value)


def _packed(value: object) -> Any:
    from msgspec import to_builtins

    if isinstance(value, Phrase):
        return {"code": value.code, "values": {k: _packed(v) for k, v in value.values.items()}}
    if isinstance(value, list):
        return [_packed(each) for each in value]
    for name, kind in _KINDS.items():
        if isinstance(value, kind):
            return {name: to_builtins(value)}
    return value


def _unpacked(value: Any) -> object:
    from msgspec import convert

    if isinstance(value, list):
        return [_unpacked(each) for each in value]
    if not isinstance(value, dict):
        return value
    if "code" not in value:
        ((name, text),) = value.items()
        return convert(text, _KINDS[name])
    values = {name: _unpacked(each) for name, each in value["values"].items()}
    english = value.get("text") or _ENGLISH.word(value["code"], values)
    return Phrase.made(english, value["code"], values)
