"""An instrument as the exchange lists it."""

from dataclasses import dataclass
from decimal import Decimal

from mmbot.rules.mandate import Mandate


@dataclass(frozen=True)
class Security:
    """Without a mandate it trades at all hours and is not judged. What is empty is not checked."""

    symbol: str
    price: Decimal  # where the fair price starts
    tick: Decimal | None = None
    lot_size: int = 1
    mandate: Mandate | None = None
    account: str = ""  # named in the market maker's status, like the mode
    mode: str = ""
    mode_tag: int = 336
