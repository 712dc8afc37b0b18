"""Books each trade once, and follows it through corrections, their chains and busts, in any order.

A trade belongs to its order, since an exchange's ids are unique only within a day, and the two
sides of one trade may share one.
"""

from collections.abc import Callable
from datetime import datetime, timedelta

from mmbot.compliance import facts
from mmbot.compliance.restating import restated
from mmbot.market import Liquidity
from mmbot.orders.events import STAMP_ERROR, OrderReported
from mmbot.orders.order import Order, Trade
from mmbot.record import Alert, Recorder
from mmbot.rules.calendar import DAY, Schedule
from mmbot.words import Phrase


class Ledger:
    def __init__(
        self,
        symbol: str,
        schedule: Schedule,
        confirm: Callable[[facts.Fact], None],
        record: Recorder = lambda _: None,
    ) -> None:
        self._symbol, self._schedule = symbol, schedule
        self._confirm, self._record = confirm, record
        self.trades: dict[str, dict[str, Trade]] = {}  # by order, then by ExecID

    def new_trade_id(self, order: Order, report: OrderReported) -> str | None:
        """None if the fill is booked already."""
        total, quantity = report.traded, report.fill_quantity
        first = report.report_id or f"{report.client_id}@{report.at if total is None else total}"
        trades = self.trades.get(order.id)
        if not trades or not (trade := trades.get(first)) or not trade.booked:
            return first
        # Ids may restart with a connection. Other figures under the same id show a new trade.
        again = f"{first}@{f'{quantity}x{report.fill_price}' if total is None else total}"
        alike = (trade.as_reported or (trade.price, trade.quantity)) == (
            report.fill_price,
            quantity,
        )
        alike |= bool(trade.amended_by and not trade.as_reported)  # the first release kept none
        if again in trades or (alike and (total or 0) <= max(order.reported, order.filled)):
            return None
        text = Phrase("tracker.id_again", trade_id=first)
        self._record(Alert(report.at, self._symbol, "trade_id_reused", text))
        return again

    def meant_by(self, order: Order, report: OrderReported) -> str:
        """The name of the trade that a bust or a correction is about; empty if we cannot tell."""
        standing = [trade for trade in self.trades.get(order.id, {}).values() if trade.quantity]
        if report.corrects:
            # A name that we lack is of a fill yet to come, unless the total has lost a booked one.
            lost = order.filled - order.undone - (report.traded or 0)
            alike = [trade for trade in standing if trade.booked and trade.quantity == lost]
            misnamed = report.change == "busted" and not self.named(order.id, report.corrects)
            sure = len(alike) == 1 and report.traded is not None and not order.inferred
            return alike[0].id if misnamed and sure else report.corrects
        if trade := self.named(order.id, report.report_id):
            return trade.id
        if report.change == "busted" and report.fill_quantity:
            sized = [trade for trade in standing if trade.quantity == report.fill_quantity]
            alike = [trade for trade in sized if report.fill_price in (None, trade.price)]
            return alike[-1].id if alike else ""
        return standing[0].id if len(standing) == 1 else ""

    def named(self, order_id: str, name: str) -> Trade | None:
        """By its own id or that of any correction of it; of two with one id, the later."""
        found = None
        for trade in self.trades.get(order_id, {}).values() if name else ():
            if name in (trade.id, *trade.amended_by) or trade.id.startswith(f"{name}@"):
                found = trade if trade.booked or not found else found
        return found

    def orders_of(self, trade_id: str) -> list[str]:
        """For a bust that names only the trade; the latest first."""
        return [order_id for order_id in reversed(self.trades) if self.named(order_id, trade_id)]

    def order_of(self, trade_id: str) -> str:
        return next(iter(self.orders_of(trade_id)), "")

    def amended_early(self, order: Order, trade_id: str) -> bool:
        return trade_id in self.trades.get(order.id, ())

    def book(
        self, order: Order, report: OrderReported, trade_id: str, at: datetime, traded: int
    ) -> Trade:
        trade = Trade(trade_id, at, report.fill_price or order.price, report.fill_quantity)
        order.filled += trade.quantity
        self._confirm(self._as_fact(order, trade, report.liquidity, traded))
        if order.id in self.trades:
            self._catch_up(order, trade, trade_id)
        return trade

    def has_taken(self, order: Order, report: OrderReported) -> bool:
        """Of a bust or a correction. A gateway may give every such change one id, or none."""
        trade = self.named(order.id, report.corrects)
        if trade is None or report.report_id not in trade.amended_by:
            return False
        later = trade.amended_at is not None and report.at >= trade.amended_at
        same = _quantity(report) == trade.quantity and report.fill_price in (None, trade.price)
        return same or not later or report.report_id != trade.amended_by[-1]

    def amend(self, order: Order, report: OrderReported, now: datetime | None = None) -> Trade:
        """The trade as it now stands. It is not `booked` if its fill has yet to come."""
        now = now or report.at
        trade, quantity = self.named(order.id, report.corrects), _quantity(report)
        price = report.fill_price or (trade.price if trade else order.price)
        trade_id, names = (trade.id, trade.amended_by) if trade else (report.corrects, ())
        amended = Trade(
            trade_id, report.at, price, quantity, False, (*names, report.report_id), report.at
        )
        overtaken = trade and quantity and report.at < (trade.amended_at or report.at)
        if trade and (overtaken or not trade.quantity):
            if overtaken and trade.booked and self._is_of_its_day(trade, report.at):
                about = report.at, self._symbol, trade.id  # it held until the next one
                self._confirm(facts.TradeCorrected(*about, price, quantity, False, order.id))
            trade.amended_by = report.report_id, *names  # a bust, or a later correction, stands
            return trade
        if trade is None or not trade.booked:
            return amended
        undated = report.at <= trade.at < now - STAMP_ERROR
        self._restate(order, trade, amended, now if undated else None)
        self._catch_up(order, trade, report.report_id)
        return trade

    def infer(self, order: Order, now: datetime) -> None:
        """Dated as late as it can have been, which earns the least."""
        self.withdraw_inferred(order)
        order.inferred = order.owed
        order.filled += order.inferred
        ends = self._schedule.moment(order.day + DAY)
        if order.counted_by_hand:  # that figure holds it already
            ends = min(ends, order.counted_by_hand[0])
        order.inferred_at = at = min(now, ends - timedelta.resolution)
        self._confirm(
            facts.OrderFilled(
                at, self._symbol, "", order.side, order.price, order.inferred, "", _stand_in(order)
            )
        )

    def withdraw_inferred(self, order: Order) -> None:
        """A real report has come after all; whatever it leaves missing is inferred anew."""
        if at := order.inferred_at:
            bust = facts.TradeBusted(at, self._symbol, _stand_in(order), order.side, order.inferred)
            self._confirm(bust)
            order.filled -= order.inferred
            order.inferred, order.inferred_at = 0, None

    def _is_of_its_day(self, trade: Trade, at: datetime) -> bool:
        return trade.at < at and self._schedule.day_of(at) == self._schedule.day_of(trade.at)

    def _catch_up(self, order: Order, trade: Trade, name: str) -> None:
        """Apply the changes that came before the report which they name."""
        names, trades = [name], self.trades[order.id]
        while names:
            early = trades.get(names.pop())
            if early and not early.booked and not set(early.amended_by) & set(trade.amended_by):
                earlier = trade.amended_by
                self._restate(order, trade, early)
                trade.amended_by = earlier + early.amended_by
                names += early.amended_by if trade.quantity else ()

    def _restate(
        self, order: Order, trade: Trade, amended: Trade, told: datetime | None = None
    ) -> None:
        was = self._as_fact(order, trade, "", 0)
        for fact in restated(
            was, amended.price, amended.quantity, amended.at, self._schedule, told
        ):
            self._confirm(fact)
        order.filled += max(0, amended.quantity - trade.quantity)
        order.undone += max(0, trade.quantity - amended.quantity)
        if not trade.amended_by:
            trade.as_reported = trade.price, trade.quantity
        trade.price, trade.quantity = amended.price, amended.quantity
        trade.amended_by, trade.amended_at = amended.amended_by, amended.at

    def _as_fact(
        self, order: Order, trade: Trade, liquidity: Liquidity, traded: int
    ) -> facts.OrderFilled:
        terms = order.side, trade.price, trade.quantity, liquidity
        return facts.OrderFilled(trade.at, self._symbol, order.id, *terms, trade.id, traded)


def _quantity(change: OrderReported) -> int:
    return 0 if change.change == "busted" else change.fill_quantity


def _stand_in(order: Order) -> str:
    return order.id + facts.INFERRED
