"""What each report and refusal does to an order, and the facts that follow from it.

    sent --accepted, or any report that implies it--> live
    sent, live --rejected, cancelled, removed, fully filled--> ended
    sent, live --"no such order", or ended at an unknown time--> written_off
    written_off --a late report--> ended, or live again and in doubt

Reports may come twice and in any order, and their stamps may be coarse. An order's traded total
only rises, so that, and not the stamp, tells which of two reports came first.
"""

from datetime import datetime, timedelta
from decimal import Decimal

from mmbot.compliance import facts
from mmbot.orders.events import OrderReported, Standing
from mmbot.orders.order import Order, Request, Trade
from mmbot.record import Alert
from mmbot.trading.blotter import Blotter

# A stamp that is further out than this outranks the totals, which an unseen bust may have lowered.
STAMP_ERROR = timedelta(seconds=2)


def apply(blotter: Blotter, order: Order, report: OrderReported, now: datetime) -> Trade | None:
    """Returns the trade, if the report books or changes one."""
    change, trade = report.change, None
    order.exchange_id = order.exchange_id or report.exchange_id
    if change == "filled":
        trade_id = blotter.fills.new_trade_id(order, report)
        if trade_id is None:
            return None
        trade = _fill(blotter, order, report, trade_id)
    elif change == "busted" or change == "corrected":
        trade = _amend_trade(blotter, order, report, now)
    else:
        order.reported = max(order.reported, report.traded or 0)
        if change == "accepted" or change == "replaced":
            _rest(blotter, order, report)
        elif change == "cancelled" or change == "removed":
            _gone(blotter, order, report.at, by_exchange=change == "removed")
        elif change == "status" and order.request and order.request.action == "status":
            _take_status(blotter, order, order.request, report)
    blotter.save(order, now, trade)
    return trade


def refuse(
    blotter: Blotter, order: Order, request_id: str, standing: Standing, now: datetime
) -> None:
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
        _end(blotter, order, now)
    elif request:
        order.must_go = True
        # Some gateways cannot cancel without their own id for the order. But to have refused,
        # they must have got past an order that was skipped, and without acknowledging it.
        never_taken = order.state == "sent" and order.skipped and not standing
        _take_standing(blotter, order, request, "unknown" if never_taken else standing, now)
    blotter.save(order, now)


def _rest(blotter: Blotter, order: Order, report: OrderReported) -> None:
    answers_us = _catch_up(order, report)
    at, traded, latest = report.at, report.traded, order.confirmed_at
    if report.change == "accepted" and report.client_id == order.id:
        order.accepted_at = order.accepted_at or at
        traded = traded or 0
    # An order that is over says so in its status; a bare 0 is only a filler.
    unfilled = report.unfilled or (0 if report.standing in ("filled", "ended") else None)
    if latest and answers_us:
        at = max(at, latest)
    if latest and (at < latest or order.state == "ended"):
        # Old news, but it fills in the past.
        if at <= latest and unfilled and traded is not None:
            _rested(blotter, order, at, report.price or order.price, unfilled, traded)
        return
    if report.client_id not in ("", order.client_id) or order.state == "ended":
        return
    if order.state == "written_off":
        order.state, order.must_go, order.in_doubt = "live", True, True
    asked = order.price, order.quantity
    order.price = report.price or order.price
    if traded is not None and answers_us and not order.must_go:
        traded = max(traded, order.filled)  # an exchange may count anew after a replace
    if unfilled is not None and traded is not None:
        order.quantity = traded + unfilled
    order.not_as_asked = answers_us and not order.must_go and asked != (order.price, order.quantity)
    order.must_go |= order.not_as_asked
    if traded is None or at != latest:
        traded = max(traded or 0, order.filled)
    _rested(blotter, order, at, order.price, order.quantity - traded, traded)
    if order.unfilled <= 0 and not order.amendment:
        _end(blotter, order, at)


def _catch_up(order: Order, report: OrderReported) -> bool:
    """Apply the request that the report shows to have been carried out, if any."""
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


def _fill(blotter: Blotter, order: Order, report: OrderReported, trade_id: str) -> Trade:
    at, latest = report.at, order.confirmed_at
    if order.inferred:
        blotter.fills.withdraw_inferred(order)
    traded = order.filled + report.fill_quantity if report.traded is None else report.traded
    overdue = order.filled < order.reported and traded <= order.reported
    # It came before the order's end, and before a report whose total counts it.
    counted = overdue and traded <= order.confirmed_total and at - (latest or at) < STAMP_ERROR
    earlier = counted or order.state == "ended"
    if latest:
        at = min(at, latest) if earlier else max(at, latest)
    order.reported = max(order.reported, report.traded or 0)
    if (order.state == "sent" or order.amendment) and _catch_up(order, report):
        before = traded - report.fill_quantity
        _rested(blotter, order, at, order.price, order.quantity - before, before)
    trade = blotter.fills.book(order, report, trade_id, at, traded)
    order.confirmed_at = latest if latest and earlier else at
    order.confirmed_total = max(order.confirmed_total, traded)
    if trade.amended_by:
        order.must_go = True
    # With a replace on its way the order may yet grow, so that answer decides.
    if (report.standing == "filled" or order.unfilled <= 0) and not order.amendment:
        if order.working and report.standing == "live" and report.unfilled and not overdue:
            order.quantity, order.must_go = order.filled + report.unfilled, True
        else:
            _end(blotter, order, at)
    return trade


def _amend_trade(
    blotter: Blotter, order: Order, report: OrderReported, now: datetime
) -> Trade | None:
    trade = blotter.fills.amend(order, report)
    if trade:
        known = "" if trade.booked else ", before its fill was reported"
        text = f"trade {trade.id} of order {order.id} was {report.change}{known}"
        blotter.record(Alert(now, blotter.symbol, "trade_amended", text))
        # Exchanges differ on what a bust leaves of the order, so we take it down.
        order.must_go = True
        if report.unfilled and report.standing == "live" and order.unfilled <= 0:
            order.state, order.in_doubt = "live", True
            order.quantity = order.filled + report.unfilled
    return trade


def _take_status(blotter: Blotter, order: Order, request: Request, report: OrderReported) -> None:
    order.request = None
    if report.standing != "live":
        order.reports_lost &= report.traded is None or report.standing == "unknown"
        _take_standing(blotter, order, request, report.standing, report.at)
    as_we_left_it = report.price in (None, order.price) and report.unfilled == order.unfilled
    if report.standing == "live" and as_we_left_it and not order.owed:
        order.in_doubt = order.reports_lost = False
    else:
        order.must_go = True


def _take_standing(
    blotter: Blotter, order: Order, request: Request, standing: Standing, at: datetime
) -> None:
    if not order.working or standing in ("live", ""):
        return
    if standing == "filled":
        order.reported = max(order.reported, order.quantity)
        order.reports_lost &= order.amendment is not None
        blotter.write_off(order, at)
    elif request.names == (order.amendment.id if order.amendment else order.client_id):
        blotter.write_off(order, order.confirmed_at)
    else:
        # That id is dead, but a replace has given the order another, or may have.
        order.old_id_unknown, order.in_doubt = order.amendment is not None, True


def _gone(blotter: Blotter, order: Order, at: datetime, *, by_exchange: bool) -> None:
    if order.state != "ended":
        _end(blotter, order, at, by_exchange=by_exchange)
    elif order.unfilled > 0 and order.confirmed_at and at < order.confirmed_at:
        # A notice is confirmed even for a Quote that is withdrawn already: the first end counts.
        order.confirmed_at = at
        blotter.confirm(facts.OrderGone(at, blotter.symbol, order.id, by_exchange))


def _end(blotter: Blotter, order: Order, at: datetime, *, by_exchange: bool = False) -> None:
    if order.state == "ended":
        return
    if order.unfilled > 0 or order.amendment:
        at = order.confirmed_at = max(at, order.confirmed_at or at)
        blotter.confirm(facts.OrderGone(at, blotter.symbol, order.id, by_exchange))
    order.state, order.request, order.amendment = "ended", None, None
    order.in_doubt = order.reports_lost = False


def _rested(
    blotter: Blotter, order: Order, at: datetime, price: Decimal, left: int, traded: int
) -> None:
    order.confirmed_at = max(at, order.confirmed_at or at)
    order.confirmed_total = max(order.confirmed_total, traded)
    symbol = blotter.symbol
    blotter.confirm(facts.OrderRested(at, symbol, order.id, order.side, price, left, traded))
