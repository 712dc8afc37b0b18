"""Facts as an order log, which reads back to the same verdicts."""

import csv
from collections.abc import Container, Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any, TextIO
from zoneinfo import ZoneInfo

from msgspec import structs

from mmbot.compliance import facts
from mmbot.compliance.book import Book
from mmbot.compliance.facts import Fact, OrderFilled, OrderGone, OrderRested, OrderVouched
from mmbot.files.values import guard_text
from mmbot.imports.rows.our_columns import (
    BY_EXCHANGE,
    LATER,
    MARKET,
    PRESUMED,
    PRESUMED_OWN,
    WRITTEN,
)

_EVENTS: dict[type, str] = {
    facts.TradeBusted: "bust",
    facts.TradeCorrected: "correct",
    facts.PositionRestated: "restate",
    facts.Suspended: "suspend",
    facts.Resumed: "resume",
    facts.OutageBegan: "outage",
    facts.OutageEnded: "restored",
    facts.PositionCorrected: "position",
    facts.DeliveriesEntered: "deliveries",
    facts.SkipDeclared: "skip",
    facts.CounterArrived: "counter",
    facts.SightLost: "unobserved",
    facts.SightRegained: "observed",
    facts.FaceValueSet: "face_value",
    facts.DutyBegan: "start",
    facts.LogEnded: "end",
}


def write_events(
    in_time_order: Iterable[Fact], zone: ZoneInfo, stream: TextIO, quoted: Container[str] = ()
) -> None:
    """Leaves out only what changes nothing, such as the cancel of an order that is gone.

    `quoted` names the instruments in which the desk keeps Quotes, not orders.
    """
    header = [column.name for column in WRITTEN]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    books: dict[str, Book] = {}
    today = date.min
    for fact in _without_the_vouched(in_time_order):
        local = fact.at.astimezone(zone)
        if local.date() != today:
            today, books = local.date(), {}
        if fact.symbol not in books:
            books[fact.symbol] = Book()
        if event := _event(fact, books[fact.symbol]):
            cells = _cells(fact) | {"time": local.isoformat(" "), "event": event}
            if fact.symbol in quoted and cells.get("order_id"):
                cells["note"] = "Quote"
            writer.writerow([_text(cells.get(name, "")) for name in header])


def _without_the_vouched(in_time_order: Iterable[Fact]) -> Iterator[Fact]:
    for _, group in groupby(in_time_order, attrgetter("at")):
        instant = list(group)
        vouched = {(f.symbol, f.order_id) for f in instant if isinstance(f, OrderVouched)}
        for fact in instant:
            presumed = isinstance(fact, OrderGone) and fact.presumed
            struck = presumed and (fact.symbol, getattr(fact, "order_id", "")) in vouched
            if not struck and not isinstance(fact, OrderVouched):
                yield fact


def _event(fact: Fact, book: Book) -> str | None:
    """The reader checks order events against the book, so the writer keeps one too."""
    if isinstance(fact, OrderRested):
        rests = fact.order_id in book.orders
        book.rest(fact.order_id, fact.side, fact.price, fact.quantity)
        return "replace" if rests else "new" if fact.quantity > 0 else None
    if isinstance(fact, OrderFilled):
        side, _, unfilled = book.orders.get(fact.order_id, (None, None, 0))
        book.fill(fact.order_id, fact.quantity)
        return "fill" if side == fact.side and 0 < fact.quantity <= unfilled else "trade"
    if isinstance(fact, OrderGone):
        may_rest = fact.order_id in book.orders or fact.order_id in book.unseen
        book.depart(fact)
        return "cancel" if may_rest else None
    if isinstance(fact, facts.SightLost):
        book.orders.clear()
    if isinstance(fact, facts.CounterAnswered):
        return "declined" if fact.declined else "accepted"
    return None if isinstance(fact, facts.MandateChanged) else _EVENTS[type(fact)]


def _cells(fact: Fact) -> dict[str, Any]:
    """A fact's fields are named as their columns are, but for these."""
    cells = structs.asdict(fact) | {"instrument": fact.symbol}
    if "counter_id" in cells:
        cells["trade_id"] = cells["counter_id"]
    if isinstance(fact, OrderGone):
        unseen = PRESUMED_OWN if fact.own else PRESUMED
        cells["by"] = unseen if fact.presumed else BY_EXCHANGE if fact.by_exchange else ""
    if cells.get("later"):
        cells["by"] = LATER
    if cells.get("market"):
        cells["by"] = MARKET
    if "note" in cells:
        cells["note"] = " ".join(cells["note"].replace("\0", " ").splitlines())  # a row a line
    return cells


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return guard_text(value) if isinstance(value, str) else str(value)
