"""What the commands that read other systems' files show of their reading."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mmbot.cli.language import say, worded
from mmbot.cli.shared import console

if TYPE_CHECKING:
    from mmbot.files.text import Progress
    from mmbot.imports.notes import Notes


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
    from rich.padding import Padding

    out = console(stderr=True)
    for title, *columns in notes.described():
        out.print(worded(title), style="dim")
        for line in columns:
            out.print(Padding(worded(line), (0, 0, 0, 2), expand=False), style="dim")
    for remark in notes.remarks(left_out_as):
        out.print(say("read.note", text=remark), style="yellow")
