"""Numbers, dates and words as people type them.

Each parser raises ValueError with a reason fit to show; the caller adds the place.
"""

from collections.abc import Collection

from mmbot.files.conventions import UNSETTLED, Conventions
from mmbot.files.dates import day_first_shown, is_time_of_day, parse_date, parse_moment, parse_time
from mmbot.files.numbers import MAX_DIGITS, SheetNumber, mark_shown, parse_decimal, parse_whole
from mmbot.files.words import SIDES, YES_OR_NO, Words, fold, guard_text, parse_text, shown

__all__ = [
    "MAX_DIGITS",
    "SIDES",
    "UNSETTLED",
    "YES_OR_NO",
    "Conventions",
    "SheetNumber",
    "Words",
    "conventions_of",
    "fold",
    "guard_text",
    "is_time_of_day",
    "parse_date",
    "parse_decimal",
    "parse_moment",
    "parse_text",
    "parse_time",
    "parse_whole",
    "shown",
]


def conventions_of(cells: Collection[str], *, semicolons: bool = False) -> Conventions:
    """Cells that disagree with each other settle nothing."""
    typed = {cell for cell in cells if not (cell.isdecimal() or isinstance(cell, SheetNumber))}
    marks = set(map(mark_shown, typed)) - {None}
    orders = set(map(day_first_shown, typed)) - {None}
    return Conventions(
        decimal_mark=next(iter(marks)) if len(marks) == 1 else None,
        semicolons=semicolons,
        day_first=next(iter(orders)) if len(orders) == 1 else None,
    )
