"""Books each trade once, and follows it through busts and corrections in any order."""

from collections.abc import Callable
from datetime import datetime, timedelta

from mmbot.compliance import facts
from mmbot.orders.events import OrderReported
from mmbot.orders.order import Order, Trade
from mmbot.rules.calendar import DAY, Schedule


class Fills:
    def __init__(self, symbol: str, schedule: Schedule, confirm: Callable[[facts.Fact], None]):
        self._symbol, self._schedule, self._confirm = symbol, schedule, confirm
        # By order, then by ExecID: an exchange's ids are unique only within a day.
        self.trades: dict[str, dict[str, Trade]] = {}

    def new_trade_id(self, order: Order, report: OrderReported) -> str | None:
        """None if the fill is booked already."""
        trade_id = report.report_id or f"{report.client_id}@{report.traded}"
        trades = self.trades.get(order.id)
        if not trades or not (trade := trades.get(trade_id)) or not trade.booked:
            return trade_id
        # Ids may restart with a connection; a total that we have never seen shows a new trade.
        news = report.traded is not None and report.traded > max(order.reported, order.filled)
        return f"{trade_id}@{report.traded}" if news else None

    def meant_by(self, order: Order, report: OrderReported) -> str:
        """The trade that a bust or a correction without an ExecRefID is about, if we can tell."""
        trades = list(self.trades.get(order.id, {}).values())
        for trade in trades:
            if report.report_id == trade.id or report.report_id in trade.amended_by:
                return trade.id
        standing = [trade for trade in trades if trade.quantity]
        if report.change == "busted" and report.fill_quantity:
            sized = [trade for trade in standing if trade.quantity == report.fill_quantity]
            alike = [trade for trade in sized if report.fill_price in (None, trade.price)]
            return alike[-1].id if alike else ""
        return standing[0].id if len(standing) == 1 else ""

    def order_of(self, trade_id: str) -> str:
        """For a bust that names only the trade."""
        latest_first = reversed(self.trades.items())
        return next((order_id for order_id, trades in latest_first if trade_id in trades), "")

    def book(
        self, order: Order, report: OrderReported, trade_id: str, at: datetime, traded: int
    ) -> Trade:
        price = report.fill_price or order.price
        trade = Trade(trade_id, at, price, report.fill_quantity)
        order.filled += trade.quantity
        self._confirm(
            facts.OrderFilled(
                at,
                self._symbol,
                order.id,
                order.side,
                price,
                trade.quantity,
                report.liquidity,
                trade_id,
                traded,
            )
        )
        trades = self.trades.get(order.id)
        if trades and (early := trades.get(trade_id)):
            self._restate(order, trade, early)
        return trade

    def amend(self, order: Order, report: OrderReported) -> Trade | None:
        """None for a repeat, and for a correction of a trade that is busted already."""
        trades = self.trades.get(order.id, {})
        trade = trades.get(report.corrects) or next(
            (trade for trade in trades.values() if report.corrects in trade.amended_by), None
        )
        if trade and (report.report_id in trade.amended_by or not trade.quantity):
            return None
        quantity = 0 if report.change == "busted" else report.fill_quantity
        amended = Trade(
            trade.id if trade else report.corrects,
            report.at,
            report.fill_price or (trade.price if trade else order.price),
            quantity,
            booked=False,
            amended_by=(*(trade.amended_by if trade else ()), report.report_id),
        )
        if trade is None or not trade.booked:
            return amended
        self._restate(order, trade, amended)
        return trade

    def infer(self, order: Order, now: datetime) -> None:
        """Dated as late as it can have been, which earns the least."""
        self.withdraw_inferred(order)
        order.inferred = order.owed
        order.filled += order.inferred
        at = min(now, self._schedule.moment(order.day + DAY) - timedelta.resolution)
        order.inferred_at = at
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

    def _restate(self, order: Order, trade: Trade, amended: Trade) -> None:
        # Within the trade's own day, whose volume and reward it changes.
        day_ends = self._schedule.moment(self._schedule.day_of(trade.at) + DAY)
        at = min(max(amended.at, trade.at), day_ends - timedelta.resolution)
        if amended.quantity:
            self._confirm(
                facts.TradeCorrected(at, self._symbol, trade.id, amended.price, amended.quantity)
            )
        else:
            self._confirm(facts.TradeBusted(at, self._symbol, trade.id, order.side, trade.quantity))
        # `filled` never falls: it is compared with totals that may still count the trade.
        order.filled += max(0, amended.quantity - trade.quantity)
        trade.price, trade.quantity = amended.price, amended.quantity
        trade.amended_by = amended.amended_by


def _stand_in(order: Order) -> str:
    return f"{order.id}@inferred"
