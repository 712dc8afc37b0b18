"""Whether the operator may still declare a skip day."""

from datetime import date, datetime

from mmbot.compliance import skip_days
from mmbot.compliance.day import Day
from mmbot.compliance.verdict import SkipDays
from mmbot.market import Side


def is_in_time(today: Day, now: datetime) -> bool:
    """For today: before the duty ends or, on the strict reading, before it begins."""
    hours = today.duty.hours
    strict = "skip_day_afterwards" in today.mandate.strict
    return bool(hours) and now < (hours[0][0] if strict else hours[-1][1])


def days_to_spare(today: Day, side: Side, when: date) -> int:
    """Days that are declared already count against the month's budget."""
    same_month = when.replace(day=1) == today.date.replace(day=1)
    terms = today.mandate.terms_on(when)
    left = today.skip_days_left if same_month else skip_days.days_left(terms, SkipDays())
    spare: int = getattr(left, side)
    if side == "sell" and today.tally.flat_all_day:
        spare += left.zero_position
    declared = {
        *today.declared_later,
        *today.mandate.skip_days,
        *((today.date, s) for s in today.declared),
    }
    return spare - sum(
        today.date <= day != when and day.replace(day=1) == when.replace(day=1) and skipped == side
        for day, skipped in declared
    )
