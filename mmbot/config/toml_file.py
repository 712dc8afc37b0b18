"""Reading a TOML file. Light on imports, because `ctl kill` must be quick."""

import os
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from mmbot.errors import InputError
from mmbot.files.text import read_text
from mmbot.words import Phrase, located

MAX_BYTES = 4_000_000


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, max_bytes=MAX_BYTES), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        escape = any(word in str(error) for word in ("Unescaped", "hex value"))
        hint = Phrase("bad_desk.windows_path") if escape else ""
        raise InputError(Phrase("bad_desk.not_toml", path=path, error=error, hint=hint)) from None
    except (RecursionError, ValueError):
        raise InputError(Phrase("bad_desk.too_deep", path=path)) from None


def beside(desk_file: Path, path: Path | str) -> Path:
    """Relative paths start at the desk file's folder."""
    try:
        return locate(path, desk_file.absolute().parent)
    except InputError as error:
        raise InputError(located(desk_file, error)) from None


def locate(path: Path | str, folder: Path) -> Path:
    if "\0" in str(path):
        raise InputError(Phrase("bad_desk.nul", path=repr(str(path))))
    try:
        return folder / Path(path).expanduser()
    except RuntimeError:
        raise InputError(Phrase("bad_desk.unknown_home", path=repr(str(path)))) from None


def state_dir_of(desk_file: Path) -> Path:
    """Without checking the rest of the file: a typo elsewhere must not disable the kill switch."""
    return beside(desk_file, _setting(desk_file, "desk", "state_dir") or "state")


def state_dir_among_lines(desk_file: Path) -> Path | None:
    """Of a file that is not TOML, if the slip is in another line than the one that names it."""
    try:
        lines = [line.strip() for line in read_text(desk_file, max_bytes=MAX_BYTES).splitlines()]
        named = [line for line in lines if "state_dir" in line and not line.startswith("#")]
        written = tomllib.loads("\n".join(named))["state_dir"] if named else "state"
        return beside(desk_file, _variable("desk", "state_dir") or str(written))
    except (InputError, KeyError, RecursionError, ValueError):
        return None


def journal_url_of(desk: Path) -> str:
    """Likewise; empty for a journal in SQLite. `desk` may be a state folder."""
    if url := _variable("journal", "url"):
        return url
    file = _setting(desk, "journal", "url_file")
    if file and not (url := read_secret(beside(desk, file))):
        raise InputError(Phrase("bad_desk.empty_url", desk=desk, file=file))
    return url


def read_secret(path: Path) -> str:
    return read_text(path, max_bytes=4096).strip()


def _setting(desk: Path, section: str, key: str) -> str:
    table = None if desk.is_dir() else read_toml(desk).get(section)
    return _variable(section, key) or (str(table.get(key, "")) if isinstance(table, dict) else "")


def _variable(section: str, key: str) -> str:
    name = f"mmbot_{section}__{key}"
    return next((value for given, value in os.environ.items() if given.lower() == name), "")
