"""The two classes of collateral, and the terms that each allows (clauses 2, 4 and 6)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final, Literal

from mmbot.errors import InputError
from mmbot.words import Phrase, joined

Term = int | Literal["intraday"]

INTRADAY: Final = "intraday"
GOVERNMENT_TERMS: Final[tuple[Term, ...]] = (INTRADAY, 1, 2, 3, 7, 14, 28)
MAX_DECIDED_TERMS = 5
MAX_TERM_DAYS = 30

_DAYS = re.compile(r"([0-9]{1,4})(?:[.,]0{1,2})? ?(?:d|days?|д|дн|день|дня|дней)?\.?")
_WORDS: dict[str, Term] = {
    "intraday": INTRADAY,
    "интрадей": INTRADAY,
    "внутридневное": INTRADAY,
    "overnight": 1,
    "овернайт": 1,
}


@dataclass(frozen=True)
class Collateral:
    government: bool
    # Those that the exchange's board decided on; empty where they are not known.
    decided_terms: tuple[Term, ...] = ()

    def __post_init__(self) -> None:
        if self.government and self.decided_terms:
            raise InputError(Phrase("repo.standard_terms"))
        if len(set(self.decided_terms)) > MAX_DECIDED_TERMS:
            raise InputError(Phrase("repo.most_terms", most=MAX_DECIDED_TERMS))
        for term in self.decided_terms:
            _check_length(term)

    @property
    def terms(self) -> tuple[Term, ...]:
        return GOVERNMENT_TERMS if self.government else self.decided_terms

    def check(self, term: Term) -> None:
        if self.terms and term not in self.terms:
            whose = (
                Phrase("repo.government_allows")
                if self.government
                else Phrase("repo.security_allows")
            )
            raise InputError(
                Phrase(
                    "repo.bad_term", term=term_text(term), whose=whose, terms=terms_text(self.terms)
                )
            )
        _check_length(term)

    def instrument(self, symbol: str, term: Term) -> str:
        """All government securities make one instrument for each term (clause 6)."""
        what = Phrase("repo.government_securities") if self.government else symbol
        return joined(", ", [what, term_text(term)])


def _check_length(term: Term) -> None:
    if term != INTRADAY and not 1 <= term <= MAX_TERM_DAYS:
        raise InputError(Phrase("repo.long_term", term=term_text(term), most=MAX_TERM_DAYS))


GOVERNMENT = Collateral(government=True)
OTHER = Collateral(government=False)


def parse_term(text: str) -> Term:
    word = " ".join(text.casefold().split())
    if days := _DAYS.fullmatch(word):
        return int(days[1])
    if word not in _WORDS:
        raise ValueError(Phrase("repo.not_a_term", word=repr(word[:60])))
    return _WORDS[word]


def parse_terms(text: str) -> tuple[Term, ...]:
    """A list such as "intraday, 7, 14 days", shortest first."""
    parts = re.split(r"[,;/]|\s+(?=\d)|\s(?:and|и)\s", text.strip())
    terms = {parse_term(part) for part in parts if part.strip()}
    return tuple(sorted(terms, key=lambda term: 0 if term == INTRADAY else term))


def term_text(term: Term) -> str:
    return Phrase("repo.intraday_term") if term == INTRADAY else Phrase("repo.days", count=term)


def terms_text(terms: Iterable[Term]) -> str:
    *others, last = terms
    return joined(
        ", ", [*(term_text(t) if t == INTRADAY else str(t) for t in others), term_text(last)]
    )
