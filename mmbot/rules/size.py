"""The size that a side must show, and why."""

from typing import Literal

from msgspec import Struct

from mmbot.market import SELL, Side
from mmbot.rules.programme import Terms

Basis = Literal["minimum", "volume", "position", "released", "skip_day"]


class Requirement(Struct, frozen=True):
    size: int
    basis: Basis
    clause: str
    working: str  # the arithmetic, in figures alone so that it reads in any language


def reaches_step_down(terms: Terms, traded: int, opposite: int) -> bool:
    if terms.step_down == "none":
        return False
    volume = traded if terms.step_down == "gross" else traded - opposite
    return volume >= terms.step_down_volume


def released(terms: Terms, side: Side, traded: int, opposite: int) -> Requirement:
    volume = f"{traded}" if terms.step_down == "gross" else f"{traded} - {opposite}"
    working = f"{volume} >= {terms.step_down_volume}"
    return Requirement(0, "released", terms.clause("step_down", side), working)


def skip_day(terms: Terms, side: Side) -> Requirement:
    return Requirement(0, "skip_day", terms.clause(f"skip_days_{side}"), "")


def required_size(
    terms: Terms, side: Side, traded: int, position: int, deliveries_due: int, *, strict: bool
) -> Requirement:
    """For a side that is neither released nor skipped. `position` is the settled holding."""
    minimum = terms.min_size
    fall = traded if terms.size_falls_with_volume else 0
    fall_clause = terms.clause("size_falls_with_volume", side) if fall else ""
    capped = side == SELL and terms.sell_capped_by_position
    if capped and position - deliveries_due < minimum:
        free = position - deliveries_due
        held = f"{position} - {deliveries_due}" if deliveries_due else f"{position}"
        if strict:
            size, working = min(minimum - fall, free), f"min({minimum} - {fall}, {held})"
        else:
            size, working = free - fall, f"min({minimum}, {held}) - {fall}"
        size = max(1, size)
        clause = ", ".join(filter(None, (fall_clause, terms.clause("sell_capped_by_position"))))
        return Requirement(size, "position", clause, f"max(1, {working}) = {size}")
    if fall:
        floor = 1 if capped else 0
        size = max(floor, minimum - fall)
        working = f"{minimum} - {fall}" if minimum > fall else f"max({floor}, {minimum} - {fall})"
        return Requirement(size, "volume", fall_clause, f"{working} = {size}")
    return Requirement(minimum, "minimum", terms.clause("min_size"), f"{minimum}")
