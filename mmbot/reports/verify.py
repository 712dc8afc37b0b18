"""Whether a journal is as it was written, and whether its verdicts follow from its facts."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from msgspec import structs

from mmbot.compliance.verdict import Verdict
from mmbot.errors import InputError
from mmbot.files.values import shown
from mmbot.journal.history import History
from mmbot.journal.reader import Entry, Head, Reader
from mmbot.journal.records import CommandGiven, Stopped
from mmbot.journal.signed import Signed
from mmbot.reports.audit_log import EVERY_KIND
from mmbot.reports.hindsight import Mended, mended_verdicts
from mmbot.reports.signatures import Examiner, Vouching
from mmbot.words import Phrase

# A signed head goes on with its key's id and the signature.
_HEAD = re.compile(r"(\d{1,18}):([0-9a-f]{64})(?:[0-9a-f]{16}[0-9a-z+/]{86}==)?")


@dataclass
class Findings:
    head: Head | None = None
    problems: list[str] = field(default_factory=list)
    first_bad_record: int | None = None
    verdicts_checked: int = 0
    ends_abruptly: bool = False  # as after a crash, in a backup, or with its tail cut off
    mended: list[Mended] = field(default_factory=list)
    backdated: list[Entry[CommandGiven]] = field(default_factory=list)
    zone: tzinfo = UTC  # the exchange's
    is_signed: bool = False
    vouching: Vouching | None = None  # where keys were given


def parse_head(text: str) -> Head:
    """As copied from a page, which may have broken the line."""
    if match := _HEAD.fullmatch("".join(text.split()).lower()):
        return Head(int(match[1]), match[2], None)
    raise InputError(Phrase("verify.bad_head", text=shown(text)))


def verify(reader: Reader, known_head: Head | None = None, keys: Collection[str] = ()) -> Findings:
    """Raises DamagedJournalError for a file that cannot be read through."""
    reader.check_pages()
    if flaw := reader.first_flaw():
        return Findings(
            None,
            [Phrase("bad_journal.flaw", number=flaw.number, problem=flaw.problem)],
            flaw.number,
        )
    head = reader.head()
    if not head.number:
        return Findings(head, [Phrase("verify.empty")], 1)
    findings = Findings(head)
    if known_head:
        _check_head(reader, head, known_head, findings)
    _read_through(reader, keys, findings)
    _judge_again(reader, head, findings)
    return findings


def _read_through(reader: Reader, keys: Collection[str], findings: Findings) -> None:
    """Every record must be readable."""
    examiner, stopped = Examiner(reader, keys) if keys else None, False
    for entry in reader.entries(EVERY_KIND):
        if isinstance(entry.record, Signed):
            findings.is_signed = True
        else:
            stopped = isinstance(entry.record, Stopped)
        if examiner:
            examiner.see(entry)
    findings.ends_abruptly = not stopped and not reader.daemon_is_running
    if examiner:
        vouching = findings.vouching = examiner.conclusion()
        findings.problems += [flaw.problem for flaw in vouching.flaws]
        if vouching.flaws:
            findings.first_bad_record = vouching.first_unvouched


def _check_head(reader: Reader, head: Head, known: Head, findings: Findings) -> None:
    if known.number > head.number:
        findings.first_bad_record = head.number + 1
        findings.problems.append(
            Phrase("verify.tail_missing", number=head.number + 1, number2=known.number)
        )
    elif reader.hash_of(known.number) != known.hash:
        findings.problems.append(Phrase("verify.other_hash", number=known.number))


def _judge_again(reader: Reader, head: Head, findings: Findings) -> None:
    """As of the journal's own last record, so that the answer is the same on any later day."""
    history = History(reader)
    unchecked = dict(history.judged)
    obeyed = (
        entry for entry in history.trusted.entries([CommandGiven]) if not entry.record.refused
    )
    findings.backdated = [each for each in obeyed if each.record.request["command"] == "backdate"]
    findings.zone = next((m.schedule.zone for m in history.mandates.latest.values()), UTC)
    if history.first_day and head.recorded and unchecked:
        last = max(day for day, _ in unchecked)
        for past in history.days(history.first_day, last, head.recorded):
            if stored := unchecked.pop((past.day.date, past.day.mandate.symbol), None):
                findings.verdicts_checked += 1
                if difference := _difference(stored.record.verdict, past.verdict):
                    findings.first_bad_record = findings.first_bad_record or stored.number
                    findings.problems.append(
                        Phrase("verify.at", number=stored.number, problem=difference)
                    )
        findings.mended = list(mended_verdicts(reader, history, history.first_day, last))
    for (day, symbol), stored in unchecked.items():
        findings.first_bad_record = findings.first_bad_record or stored.number
        findings.problems.append(
            Phrase("verify.no_duty", number=stored.number, symbol=symbol, day=day)
        )


def _difference(stored: Verdict, again: Verdict) -> str:
    if stored == again:
        return ""
    about = Phrase("verify.about", instrument=stored.instrument, date=stored.date)
    if stored.verdict != again.verdict:
        before, after = (Phrase(f"verdict.{each.verdict}") for each in (stored, again))
        return Phrase("verify.other_verdict", about=about, verdict=before, verdict2=after)
    was, now = structs.asdict(stored), structs.asdict(again)
    names = ", ".join(name.replace("_", " ") for name in was if was[name] != now[name])
    return Phrase("verify.differs", about=about, names=names)
