"""What a report does to an order, as two tables with every cell filled.

A report says what happened (ExecType, our `Change`) and how the order now stands (OrdStatus, our
`Standing`). CLAIMS reads the two together as one claim, and TRANSITIONS says what that claim does
to an order in each of our states. Trades are not here: the ledger books them in every state.

Both fail closed. Only the move `count` gives presence, and only the claim `working` leads to it.
What is unknown, or contradicts itself or our state, is `doubt`: no presence, and full exposure.
"""

from typing import Literal, cast, get_args

from mmbot.orders.events import Change, Standing
from mmbot.orders.order import State

Claim = Literal[
    "working",  # in the book, with a size left
    "pending",  # nothing new on whether it works
    "not_yet",  # received, and not in the book
    "held",  # taken out of the book, or of a kind that does not rest in it
    "used_up",
    "ended",  # just now
    "missing",  # gone, and no word of when
    "unclear",
    "old",  # overtaken by a report that we have taken already
]
Move = Literal[
    "stay",
    "count",  # live, at the report's price and size
    "revive",  # the same, and to be cancelled: its side may have been quoted anew
    "cap",  # as it was, but no larger than the report says
    "hold",  # held, and to be cancelled
    "doubt",  # doubted, and to be settled by a status request or a cancel
    "use_up",
    "end",
    "redate",  # of two ends, the earlier counts
    "lose",  # written off, and gone since it was last seen
    "past",  # the state stays; the report may still show what rested earlier
]

_CLAIMS = """
           live     changing not_yet  held     filled   ended    unknown  unclear  -
accepted   working  working  not_yet  held     used_up  ended    unclear  unclear  working
replaced   working  working  not_yet  held     used_up  ended    unclear  unclear  working
filled     working  pending  unclear  held     used_up  ended    unclear  unclear  working
busted     working  pending  unclear  held     used_up  ended    unclear  unclear  pending
corrected  working  pending  unclear  held     used_up  ended    unclear  unclear  pending
pending    pending  pending  not_yet  held     used_up  ended    unclear  unclear  pending
status     working  pending  not_yet  held     missing  missing  missing  unclear  pending
suspended  held     held     held     held     used_up  ended    unclear  unclear  held
rejected   pending  pending  not_yet  held     used_up  ended    unclear  unclear  ended
cancelled  unclear  unclear  unclear  unclear  used_up  ended    ended    unclear  ended
removed    unclear  unclear  unclear  unclear  used_up  ended    ended    unclear  ended
unclear    unclear  unclear  unclear  unclear  unclear  unclear  unclear  unclear  unclear
"""

_TRANSITIONS = """
             working  pending  not_yet  held   used_up  ended   missing  unclear  old
sent         count    stay     stay     hold   use_up   end     lose     doubt    past
live         count    cap      doubt    hold   use_up   end     lose     doubt    past
held         count    stay     stay     stay   use_up   end     lose     doubt    past
doubted      count    stay     stay     hold   use_up   end     lose     doubt    past
filled       count    stay     doubt    hold   stay     stay    stay     doubt    past
ended        doubt    stay     doubt    doubt  stay     redate  stay     doubt    past
written_off  revive   doubt    doubt    hold   use_up   end     stay     doubt    past
"""


def _read(text: str, rows: object, columns: object, cells: object) -> dict[str, dict[str, str]]:
    """A row, a column or a cell that is missing or misspelt stops the import."""
    heads, *lines = (line.split() for line in text.strip().splitlines())
    heads = [head.strip("-") for head in heads]
    table = {row: dict(zip(heads, values, strict=True)) for row, *values in lines}
    assert set(table) == set(get_args(rows)) and set(heads) == set(get_args(columns))
    assert {cell for row in table.values() for cell in row.values()} <= set(get_args(cells))
    return table


CLAIMS = cast(dict[Change, dict[Standing, Claim]], _read(_CLAIMS, Change, Standing, Claim))
TRANSITIONS = cast(dict[State, dict[Claim, Move]], _read(_TRANSITIONS, State, Claim, Move))
