"""Words that every package shares."""

from typing import Final, Literal

Side = Literal["buy", "sell"]
BUY: Final = "buy"
SELL: Final = "sell"
SIDES: Final[tuple[Side, Side]] = (BUY, SELL)
OPPOSITE: Final[dict[Side, Side]] = {BUY: SELL, SELL: BUY}

# Empty where the exchange did not say.
Liquidity = Literal["passive", "active", "self", ""]
