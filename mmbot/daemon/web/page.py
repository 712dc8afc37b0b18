"""The dashboard's page in one language. Its scripts find their phrases inside it."""

import html
import json
import re
from pathlib import Path

from mmbot.words import LANGUAGES, Language, phrases

STATIC = Path(__file__).with_name("static")
TABLE = "dash."


def page_in(language: Language) -> bytes:
    column = LANGUAGES.index(language)
    words = {k.removeprefix(TABLE): v[column] for k, v in phrases().items() if k.startswith(TABLE)}
    filled = {key: html.escape(text) for key, text in words.items()}
    filled |= {"language": language, "phrases": json.dumps(words).replace("<", "\\u003c")}
    template = (STATIC / "index.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: filled[slot[1]], template).encode()
