"""Why quoting has stopped: a set of reasons for each instrument, and one for the whole desk."""

from collections.abc import Iterable, Iterator, Mapping

from mmbot.risk.records import Halted
from mmbot.words import joined

WHOLE_DESK = ""
MOST_OF_A_KIND = 20  # kept for `resume` to show; the journal has them all
# These only repeat themselves, with other figures, for as long as they hold.
_SAID_ONCE = ("fill_rate", "daily_loss", "rejects")


class Halts(Mapping[str, Halted]):
    """As a mapping, it gives the first reason of each symbol that is halted."""

    def __init__(self, reasons: Iterable[Halted] = ()) -> None:
        self.reasons: dict[str, list[Halted]] = {}
        for halted in reasons:
            self.add(halted)

    def __getitem__(self, symbol: str) -> Halted:
        return self.reasons[symbol][0]

    def __iter__(self) -> Iterator[str]:
        return iter(self.reasons)

    def __len__(self) -> int:
        return len(self.reasons)

    def all(self) -> list[Halted]:
        return [halted for reasons in self.reasons.values() for halted in reasons]

    def add(self, halted: Halted) -> bool:
        """Whether it is news."""
        reasons = self.reasons.setdefault(halted.symbol, [])
        alike = [known for known in reasons if known.reason == halted.reason]
        if any(halted.reason in _SAID_ONCE or known.text == halted.text for known in alike):
            return False
        if len(alike) >= MOST_OF_A_KIND:
            reasons.remove(alike[-1])
        reasons.append(halted)
        return True

    def lift(self, symbol: str) -> list[Halted]:
        return self.reasons.pop(symbol, [])

    def why(self, *symbols: str) -> str:
        """Every reason of these, in words; empty if there is none."""
        reasons = (self.reasons.get(symbol, ()) for symbol in symbols)
        return joined("; ", (halted.said for some in reasons for halted in some))
