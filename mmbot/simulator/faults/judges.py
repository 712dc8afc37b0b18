"""Three judges of one run: the live journal, `assess` on the raw FIX log, and the referee.

The referee sees the exchange's own book. The other two must agree with it, or be stricter for a
reason that they have put on record.
"""

import heapq
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path

from mmbot.compliance import facts
from mmbot.compliance.assess import assess
from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.fix.dialects import DIALECTS
from mmbot.imports.log import read_events
from mmbot.imports.scope import Scope
from mmbot.journal.history import History
from mmbot.journal.reader import Reader
from mmbot.journal.records import FixReceived
from mmbot.reports.export import order_log_of
from mmbot.reports.order_log_writer import write_events
from mmbot.rules.spans import NEVER, Span, without
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.faults.kinds import LOSE_REPORTS
from mmbot.simulator.faults.promises import BrokenPromiseError, require
from mmbot.simulator.faults.stage import WHO, Stage
from mmbot.simulator.member import Report
from mmbot.simulator.referee import Ruling

# What the operator declares is in no FIX log, so `assess` is given it beside the log.
_DECLARATIONS: tuple[type[facts.Fact], ...] = (
    facts.OutageBegan,
    facts.OutageEnded,
    facts.PositionCorrected,
    facts.DeliveriesEntered,
)
_BODY = re.compile(r"\x0152=[^\x01]*\x01(?:43=Y\x01122=[^\x01]*\x01)?(.*\x01)10=", re.DOTALL)


def check_evidence(config: Config, reader: Reader, exchange: Exchange) -> list[Verdict]:
    """The journal bears out its own verdicts, and has one for each day. Returns them."""
    require(reader.first_flaw() is None, "the hash chain is broken")
    history, now = History(reader), reader.head().recorded or NEVER
    stored = [history.judged[key].record.verdict for key in sorted(history.judged)]
    for past in history.days(date.min, date.max, now):
        same = not past.stored or past.verdict == past.stored.record.verdict
        require(same, f"{past.day.date}: the journal's facts give another verdict")
    path = config.state_dir / "events.csv"  # as `audit export --format events` writes it
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_events(order_log_of(reader, now), config.zone, stream)
    exported = assess(config.mandates, _read(config, path, _scope(config)))
    require(exported == stored, "the exported order log gives other verdicts")
    for ruling in exchange.rulings():
        judged = ruling.verdict == "no_duty" or (ruling.date, ruling.instrument) in history.judged
        require(judged, f"{ruling.date} {ruling.instrument}: the journal has no verdict")
    return stored


def check_judges_agree(stage: Stage, reader: Reader, live: list[Verdict]) -> None:
    config, rulings = stage.config, {(r.date, r.instrument): r for r in stage.rulings}
    scope = _scope(config)
    assessed = _assess_fix_log(stage, reader, scope)
    gone = (entry.record for entry in reader.entries([facts.OrderGone]))
    doubts = [(fact.symbol, fact.at) for fact in gone if fact.presumed]
    for judge, verdicts in (("the journal", live), ("the FIX log", assessed)):
        for verdict in verdicts:
            ruling = rulings.get((verdict.date, verdict.instrument))
            flattery = ruling and _flattery(verdict, ruling)
            harshness = ruling and _harshness(verdict, ruling)
            if not (flattery or harshness):
                continue
            ends = config.mandates[verdict.instrument].schedule.moment(verdict.date, 86_400)
            doubted = _befell(doubts, verdict, ends)
            lost = [report for at, report in _lost(stage, reader) if at < ends]
            if judge == "the journal":
                # A lost counter order or suspension leaves no trace; a lost order report does.
                may_flatter = any(report.msg_type not in "89" for report in lost)
                may_be_harsh = doubted or bool(lost)
            else:
                may_flatter, may_be_harsh = bool(lost), bool(lost or scope.remarks())
            may_be_harsh |= _befell(stage.gateway.unacknowledged, verdict, ends)
            day = f"{verdict.date} {verdict.instrument}, by {judge}"
            require(may_flatter or not flattery, f"{day}: {flattery}")
            require(
                may_flatter or may_be_harsh or not harshness, f"{day}: {harshness}, unexplained"
            )
    if not _lost(stage, reader):
        for ours, logged in zip(live, assessed, strict=True):
            traded = [(v.bought, v.sold, v.position) for v in (ours, logged)]
            day = f"{ours.date} {ours.instrument}"
            require(
                traded[0] == traded[1], f"{day}: journal and FIX log differ in trades: {traded}"
            )


def _befell(events: Iterable[tuple[str, datetime]], verdict: Verdict, ends: datetime) -> bool:
    """On that day or an earlier one, whose skip days it may have used."""
    return any(symbol == verdict.instrument and at < ends for symbol, at in events)


def _assess_fix_log(stage: Stage, reader: Reader, scope: Scope) -> list[Verdict]:
    config, path = stage.config, stage.config.state_dir / "fix.log"
    path.write_bytes(b"\n".join([*stage.network.fix_log, b""]))
    records = (entry.record for entry in reader.entries(_DECLARATIONS))
    declared = [r for r in records if not isinstance(r, facts.PositionCorrected) or r.note == WHO]
    logged = (
        _read(config, path, scope)
        if any(r.msg_type in ("8", "AI") for _, r in stage.gateway.reports)
        else ()
    )
    merged = heapq.merge(logged, sorted(declared, key=_time), key=_time)
    try:
        return assess(config.mandates, merged, min(stage.days), max(stage.days))
    except InputError as error:
        raise BrokenPromiseError(f"the FIX log is refused: {error}") from None


def _time(fact: facts.Fact) -> datetime:
    return fact.at


def _scope(config: Config) -> Scope:
    return Scope(config.dialect_options().routings, config.zone)


def _read(config: Config, path: Path, scope: Scope) -> Iterator[facts.Fact]:
    dialect = DIALECTS[config.settings.gateway.dialect](config.dialect_options())
    return read_events(path, scope, dialect)


def _lost(stage: Stage, reader: Reader) -> list[tuple[datetime, Report]]:
    """The reports that went with a restart of the numbers, before the bot had fetched them."""
    if not stage.dice.has_struck(*LOSE_REPORTS):
        return []
    texts = (entry.record.message for entry in reader.entries([FixReceived]))
    received = Counter(body[1] for text in texts if (body := _BODY.search(text)))
    lost = []
    for at, report in reversed(stage.gateway.reports):  # news of the market repeats word for word
        text = "".join(f"{tag}={value}\x01" for tag, value in report.fields)
        received[text] -= 1
        if received[text] < 0:
            lost.append((at, report))
    return lost


def _flattery(ours: Verdict, theirs: Ruling) -> str:
    if ours.presence_seconds > theirs.presence_seconds:
        return "we claim more presence"
    for start, fault, end in theirs.offences:
        admitted = [(b.start, b.end) for b in (*ours.breaches, *ours.cleared) if b.fault == fault]
        if missed := without([(start, end)], admitted):
            return f"we miss a {fault} breach, {_shown(missed)}"
    return "the referee fails it" if theirs.verdict == "failed" != ours.verdict else ""


def _harshness(ours: Verdict, theirs: Ruling) -> str:
    if ours.presence_seconds < theirs.presence_seconds:
        return "we claim less presence"
    for breach in ours.breaches:
        found = [(start, end) for start, fault, end in theirs.offences if fault == breach.fault]
        if extra := without([(breach.start, breach.end)], found):
            return f"only we find a {breach.fault} breach, {_shown(extra)}"
    if set(ours.skipped) - set(theirs.skipped):
        return "only we charge a skip day"
    return f"we call it {ours.verdict}" if ours.verdict != theirs.verdict else ""


def _shown(spans: Iterable[Span]) -> str:
    start, end = next(iter(spans))
    return f"{start:%H:%M:%S.%f} to {end:%H:%M:%S.%f} UTC"
