"""The records behind a moment, each with the exchange's own message."""

from collections.abc import Sequence
from typing import NamedTuple

from mmbot.compliance import facts
from mmbot.compliance.day import Day
from mmbot.files.text import one_line
from mmbot.journal.history import FACT_TYPES
from mmbot.journal.reader import Entry, Reader
from mmbot.journal.records import FixReceived
from mmbot.record import Record
from mmbot.reports.evidence import Evidence
from mmbot.reports.sentences import said
from mmbot.reports.timeline import LANES
from mmbot.reports.words import Voice

MOST_TRADES_PROVED = 8
_ROUTINE = (
    *(facts.OrderRested, facts.OrderFilled, facts.OrderGone, facts.DutyBegan),
    *(facts.CounterArrived, facts.CounterAnswered),
)


class Proof(NamedTuple):
    number: int  # of the record
    time: str
    sentence: str
    message_number: int | None = None
    message: str = ""


def telling_facts(then: Day, known: Sequence[facts.Fact]) -> list[facts.Fact]:
    """What set each resting order, began each running fault, or changed what was owed."""
    latest = {
        fact.order_id: fact
        for fact in known
        if isinstance(fact, facts.OrderRested) and fact.order_id in then.book.orders
    }
    lapses = [*map(then.open_lapse, LANES), *then.counters.values()]
    began = {lapse.start for lapse in lapses if lapse and lapse.end > then.ends}
    fills = [fact for fact in known if isinstance(fact, facts.OrderFilled)]
    chosen = {id(fact) for fact in (*latest.values(), *fills[-MOST_TRADES_PROVED:])}
    return [
        fact
        for fact in known
        if id(fact) in chosen or fact.at in began or not isinstance(fact, _ROUTINE)
    ]


def prove(evidence: Evidence, wanted: list[facts.Fact], say: Voice) -> list[Proof]:
    """Of one instrument's day. A late report's record may be on any later day."""
    if not wanted:
        return []
    day, left, found = evidence.history.day_of(wanted[0].at), list(wanted), []
    after, _ = evidence.history.numbers(day, day)
    for entry in evidence.reader.entries(FACT_TYPES, after=after, symbol=wanted[0].symbol):
        if (fact := entry.record) in left:
            left.remove(fact)
            proof = Proof(entry.number, say.clock(fact.at, exact=True), said(fact, say))
            if source := _message_behind(evidence.reader, entry):
                message = one_line(source.record.message)
                proof = proof._replace(message_number=source.number, message=message)
            found.append(proof)
        if not left:
            break
    return found


def _message_behind(reader: Reader, entry: Entry[facts.Fact]) -> Entry[FixReceived] | None:
    """A message goes on record just before the facts that it brings, at the same time."""
    if not _is_reported(entry.record):
        return None
    message = next(reader.entries([FixReceived], through=entry.number, newest_first=True), None)
    return message if message and message.recorded == entry.recorded else None


def _is_reported(fact: Record) -> bool:
    """By the exchange, as against presumed by us or declared by the operator."""
    match fact:
        case facts.OrderGone():
            return not fact.presumed
        case facts.OrderRested() | facts.OrderFilled() | facts.CounterArrived():
            return bool(fact.order_id)
    return isinstance(
        fact, facts.TradeBusted | facts.TradeCorrected | facts.Suspended | facts.Resumed
    )


def proof_lines(proof: Proof, say: Voice) -> list[str]:
    line = say("explain.record", time=proof.time, number=str(proof.number), sentence=proof.sentence)
    if not proof.message:
        return [line]
    return [f"{line} {say('explain.message', number=str(proof.message_number))}", proof.message]
