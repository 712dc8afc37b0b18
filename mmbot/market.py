"""Words and amounts that every package shares."""

from decimal import Decimal
from typing import Final, Literal

Side = Literal["buy", "sell"]
BUY: Final = "buy"
SELL: Final = "sell"
SIDES: Final[tuple[Side, Side]] = (BUY, SELL)
OPPOSITE: Final[dict[Side, Side]] = {BUY: SELL, SELL: BUY}

# Empty where the exchange did not say.
Liquidity = Literal["passive", "active", "self", ""]

ZERO: Final = Decimal(0)
KOPECK: Final = Decimal("0.01")
ROUBLES: Final = ("SUR", "RUB")  # the currency, as the exchange spells it
