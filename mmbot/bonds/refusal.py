"""Why a bond is not priced."""

from typing import Literal

from mmbot.words import Phrase, joined

Cause = Literal[
    "unreadable",
    "currency",
    "floater",
    "indexed",
    "mortgage",
    "kind",
    "no_horizon",
    "needs_schedule",
    "bad_schedule",
    "unconfirmed",
    "not_reproduced",
    "settlement",
    "no_price",
    "out_of_range",
]
Remedy = Literal[
    "by_price",
    "give_schedule",
    "own_schedule",
    "whole_schedule",
    "give_board",
    "save_board",
    "save_both",
    "name_board",
    "give_price",
    "give_curve",
    "check_figure",
]


class Unpriceable(Exception):
    """Its message gives the reason, and then what would mend it."""

    def __init__(self, cause: Cause, reason: str, remedy: Remedy) -> None:
        super().__init__(joined("; ", [reason, Phrase(f"bond_remedy.{remedy}")]))
        self.cause = cause
