"""The spread, measured against the bid."""

from decimal import Decimal


def too_wide(bid: Decimal, ask: Decimal, limit_percent: Decimal) -> bool:
    # Multiplied out, because a division would round. Equal to the limit is inside.
    return (ask - bid) * 100 > limit_percent * bid


def spread_percent(bid: Decimal, ask: Decimal) -> Decimal:
    """For showing; never compare it with a limit."""
    return (ask - bid) * 100 / bid
