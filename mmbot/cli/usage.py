"""A command line that is wrong, told in the reader's language."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperGroup

from mmbot.cli import language
from mmbot.errors import InputError
from mmbot.words import Phrase

# typer does not name it, and later releases have a click of their own.
UsageError: Any = typer.BadParameter.__base__


class Commands(TyperGroup):
    def make_context(self, *args: Any, **kwargs: Any) -> Any:
        with _worded():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: Any) -> Any:
        with _worded():
            return super().invoke(ctx)


@contextmanager
def _worded() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        if language.current() == "en" or type(error).__name__ == "NoArgsIsHelpError":
            raise
        command = error.ctx.command_path if error.ctx else "mmbot"
        problem = " ".join(error.format_message().split())
        raise InputError(Phrase("usage.wrong", problem=problem, command=command)) from None
