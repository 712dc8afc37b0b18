"""Putting a new table of instruments into a programme file, with the rest of its text kept."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path

import tomli_w
from msgspec import structs

from mmbot.config.programme_file import load_programme
from mmbot.config.toml_file import MAX_BYTES
from mmbot.errors import InputError
from mmbot.files.sheets import replacing
from mmbot.files.text import read_text
from mmbot.rules.programme import Listing
from mmbot.words import Phrase

_TABLE = re.compile(r"^instruments\s*=\s*\[.*?^\]\n?", re.M | re.S)
_FIRST_SECTION = re.compile(r"^(?:#.*\n)*\[", re.M)


def write_programme(
    base: Path, listings: Mapping[str, Listing], output: Path, since: date | None = None
) -> None:
    """With `since`, earlier days keep the old table; without, the latest table is replaced."""
    latest = load_programme(base).editions[-1].since
    if since and since <= latest:
        raise InputError(Phrase("bad_programme.from_too_early", latest=latest))
    text = read_text(base, max_bytes=MAX_BYTES).rstrip() + "\n"
    table = "".join(["instruments = [\n", *map(_line, listings.values()), "]\n"])
    if since:
        text += f"\n[[changes]]\nfrom = {since}\n{table}"
    elif old := list(_TABLE.finditer(text)):
        text = text[: old[-1].start()] + table + text[old[-1].end() :]
    else:
        text = _FIRST_SECTION.sub(lambda section: f"{table}\n{section[0]}", text, count=1)
    if output.exists() and not output.is_file():
        raise InputError(Phrase("bad_programme.not_a_file", output=output))
    with replacing(output) as draft:
        draft.write_text(text, encoding="utf-8")
        if not _holds(draft, listings):
            raise InputError(Phrase("bad_programme.layout", base=base))


def _holds(path: Path, listings: Mapping[str, Listing]) -> bool:
    try:
        return load_programme(path).listings == listings
    except InputError:
        return False


def _line(listing: Listing) -> str:
    # Decimals go in as strings, which no TOML reader takes for binary fractions.
    pairs = (
        tomli_w.dumps({key: f"{value:f}" if isinstance(value, Decimal) else value}).strip()
        for key, value in structs.asdict(listing).items()
        if value not in (None, "")
    )
    return f"  {{ {', '.join(pairs)} }},\n"
