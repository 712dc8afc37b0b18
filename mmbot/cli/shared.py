"""Options and output that the commands share."""

import sys
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli import language
from mmbot.cli.language import say
from mmbot.words import encode

if TYPE_CHECKING:
    from rich.console import Console

    from mmbot.config.desk_file import Config
    from mmbot.reports.words import Voice


def parse_day(text: str) -> date:
    day, _, rest = text.partition(".")
    month, _, year = rest.partition(".")
    try:
        dotted = len(year) == 4
        parsed = date(int(year), int(month), int(day)) if dotted else date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(say("usage.date", text=repr(text))) from None
    if not 1990 <= parsed.year <= 2100:
        raise typer.BadParameter(say("usage.years", text=repr(text)))
    return parsed


def day_option(name: str, help: str) -> object:
    """For `Annotated[date | None, day_option("--from", "...")]`."""
    return typer.Option(name, parser=parse_day, metavar="DATE", help=help, show_default=False)


ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="The desk file.", show_default=False)
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]


def console(*, stderr: bool = False) -> "Console":
    """Markup is off, so that users' text stays text; style with `rich.text.Text`."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_json(document: object) -> None:
    """Decimals become strings, and times ISO 8601."""
    import msgspec

    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.format(encode(document)) + b"\n")


def load(path: Path) -> "Config":
    """The desk file, with its warnings shown on standard error."""
    from mmbot.config.desk_file import load_config

    config = load_config(path)
    warn(config.warnings)
    return config


def voice(config: "Config | None" = None) -> "Voice":
    """How this run's reader is spoken to."""
    from mmbot.reports.words import Voice

    mandates = config.mandates.values() if config else ()
    return Voice.of(next(iter(mandates), None), language.current())


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        console(stderr=True).print(language.say("terminal.warning", text=warning), style="yellow")


def time_of_day(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")
