"""Credit ratings against the floor of clause 2: B-, or kB- on the national scale of S&P."""

import re
from dataclasses import dataclass

from mmbot.words import Phrase

# S&P and Fitch write B-, and Moody's the same level B3.
_GRADE = re.compile(
    r"(?P<national>KZ?)?"
    r"(?:(?P<passes>AAA|(?:AA|A|BBB|BB|B)[+-]?|(?:AA|A|BAA|BA|B)[123])"
    r"|CCC[+-]?|CAA[123]|CC|CA|C|SD|RD|D|R|NR|WR)"
    r"(?P<other_national>\(KAZ\)|\.KZ)?"
)
_LATIN = str.maketrans("АВСК−–—", "ABCK---")


@dataclass(frozen=True)
class Rating:
    text: str
    suffices: bool


def parse_ratings(text: str) -> tuple[Rating, ...]:
    """One rating or several, such as "BB-; Ba3; kzA"."""
    return tuple(_rating(part.strip()) for part in re.split(r"[,;/]", text) if part.strip())


def _rating(text: str) -> Rating:
    grade = _GRADE.fullmatch("".join(text.upper().translate(_LATIN).split()))
    if not grade:
        raise ValueError(Phrase("repo.rating", text=repr(text[:60])))
    # Of national scales, the clause admits only that of S&P.
    return Rating(text, suffices=bool(grade["passes"]) and not grade["other_national"])
