"""`mmbot init`: a commented desk file to start from."""

import re
import shlex
from datetime import datetime
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from mmbot.cli.language import current, say
from mmbot.errors import InputError
from mmbot.words import Phrase

USUAL_FILE = Path("desk.toml")
PRACTICE_DAYS = 366


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write it.")] = USUAL_FILE,
    programme: Annotated[
        str, typer.Option(metavar="NAME", help="One of `mmbot programme list`.")
    ] = "bcse-bond",
    practice: Annotated[
        bool,
        typer.Option("--practice", help="Trade at all hours and on all days, with the dashboard."),
    ] = False,
    monitor: Annotated[
        bool, typer.Option("--monitor", help="For `mmbot monitor`: a drop copy, and no gateway.")
    ] = False,
) -> None:
    """Write a commented desk file to start from.

    It runs against `mmbot sim` as it is. No file is ever overwritten.
    """
    from mmbot.config.desk_file import example_desk_file

    example = example_desk_file(programme)
    text = _for_practice(example) if practice else example.read_text(encoding="utf-8")
    text = _for_monitor(text) if monitor else text
    if current() != "en":
        text = text.replace("\n[desk]\n", f'\n[desk]\nlanguage = "{current()}"\n', 1)
    path = path / USUAL_FILE if path.is_dir() else path
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(Phrase("setup.exists", path=path)) from None
    option = f"--config {shlex.quote(str(path))}"
    print(say("setup.wrote", path=path, programme=programme), end="\n\n")
    steps = {
        "check-config": f"check-config {option}",
        "sim": f"sim {option}{' --other-system' * monitor}",
        "run": f"{'monitor' if monitor else 'run'} {option}",
    }
    width = max(map(len, steps.values())) + 2
    for step, typed in steps.items():
        print(f"  mmbot {typed:{width}} # {say(f'setup.{step}')}")
    print(f"\n{say('setup.practice' if practice else 'setup.real')}")


def _for_monitor(text: str) -> str:
    """With a state folder of its own, since a monitor cannot use a journal that `run` has."""
    replacements = {
        r"# Try it: .*": "# For `mmbot monitor`. Try it beside `mmbot sim --other-system`.",
        r"\[gateway\]": "[drop_copy]",
        r'target_comp_id = "EXCH"': 'target_comp_id = "DROPCOPY"',
        r"max_messages_per_second = .*\n": "",
        r'state_dir = "(\w+)"': r'state_dir = "\1-monitor"',
    }
    return _with_lines(text, replacements).replace("MMBOT_GATEWAY__", "MMBOT_DROP_COPY__")


def _for_practice(example: Path) -> str:
    from mmbot.config.desk_file import load_config
    from mmbot.rules.calendar import DAY

    schedule = load_config(example).schedule
    today = datetime.now(schedule.zone).date()
    days = (today + count * DAY for count in range(PRACTICE_DAYS))
    days_off = " ".join(f"{day}," for day in days if not schedule.is_working_day(day))
    listed = fill(days_off, 90, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
    replacements = {
        r"periods = .*": 'periods = [["00:00", "24:00"]]   # PRACTICE: round the clock',
        r"# extra_trading_days = .*": (
            f"extra_trading_days = [           # PRACTICE: a year's days off\n{listed}\n]"
        ),
        r'state_dir = "state" {0,3}': 'state_dir = "practice"',
        r"step_down = true .*": "step_down = false                # PRACTICE: go on once released",
        r"# \[web\]": "[web]  ",
    }
    return _with_lines(example.read_text(encoding="utf-8"), replacements)


def _with_lines(text: str, replacements: dict[str, str]) -> str:
    for line, replacement in replacements.items():
        text = re.sub(f"(?m)^{line}", replacement, text, count=1)
    return text
