"""Everything that an operator or officer reads, in English and Russian.

Each TOML file here holds one topic, as `key = [English, Russian]` under a `[table]`.
Code that knows its reader words a key at once: `say("table.key", count=3)`. Code that does not
makes a `Phrase("table.key", count=3)`, which a Voice words when it is shown.

| placeholder                      | gives                                                       |
|----------------------------------|-------------------------------------------------------------|
| `{x}`                            | by its type: number, day, clock time, span, phrase or list  |
| `{x:plain}`, `{x:moment}`, ...   | what the Voice's method of that name gives                  |
| `{n:bond|bonds}`, `{n:а|и|ок}`   | the form that goes with the number, without the number      |
"""

from mmbot.words.catalogue import LANGUAGES, Language, phrases
from mmbot.words.phrase import (
    Phrase,
    Stored,
    encode,
    english,
    joined,
    located,
    message_of,
    recall,
    split,
)
from mmbot.words.voice import Voice, capital

__all__ = [
    "LANGUAGES",
    "Language",
    "Phrase",
    "Stored",
    "Voice",
    "capital",
    "encode",
    "english",
    "joined",
    "located",
    "message_of",
    "phrases",
    "recall",
    "split",
]
