"""The journal for other tools: as JSON Lines, as a table, and as an order log for `assess`."""

import heapq
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from operator import attrgetter
from pathlib import Path
from typing import TextIO

import msgspec

from mmbot.compliance import facts
from mmbot.compliance.facts import Fact, LogEnded
from mmbot.files.sheets import Cell, write_csv, write_xlsx
from mmbot.journal.history import PastDay
from mmbot.journal.reader import Entry, Reader
from mmbot.journal.records import kind_of
from mmbot.record import Record
from mmbot.reports.evidence import Evidence, Speaker
from mmbot.reports.order_log_writer import write_events
from mmbot.reports.words import Voice, keeps_quotes
from mmbot.rules.calendar import DAY
from mmbot.rules.spans import NEVER
from mmbot.trading.records import RequestSent

COLUMNS = (
    *("number", "time", "instrument", "sentence", "side", "price", "quantity"),
    *("order_id", "trade_id", "clause", "kind", "recorded"),
)


def order_log_of(
    reader: Reader, now: datetime, *, last: date = date.max, symbols: Collection[str] = ()
) -> Iterator[Fact]:
    """The facts from which `assess` gives the daemon's own verdicts, with the same desk file.

    They run from each instrument's start through the last day that the journal holds, or up to
    `now` while that is in progress. `write_events` turns them into rows.
    """
    evidence = Evidence(reader, now)
    symbols = sorted(symbols or evidence.mandates)
    history, last = evidence.history, min(last, evidence.last_day)
    ends = evidence.schedule.moment(last + DAY) - timedelta.resolution
    day = evidence.first_day
    faces = _changes_of_face_value(evidence.days(day, last, symbols))
    while day <= last:
        by_symbol = history.facts(day)
        if day == last:
            # Only the fold knows which orders a crashed daemon has lost sight of.
            pasts = list(evidence.days(day, day, symbols))
            by_symbol |= {past.day.mandate.symbol: past.facts for past in pasts}
            if running := [past.until for past in pasts if past.until != NEVER]:
                ends = max(running + [fact.at for past in pasts for fact in past.facts[-1:]])
        for fact in heapq.merge(*(by_symbol.get(s, ()) for s in symbols), key=attrgetter("at")):
            if type(fact) is facts.OrderFilled and (face := faces.pop((day, fact.symbol), None)):
                yield facts.FaceValueSet(fact.at, fact.symbol, face)
            yield fact
        day += DAY
    yield LogEnded(ends, "")


def _changes_of_face_value(days: Iterable[PastDay]) -> dict[tuple[date, str], Decimal | None]:
    """Among the days with trades, since a later desk file has only the latest."""
    changes = {}
    latest: dict[str, Decimal | None] = {}
    for past in days:
        symbol, tally = past.day.mandate.symbol, past.day.tally
        if tally.trades and latest.get(symbol) != tally.face_value:
            changes[past.day.date, symbol] = latest[symbol] = tally.face_value
    return changes


def write_order_log(
    evidence: Evidence, last: date, symbols: Collection[str], stream: TextIO
) -> None:
    log = order_log_of(evidence.reader, evidence.now, last=last, symbols=symbols)
    quoted = {symbol for symbol, mandate in evidence.mandates.items() if keeps_quotes(mandate)}
    write_events(log, evidence.zone, stream, quoted)


def write_json_lines(entries: Iterable[Entry[Record]], speaker: Speaker, stream: TextIO) -> None:
    for number, recorded, record in entries:
        line = {"number": number, "recorded": recorded, "sentence": speaker(record)}
        stream.write(msgspec.json.encode(line | msgspec.to_builtins(record)).decode() + "\n")


def write_workbook(entries: Iterable[Entry[Record]], speaker: Speaker, path: Path) -> None:
    say = speaker.say
    rows = (_row(entry, speaker) for entry in entries)
    write_xlsx(path, _header(say), rows, language=say.language, title=say("column.sheet"))


def write_table(entries: Iterable[Entry[Record]], speaker: Speaker, stream: TextIO) -> None:
    """As CSV. Excel shows a time with a fraction as bare minutes, so that gets its own column."""
    say = speaker.say
    rows = (
        [*map(_to_the_second, _row(entry, speaker)), entry.record.at.microsecond // 1000]
        for entry in entries
    )
    write_csv(stream, [*_header(say), say("column.millisecond")], rows, language=say.language)


def _to_the_second(cell: Cell) -> Cell:
    return cell.replace(microsecond=0) if isinstance(cell, datetime) else cell


def _header(say: Voice) -> list[str]:
    return [say(f"column.{name}") for name in COLUMNS]


def _row(entry: Entry[Record], speaker: Speaker) -> list[Cell]:
    say, (number, recorded, record) = speaker.say, entry
    order = record.order if isinstance(record, RequestSent) else None
    side = getattr(order or record, "side", None)
    is_counter = isinstance(record, facts.CounterArrived | facts.CounterAnswered)
    return [
        number,
        record.at.astimezone(say.zone),
        record.symbol,
        speaker(record),
        side and say(f"side.{side}"),
        getattr(record, "price", None),
        getattr(record, "quantity", None),
        order.id if order else getattr(record, "order_id", None),
        getattr(record, "counter_id" if is_counter else "trade_id", None),
        # As bare text, Excel would turn clause 4.3 into the 4th of March.
        say.clause(getattr(record, "clause", "")),
        kind_of(type(record)),
        recorded.astimezone(say.zone),
    ]
