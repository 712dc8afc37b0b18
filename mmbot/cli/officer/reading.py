"""What the commands that read other systems' files show of their reading."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mmbot.cli.language import say, worded
from mmbot.cli.shared import console

if TYPE_CHECKING:
    from mmbot.files.text import Progress
    from mmbot.imports.notes import FileRead, Notes


@contextmanager
def progress_bar(title: str = "read.reading") -> Iterator["Progress | None"]:
    terminal = console(stderr=True)
    if not terminal.is_terminal:
        yield None
        return
    from rich.progress import Progress as Bar

    with Bar(console=terminal, transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(say(title), total=None)
        yield lambda done, whole: bar.update(task, completed=done, total=whole)


def print_notes(notes: "Notes", left_out_as: str = "left_out.rows") -> None:
    """On standard error. Files that were read alike are told of once."""
    from rich.padding import Padding

    out = console(stderr=True)
    alike: dict[str, list[FileRead]] = {}
    for file in notes.files:
        how = file.layout, file.columns, file.unused_columns, file.zone
        alike.setdefault(repr(how), []).append(file)
    for first, *others in alike.values():
        title, *lines = map(worded, first.described())
        out.print(title, style="dim")
        for line in lines + [say("read.alike", count=len(others))] * bool(others):
            out.print(Padding.indent(line, 2), style="dim")
    for remark in notes.remarks(left_out_as):
        out.print(say("read.note", text=remark), style="yellow")
