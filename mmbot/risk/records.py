"""What risk puts on record."""

from decimal import Decimal
from typing import Literal

from mmbot.market import Side
from mmbot.record import Record, Worded
from mmbot.words import Stored

RiskReason = Literal[
    "price_collar",
    "order_size",
    "order_value",
    "position",
    "cash",
    "short_sale",
    "self_trade",
    "dv01",
]
HaltReason = Literal[
    "operator", "fill_rate", "daily_loss", "rejects", "reports_lost", "unreadable_report", "witness"
]


class RiskRefused(Record):
    """On record once while the same reason holds a side back."""

    side: Side
    price: Decimal
    quantity: int
    reason: RiskReason
    figures: str


class Halted(Record, Worded, omit_defaults=True):
    """One reason more. Those before it stand."""

    reason: HaltReason
    text: str
    phrase: Stored | None = None


class HaltLifted(Record, omit_defaults=True):
    """Every reason of this instrument's, or of the desk's."""

    loss_forgiven: Decimal | None = None  # the day's loss, in full knowledge of which it was lifted


class CashCorrected(Record):
    """The operator has counted the cash; from here on it is `adjustment` more than trades imply."""

    cash: Decimal
    adjustment: Decimal
    note: str = ""
