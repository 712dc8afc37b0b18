"""Finding our columns among the names in somebody's header row."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mmbot.errors import InputError
from mmbot.files.values import fold, shown

_UNIT = re.compile(r"[,(\[].*", re.S)  # as in "Price (RUB)" and "МДО, шт."


@dataclass(frozen=True)
class Column:
    """Aliases come best first. Case, spaces and punctuation do not matter in any name."""

    name: str
    aliases: Sequence[str] = ()
    required: bool = True
    free_text: bool = False  # so a cell such as 4.2 says nothing of the file's decimal mark


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    """The `--column ours=theirs` options of a command."""
    mapping = {}
    for pair in pairs:
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise InputError(f"--column {shown(pair)}: write it as ours=theirs, such as price=Px")
        mapping[ours] = theirs
    return mapping


class HeaderFinder:
    """Tries rows as the header, and remembers the nearest miss in order to explain it."""

    def __init__(self, columns: Sequence[Column], mapping: Mapping[str, str]) -> None:
        ours = {fold(column.name): column.name for column in columns}
        for name in mapping:
            if fold(name) not in ours:
                known = ", ".join(ours.values())
                raise InputError(f"--column {shown(name)}: the columns here are {known}")
        self._mapping = {ours[fold(name)]: theirs for name, theirs in mapping.items()}
        # The user's choices go first, so that no alias takes a column away from them.
        self._spellings = {name: [fold(theirs)] for name, theirs in self._mapping.items()}
        for column in columns:
            names = (column.name, *column.aliases)
            self._spellings.setdefault(column.name, [fold(name) for name in names])
        self._required = [c.name for c in columns if c.required or c.name in self._mapping]
        self._nearest: tuple[int, str, Sequence[str], list[str]] | None = None

    def match(self, cells: Sequence[str], place: str) -> dict[str, int] | None:
        """The position of each of our columns, if this row is the header."""
        whole = [fold(cell) for cell in cells]
        bare = [fold(_UNIT.sub("", cell)) for cell in cells]
        positions: dict[str, int] = {}
        doubled = []
        for name, spellings in self._spellings.items():
            found = _positions(spellings, whole, positions) or _positions(
                spellings, bare, positions
            )
            if found:
                positions[name] = found[0]
            if len(found) > 1:
                doubled.append(name)
        missing = [name for name in self._required if name not in positions]
        if missing or not positions:
            if len(positions) > (self._nearest[0] if self._nearest else 0):
                self._nearest = (len(positions), place, cells, missing)
            return None
        if doubled:
            raise InputError(f"{place}: two columns could be {doubled[0]}; rename or remove one")
        return positions

    def failure(self, file_name: str) -> InputError:
        advice = "name yours with --column ours=theirs"
        if self._nearest is None:
            wanted = ", ".join(self._required)
            return InputError(f"{file_name}: found no header with the columns {wanted}; {advice}")
        _, place, cells, missing = self._nearest
        wanted = ", ".join(self._mapping.get(name, name) for name in missing)
        present = ", ".join(shown(cell.strip()) for cell in cells[:30] if cell.strip())
        return InputError(f"{place}: no column for {wanted} among {present}; {advice}")


def _positions(spellings: list[str], names: list[str], taken: Mapping[str, int]) -> list[int]:
    for spelling in spellings:
        if spelling in names:
            free = [i for i, n in enumerate(names) if n == spelling and i not in taken.values()]
            if free:
                return free
    return []
