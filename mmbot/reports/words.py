"""The Voice for a desk. The phrases themselves are in `mmbot.words`."""

from datetime import date, tzinfo
from typing import Self

from mmbot import words
from mmbot.rules.mandate import Mandate
from mmbot.words import Language


def keeps_quotes(mandate: Mandate) -> bool:
    """Only a Quote draws counter orders."""
    return bool(mandate.terms_on(date.max).counter_answer_seconds)


class Voice(words.Voice):
    zone: tzinfo

    @classmethod
    def of(cls, mandate: Mandate | None, language: Language) -> Self:
        if mandate is None:
            return cls(language)
        return cls(language, mandate.schedule.zone, quotes=keeps_quotes(mandate))
