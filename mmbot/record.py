"""The base of everything that goes into the journal."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import ClassVar

from msgspec import Struct

from mmbot.words import Stored, recall, split


def _kind(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name).lower()


class Record(Struct, tag_field="kind", tag=_kind, gc=False):
    """Stored as JSON under its class's name in snake case, so renaming a record or one of its
    fields changes the journal's format. A new field needs a default."""

    at: datetime
    symbol: str  # empty where it concerns the whole desk


class Worded:
    """For a struct whose text may be given as a Phrase. That field keeps the English, and
    `phrase` the code and values, so that `said` can be read in either language."""

    __slots__ = ()
    _worded: ClassVar[str] = "text"  # the field's name
    phrase: Stored | None

    def __post_init__(self) -> None:
        text, phrase = split(getattr(self, self._worded), self.phrase)
        setattr(self, self._worded, text)
        setattr(self, "phrase", phrase)  # noqa: B010 - the slot is the struct's

    @property
    def said(self) -> str:
        return recall(getattr(self, self._worded), self.phrase)


class Alert(Record, Worded, omit_defaults=True):
    """Something that the operator should hear of now. docs/operator.md lists the codes."""

    code: str
    text: str
    phrase: Stored | None = None


Recorder = Callable[[Record], None]
