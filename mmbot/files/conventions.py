"""How one file writes its numbers and dates."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conventions:
    """What a file's other cells say about values such as 1,234 and 01/02/2024."""

    decimal_mark: str | None = None
    semicolons: bool = False  # spreadsheets part cells so where the comma is the decimal mark
    day_first: bool | None = None


UNSETTLED = Conventions()
