"""What the monitor concludes, and what one day hands to the next."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.market import Side
from mmbot.rules.readings import Reading
from mmbot.rules.spans import Span

Fault = Literal["buy", "sell", "spread", "counter"]
FAULTS: dict[Fault, str] = {
    "buy": "buy side short",
    "sell": "sell side short",
    "spread": "spread too wide",
    "counter": "counter order unanswered",
}
Cause = Literal[
    "open",  # nothing had been quoted yet
    "withdrawal",
    "removal",  # a withdrawal by the exchange
    "unseen",  # we lost sight of the order, and no report shows that it went on resting
    "unobserved",  # of another system, which may have orders that we have not seen
    "full_fill",
    "partial_fill",
    "order",  # a new or amended order
    "counter",
    "requirement",  # the required size rose: a bust or a corrected position
]
Budget = Literal["buy", "sell", "zero_position"]
# What time that was not observed on an earlier day has left unknown.
Unknown = Literal["skip_days", "position"]


class Breach(Struct, frozen=True):
    fault: Fault
    start: datetime
    end: datetime
    clause: str
    cause: Cause
    since: datetime  # when the fault began; excuses covered the time from then to `start`


class SkipDays(Struct, frozen=True):
    """A count for each monthly budget."""

    buy: int = 0
    sell: int = 0
    zero_position: int = 0


class Verdict(Struct, frozen=True, kw_only=True):
    date: date
    instrument: str
    verdict: Literal["met", "failed", "no_duty", "not_observed"]
    complete: bool = True  # False while the day's duty time is still running
    exemption: str = ""  # why there was no duty
    released: tuple[Side, ...] = ()
    skipped: tuple[Side, ...] = ()
    breaches: tuple[Breach, ...] = ()
    cleared: tuple[Breach, ...] = ()  # by a skip day
    charged: tuple[Budget, ...] = ()
    skip_days_left: SkipDays = SkipDays()
    relies_on: tuple[Reading, ...] = ()
    bought: int = 0
    sold: int = 0
    position: int = 0  # the holding after the day's trades
    turnover: Decimal = Decimal(0)
    presence_seconds: int = 0
    volume: int = 0  # within the session, self-trades left out
    passive_value: Decimal = Decimal(0)
    reward: Decimal = Decimal(0)  # unrounded
    counter_orders: int = 0
    declined: int = 0
    unobserved: tuple[Span, ...] = ()  # of duty time
    depends_on: tuple[Unknown, ...] = ()  # why a day that looks met is not called so


class Settlement(Struct, frozen=True):
    """The net of the trades that settle on one day."""

    day: date
    quantity: int
    cost: Decimal


class Opening(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """All that a day inherits: with the mandate and the day's facts, it decides the verdict."""

    day: date
    holding: int
    spent: Decimal = Decimal(0)  # on all purchases so far, less what sales have brought in
    settlements: tuple[Settlement, ...] = ()
    # Under "" as the desk reads the rules, and under each reading as if that one were strict.
    skip_days_used: dict[str, SkipDays] = {}
    declared: tuple[tuple[date, Side], ...] = ()
    suspended: bool = False
    outage: bool = False
    restored: datetime | None = None  # when the last technical failure ended
    excused_until: datetime | None = None  # in its place under revision 1
    unobserved: bool = False
    position_unsure: bool = False
    skip_days_unsure: SkipDays = SkipDays()  # this month's that unobserved time may have taken
