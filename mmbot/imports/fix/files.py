"""The lines of a FIX log that hold messages: from one file, or from several as one log."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from mmbot.errors import InputError
from mmbot.files.spool import Spool
from mmbot.files.text import Progress, Source
from mmbot.imports.fix.lines import BEGINNING, has_message
from mmbot.imports.notes import FileRead, Notes
from mmbot.words import Phrase

MAX_CHARACTERS_BEFORE = 200_000_000  # of an application's log, before its first message

# A line's place is one number: its file's index among the notes, and then its own number.
Line = tuple[int, str]
_LINES_IN_A_FILE = 10**12

_LONG_LINE = 10_000  # a capture of the wire has no line ends
_LINES_AT_AN_END = 100
_SENT = re.compile(r"52=(?<=[\D1]52=)(\d{8}-[\d:]{8})")  # some stand-ins for SOH end in 1
_SESSION = tuple(re.compile(rf"(?:\D|01){tag}=(\w+)") for tag in (49, 56, 34))


class NoMessagesError(InputError):
    """The file is not a FIX log."""


def place_of(line: int, notes: Notes) -> str:
    file, number = divmod(line, _LINES_IN_A_FILE)
    return notes.files[file].place(number)


def lines_in(source: Source, notes: Notes) -> Iterator[Line]:
    """From the block that has the first message on."""
    blocks = source.whole_lines(mixed=True, cut_before=BEGINNING)
    first_line, characters = len(notes.files) * _LINES_IN_A_FILE + 1, 0
    if "\0" in source.head_text() and not has_message(source.head_text()):
        raise InputError(Phrase("bad_file.not_text", name=source.name))
    for block in blocks:
        if has_message(block):
            notes.files.append(FileRead(source.name, "fix"))
            return _numbered(block, blocks, first_line)
        first_line, characters = first_line + block.count("\n"), characters + len(block)
        if characters > MAX_CHARACTERS_BEFORE:
            break
    raise NoMessagesError(Phrase("refused.no_reports", files=source.name))


def _numbered(block: str | None, others: Iterator[str], number: int) -> Iterator[Line]:
    while block is not None:
        lines = block.split("\n")
        yield from enumerate(lines, number)
        number, block = number + len(lines) - 1, next(others, None)


class _Sent(Struct, array_like=True, gc=False):
    second: str  # the latest SendingTime in its file so far, which sorts as text
    line: int
    text: str


class _Span(NamedTuple):
    """The numbers that one side of a session sent in one file."""

    began: str
    first: int
    last: int
    line: int


class FixFiles:
    """Merged by the times of sending. What two files both hold, the reader knows for a repeat."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._spool = Spool(_Sent, attrgetter("second"))
        self._spans: dict[tuple[str, str], list[_Span]] = {}

    def __bool__(self) -> bool:
        return bool(self._spool)

    def close(self) -> None:
        self._spool.close()

    def add(self, lines: Iterable[Line]) -> None:
        self._spool.add_run(self._timed(lines))

    def merged(self, progress: Progress | None) -> Iterator[Line]:
        self._remark_on_gaps()
        return map(attrgetter("line", "text"), self._spool.merged(progress))

    def _timed(self, lines: Iterable[Line]) -> Iterator[_Sent]:
        second = ""
        head: list[_Sent] = []
        tail: deque[_Sent] = deque(maxlen=_LINES_AT_AN_END)
        for line, whole in lines:
            for text in (
                re.split(f"(?={BEGINNING})", whole) if len(whole) > _LONG_LINE else (whole,)
            ):
                if BEGINNING in text:
                    if (found := _SENT.search(text)) and found[1] > second:
                        second = found[1]
                    sent = _Sent(second, line, text)
                    (head if len(head) < _LINES_AT_AN_END else tail).append(sent)
                    yield sent
        self._note_spans([*head, *tail])

    def _note_spans(self, ends: list[_Sent]) -> None:
        spans: dict[tuple[str, str], _Span] = {}
        for sent in ends:
            tags = [found[1] for tag in _SESSION if (found := tag.search(sent.text))]
            if len(tags) == 3 and tags[2].isdecimal() and len(tags[2]) < 19:
                session, number = (tags[0], tags[1]), int(tags[2])
                span = spans.get(session) or _Span(sent.second, number, number, sent.line)
                spans[session] = span._replace(last=number)
        for session, span in spans.items():
            self._spans.setdefault(session, []).append(span)

    def _remark_on_gaps(self) -> None:
        """A file that is missing takes its cancels with it."""
        for (sender, _), spans in self._spans.items():
            reached = None
            for span in sorted(spans):
                if reached is not None and span.first > reached + 1:
                    gap = {"sender": sender, "first": reached + 1, "last": span.first - 1}
                    self._notes.remark(
                        place_of(span.line, self._notes), Phrase("remark.gap", **gap)
                    )
                reached = span.last if span.first == 1 else max(span.last, reached or 0)
