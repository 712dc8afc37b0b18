"""The limits that the gate holds."""

from decimal import Decimal
from typing import Protocol

from msgspec import Struct


class Limits(Struct, frozen=True):
    """One instrument's."""

    collar_percent: Decimal
    max_order_size: int
    max_order_value: Decimal
    max_position: int
    # The instrument's share of the desk-wide limits, where the desk file sets none.
    cash: Decimal
    daily_loss: Decimal


class RiskSettings(Protocol):
    """What the gate reads straight from the desk file's `[risk]`."""

    @property
    def max_cash(self) -> Decimal | None: ...

    @property
    def max_daily_loss(self) -> Decimal | None: ...

    @property
    def max_dv01(self) -> Decimal | None: ...

    @property
    def allow_short_sales(self) -> bool: ...


def differs(price: Decimal, other: Decimal, percent: Decimal) -> bool:
    return abs(price - other) * 100 > percent * other
