"""The places where we read a text in the market maker's favour. A desk can make each strict."""

from typing import Literal

Reading = Literal[
    "spread_at_depth",
    "reductions_add_up",
    "window_covers_spread",
    "own_withdrawal_opens_window",
    "skip_day_afterwards",
    "start_tolerance",
]

READINGS: dict[Reading, str] = {
    "spread_at_depth": "the spread is taken where the required size is reached",
    "reductions_add_up": "the position cap and the fall with volume add up",
    "window_covers_spread": "a requote window also covers a spread left too wide",
    "own_withdrawal_opens_window": "our own withdrawal opens a requote window",
    "skip_day_afterwards": "a skip day can be charged afterwards, for part of a day",
    "start_tolerance": "the first seconds of a period are excused",
}
