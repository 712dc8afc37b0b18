"""Reading a long table quickly: each distinct cell is parsed once, and has no place of its own."""

from collections.abc import Callable
from typing import TypeVar

from mmbot.words import Phrase

T = TypeVar("T")

_MEMO_SIZE = 20_000


class CellError(Exception):
    """What is wrong with one row or message. Whoever is reading adds the place."""

    def __init__(self, column: str | None, reason: str) -> None:
        super().__init__(reason)
        self.column = column


def parsed(column: str, cell: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(cell)
    except ValueError as error:
        raise CellError(
            column, error.args[0] if cell.strip() else Phrase("bad_cell.missing", column=column)
        ) from None


class Memo(dict[str, T]):
    """One column's values by their cells: a long table repeats the same few."""

    def __init__(self, column: str, parse: Callable[[str], T]) -> None:
        self._column, self._parse = column, parse

    def __missing__(self, cell: str) -> T:
        if len(self) >= _MEMO_SIZE:
            self.clear()
        value = self[cell] = parsed(self._column, cell, self._parse)
        return value
