"""The written notice that must follow a technical failure."""

from datetime import date, datetime
from typing import NamedTuple

from mmbot.compliance.facts import OutageBegan, OutageEnded
from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.journal.records import Interrupted
from mmbot.reports.audit_log import Kinds
from mmbot.reports.evidence import Evidence
from mmbot.reports.letters.frame import BLANK, Draft, framed, member, named
from mmbot.reports.words import Voice
from mmbot.rules.calendar import DAY
from mmbot.rules.spans import NEVER, within
from mmbot.words import Phrase


class Failure(NamedTuple):
    since: datetime
    until: datetime  # NEVER while it lasts
    cause: str
    confirmed: bool


def failures_on(evidence: Evidence, day: date | None) -> list[Failure]:
    """That day's, or those of the latest day that had any."""
    confirmed = _confirmed(evidence)
    spans = [(failure.since, failure.until) for failure in confirmed]
    unconfirmed = [f for f in _interruptions(evidence) if not within(spans, f.since, f.until)]
    found = sorted([*confirmed, *unconfirmed])
    if found:
        schedule = evidence.schedule
        day = day or schedule.day_of(found[-1].since)
        start, end = schedule.moment(day), schedule.moment(day + DAY)
        found = [failure for failure in found if failure.since < end and start < failure.until]
    if not found:
        raise InputError(
            Phrase("bad_letter.no_failure", day=Phrase("bad_letter.on", day=day) if day else "")
        )
    return found


def _confirmed(evidence: Evidence) -> list[Failure]:
    """Each is on record once for every instrument."""
    kinds: Kinds = (OutageBegan, OutageEnded)
    records = (entry.record for entry in evidence.history.trusted.entries(kinds))
    found: list[Failure] = []
    for record in sorted(records, key=lambda record: record.at):
        running = bool(found) and found[-1].until == NEVER
        if isinstance(record, OutageBegan) and not running:
            found.append(Failure(record.at, NEVER, record.note, confirmed=True))
        elif isinstance(record, OutageEnded) and running:
            found[-1] = found[-1]._replace(until=record.at)
    return found


def _interruptions(evidence: Evidence) -> list[Failure]:
    """Lost links and crashes that reached into the hours of duty."""
    gaps = (entry.record.interruption for entry in evidence.history.trusted.entries([Interrupted]))
    found = []
    for gap in {gap.since: gap for gap in gaps}.values():
        first, end = evidence.schedule.day_of(gap.since), gap.until or evidence.now
        days = (first + n * DAY for n in range((evidence.schedule.day_of(end) - first).days + 1))
        hours = (mandate.hours(day) for day in days for mandate in evidence.mandates.values())
        if any(within(spans, gap.since, end) for spans in hours):
            found.append(Failure(gap.since, gap.until or NEVER, gap.cause, confirmed=False))
    return found


def _when(at: datetime, say: Voice) -> str:
    return "" if at == NEVER else say("failure.when", day=at.astimezone(say.zone).date(), time=at)


def notice(
    config: Config, failures: list[Failure], say: Voice, dated: date, cause: str = ""
) -> Draft:
    """`cause` is the officer's own wording, in place of the operator's."""
    terms = next(iter(config.mandates.values())).terms_on(failures[0].since.date())
    clause = say.cite(terms.clause("technical_failure_excused"))
    body = [
        say("failure.opening", member=member(config), securities=named(config, config.mandates)),
        *(
            say(
                "failure.lasting" if failure.until == NEVER else "failure.mended",
                since=_when(failure.since, say),
                until=_when(failure.until, say),
                zone=say.zone_name,
                cause=(cause or (failure.cause if failure.confirmed else BLANK)).rstrip("."),
            )
            for failure in failures
        ),
        say("failure.told", blank=BLANK),
        say(
            "failure.excused" if terms.technical_failure_excused else "failure.noted", clause=clause
        ),
    ]
    notes = [
        say("failure.unconfirmed", since=say.moment(failure.since), cause=failure.cause)
        for failure in failures
        if not failure.confirmed
    ]
    notes += [] if terms.technical_failure_excused else [say("failure.no_excuse")]
    return Draft(framed(config, say, dated, say("failure.title"), body), notes)
