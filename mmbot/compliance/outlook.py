"""How much room a day has left."""

from datetime import datetime, timedelta
from typing import NamedTuple

from mmbot.compliance import ruling
from mmbot.compliance.day import Day
from mmbot.rules.spans import NEVER, length, within

# Enough to notice and mend a link before a presence day is out of reach.
SLACK_WARNING = timedelta(minutes=15)


class PresenceOutlook(NamedTuple):
    present: timedelta
    needed: timedelta  # still to go; zero or less once reached
    slack: timedelta  # the absence that can still be afforded; below zero it is out of reach
    met: bool


def presence_outlook(day: Day, now: datetime) -> PresenceOutlook:
    present = day.presence.until(now)
    needed = timedelta(minutes=day.terms.presence_minutes) - present
    # What was not observed may have been presence, so it does not put the day out of reach.
    left = length(within(day.duty.spans, now, NEVER)) + length(day.sight.unobserved(now))
    return PresenceOutlook(present, needed, left - needed, ruling.presence_met(day, present))


def deadline(day: Day, now: datetime) -> datetime:
    """When the day is lost, or a breach begins, if nothing is mended from now on."""
    if day.terms.presence_minutes:
        outlook = presence_outlook(day, now)
        return NEVER if outlook.met or outlook.slack < timedelta() else now + outlook.slack
    lapses = (day.open_lapse("buy"), day.open_lapse("sell"), day.open_lapse("spread"))
    due = (day.breach_due(x, now) for x in lapses if x and not day.skippable(x.fault))
    return min(due, default=NEVER)


def clock_text(left: timedelta) -> str:
    minutes, seconds = divmod(max(0, round(left.total_seconds())), 60)
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"
