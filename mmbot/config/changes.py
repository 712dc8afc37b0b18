"""The desk file as flat keys, so that the journal can say what changed. Secrets are left out."""

import re
from collections.abc import Iterator

import msgspec
from pydantic import BaseModel, SecretStr

from mmbot.config.desk_file import Config

RELOADABLE = re.compile(
    r"(instruments\.(?P<symbol>.+?)\.|instrument_defaults\.)?"
    r"(quoting\.(?!allow_crossing)\w+|risk\.\w+|bonds\.\w+"
    r"|reference_(price|yield)|curve_spread_(bp|kind)|dv01)"
)


def flatten(config: Config) -> dict[str, str]:
    """Only what is set; a key that is absent has its default."""
    flat = dict(_keys("", config.settings))
    for section in config.settings.instruments:
        flat |= dict(_keys(f"instruments.{section.symbol}.", section))
    return flat


def changed(before: dict[str, str], after: dict[str, str]) -> dict[str, tuple[str, str]]:
    pairs = {key: (before.get(key, ""), after.get(key, "")) for key in sorted({*before, *after})}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def _keys(prefix: str, section: BaseModel) -> Iterator[tuple[str, str]]:
    for key in sorted(section.model_fields_set - {"instruments"}):
        value = getattr(section, key)
        if isinstance(value, BaseModel):
            yield from _keys(f"{prefix}{key}.", value)
        elif isinstance(value, frozenset | tuple | dict):
            plain = msgspec.to_builtins(value, str_keys=True) if isinstance(value, dict) else value
            yield prefix + key, msgspec.json.encode(plain, order="sorted", enc_hook=str).decode()
        elif not isinstance(value, SecretStr):
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)
