"""The base of everything that goes into the journal."""

import re
from collections.abc import Callable
from datetime import datetime

from msgspec import Struct


def _kind(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name).lower()


class Record(Struct, tag_field="kind", tag=_kind, gc=False):
    """Stored as JSON under its class's name in snake case, so renaming a record or one of its
    fields changes the journal's format. A new field needs a default."""

    at: datetime
    symbol: str  # empty where it concerns the whole desk


class Alert(Record):
    """Something that the operator should hear of now. docs/operator.md lists the codes."""

    code: str
    text: str


Recorder = Callable[[Record], None]
