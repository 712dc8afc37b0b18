"""A gateway's addresses: whose turn it is, and which have refused us."""

from mmbot.config.settings import FixSession

Address = tuple[str, int]


class Addresses:
    def __init__(self, section: FixSession) -> None:
        self.primary = section.host, section.port
        backup = section.backup_host or section.host, section.backup_port or section.port
        self._all = list(dict.fromkeys([self.primary, backup]))
        self.current = self.last_good = self.primary
        self._refused: set[Address] = set()

    def accepted(self) -> None:
        self.last_good = self.current
        self.forgive()

    def refused(self) -> bool:
        """Sets the current one aside; returns whether another is left."""
        self._refused.add(self.current)
        return len(self._refused) < len(self._all)

    def forgive(self) -> None:
        self._refused.clear()

    def move_on(self, *, from_the_top: bool) -> None:
        start = 0 if from_the_top else self._all.index(self.current) + 1
        in_turn = self._all[start:] + self._all[:start]
        self.current = next((one for one in in_turn if one not in self._refused), self.primary)
