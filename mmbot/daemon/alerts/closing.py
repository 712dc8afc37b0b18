"""A day's verdicts, whole: a few that are met must never pass for the desk's day."""

from collections.abc import Collection
from datetime import date
from itertools import takewhile

from mmbot.compliance.records import DayJudged
from mmbot.compliance.verdict import Verdict
from mmbot.engine.core import Core
from mmbot.rules.calendar import DAY


def verdicts_to_tell(engine: Core, day: date, fresh: Collection[Verdict]) -> list[Verdict]:
    """From the journal, since an earlier run may have given most. None if they are no news."""
    entries = engine.journal.reader.entries([DayJudged], newest_first=True)
    latest: dict[str, Verdict] = {}
    for entry in takewhile(lambda entry: entry.recorded.date() >= day - DAY, entries):
        if (verdict := entry.record.verdict).date == day:
            latest.setdefault(verdict.instrument, verdict)
    if day == engine.desk.day and any(
        post.monitor.day.duty.hours and symbol not in latest
        for symbol, post in engine.desk.listed.items()
    ):
        return []  # an instrument that leaves the desk is judged before the close
    if _had_duty(latest.values()) and not _had_duty(fresh):
        return []  # those with no duty are judged at midnight
    return [latest[symbol] for symbol in sorted(latest)]


def _had_duty(verdicts: Collection[Verdict]) -> bool:
    return any(verdict.verdict != "no_duty" for verdict in verdicts)
