"""What can go wrong with a journal. Each cause has its own advice, in words/journal.toml."""

from mmbot.errors import InputError
from mmbot.words import Phrase

PASSING = ("busy", "unreachable", "database_full", "deposed")


class NoJournalError(InputError):
    pass


class DamagedJournalError(InputError):
    pass


class JournalAwayError(InputError):
    """It is busy or out of reach, so a later try may work."""


class JournalWriteError(Exception):
    """The batch may not be on record."""

    def __init__(self, problem: str, cause: str = "other") -> None:
        super().__init__(problem)
        self.problem, self.cause = problem, cause

    @property
    def passes(self) -> bool:
        """By itself, so that the daemon waits for it."""
        return self.cause in PASSING

    @property
    def is_removal(self) -> bool:
        return self.cause in ("taken_away", "lock_taken_away")

    @property
    def advice(self) -> str:
        return Phrase(f"journal_advice.{self.cause}")


def damaged(path: object, problem: str) -> DamagedJournalError:
    return DamagedJournalError(Phrase("journal.damaged", place=path, problem=problem))


def unusable(place: object, problem: str, cause: str) -> InputError:
    """For a journal that cannot be opened or read."""
    if cause == "damaged":
        return damaged(place, problem)
    advice = Phrase(f"journal_advice.{cause}")
    kind = JournalAwayError if cause in PASSING else InputError
    return kind(Phrase("journal.unusable", place=place, problem=problem, advice=advice))


def no_journal(place: object) -> NoJournalError:
    return NoJournalError(Phrase("journal.none", place=place))


def too_new(place: object, version: int, ours: int) -> InputError:
    return InputError(Phrase("journal.too_new", place=place, version=version, ours=ours))
