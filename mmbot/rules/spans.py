"""Stretches of time, each from its start up to but not including its end."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

Span = tuple[datetime, datetime]
LONG_AGO = datetime.min.replace(tzinfo=UTC)
NEVER = datetime(9000, 1, 1, tzinfo=UTC)


def within(spans: Iterable[Span], start: datetime, end: datetime) -> list[Span]:
    clipped = ((max(begins, start), min(ends, end)) for begins, ends in spans)
    return [(begins, ends) for begins, ends in clipped if begins < ends]


def without(spans: list[Span], holes: Iterable[Span]) -> list[Span]:
    for start, end in holes:
        if start < end:
            spans = [
                piece
                for begins, ends in spans
                for piece in ((begins, min(ends, start)), (max(begins, end), ends))
                if piece[0] < piece[1]
            ]
    return spans


def length(spans: Iterable[Span]) -> timedelta:
    return sum((end - start for start, end in spans), timedelta())
