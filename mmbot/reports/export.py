"""The journal for other tools: as JSON Lines, as a table, and as an order log for `assess`."""

import heapq
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, timedelta
from operator import attrgetter
from typing import TextIO

import msgspec

from mmbot.compliance import facts
from mmbot.compliance.facts import Fact, LogEnded
from mmbot.files.sheets import Cell
from mmbot.journal.reader import Entry, Reader
from mmbot.journal.records import kind_of
from mmbot.record import Record
from mmbot.reports.evidence import Evidence, Speaker
from mmbot.reports.words import Voice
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
    while day <= last:
        by_symbol = history.facts(day)
        if day == last:
            # Only the fold knows which orders a crashed daemon has lost sight of.
            pasts = list(evidence.days(day, day, symbols))
            by_symbol |= {past.day.mandate.symbol: past.facts for past in pasts}
            if running := [past.until for past in pasts if past.until != NEVER]:
                ends = max(running + [fact.at for past in pasts for fact in past.facts[-1:]])
        yield from heapq.merge(*(by_symbol.get(s, ()) for s in symbols), key=attrgetter("at"))
        day += DAY
    yield LogEnded(ends, "")


def write_json_lines(entries: Iterable[Entry[Record]], speaker: Speaker, stream: TextIO) -> None:
    for number, recorded, record in entries:
        line = {"number": number, "recorded": recorded, "sentence": speaker(record)}
        stream.write(msgspec.json.encode(line | msgspec.to_builtins(record)).decode() + "\n")


def header(say: Voice) -> list[str]:
    return [say(f"column.{name}") for name in COLUMNS]


def rows(entries: Iterable[Entry[Record]], speaker: Speaker) -> Iterator[list[Cell]]:
    say = speaker.say
    for number, recorded, record in entries:
        order = record.order if isinstance(record, RequestSent) else None
        side = getattr(order or record, "side", None)
        is_counter = isinstance(record, facts.CounterArrived | facts.CounterAnswered)
        yield [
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
