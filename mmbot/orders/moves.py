"""The moves that the table names: each sets an order's state, and gives the monitor its facts."""

from collections.abc import Callable
from datetime import datetime

from mmbot.compliance import facts
from mmbot.orders.blotter import Blotter
from mmbot.orders.events import STAMP_ERROR, OrderReported
from mmbot.orders.order import Order, State
from mmbot.orders.table import Move


def _stay(blotter: Blotter, order: Order, report: OrderReported) -> None:
    pass


def _count(blotter: Blotter, order: Order, report: OrderReported) -> None:
    state, price, shown, seen = order.state, order.price, order.left, order.confirmed_at
    answers_us = _catch_up(order, report)
    asked = order.price, order.quantity
    if report.traded is not None and (answers_us or report.change == "filled"):
        # It is the newest word, so a total that is too low has been counted anew.
        order.undone = max(order.undone, order.filled - report.traded)
    left = _left_by(order, report)
    if not left and not answers_us:
        # By fills that it should have known of; an acknowledgement may come however late.
        later = report.change != "accepted" and report.at - (seen or report.at) > STAMP_ERROR
        overruled = report.unfilled and (shown or later)
        (_doubt if overruled else _use_up)(blotter, order, report)
        return
    if answers_us or report.change != "filled":  # a fill may show its own price as the order's
        order.price = report.price or order.price
    _take_size(order, report, left)
    order.state = "live"
    order.not_as_asked = answers_us and not order.must_go and asked != (order.price, order.quantity)
    order.must_go |= order.not_as_asked
    if (state, price, shown) == ("live", order.price, left) and not (
        answers_us or order.most_shown
    ):
        order.confirmed_at = _when(order, report)
        return
    unannounced = report.change == "status" and state == "live" and not order.owed
    if unannounced:
        blotter.presume_gone_for_good(order)
    blotter.show(order, _when(order, report), again=unannounced or state in ("held", "doubted"))
    if not left:
        _use_up(blotter, order, report)
    elif order.in_doubt and state in ("sent", "written_off"):
        blotter.presume_gone(order, report.at)  # the report may be older than our doubt


def _revive(blotter: Blotter, order: Order, report: OrderReported) -> None:
    order.must_go = order.in_doubt = True
    _count(blotter, order, report)


def _cap(blotter: Blotter, order: Order, report: OrderReported) -> None:
    left = _left_by(order, report)
    if 0 < left < order.left:
        _take_size(order, report, left)
        blotter.show(order, _when(order, report))


def _hold(blotter: Blotter, order: Order, report: OrderReported) -> None:
    # A later report has said that it works, so it may be back in the book.
    overtaken = order.state == "live" and report.at < _when(order, report)
    _catch_up(order, report)
    order.must_go = True
    _take_off(blotter, order, report, "doubted" if overtaken else "held")


def _doubt(blotter: Blotter, order: Order, report: OrderReported) -> None:
    if not order.working:  # its side may have been quoted anew
        order.must_go = True
        if report.change in ("accepted", "replaced", "filled"):
            order.client_id = report.client_id or order.client_id
            order.exchange_id = report.exchange_id or order.exchange_id
    # The report proves nothing, so what was presumed until now stands.
    order.in_doubt, order.unseen_since = True, None
    _take_off(blotter, order, report, "doubted")


def _use_up(blotter: Blotter, order: Order, report: OrderReported) -> None:
    shown, at = order.left, _when(order, report)
    ours = _catch_up(order, report) and report.change == "replaced"
    order.quantity = order.confirmed_total = max(order.filled, order.reported)
    if shown and ours:  # we cut it to what had traded, and that has no window
        blotter.show(order, at)
    elif shown:  # fills that we have yet to hear of took the rest
        blotter.confirm(facts.OrderGone(at, blotter.symbol, order.id, by_exchange=True))
    order.confirmed_at = at
    if not order.amendment:  # with a replace on its way it may yet grow, so that answer decides
        order.reports_lost = False
        _close(order, "filled")


def _end(blotter: Blotter, order: Order, report: OrderReported) -> None:
    order.exchange_id = report.exchange_id or order.exchange_id
    # A stamp before the order's last sighting can only be a coarse one.
    at = report.at if order.state in ("held", "doubted") else _when(order, report)
    gone_before = order.state == "written_off" and report.at > (order.denied_at or report.at)
    if gone_before or report.change == "busted" or report.change == "corrected":
        order.unseen_since = None  # it says that the order has ended, and not when
    swept = order.swept_at and max(order.swept_at, order.confirmed_at or order.swept_at)
    if swept and swept < at and report.sweeps:  # it would say the same of one that had gone already
        blotter.presume_swept(order, swept)
    if order.state == "doubted" and report.change == "cancelled":
        blotter.presume_withdrawn(order)
    order.confirmed_at = _when(order, report)
    order.confirmed_total = max(order.confirmed_total, report.traded or 0)
    never_rested = order.state == "sent" and report.change == "rejected"
    if not never_rested and (order.unfilled > 0 or order.amendment or not order.quantity):
        blotter.confirm(facts.OrderGone(at, blotter.symbol, order.id, report.change != "cancelled"))
    order.reports_lost &= report.traded is None and not never_rested
    _close(order, "ended")


def _redate(blotter: Blotter, order: Order, report: OrderReported) -> None:
    """A notice is confirmed even for a Quote that is withdrawn already."""
    ends_it = report.change == "cancelled" or report.change == "removed"
    if ends_it and order.unfilled > 0 and order.confirmed_at and report.at < order.confirmed_at:
        order.confirmed_at = report.at
        by_exchange = report.change == "removed"
        blotter.confirm(facts.OrderGone(report.at, blotter.symbol, order.id, by_exchange))


def _lose(blotter: Blotter, order: Order, report: OrderReported) -> None:
    """A fill that took all of it is dated by its own report, or else by `infer_fill`."""
    order.denied_at = report.at
    blotter.write_off(order, report.at if report.standing == "filled" else order.confirmed_at)


def _past(blotter: Blotter, order: Order, report: OrderReported) -> None:
    at, latest, traded = report.at, order.confirmed_at, _total(report)
    rested = report.change in ("accepted", "replaced") and report.standing in ("live", "")
    price = report.price or order.price
    if not (rested and order.can_rest and price and report.unfilled and traded is not None):
        return
    if latest is None or at > latest or (at == latest and order.state == "live"):
        return
    symbol, shown = blotter.symbol, min(report.unfilled, order.most_shown or report.unfilled)
    blotter.confirm(facts.OrderRested(at, symbol, order.id, order.side, price, shown, traded))
    if order.state == "ended" and not order.accepted_at:  # its rejection left no fact
        blotter.confirm(facts.OrderGone(latest, symbol, order.id, by_exchange=True))


MOVES: dict[Move, Callable[[Blotter, Order, OrderReported], None]] = {
    "stay": _stay,
    "count": _count,
    "revive": _revive,
    "cap": _cap,
    "hold": _hold,
    "doubt": _doubt,
    "use_up": _use_up,
    "end": _end,
    "redate": _redate,
    "lose": _lose,
    "past": _past,
}


def carries_out(order: Order, report: OrderReported) -> bool:
    """Whether the report shows that our order, or our replace, has been taken."""
    if report.change == "pending" or report.change == "rejected":
        return False
    amendment = order.amendment
    return order.state == "sent" or (amendment is not None and amendment.id == report.client_id)


def _catch_up(order: Order, report: OrderReported) -> bool:
    order.exchange_id = report.exchange_id or order.exchange_id
    if not carries_out(order, report):
        return False
    amendment, request = order.amendment, order.request
    if amendment and amendment.id == report.client_id:
        order.client_id, order.price = amendment.id, amendment.price
        order.quantity, order.amendment, order.old_id_unknown = amendment.quantity, None, False
    if request and (request.action == "place" or request.id == order.client_id):
        order.request = None
    return True


def _when(order: Order, report: OrderReported) -> datetime:
    latest = order.confirmed_at
    return latest if latest and latest > report.at else report.at


def _total(report: OrderReported) -> int | None:
    first_word = report.change == "accepted" and not report.previous_client_id
    return 0 if report.traded is None and first_word else report.traded


def _left_by(order: Order, report: OrderReported) -> int:
    """The size that the report gives, less the fills that have overtaken it."""
    unfilled, traded = report.unfilled, _total(report)
    if traded is None and unfilled is None and report.quantity and report.change == "replaced":
        return max(0, min(order.left, report.quantity - order.filled + order.undone))
    if traded is None:
        return order.left if unfilled is None else unfilled
    if unfilled is None:
        if not report.quantity:
            return max(0, min(order.left, order.quantity - traded))
        unfilled = report.quantity - traded
    overtaken = max(order.filled, order.confirmed_total) - order.undone - traded
    return max(0, unfilled - max(0, overtaken))


def _take_size(order: Order, report: OrderReported, left: int) -> None:
    order.confirmed_total = max(order.confirmed_total, order.filled, report.traded or 0)
    order.quantity = order.confirmed_total + left


def _take_off(blotter: Blotter, order: Order, report: OrderReported, state: State) -> None:
    """No presence from the report on; as exposure, the most that either of us thinks is left."""
    at, request = _when(order, report), order.request
    # Of one that was never seen to rest, a late acknowledgement may yet fill in the past.
    if order.state == "live" or (order.state in ("sent", "written_off") and order.can_rest):
        doubted, own = state == "doubted", request is not None and request.action == "cancel"
        for since in (report.at, at) if at - report.at > STAMP_ERROR else (at,):
            how = not doubted, doubted, doubted and own
            blotter.confirm(facts.OrderGone(since, blotter.symbol, order.id, *how))
    order.state, order.confirmed_at = state, at
    order.exchange_id = order.exchange_id or report.exchange_id
    order.quantity = max(order.quantity, max(order.filled, order.reported) + (report.unfilled or 0))
    if request and request.action == "place":
        order.request = None


def _close(order: Order, state: State) -> None:
    order.state, order.request, order.amendment, order.in_doubt = state, None, None, False
