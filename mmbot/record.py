"""The base of everything that goes into the journal."""

import re
from collections.abc import Callable
from datetime import datetime

from msgspec import Struct

from mmbot.words import Stored, recall, split


def _kind(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name).lower()


class Record(Struct, tag_field="kind", tag=_kind, gc=False):
    """Stored as JSON under its class's name in snake case, so renaming a record or one of its
    fields changes the journal's format. A new field needs a default."""

    at: datetime
    symbol: str  # empty where it concerns the whole desk


class Alert(Record, omit_defaults=True):
    """Something that the operator should hear of now. docs/operator.md lists the codes."""

    code: str
    text: str  # give it a Phrase; the record keeps its English here, and its code in `phrase`
    phrase: Stored | None = None

    def __post_init__(self) -> None:
        self.text, self.phrase = split(self.text, self.phrase)

    @property
    def said(self) -> str:
        return recall(self.text, self.phrase)


Recorder = Callable[[Record], None]
