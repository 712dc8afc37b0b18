"""What `mmbot status` says of a day with no duty: how the last one went, and when the next is."""

from datetime import date, datetime

from msgspec import Struct

from mmbot.config.desk_file import Config
from mmbot.engine.desk_journal import open_journal
from mmbot.journal.errors import NoJournalError
from mmbot.reports.evidence import EmptyJournalError, Evidence
from mmbot.rules.calendar import DAY

DAYS_SOUGHT = 400


class LastVerdict(Struct):
    date: date
    verdicts: dict[str, str]  # by symbol


class DayOff(Struct):
    last_verdict: LastVerdict | None
    next_duty: datetime | None  # in the exchange's zone; None if there is none within a year


def day_off(config: Config, now: datetime) -> DayOff | None:
    """None on a day with some duty."""
    today, mandates = now.astimezone(config.zone).date(), config.mandates.values()
    if any(mandate.hours(today) for mandate in mandates):
        return None
    next_duty = None
    for ahead in range(1, DAYS_SOUGHT):
        if starts := [hours[0][0] for m in mandates if (hours := m.hours(today + ahead * DAY))]:
            next_duty = min(starts).astimezone(config.zone)
            break
    return DayOff(_last_verdict(config, now), next_duty)


def _last_verdict(config: Config, now: datetime) -> LastVerdict | None:
    """Days on which no daemon ran are judged too, or an old "met" would flatter."""
    try:
        with open_journal(config) as reader:
            evidence = Evidence(reader, now)
            judged = [v for v in evidence.verdicts(evidence.today) if v.verdict != "no_duty"]
    except (NoJournalError, EmptyJournalError):
        return None
    if not judged:
        return None
    day = judged[-1].date
    return LastVerdict(day, {each.instrument: each.verdict for each in judged if each.date == day})
