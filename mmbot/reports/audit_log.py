"""Choosing records from the journal, by day, instrument and kind."""

import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from typing import get_args

from mmbot.compliance import facts
from mmbot.compliance import records as notices
from mmbot.errors import InputError
from mmbot.files.values import shown
from mmbot.journal import records as engine
from mmbot.journal.database import Place
from mmbot.journal.reader import Entry, Reader
from mmbot.record import Alert, Record
from mmbot.reports.evidence import Evidence
from mmbot.reports.sentences import BOOKKEEPING
from mmbot.risk import records as risk
from mmbot.trading import records as trading
from mmbot.words import Phrase

Kinds = tuple[type[Record], ...]

EVERY_KIND: Kinds = get_args(engine.AnyRecord)
USUAL_KINDS: Kinds = tuple(kind for kind in EVERY_KIND if kind not in BOOKKEEPING)
GROUPS: dict[str, Kinds] = {
    "orders": (
        *(trading.RequestSent, trading.RequestRejected),
        *(facts.OrderRested, facts.OrderGone, facts.OrderVouched),
    ),
    "trades": (facts.OrderFilled, facts.TradeBusted, facts.TradeCorrected),
    "counters": (facts.CounterArrived, facts.CounterAnswered),
    "rights": (
        *(notices.RequirementChanged, notices.WindowOpened),
        *(notices.SkipDayCharged, facts.SkipDeclared),
    ),
    "breaches": (notices.BreachBegan, notices.BreachEnded, notices.BreachVoided),
    "verdicts": (notices.DayMet, notices.DayJudged, notices.Rejudged),
    "alerts": (Alert, engine.MessageSent),
    "risk": (risk.RiskRefused, risk.Halted, risk.HaltLifted, risk.CashCorrected),
    "link": (
        *(engine.Started, engine.Stopped, engine.LinkUp, engine.LinkDown, engine.Interrupted),
        *(facts.OutageBegan, facts.OutageEnded),
        *(facts.SightLost, facts.SightRegained, facts.SightMended, facts.Superseded),
    ),
    "commands": (engine.CommandGiven, engine.SettingsChanged, engine.Configured),
    "fix": (engine.FixSent, engine.FixReceived, engine.SideMessage),
    "all": EVERY_KIND,
}
POLL_SECONDS = 0.3


def kinds_named(names: Collection[str]) -> Kinds:
    """Each is a group or a record's own kind; several may be parted by commas."""
    known = {engine.kind_of(kind): (kind,) for kind in EVERY_KIND} | GROUPS
    chosen: dict[type[Record], None] = {}
    for name in (part.strip().lower() for text in names for part in text.split(",")):
        if name not in known:
            raise InputError(Phrase("usage.kind", name=shown(name), groups=[*GROUPS]))
        chosen |= dict.fromkeys(known[name])
    return tuple(chosen)


@dataclass(frozen=True)
class Selection:
    """A day's records are those made on it, and those made later about it."""

    first: date = date.min
    last: date = date.max
    symbols: Collection[str] = ()  # the desk's own records come with any instrument's
    kinds: Kinds = USUAL_KINDS

    def entries(self, evidence: Evidence, after: int = 0) -> Iterator[Entry[Record]]:
        history = evidence.history
        first, last = max(self.first, evidence.first_day), min(self.last, evidence.today)
        start, through = history.numbers(first, last)
        yield from self._between(evidence, max(after, start), through)
        # Later records about these days come with a verdict that was given or changed then.
        belated = {
            history.day_of(entry.recorded)
            for (day, _), entry in history.judged.items()
            if first <= day <= last and entry.number > through
        }
        for day in sorted(belated | self._days_of_late_reports(evidence, first, last, through)):
            start, end = history.numbers(day, day)
            for entry in self._between(evidence, max(after, start, through), end):
                record = entry.record
                judged = record.verdict.date if isinstance(record, notices.DayJudged) else None
                if first <= (judged or history.day_of(record.at)) <= last:
                    yield entry

    def _between(self, evidence: Evidence, after: int, through: int) -> Iterator[Entry[Record]]:
        for entry in evidence.reader.entries(self.kinds, after=after, through=through):
            if self.concerns(entry.record):
                yield entry

    def concerns(self, record: Record) -> bool:
        if not self.symbols or record.symbol in self.symbols:
            return True
        if isinstance(record, engine.FixSent | engine.FixReceived) and "\x0155=" in record.message:
            return any(f"\x0155={symbol}\x01" in record.message for symbol in self.symbols)
        return not record.symbol

    @staticmethod
    def _days_of_late_reports(evidence: Evidence, first: date, last: date, after: int) -> set[date]:
        day_of = evidence.history.day_of
        return {
            day_of(entry.recorded)
            for entry in evidence.reader.entries([notices.Rejudged], after=after)
            if any(first <= day_of(fact.at) <= last for fact in entry.record.facts)
        }


def follow(path: Place, selection: Selection, after: int) -> Iterator[Entry[Record]]:
    """Without end. No view of the journal is held between looks, so its log can be folded in."""
    while True:
        with Reader.open(path) as reader:
            news = list(reader.entries(selection.kinds, after=after))
            after = reader.head().number
        yield from (entry for entry in news if selection.concerns(entry.record))
        time.sleep(POLL_SECONDS)


CIRCUMSTANCES: Kinds = (
    *GROUPS["risk"],
    *(kind for kind in GROUPS["link"] if kind is not engine.Interrupted),
    *(Alert, trading.RequestRejected, facts.Suspended, facts.Resumed),
    *(facts.PositionCorrected, facts.TradeBusted),
)
_COMINGS_AND_GOINGS = (engine.Started, engine.Stopped, engine.LinkUp, engine.LinkDown)
# These alerts only repeat a record, or the breach itself.
_ECHOES = ("breach", "breach_ahead", "halt", "link_lost", "technical_failure", "risk_refused")


def circumstances(evidence: Evidence, day: date, symbols: Collection[str]) -> list[Entry[Record]]:
    """What befell the desk that day, as against its orders: the reasons behind a breach."""
    selection = Selection(day, day, symbols, CIRCUMSTANCES)
    entries = [entry for entry in selection.entries(evidence) if not _is_echo(entry.record)]
    entries[:0] = _standing_halts(evidence, selection)
    hours = sorted(span for mandate in evidence.mandates.values() for span in mandate.hours(day))
    if not hours:
        return entries
    # A link that was up by the opening, or that went after the close, explains nothing.
    opens, closes = hours[0][0], max(end for _, end in hours)
    ups = (e.record.at for e in entries if isinstance(e.record, engine.LinkUp))
    ready = max((at for at in ups if at <= opens), default=None)
    return [
        entry
        for entry in entries
        if not isinstance(entry.record, _COMINGS_AND_GOINGS)
        or ((ready is None or ready < entry.record.at) and entry.record.at < closes)
        or (isinstance(entry.record, engine.Started) and entry.record.crashed_at)
    ]


def _standing_halts(evidence: Evidence, selection: Selection) -> list[Entry[Record]]:
    """Those from earlier days, as the day's first snapshot holds them."""
    after, through = evidence.history.numbers(selection.first, selection.last)
    first = next(evidence.reader.entries([engine.Snapshot], after=after, through=through), None)
    if first is None:
        return []
    return [
        Entry(first.number, first.recorded, halted)
        for halted in (*first.record.desk.halts.values(), *first.record.desk.later_halts)
        if selection.concerns(halted) and evidence.history.day_of(halted.at) < selection.first
    ]


def _is_echo(record: Record) -> bool:
    return isinstance(record, Alert) and record.code in _ECHOES
