"""What the commands that read or print tables share."""

import textwrap
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli import language
from mmbot.files.text import one_line
from mmbot.words import Voice

if TYPE_CHECKING:
    from rich.console import Console

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="OURS=THEIRS", help="Your file's name for a column; may be repeated."
    ),
]

_GAP = "  "


def print_table(
    out: "Console",
    header: Sequence[str],
    rows: Iterable[Sequence[str | int | Decimal | date | None]],
) -> None:
    """Numbers to the right. No figure is ever cut or folded, and long tables print quickly."""
    values = list(rows)
    numeric = [any(isinstance(row[i], int | Decimal) for row in values) for i in range(len(header))]
    say = Voice(language.current(), None)
    lines = [header, *([one_line(say.show(value)) for value in row] for row in values)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    first, *others = (
        _GAP.join(
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )
    out.out(first, style="bold")
    out.file.writelines(f"{line}\n" for line in others)


def print_hanging(out: "Console", label: str, text: str) -> None:
    wrapper = textwrap.TextWrapper(out.width, break_on_hyphens=False, break_long_words=False)
    wrapper.initial_indent, wrapper.subsequent_indent = label, " " * len(label)
    out.out(wrapper.fill(text))
