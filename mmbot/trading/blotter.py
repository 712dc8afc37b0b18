"""One instrument's orders, and what we do about them when the exchange says nothing.

While it cannot see an order, the blotter tells the monitor that the order is gone. It takes that
back only as far as a report proves otherwise.
"""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal

from mmbot.compliance import facts
from mmbot.market import BUY, SELL, Side
from mmbot.orders.order import Order, Trade
from mmbot.record import Alert, Recorder
from mmbot.rules.calendar import Schedule
from mmbot.trading.fills import Fills
from mmbot.trading.records import OrderUpdated


class Blotter:
    def __init__(
        self,
        symbol: str,
        schedule: Schedule,
        confirm: Callable[[facts.Fact], None],
        record: Recorder,
    ) -> None:
        self.symbol, self.confirm, self.record = symbol, confirm, record
        self.orders: dict[str, Order] = {}
        self.open: dict[Side, dict[str, Order]] = {BUY: {}, SELL: {}}  # those with exposure
        self.fills = Fills(symbol, schedule, confirm)

    def all_open(self) -> list[Order]:
        return [*self.open[BUY].values(), *self.open[SELL].values()]

    def exposure(self, side: Side) -> int:
        total = 0
        for order in self.open[side].values():
            total += order.exposure
        return total

    def best_of_others(self, side: Side, levels: Iterable[tuple[Decimal, int]]) -> Decimal | None:
        """The best price in market data that is not ours alone."""
        orders = self.open[side].values()
        for price, quantity in levels:
            if quantity > sum(order.exposure for order in orders if price in order.prices):
                return price
        return None

    def keep(self, order: Order, trade: Trade | None = None) -> None:
        """Take in an order as the journal has it, or as it was just sent."""
        self.orders[order.id] = order
        if order.working or order.reported > order.filled:
            self.open[order.side][order.id] = order
        else:
            self.open[order.side].pop(order.id, None)
        if trade:
            self.fills.trades.setdefault(order.id, {})[trade.id] = trade

    def save(self, order: Order, now: datetime, trade: Trade | None = None) -> None:
        """After every change to an order."""
        if order.unseen_since:
            self._review_sight(order, order.unseen_since)
        self.keep(order, trade)
        self.record(OrderUpdated(now, self.symbol, order, trade))

    def forget_before(self, today: date, oldest: date) -> None:
        """Orders that traded are kept until `oldest`, since a bust may still name them."""
        for order in list(self.orders.values()):
            traded = order.id in self.fills.trades or order.state == "written_off"
            if order.id not in self.open[order.side] and order.day < (oldest if traded else today):
                del self.orders[order.id]
                self.fills.trades.pop(order.id, None)

    def doubt(self, order: Order, now: datetime, *, unseen_since: datetime | None = None) -> None:
        """Its request may never be answered; `unseen_since` if we lost sight of it as well."""
        if not order.working:
            return
        # A status answer cannot tell a request that is lost from one that is late.
        order.must_go |= order.request is not None
        order.in_doubt, order.request = True, None
        if unseen_since and order.confirmed_at and not order.unseen_since:
            self._presume_gone(order, max(unseen_since, order.confirmed_at))
        self.save(order, now)

    def write_off(self, order: Order, last_seen: datetime | None) -> None:
        order.state, order.request, order.in_doubt = "written_off", None, True
        if order.confirmed_at and last_seen and not order.unseen_since:
            self._presume_gone(order, max(last_seen, order.confirmed_at))

    def mark_reports_lost(self, now: datetime) -> None:
        for order in self.all_open():
            order.reports_lost = not order.heard_out
            self.save(order, now)

    def infer_fill(self, order: Order, now: datetime) -> None:
        """The exchange's total says that more traded than it has reported; believe the total."""
        text = (
            f"booked {order.owed} ({order.side}) at {order.price} from the total of order "
            f"{order.id}, whose fill was never reported: check it against the exchange's trades"
        )
        self.record(Alert(now, self.symbol, "fill_inferred", text))
        self.fills.infer(order, now)
        order.must_go = True
        if order.working and order.unfilled <= 0 and not order.amendment:
            self.write_off(order, now)
        self.save(order, now)

    def _presume_gone(self, order: Order, at: datetime) -> None:
        order.unseen_since = at
        self.confirm(facts.OrderGone(at, self.symbol, order.id, presumed=True))

    def _review_sight(self, order: Order, unseen_since: datetime) -> None:
        """Move the presumption up to the last moment at which the order is proven to rest."""
        if order.owed or order.inferred:
            return
        proven_until = order.confirmed_at or unseen_since
        if not order.in_doubt or proven_until > unseen_since:
            order.unseen_since = None
            self.confirm(facts.OrderVouched(unseen_since, self.symbol, order.id))
            if order.in_doubt:
                self._presume_gone(order, proven_until)
