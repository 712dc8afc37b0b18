"""What the live monitor puts on record as a day goes by. `DayJudged` has the last word."""

from datetime import datetime
from decimal import Decimal

from mmbot.compliance.facts import Fact
from mmbot.compliance.verdict import Budget, Cause, Fault, Opening, Verdict
from mmbot.market import Side
from mmbot.record import Record
from mmbot.rules.size import Requirement


class RequirementChanged(Record):
    """A right changed what a side must show: a smaller size, a release or a declared skip day."""

    side: Side
    requirement: Requirement


class WindowOpened(Record):
    fault: Fault
    cause: Cause
    until: datetime
    clause: str


class SkipDayCharged(Record):
    """The side would be in breach from `at`, and a skip day clears that."""

    side: Side
    budget: Budget
    left: int
    clause: str


class BreachBegan(Record):
    fault: Fault
    cause: Cause
    since: datetime
    clause: str
    figures: str  # what rested and what was required, when the monitor noticed


class BreachEnded(Record):
    fault: Fault
    start: datetime


class BreachVoided(Record):
    """A late report, or a confirmed technical failure, shows that it did not begin at `start`."""

    fault: Fault
    start: datetime


class DayMet(Record):
    """Under a presence programme: the time or the volume has been reached."""

    presence_seconds: int
    volume: int
    reward: Decimal
    clause: str


class DayJudged(Record):
    """A later one for the same day and instrument replaces it."""

    verdict: Verdict
    opening: Opening


class Rejudged(Record):
    """These facts, also on record by themselves, came in after their day had passed."""

    facts: list[Fact]


Notice = (
    RequirementChanged
    | WindowOpened
    | SkipDayCharged
    | BreachBegan
    | BreachEnded
    | BreachVoided
    | DayMet
    | DayJudged
)
