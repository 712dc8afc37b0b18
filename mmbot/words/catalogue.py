"""The phrases of every TOML file in this folder, read at first use."""

from functools import cache
from typing import Literal

Language = Literal["en", "ru"]
LANGUAGES: tuple[Language, ...] = ("en", "ru")


@cache
def phrases() -> dict[str, list[str]]:
    """By `table.key`, a text for each language."""
    import tomllib
    from pathlib import Path

    return {
        f"{table}.{key}": texts
        for path in Path(__file__).parent.glob("*.toml")
        for table, entries in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for key, texts in entries.items()
    }
