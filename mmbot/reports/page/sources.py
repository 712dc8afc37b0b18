"""Reports from the two kinds of evidence: the journal, and an order log."""

from collections.abc import Collection
from datetime import date
from hashlib import file_digest
from itertools import chain
from pathlib import Path

from mmbot.compliance.facts import TradeBusted
from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.files.sheets import Language
from mmbot.files.text import first_few
from mmbot.imports.notes import Notes
from mmbot.journal.records import Started
from mmbot.journal.signed import Signed
from mmbot.record import Record
from mmbot.reports.audit_log import circumstances
from mmbot.reports.evidence import Evidence, Speaker
from mmbot.reports.hindsight import changes
from mmbot.reports.page.dossier import Dossier
from mmbot.reports.page.figures import by_day
from mmbot.reports.page.report import Circumstance, Report
from mmbot.reports.sentences import standing_of
from mmbot.reports.words import Voice


def journal_report(
    evidence: Evidence,
    config: Config,
    first: date,
    last: date,
    language: Language = "en",
    symbols: Collection[str] = (),
) -> Report:
    evidence.require(first, last)
    say = evidence.voice(language)
    mandates = {s: m for s, m in evidence.every_mandate.items() if not symbols or s in symbols}
    edits = evidence.history.mandates.edits()
    day_of = evidence.history.day_of
    replaced = {before.schedule for before, edit in edits if day_of(edit.at) >= first}
    dossier, doubts = Dossier(mandates, language, replaced), []
    after, _ = evidence.history.numbers(max(first, evidence.first_day), evidence.today)
    if flaw := evidence.reader.first_flaw(after=max(0, min(after, evidence.head.number) - 1)):
        doubts.append(say("page.flaw", number=str(flaw.number)))
    # Today has no place in a longer report before its duty has begun.
    shown = min(last, max(first, evidence.last_begun))
    unattended = False
    for past in evidence.days(first, shown, symbols):
        if past.day.gets_verdict:
            verdict, hours = dossier.add(past), past.day.duty.hours
            if past.stored and past.stored.record.verdict != verdict and not doubts:
                doubts.append(say("page.differs", number=str(past.stored.number)))
            unattended |= bool(hours) and evidence.reaches < min(hours[-1][1], past.until)
    judged = {(verdict.date, verdict.instrument): verdict for verdict in dossier.verdicts}
    around = {
        (verdict.date, verdict.instrument): verdict
        for verdict in evidence.verdicts(shown)
        if verdict.instrument in mandates
    }
    signed = evidence.reader.last(Signed, after=min(after, evidence.head.number - 1))
    ends, started = say.moment(evidence.reaches), evidence.history.trusted.last(Started)
    topic = "watch" if started and started.record.watched else "page"
    return Report(
        config,
        dossier,
        first,
        last,
        known=list((around | judged).values()),
        source=say("page.from_journal", records=evidence.head.number, until=ends),
        head=str(evidence.head),
        signed=str(signed.record) if signed else "",
        doubts=doubts,
        notes=[say(f"{topic}.unattended", at=ends)] if unattended else [],
        circumstances=_circumstances(evidence, dossier),
        changes=changes(evidence, first, last, symbols, language),
    )


def _circumstances(evidence: Evidence, dossier: Dossier) -> list[Circumstance]:
    """Of the days that failed."""
    speaker = Speaker(evidence, dossier.language)
    failed = by_day(v for v in dossier.verdicts if standing_of(v) == "failed")
    found = [
        Circumstance(entry.record.at, entry.record.symbol, speaker(entry.record), entry.number)
        for day, verdicts in failed.items()
        for entry in circumstances(evidence, day, {verdict.instrument for verdict in verdicts})
        if any(_may_explain(entry.record, verdict) for verdict in verdicts)
    ]
    # A halt that lasts for days is told once.
    once = {(each.at, each.symbol, each.sentence): each for each in reversed(found)}
    return sorted(once.values(), key=lambda each: (each.at, each.number))


def _may_explain(record: Record, failed: Verdict) -> bool:
    """What began after the last breach explains none, and need not be put before the exchange."""
    if isinstance(record, TradeBusted):  # it may take back an earlier release
        return True
    began = (record.crashed_at if isinstance(record, Started) else None) or record.at
    return not failed.breaches or any(began <= breach.end for breach in failed.breaches)


def log_report(
    dossier: Dossier, config: Config, log: Path, *more: Path, notes: Notes | None = None
) -> Report:
    """`dossier` has been given the log, and `notes` tell how it was read."""
    days = [verdict.date for verdict in dossier.verdicts] or [date.today()]
    say = Voice(dossier.language)
    source = say("page.from_log", name=first_few([path.name for path in (log, *more)], 5))
    reading = [f"{path.name}: SHA-256 {_digest(path)}" for path in (log, *more) if more]
    reading += map(say.show, [*chain(*notes.described()), *notes.remarks()] if notes else ())
    digest = "" if more else _digest(log)
    period = days[0], days[-1]
    return Report(
        config, dossier, *period, dossier.verdicts, source, digest=digest, reading=reading
    )


def _digest(path: Path) -> str:
    if not path.is_file():  # a pipe cannot be read twice
        return ""
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()
