"""Text and words as people type them."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Generic, Literal, TypeVar

from mmbot.words import Phrase

T = TypeVar("T")

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))
_SIGNS = str.maketrans("−–’", "--'")


def plain(text: str) -> str:
    """With ordinary spaces, digits and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).translate(_SIGNS)
    return text.strip().removeprefix("'")


def shown(text: str) -> str:
    """A user's text for a message: quoted, short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def guard_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula; `parse_text` undoes this."""
    return "'" + text if _FORMULA.match(text) else text


def parse_text(cell: str) -> str:
    text = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    if text.startswith('="') and text.endswith('"'):  # how exports keep an id's leading zeros
        return text[2:-1]
    return text


def fold(text: str) -> str:
    """A name or a word with its case, spaces and punctuation taken away."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("ё", "е")
    return "".join(filter(str.isalnum, plain))


class Words(Generic[T]):
    """Values with their spellings, parted by commas; messages offer the first of each."""

    def __init__(self, spellings: Mapping[T, str]) -> None:
        self._offered = ", ".join(words.split(",")[0] for words in spellings.values())
        self._values = {
            fold(word): value for value, words in spellings.items() for word in words.split(",")
        }

    def __contains__(self, text: str) -> bool:
        return fold(text) in self._values

    def parse(self, text: str) -> T:
        try:
            return self._values[fold(text)]
        except KeyError:
            raise ValueError(
                Phrase("bad_cell.not_one_of", strip=shown(text.strip()), offered=self._offered)
            ) from None


SIDES: Words[Literal["buy", "sell"]] = Words(
    {
        "buy": "buy, b, bid, bought, покупка, купля, купить, к",
        "sell": "sell, s, ask, offer, sold, продажа, продать, п",
    }
)
YES_OR_NO = Words({True: "yes, y, true, 1, да, истина", False: "no, n, false, 0, нет, ложь"})
