"""What the desk was bound to, from each edit of its file to the next."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from msgspec import structs

from mmbot.compliance.facts import MandateChanged
from mmbot.journal.reader import Reader
from mmbot.journal.records import Configured
from mmbot.journal.trusted import Trusted
from mmbot.rules.calendar import DAY
from mmbot.rules.mandate import REVISION, Mandate
from mmbot.rules.programme import Terms


class Mandates:
    def __init__(self, reader: Reader | Trusted, *, mended: bool = False) -> None:
        """`mended`: as if this revision had recorded every edition."""
        trusted = reader if isinstance(reader, Trusted) else Trusted(reader)
        self.editions = [entry.record for entry in trusted.entries([Configured])]
        # Revision 1 gave an edit a whole day, and so wrote no facts for it.
        self.unrecorded: list[MandateChanged] = []
        if mended:
            old = {edition.at for edition in self.editions if edition.revision == 1}
            self.unrecorded = [change for _, change in self.edits() if change.at in old]
            self.editions[1:] = map(_from_its_moment, self.editions[1:])
        self.editions = [_under(e, REVISION if mended else e.revision) for e in self.editions]

    @property
    def latest(self) -> dict[str, Mandate]:
        return self.editions[-1].mandates if self.editions else {}

    def current(self, symbol: str) -> Mandate:
        """Also of an instrument that has left the desk file."""
        return self.on(symbol, date.max)

    def bound_on(self, day: date) -> dict[str, Mandate]:
        in_force = (edition for edition in reversed(self.editions) if edition.since <= day)
        return next(in_force, self.editions[0]).mandates

    def on(self, symbol: str, day: date) -> Mandate:
        """As the day began; its facts hold the edits that were made during it."""
        naming = [edition for edition in self.editions if symbol in edition.mandates]
        in_force = (edition for edition in reversed(naming) if edition.since <= day)
        edition = next(in_force, naming[0])
        mandate = edition.mandates[symbol]
        return _retired(mandate) if self._has_left(edition, mandate, day) else mandate

    def with_past_terms(self, mandate: Mandate) -> Mandate:
        """So that what is reckoned over many days, such as a reward, takes each day's own."""
        terms: list[tuple[date, Terms | None]] = []
        for edition in self.editions:
            if known := edition.mandates.get(mandate.symbol):
                since = edition.since if terms else date.min
                terms = [dated for dated in terms if dated[0] < since]
                terms += [(max(day, since), each) for day, each in known.terms]
        return structs.replace(mandate, terms=tuple(terms))

    def edits(self) -> Iterator[tuple[Mandate, MandateChanged]]:
        """Each change to an instrument's mandate, after what it replaced."""
        known = dict(self.editions[0].mandates) if self.editions else {}
        for edition in self.editions[1:]:
            then = {symbol: _retired(mandate) for symbol, mandate in known.items()}
            then |= edition.mandates
            for symbol, before in known.items():
                if then[symbol] != before:
                    yield before, MandateChanged(edition.at, symbol, then[symbol])
            known = then

    def _has_left(self, naming: Configured, mandate: Mandate, day: date) -> bool:
        """Before the day's duty began, since leaving ends none that has."""
        after = (later for edition, later in pairwise(self.editions) if edition is naming)
        successor = next(after, None)
        if successor is None or mandate.symbol in successor.mandates:
            return False
        day_of = mandate.schedule.day_of
        old = (edition for edition in self.editions if edition.revision == 1)
        if any(day_of(edition.at) == day and mandate.symbol in edition.mandates for edition in old):
            return False  # under revision 1 it was back for the whole day
        left_on = day_of(successor.at)
        if day != left_on:
            return day > left_on
        hours = mandate.hours(day)
        return not hours or successor.at <= hours[0][0]


def _retired(mandate: Mandate) -> Mandate:
    return structs.replace(mandate, retired=True)


def _from_its_moment(edition: Configured) -> Configured:
    schedule = next(iter(edition.mandates.values())).schedule
    return structs.replace(edition, since=schedule.day_of(edition.at) + DAY)


def _under(edition: Configured, revision: int) -> Configured:
    mandates = {s: structs.replace(m, revision=revision) for s, m in edition.mandates.items()}
    return structs.replace(edition, mandates=mandates, revision=revision)
