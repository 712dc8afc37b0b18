"""What a bond's price was worked out from, in words."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from mmbot.bonds.basis import Basis, Spread, Working
from mmbot.bonds.curve import PARAMETERS
from mmbot.compliance.day import Day
from mmbot.journal.history import History
from mmbot.reports.words import Voice
from mmbot.trading.records import RequestSent


def suffix(price: Decimal | None, working: Working | None, say: Voice) -> str:
    """For the end of a record's sentence."""
    if not working:
        return ""
    basis = _basis(working.basis, say)
    return say("working.suffix", price=price, basis=basis, day=working.settlement)


def behind_orders(history: History, then: Day, at: datetime, say: Voice) -> Iterator[str]:
    """Of the orders that rested `at` that moment, with `then` the day as it stood."""
    ids: dict[tuple[Decimal | None, Working], list[str]] = {}
    for request in _requests(history, then, at):
        if request.working:
            ids.setdefault((request.reference, request.working), []).append(request.order.id)
    for (price, working), orders in ids.items():
        basis = working.basis
        yield say("working.orders", ids=", ".join(orders), price=price, basis=_basis(basis, say))
        yield say(
            "working.terms",
            settlement=working.settlement,
            horizon=working.horizon,
            face=working.face,
            accrued=working.accrued,
        )
        if isinstance(basis, Spread) and (curve := basis.curve):
            named = zip(PARAMETERS, (curve.b1, curve.b2, curve.b3, curve.t1, *curve.g), strict=True)
            yield say("working.curve", parameters="; ".join(f"{n} = {v:f}" for n, v in named))


def _requests(history: History, then: Day, at: datetime) -> Iterator[RequestSent]:
    """For each order, the latest that asked for the price at which it rested."""
    prices = {order_id: price for order_id, (_, price, _) in then.book.orders.items()}
    after, through = history.numbers(then.date, then.date)
    latest: dict[str, RequestSent] = {}
    symbol = then.mandate.symbol
    for entry in history.trusted.entries(
        [RequestSent], after=after, through=through, symbol=symbol
    ):
        request = entry.record
        sets_price = request.action in ("place", "replace") and request.at <= at
        if sets_price and prices.get(request.order.id) == request.price:
            latest[request.order.id] = request
    return iter(latest.values())


def _basis(basis: Basis, say: Voice) -> str:
    if not isinstance(basis, Spread):
        return say("working.yield", percent=basis.percent)
    made = say.moment(basis.curve.moment) if basis.curve else "-"
    return say("working.spread", measure=basis.measure.upper(), bp=basis.bp, at=made)
