"""Whatever bears on a day's verdict and was done afterwards, or beside the day's trading."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import NamedTuple

from msgspec import structs

from mmbot.compliance.verdict import Verdict
from mmbot.engine.arguments import has_date
from mmbot.journal.history import History
from mmbot.journal.reader import Entry, Reader
from mmbot.journal.records import CommandGiven
from mmbot.reports.evidence import MOST_SYMBOLS_NAMED, Evidence, Speaker
from mmbot.rules.calendar import DAY
from mmbot.rules.mandate import REVISION, Mandate
from mmbot.words import Language, Phrase

# The parts of a mandate by which a day is judged.
PARTS = (
    *("programme", "terms", "periods", "closed_days", "extra_trading_days", "no_trade_days"),
    *("start_tolerance_seconds", "maturity", "status_start", "skip_days", "strict", "face_value"),
)


class Mended(NamedTuple):
    """A stored verdict that stands, though the faults mended since would have changed it."""

    number: int  # of the record
    stored: Verdict
    now: Verdict

    @property
    def said(self) -> str:
        stored, now = self.stored, self.now
        return Phrase(
            "mended.verdict" if stored.verdict != now.verdict else "mended.details",
            symbol=stored.instrument,
            day=stored.date,
            number=self.number,
            stored=Phrase(f"verdict.{stored.verdict}"),
            now=Phrase(f"verdict.{now.verdict}"),
        )


def mended_verdicts(
    reader: Reader, history: History, first: date, last: date, symbols: Collection[str] = ()
) -> Iterator[Mended]:
    """Skip days carry a fault to its month's end, so whole months are folded."""
    editions = history.mandates.editions
    if not history.last_alive or not editions or editions[0].revision == REVISION:
        return
    upgrades = (history.day_of(edition.at) for edition in editions if edition.revision == REVISION)
    if upgraded := next(upgrades, None):
        last = min(last, (upgraded.replace(day=1) + 31 * DAY).replace(day=1) - DAY)
    again = History(reader, mended=True)
    for past in again.days(first.replace(day=1), last, history.last_alive, symbols):
        if past.stored and past.day.date >= first:
            stored, now = past.stored.record.verdict, past.verdict
            if _outcome(stored) != _outcome(now):
                yield Mended(past.stored.number, stored, now)


def _outcome(verdict: Verdict) -> object:
    spans = [(breach.fault, breach.start, breach.end) for breach in verdict.breaches]
    return verdict.verdict, spans, verdict.skipped, verdict.reward, verdict.bought, verdict.sold


def changes(
    evidence: Evidence, first: date, last: date, symbols: Collection[str], language: Language
) -> list[str]:
    """For a report on these days: edits, commands that reached back, and mended verdicts."""
    say, speaker = evidence.voice(language), Speaker(evidence, language)
    dated = [(at, say.show(text)) for at, text in _edits(evidence, first, last, symbols)]
    for _, _, command in _reaching_back(evidence, first, last):
        if not symbols or command.symbol in ("", *symbols):
            dated.append((command.at, speaker(command)))
    mended = mended_verdicts(evidence.reader, evidence.history, first, last, symbols)
    told = [f"{say.moment(at)}. {text}" for at, text in sorted(dated)]
    return told + [say.show(each.said) for each in mended]


def _edits(
    evidence: Evidence, first: date, last: date, symbols: Collection[str]
) -> Iterator[tuple[datetime, str]]:
    alike: dict[tuple[datetime, str, tuple[str, ...]], list[str]] = defaultdict(list)
    for before, edit in evidence.history.mandates.edits():
        after = edit.mandate
        if first <= evidence.history.day_of(edit.at) <= last and edit.symbol in (
            symbols or [edit.symbol]
        ):
            parts = tuple(part for part in PARTS if _part(before, part) != _part(after, part))
            if before.retired != after.retired:
                alike[edit.at, "left" if after.retired else "back", ()].append(edit.symbol)
            if parts:
                alike[edit.at, "edited", parts].append(edit.symbol)
    for (at, kind, parts), names in alike.items():
        few = len(names) <= MOST_SYMBOLS_NAMED
        who = names if few else Phrase("edit.instruments", count=len(names))
        yield at, Phrase(f"edit.{kind}", who=who, parts=[Phrase(f"part.{part}") for part in parts])


def _part(mandate: Mandate, name: str) -> object:
    return (structs.asdict(mandate) | structs.asdict(mandate.schedule))[name]


def _reaching_back(evidence: Evidence, first: date, last: date) -> Iterator[Entry[CommandGiven]]:
    after, _ = evidence.history.numbers(first, first)
    for entry in evidence.history.trusted.entries([CommandGiven], after=after):
        if not entry.record.refused and (since := entry.record.request.get("since")):
            at = datetime.fromisoformat(since) if has_date(since) else entry.record.at
            if (evidence.history.day_of(at) if at.tzinfo else at.date()) <= last:
                yield entry
