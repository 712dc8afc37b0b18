"""What holds for the whole desk at once. The desk writes it; each post reads it."""

from dataclasses import dataclass, field

from mmbot.trading.reconciler import Abilities
from mmbot.trading.records import Halted

WHOLE_DESK = ""


@dataclass
class Conditions:
    abilities: Abilities = Abilities()  # noqa: RUF009 - frozen
    answer_timeout_seconds: float = 3
    status_requests: bool = True
    account_is_exclusive: bool = False
    logged_on: bool = False  # enough for a cancel
    ready: bool = False  # and no report is known to be missing, so new prices may go out
    stopping: bool = False
    cap_earned: bool = False
    halts: dict[str, Halted] = field(default_factory=dict)  # by symbol, or WHOLE_DESK

    def halt_of(self, symbol: str) -> Halted | None:
        return self.halts.get(WHOLE_DESK) or self.halts.get(symbol)
