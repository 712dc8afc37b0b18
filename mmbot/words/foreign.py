"""Recognising the English of the system or a library, so that it can be worded."""

import re
from functools import cache
from string import Formatter

from mmbot.words.catalogue import phrases

MOST_CHARACTERS = 1000


def recognise(text: str) -> tuple[str, dict[str, str]] | None:
    """A key of [foreign], with the values that fill its English to give `text`."""
    for key, pattern in _patterns().items() if len(text) <= MOST_CHARACTERS else ():
        if match := pattern.fullmatch(text):
            return key, match.groupdict()
    return None


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    return {
        key: _pattern(english)
        for key, (english, _) in phrases().items()
        if key.startswith("foreign.")
    }


def _pattern(template: str) -> re.Pattern[str]:
    parts = (
        re.escape(literal) + (f"(?P<{name}>.*?)" if name else "")
        for literal, name, _, _ in Formatter().parse(template)
    )
    return re.compile("".join(parts) + r"\.?", re.IGNORECASE)
