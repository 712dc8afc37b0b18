"""One instrument's orders, and what each report does to them.

    sent --accepted, or any report that implies it--> live
    sent, live --rejected, cancelled, removed, fully filled--> ended
    sent, live --"no such order", or ended at an unknown time--> written_off
    written_off --a late report--> ended, or live again and in doubt

Reports may come twice and in any order. The blotter turns them into facts for the monitor, dated
by the exchange. While it cannot see an order it tells the monitor that the order is gone, and
takes that back only when a report proves otherwise.
"""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal

from mmbot.compliance import facts
from mmbot.market import BUY, SELL, Side
from mmbot.record import Alert, Recorder
from mmbot.rules.calendar import Schedule
from mmbot.trading.events import OrderReported, Standing
from mmbot.trading.fills import Fills
from mmbot.trading.order import Order, Trade
from mmbot.trading.records import OrderUpdated


class Blotter:
    def __init__(
        self,
        symbol: str,
        schedule: Schedule,
        confirm: Callable[[facts.Fact], None],
        record: Recorder,
    ) -> None:
        self._symbol, self._confirm, self._record = symbol, confirm, record
        self.orders: dict[str, Order] = {}
        self.open: dict[Side, dict[str, Order]] = {BUY: {}, SELL: {}}  # those with exposure
        self.fills = Fills(symbol, schedule, confirm)

    def all_open(self) -> list[Order]:
        return [*self.open[BUY].values(), *self.open[SELL].values()]

    def exposure(self, side: Side) -> int:
        return sum(order.exposure for order in self.open[side].values())

    def keep(self, order: Order, trade: Trade | None = None) -> None:
        """Take in an order as the journal has it, or as it was just sent."""
        self.orders[order.id] = order
        if order.working or order.owed:
            self.open[order.side][order.id] = order
        else:
            self.open[order.side].pop(order.id, None)
        if trade:
            self.fills.trades.setdefault(order.id, {})[trade.id] = trade

    def forget_before(self, today: date, oldest: date) -> None:
        """Orders that traded are kept until `oldest`, since a bust may still name them."""
        for order in list(self.orders.values()):
            traded = order.id in self.fills.trades or order.state == "written_off"
            if order.id not in self.open[order.side] and order.day < (oldest if traded else today):
                del self.orders[order.id]
                self.fills.trades.pop(order.id, None)

    def apply(self, order: Order, report: OrderReported, now: datetime) -> Trade | None:
        """Returns the trade, if the report books or changes one."""
        change, trade = report.change, None
        if change == "filled" and self.fills.is_booked(order, report):
            return None
        order.exchange_id = order.exchange_id or report.exchange_id
        if change == "busted" or change == "corrected":
            trade = self._amend_trade(order, report, now)
        else:
            if report.traded and report.traded > order.reported:
                order.reported = report.traded
            if change == "filled":
                trade = self._fill(order, report)
            elif change == "accepted" or change == "replaced":
                self._rest(order, report)
            elif change == "cancelled" or change == "removed":
                self._end(order, report.at, by_exchange=change == "removed")
            elif change == "status":
                self._take_status(order, report)
        self._save(order, now, trade)
        return trade

    def refuse(self, order: Order, request_id: str, standing: Standing, now: datetime) -> None:
        """The exchange turned down one of the order's requests."""
        request = order.request if order.request and order.request.id == request_id else None
        if request:
            order.request = None
        if order.amendment and order.amendment.id == request_id:
            order.amendment, order.old_id_unknown, order.must_go = None, False, True
        if request_id == order.id:
            if order.state == "sent":
                order.state, order.request, order.in_doubt = "ended", None, False
        elif order.working and order.unfilled <= 0 and not order.amendment:
            self._end(order, now)
        elif request:
            order.must_go = True
            self._take_standing(order, standing, now)
        self._save(order, now)

    def doubt(self, order: Order, now: datetime, *, unseen_since: datetime | None = None) -> None:
        """Its request may never be answered; `unseen_since` if we lost sight of it as well."""
        if not order.working:
            return
        # A status answer cannot tell a request that is lost from one that is late.
        order.must_go |= order.request is not None
        order.in_doubt, order.request = True, None
        if unseen_since and order.confirmed_at and not order.unseen_since:
            self._presume_gone(order, max(unseen_since, order.confirmed_at))
        self._save(order, now)

    def mark_reports_lost(self, now: datetime) -> None:
        for order in self.all_open():
            order.reports_lost = True
            self._save(order, now)

    def infer_fill(self, order: Order, now: datetime) -> None:
        """The exchange's total says that more traded than it has reported; believe the total."""
        text = (
            f"booked {order.owed} ({order.side}) at {order.price} from the total of order "
            f"{order.id}, whose fill was never reported: check it against the exchange's trades"
        )
        self._record(Alert(now, self._symbol, "fill_inferred", text))
        self.fills.infer(order, now)
        order.must_go = True
        if order.working and order.unfilled <= 0 and not order.amendment:
            self._write_off(order, now)
        self._save(order, now)

    def _rest(self, order: Order, report: OrderReported) -> None:
        self._catch_up(order, report)
        if report.change == "accepted" and report.client_id == order.id:
            order.accepted_at = order.accepted_at or report.at
        current = report.client_id in ("", order.client_id)
        traded, unfilled = report.traded, report.unfilled
        price = report.price or order.price
        if order.confirmed_at and (report.at < order.confirmed_at or order.state == "ended"):
            # Old news, but it fills in the past.
            if report.at <= order.confirmed_at and unfilled and traded is not None:
                self._rested(order, report.at, price, unfilled, traded)
        elif current and order.state != "ended":
            if order.state == "written_off":
                order.state, order.must_go, order.in_doubt = "live", True, True
            if traded is not None and unfilled is not None:
                order.price, order.quantity = price, traded + unfilled
            if traded is None or report.at != order.confirmed_at:
                traded = max(traded or 0, order.filled)
            self._rested(order, report.at, order.price, order.quantity - traded, traded)
            if order.unfilled <= 0 and not order.amendment:
                self._end(order, report.at)

    def _catch_up(self, order: Order, report: OrderReported) -> bool:
        """Apply the requests that the report shows to have been carried out, if any."""
        request, amendment = order.request, order.amendment
        if order.state == "sent":
            order.state = "live"
            if request and request.action == "place":
                order.request = None
        elif amendment and amendment.id == report.client_id:
            order.client_id, order.price = amendment.id, amendment.price
            order.exchange_id = report.exchange_id or order.exchange_id
            order.quantity, order.amendment, order.old_id_unknown = amendment.quantity, None, False
            if request and request.id == amendment.id:
                order.request = None
        else:
            return False
        return True

    def _fill(self, order: Order, report: OrderReported) -> Trade:
        at = max(report.at, order.accepted_at) if order.accepted_at else report.at
        self.fills.withdraw_inferred(order)
        before = order.filled if report.traded is None else report.traded - report.fill_quantity
        if self._catch_up(order, report):
            self._rested(order, at, order.price, order.quantity - before, before)
        trade = self.fills.book(order, report, at, before + report.fill_quantity)
        order.must_go |= bool(trade.amended_by)
        order.confirmed_at = max(at, order.confirmed_at or at)
        # With a replace on its way the order may yet grow, so that answer decides.
        if (report.standing == "filled" or order.unfilled <= 0) and not order.amendment:
            self._end(order, at)
        return trade

    def _amend_trade(self, order: Order, report: OrderReported, now: datetime) -> Trade | None:
        trade = self.fills.amend(order, report)
        if trade:
            known = "" if trade.booked else ", before its fill was reported"
            text = f"trade {trade.id} of order {order.id} was {report.change}{known}"
            self._record(Alert(now, self._symbol, "trade_amended", text))
            # Exchanges differ on what a bust leaves of the order, so we take it down.
            order.must_go = True
            if report.unfilled and report.standing == "live" and order.unfilled <= 0:
                order.state, order.in_doubt = "live", True
                order.quantity = order.filled + report.unfilled
        return trade

    def _take_status(self, order: Order, report: OrderReported) -> None:
        if not order.request or order.request.action != "status":
            return
        order.request = None
        if report.standing != "live":
            order.reports_lost &= report.traded is None or report.standing == "unknown"
            self._take_standing(order, report.standing, report.at)
        as_we_left_it = report.price in (None, order.price) and report.unfilled == order.unfilled
        if report.standing == "live" and as_we_left_it and not order.owed:
            order.in_doubt = order.reports_lost = False
        else:
            order.must_go = True

    def _take_standing(self, order: Order, standing: Standing, at: datetime) -> None:
        if not order.working or standing in ("live", ""):
            return
        if standing == "unknown" and order.amendment and not order.old_id_unknown:
            order.old_id_unknown = order.in_doubt = True
            return
        if standing == "filled":
            order.reported = max(order.reported, order.quantity)
            order.reports_lost &= order.amendment is not None
        self._write_off(order, at if standing == "filled" else order.confirmed_at)

    def _write_off(self, order: Order, last_seen: datetime | None) -> None:
        order.state, order.request, order.in_doubt = "written_off", None, True
        if order.confirmed_at and last_seen and not order.unseen_since:
            self._presume_gone(order, max(last_seen, order.confirmed_at))

    def _end(self, order: Order, at: datetime, *, by_exchange: bool = False) -> None:
        if order.state == "ended":
            return
        if order.unfilled > 0 or order.amendment:
            at = max(at, order.accepted_at or at)
            self._confirm(facts.OrderGone(at, self._symbol, order.id, by_exchange))
            order.confirmed_at = max(at, order.confirmed_at or at)
        order.state, order.request, order.amendment = "ended", None, None
        order.in_doubt = order.reports_lost = False

    def _rested(self, order: Order, at: datetime, price: Decimal, left: int, traded: int) -> None:
        order.confirmed_at = max(at, order.confirmed_at or at)
        self._confirm(
            facts.OrderRested(at, self._symbol, order.id, order.side, price, left, traded)
        )

    def _presume_gone(self, order: Order, at: datetime) -> None:
        order.unseen_since = at
        self._confirm(facts.OrderGone(at, self._symbol, order.id, presumed=True))

    def _review_sight(self, order: Order, unseen_since: datetime) -> None:
        """Move the presumption up to the last moment at which the order is proven to rest."""
        if order.owed or order.inferred:
            return
        proven_until = order.confirmed_at or unseen_since
        if not order.in_doubt or proven_until > unseen_since:
            order.unseen_since = None
            self._confirm(facts.OrderVouched(unseen_since, self._symbol, order.id))
            if order.in_doubt:
                self._presume_gone(order, proven_until)

    def _save(self, order: Order, now: datetime, trade: Trade | None = None) -> None:
        if order.unseen_since:
            self._review_sight(order, order.unseen_since)
        self.keep(order, trade)
        self._record(OrderUpdated(now, self._symbol, order, trade))
