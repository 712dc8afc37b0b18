"""Finding our columns among the names in somebody's header.

A title is a name and perhaps a unit, as in "Время (МСК)". Each of our columns takes the title
with its best name. Two such titles, or a unit that the column does not know, refuse the file.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from mmbot.errors import InputError
from mmbot.files.units import Units, time_zone
from mmbot.files.values import fold, shown
from mmbot.words import Phrase

MAX_TITLE_CHARACTERS = 200
NO_COLUMN = "-"  # as in `--column mode=-`

_BREAK = re.compile(r"(?<=[^\W_])(?=[\W_])|(?<=[a-zа-я])(?=[A-ZА-Я])")
_SET_APART = re.compile(r"[^\w,(\[]*[,(\[]")  # what follows is a unit, understood or not


@dataclass(frozen=True)
class Column:
    """Aliases come best first, and those joined by | are equally good.

    Our own name is best of all, unless it stands among them. Case, spaces and punctuation do not
    matter in any name.
    """

    name: str
    aliases: Sequence[str] = ()
    required: bool = True
    free_text: bool = False  # so a cell such as 4.2 says nothing of the file's decimal mark
    units: Units | None = None  # without it, whatever follows a comma or a bracket is let by

    def ranks(self) -> dict[str, int]:
        return {fold(self.name): -1} | {
            fold(name): rank for rank, alike in enumerate(self.aliases) for name in alike.split("|")
        }

    def unit_in(self, title: str) -> object:
        for _, unit in reversed(_readings(title)):
            with suppress(ValueError):
                if self.units and (meaning := self.units(unit)):
                    return meaning
        return None

    def understands(self, unit: str) -> bool:
        if not unit or not self.units:
            return not unit
        try:
            self.units(unit)
        except ValueError:
            return False
        return True


class _Claim(NamedTuple):
    """A title that could be a column's; the least is the best."""

    rank: int
    strange_unit: bool
    position: int


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    """The `--column ours=theirs` options of a command."""
    mapping = {}
    for pair in pairs:
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise InputError(Phrase("bad_file.column_form", pair=shown(pair)))
        mapping[ours] = theirs
    return mapping


def checked_mapping(mapping: Mapping[str, str], columns: Iterable[Column]) -> dict[str, str]:
    """With our names as we spell them."""
    ours = {fold(column.name): column.name for column in columns}
    for name in mapping:
        if fold(name) not in ours:
            known = ", ".join(ours.values())
            raise InputError(Phrase("bad_file.column_name", name=shown(name), known=known))
    return {ours[fold(name)]: theirs for name, theirs in mapping.items()}


class HeaderFinder:
    """Tries rows as the header, and remembers the nearest miss in order to explain it."""

    def __init__(
        self, columns: Sequence[Column], mapping: Mapping[str, str] | None, *, insist: bool = True
    ) -> None:
        """`mapping` is None for a command that has no `--column`.

        Without `insist`, a file that lacks the user's name for a column may have one of ours.
        """
        self._advice = Phrase("header.rename" if mapping is None else "header.map")
        self._mapping = checked_mapping(mapping or {}, columns)
        # The user's choices go first, so that no alias takes a column away from them.
        self._columns = sorted(columns, key=lambda column: column.name not in self._mapping)
        self._ranks = {column.name: column.ranks() for column in columns}
        self._required = [column.name for column in columns if column.required]
        for name, theirs in self._mapping.items():
            if insist or theirs == NO_COLUMN:
                self._ranks[name] = {}
            if theirs != NO_COLUMN:
                self._ranks[name][fold(theirs)] = -2
                self._required += [name] * (insist and name not in self._required)
        self._names = {name for ranks in self._ranks.values() for name in ranks}
        self._nearest: tuple[str, Sequence[str], list[str]] | None = None
        self.nearness = 0.0  # of that miss: the share of the required columns that it has

    def match(self, cells: Sequence[str], place: str) -> dict[str, int] | None:
        """The position of each of our columns, if this row is the header."""
        claims = self._claims(cells)
        missing = [name for name in self._required if name not in claims]
        if missing or not claims:
            if claims and (nearness := 1 - len(missing) / len(self._required)) > self.nearness:
                self.nearness, self._nearest = nearness, (place, cells, missing)
            return None
        for column in self._columns:
            if best := claims.get(column.name):
                self._check(column, [cells[claim.position] for claim in best], best[0], place)
        return {name: best[0].position for name, best in claims.items()}

    def joined(self, upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
        """The titles, if these two rows are one header: names under a merged cell, or units."""
        figures = any(cell.lstrip()[:1].isdigit() for cell in lower)
        if figures or sum(bool(cell.strip()) for cell in upper) < 2:
            return None
        lower_is_whole = self._is_header(lower)
        titles, above, telling = [], "", False
        for top, low in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
            above = top or (above if low else "")  # a merged cell has its text in the first
            if not low or not above or low == top:
                title = low or top
            elif known := [t for t in (f"{low}, {above}", f"{above}, {low}") if self._knows(t)]:
                title = known[0]
            elif self._knows(low):
                unit = _unit_set_apart(above)
                title = low + unit if self._knows(low + unit) or not lower_is_whole else low
            else:
                title = low if lower_is_whole else f"{above}, {low}"
            titles.append(title)
            telling |= bool(low) and (self._knows(title) or low[0] in "([")
        return (
            titles if self._is_header(titles) and (telling or not self._is_header(upper)) else None
        )

    def mapped(self, titles: Sequence[str], positions: Mapping[str, int]) -> set[str]:
        """Our columns that the user's own names found, or turned off."""
        return {
            ours
            for ours, theirs in self._mapping.items()
            if theirs == NO_COLUMN
            or (ours in positions and fold(titles[positions[ours]]).startswith(fold(theirs)))
        }

    def failure(self, file_name: str) -> InputError:
        if self._nearest is None:
            wanted = self._required
            said = Phrase("header.none", place=file_name, wanted=wanted, advice=self._advice)
            return InputError(said)
        place, cells, missing = self._nearest
        wanted = [self._mapping.get(name, name) for name in missing]
        titles = [shown(cell.strip()) for cell in cells[:30] if cell.strip()]
        return InputError(
            Phrase("header.lacks", place=place, wanted=wanted, titles=titles, advice=self._advice)
        )

    def _is_header(self, cells: Sequence[str]) -> bool:
        claims = self._claims(cells)
        return bool(claims) and all(name in claims for name in self._required)

    def _knows(self, title: str) -> bool:
        return any(not best[0].strange_unit for best in self._claims([title]).values())

    def _claims(self, cells: Sequence[str]) -> dict[str, list[_Claim]]:
        """For each column that has any, the best of the titles that no earlier column took."""
        free = {
            position: known
            for position, cell in enumerate(cells)
            if (known := [each for each in _readings(cell) if each[0] in self._names])
        }
        found = {}
        for column in self._columns if free else ():
            claims = sorted(
                claim
                for position, known in free.items()
                if (claim := self._claim(column, position, *known[0]))
            )
            if claims:
                found[column.name] = [claim for claim in claims if claim[:2] == claims[0][:2]]
                del free[claims[0].position]
        return found

    def _claim(self, column: Column, position: int, name: str, unit: str) -> _Claim | None:
        rank = self._ranks[column.name].get(name)
        if rank is None:
            return None
        understood = column.understands(unit)
        return (
            _Claim(rank, not understood, position) if understood or _SET_APART.match(unit) else None
        )

    def _check(self, column: Column, titles: list[str], claim: _Claim, place: str) -> None:
        named = [shown(" ".join(title.split())) for title in titles]
        strange = claim.strange_unit
        if column.units is time_zone and column.name in self._mapping:
            # The user vouches for a column by naming it, but that does not tell us its zone.
            unit = _unit_set_apart(titles[0])
            strange |= not column.understands(unit) and not column.unit_in(titles[0])
        if strange and column.units:
            raise InputError(Phrase("header.unit", place=place, title=named[0], ours=column.name))
        if len(titles) > 1:
            raise InputError(
                Phrase("header.two", place=place, ours=column.name, one=named[0], other=named[1])
            )


@lru_cache(maxsize=1024)
def _readings(title: str) -> list[tuple[str, str]]:
    """Each way to part a title into a folded name and a unit, the longest name first."""
    if len(title) > MAX_TITLE_CHARACTERS:
        return []
    cuts = [len(title), *reversed([found.start() for found in _BREAK.finditer(title)])]
    return [(fold(title[:cut]), title[cut:]) for cut in cuts]


def _unit_set_apart(title: str) -> str:
    return next((unit for _, unit in reversed(_readings(title)) if _SET_APART.match(unit)), "")
