"""What holds for the whole desk at once. The desk writes it; each post reads it."""

from dataclasses import dataclass, field

from mmbot.risk.halts import WHOLE_DESK, Halts
from mmbot.risk.records import Halted
from mmbot.trading.reconciler import Abilities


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
    halts: Halts = field(default_factory=Halts)
    sees_market: bool = False  # so our own orders may be shown to us
    session_open: bool = True  # by the gateway's hours
    # Until an order is seen to outlive the cancel of another, where the dialect leaves that open.
    cancel_takes_all: bool = False

    def halt_of(self, symbol: str) -> Halted | None:
        return self.halts.get(WHOLE_DESK) or self.halts.get(symbol)
