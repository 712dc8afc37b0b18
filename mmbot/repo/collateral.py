"""The two classes of collateral, and the terms that each allows (clauses 2, 4 and 6)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final, Literal

from mmbot.errors import InputError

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
            raise InputError("government securities have the standard terms only (clause 4)")
        if len(set(self.decided_terms)) > MAX_DECIDED_TERMS:
            raise InputError(f"a security has at most {MAX_DECIDED_TERMS} terms (clause 4)")
        for term in self.decided_terms:
            _check_length(term)

    @property
    def terms(self) -> tuple[Term, ...]:
        return GOVERNMENT_TERMS if self.government else self.decided_terms

    def check(self, term: Term) -> None:
        if self.terms and term not in self.terms:
            whose = "government securities allow" if self.government else "this security allows"
            raise InputError(
                f"a term of {term_text(term)} is not allowed: "
                f"{whose} {terms_text(self.terms)} (clause 4)"
            )
        _check_length(term)

    def instrument(self, symbol: str, term: Term) -> str:
        """All government securities make one instrument for each term (clause 6)."""
        return f"{'government securities' if self.government else symbol}, {term_text(term)}"


def _check_length(term: Term) -> None:
    if term != INTRADAY and not 1 <= term <= MAX_TERM_DAYS:
        raise InputError(
            f"a term of {term_text(term)} is not allowed: "
            f"a term is Intraday or from 1 to {MAX_TERM_DAYS} days (clause 4)"
        )


GOVERNMENT = Collateral(government=True)
OTHER = Collateral(government=False)


def parse_term(text: str) -> Term:
    word = " ".join(text.casefold().split())
    if days := _DAYS.fullmatch(word):
        return int(days[1])
    if word not in _WORDS:
        raise ValueError(f"{word[:60]!r} is not a term: give days, or intraday (clause 4)")
    return _WORDS[word]


def parse_terms(text: str) -> tuple[Term, ...]:
    """A list such as "intraday, 7, 14 days", shortest first."""
    parts = re.split(r"[,;/]|\s+(?=\d)|\s(?:and|и)\s", text.strip())
    terms = {parse_term(part) for part in parts if part.strip()}
    return tuple(sorted(terms, key=lambda term: 0 if term == INTRADAY else term))


def term_text(term: Term) -> str:
    return "Intraday" if term == INTRADAY else f"{term} day{'s' * (term != 1)}"


def terms_text(terms: Iterable[Term]) -> str:
    *others, last = terms
    return ", ".join([*(str(term).capitalize() for term in others), term_text(last)])
