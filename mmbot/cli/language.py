"""The language of this run: `--lang`, or else the variable, or else the desk file's setting.

`--lang` may stand anywhere in any command, so it is taken out before the command is parsed.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from mmbot.errors import InputError
from mmbot.words import LANGUAGES, Language, Voice

VARIABLE = "MMBOT_DESK__LANGUAGE"
LANGUAGE_HELP = "Any command takes --lang ru or --lang en, over the desk file's language."


@dataclass
class _Choice:
    asked: str | None = None
    desk_file: str = ""
    written: object = None  # in the desk file, once it has been looked at
    in_json: Language = "en"


_choice = _Choice()


@contextmanager
def chosen_by(arguments: Sequence[str]) -> Iterator[list[str]]:
    """Gives the arguments without `--lang`. The variable carries it to the daemon's settings."""
    global _choice
    _choice, before = _Choice(), os.environ.get(VARIABLE)
    rest = iter(arguments)
    kept: list[str] = []
    for argument in rest:
        name, equals, value = argument.partition("=")
        if name == "--lang":
            _choice.asked = (value if equals else next(rest, "")).lower()
            continue
        if name == "--config" or kept[-1:] in (["--config"], ["-c"]):
            _choice.desk_file = value if name == "--config" else argument
        kept += [argument, *rest] if argument == "--" else [argument]
    if _choice.asked:
        os.environ[VARIABLE] = _choice.asked
    try:
        yield kept
    finally:
        _choice = _Choice()
        os.environ.pop(VARIABLE, None)
        if before is not None:
            os.environ[VARIABLE] = before


def check() -> None:
    if _choice.asked not in (None, *LANGUAGES):
        raise InputError(f"--lang: {_choice.asked!r} is not one of {', '.join(LANGUAGES)}")


def insist(language: Language) -> None:
    """A command's own `--language`, which reaches the sentences in its JSON too."""
    _choice.asked = _choice.in_json = language


def in_json() -> Language:
    return _choice.in_json


def current() -> Language:
    wanted = _choice.asked or os.environ.get(VARIABLE) or _written()
    return next((language for language in LANGUAGES if language == wanted), "en")


def say(key: str, /, **values: object) -> str:
    """Each time is shown in its own zone."""
    return Voice(current(), None).word(key, values)


def worded(value: object) -> str:
    return Voice(current(), None).show(value)


def _written() -> object:
    """Read apart from the other settings, since a fault in those must be told in this language."""
    if _choice.written is None:
        _choice.written = ""
        with suppress(InputError, OSError, LookupError, TypeError):
            _choice.written = _setting_in(Path(_choice.desk_file))
    return _choice.written


def _setting_in(path: Path) -> object:
    from mmbot.config.toml_file import MAX_BYTES, read_toml
    from mmbot.files.text import read_text

    if not path.is_file():
        return ""
    try:
        return read_toml(path)["desk"]["language"]
    except InputError:  # it is not TOML, but this one line may be sound
        line = re.search(r"(?m)^\s*language\s*=\s*['\"](\w+)", read_text(path, max_bytes=MAX_BYTES))
        return line[1] if line else ""
