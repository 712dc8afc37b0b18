"""One day's execution reports as facts: following each order through its changes of name."""

from collections import deque
from datetime import datetime
from decimal import Decimal

from msgspec import Struct, field

from mmbot.compliance import facts
from mmbot.compliance.facts import Fact, OrderFilled, OrderGone, OrderRested
from mmbot.files.values import shown
from mmbot.fix.dialects import reading
from mmbot.fix.message import Message
from mmbot.imports.scope import LogError, Scope
from mmbot.market import Side
from mmbot.orders.events import CounterReceived, OrderReported, TradingSuspended

_NAMES_KEPT = 8  # of a chain of replaces; a report comes under one of the last few
_ENDED_KEPT = 20_000  # so that a late acknowledgement cannot bring one back


class Request(Struct, gc=False):
    """What an order says of itself. A gateway need not repeat all of it in each report."""

    symbol: str
    account: str
    mode: str
    price: Decimal | None
    replaces: str

    def completed_by(self, other: "Request") -> "Request":
        return Request(
            self.symbol or other.symbol,
            self.account or other.account,
            self.mode or other.mode,
            self.price or other.price,
            self.replaces or other.replaces,
        )


def request_in(message: Message, scope: Scope) -> Request:
    get = message.fields.get
    symbol = get(55, "")
    routing = scope.routings.get(symbol)
    mode = get(routing.mode_tag, "") if routing and routing.mode else ""
    return Request(symbol, get(1, ""), mode, reading.price(message, 44), get(41, ""))


class Report(Struct, gc=False):
    line: int
    event: OrderReported | CounterReceived | TradingSuspended
    request: Request


class _Order(Struct, gc=False):
    id: str
    symbol: str
    side: Side
    foreign: bool
    exchange_id: str = ""
    client_id: str = ""
    price: Decimal | None = None
    unfilled: int = 0
    traded: int = 0
    ended: bool = False
    names: list[str] = field(default_factory=list)


class Orders:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._by_name: dict[str, _Order] = {}
        self._ended: deque[_Order] = deque()

    def facts(self, report: Report) -> list[Fact]:
        event = report.event
        if isinstance(event, OrderReported):
            return self._reported(event, report.request)
        symbol = self._scope.symbol(event.symbol)
        if symbol is None:
            return []
        if isinstance(event, TradingSuspended):
            return [(facts.Suspended if event.suspended else facts.Resumed)(event.at, symbol)]
        met = event.quote_id, event.counter_id, event.side, event.price, event.quantity
        return [facts.CounterArrived(event.at, symbol, *met)]

    def _reported(self, report: OrderReported, request: Request) -> list[Fact]:
        if report.change in ("pending", "rejected"):
            self._scope.counted |= self._scope.symbol(request.symbol) is not None
            return []
        order = self._find(report, request) or self._meet(report, request)
        if order is None:
            return []
        if report.exchange_id != order.exchange_id or report.client_id != order.client_id:
            self._name(order, report)
        found = self._changes(order, report, report.price or request.price or order.price)
        if order.foreign:
            return []
        self._scope.counted = True
        if report.counter_id:
            declined = report.change != "filled"
            found.insert(
                0, facts.CounterAnswered(report.at, order.symbol, report.counter_id, declined)
            )
        return found

    def _changes(self, order: _Order, report: OrderReported, price: Decimal | None) -> list[Fact]:
        at, symbol = report.at, order.symbol
        if report.change == "filled":
            return self._fill(order, report, price)
        if report.change == "corrected" and report.fill_price:
            trade = report.corrects, report.fill_price, report.fill_quantity
            return [facts.TradeCorrected(at, symbol, *trade)]
        if report.change in ("busted", "corrected"):
            return [
                facts.TradeBusted(at, symbol, report.corrects, order.side, report.fill_quantity)
            ]
        if order.ended:
            return []
        if report.change in ("cancelled", "removed") or report.standing not in ("live", ""):
            self._end(order)
            return [OrderGone(at, symbol, order.id, by_exchange=report.change == "removed")]
        if order.foreign or (report.change == "status" and report.unfilled is None):
            return []
        if price is None or report.unfilled is None:
            raise LogError(None, f"order {shown(order.id)} has no Price (44) or no LeavesQty (151)")
        # Fills that overtook this report are not in its figures.
        overtaken = max(0, order.traded - report.traded) if report.traded is not None else 0
        return self._rest(order, at, price, max(0, report.unfilled - overtaken))

    def _fill(self, order: _Order, report: OrderReported, price: Decimal | None) -> list[Fact]:
        assert report.fill_price is not None  # the dialect refuses a fill without one
        at, quantity, left = report.at, report.fill_quantity, report.unfilled
        overtaken = order.ended or 0 < (report.traded or 0) <= order.traded
        trade = order.side, report.fill_price, quantity, report.liquidity, report.report_id
        if overtaken:  # a later report has already said what is left of the order
            return [OrderFilled(at, order.symbol, "", *trade)]
        found: list[Fact] = []
        if left and price and left + quantity > order.unfilled:  # before its acknowledgement
            found += self._rest(order, at, price, left + quantity)
        found.append(OrderFilled(at, order.symbol, order.id, *trade))
        order.traded = report.traded or order.traded + quantity
        order.unfilled = max(0, order.unfilled - quantity)
        if left is not None and order.price and left < order.unfilled:
            found += self._rest(order, at, order.price, left)
        if not order.unfilled and not left:
            self._end(order)
        return found

    def _rest(self, order: _Order, at: datetime, price: Decimal, unfilled: int) -> list[Fact]:
        if (price, unfilled) == (order.price, order.unfilled):
            return []
        order.price, order.unfilled = price, unfilled
        return [OrderRested(at, order.symbol, order.id, order.side, price, unfilled)]

    def _find(self, report: OrderReported, request: Request) -> _Order | None:
        if report.exchange_id and (order := self._by_name.get(_exchange_name(report))):
            return order
        order = self._by_name.get(report.client_id) or self._by_name.get(request.replaces)
        if order is None:
            return None
        # A ClOrdID that is used again, as after a restart, comes with another OrderID.
        renumbered = report.exchange_id and order.exchange_id not in ("", report.exchange_id)
        return (
            None if renumbered and report.change == "accepted" and not request.replaces else order
        )

    def _meet(self, report: OrderReported, request: Request) -> _Order | None:
        """An order not seen before: new, or placed before the log begins."""
        if not request.symbol or report.side is None:
            if report.change in ("cancelled", "removed", "status"):
                return None
            raise LogError(None, "the first report of an order has no Symbol (55) or no Side (54)")
        symbol = self._scope.symbol(request.symbol)
        if symbol is None:
            self._scope.left_out["instrument", request.symbol] += 1
        foreign = not symbol or self._scope.is_foreign(symbol, request.account, request.mode)
        return _Order(report.exchange_id or report.client_id, symbol or "", report.side, foreign)

    def _name(self, order: _Order, report: OrderReported) -> None:
        order.exchange_id = report.exchange_id or order.exchange_id
        order.client_id = report.client_id
        if len(order.names) > 2 * _NAMES_KEPT:
            self._forget(order, order.names[:-_NAMES_KEPT])
            del order.names[:-_NAMES_KEPT]
        for name in (report.client_id, report.exchange_id and _exchange_name(report)):
            if name and self._by_name.get(name) is not order:
                self._by_name[name] = order
                order.names.append(name)

    def _end(self, order: _Order) -> None:
        order.ended = True
        self._ended.append(order)
        if len(self._ended) > _ENDED_KEPT:
            oldest = self._ended.popleft()
            self._forget(oldest, oldest.names)

    def _forget(self, order: _Order, names: list[str]) -> None:
        for name in names:
            if self._by_name.get(name) is order:
                del self._by_name[name]


def _exchange_name(report: OrderReported) -> str:
    """Kept apart from ClOrdIDs, since both are often plain numbers."""
    return f"37={report.exchange_id}"
