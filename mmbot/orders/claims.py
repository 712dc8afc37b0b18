"""What a report claims of an order, once its figures and ids are held against its words."""

from datetime import datetime

from mmbot.orders.events import OrderReported
from mmbot.orders.order import Order
from mmbot.orders.table import CLAIMS, Claim

_SETTLED_BY_A_TIE = ("held", "doubted", "ended")


def claim_of(order: Order, report: OrderReported, day_ends: datetime) -> Claim:
    """`day_ends` is the end of the order's own day."""
    claim = CLAIMS[report.change][report.standing]
    if report.side is not None and report.side != order.side:
        return "unclear"
    if claim == "working" or claim == "pending":
        claim = _by_its_figures(claim, order, report)
    elif claim == "used_up" and report.unfilled:
        return "unclear"
    elif claim == "ended":
        return _by_its_ids(order, report)
    if claim == "working" and not order.price and not report.price and order.can_rest:
        return "unclear"
    if claim == "working" or claim == "pending":
        out_of_date = report.at >= (order.expires or day_ends)
        if not order.can_rest or out_of_date:
            return "held" if order.working or claim == "working" else claim
    return claim


def is_old(claim: Claim, order: Order, report: OrderReported) -> bool:
    """Reports come twice and in any order, and stamps may be coarse.

    Good news must be the latest that we have. Bad news about a live order is never too old.
    """
    latest = order.confirmed_at
    if claim in ("working", "pending", "not_yet") and report.change != "rejected":
        if _under_an_old_id(order, report, pending=claim != "working"):
            return True
        tie = claim == "not_yet" or order.state in _SETTLED_BY_A_TIE
        renumbered = order.state == "ended" and report.exchange_id not in ("", order.exchange_id)
        return latest is not None and (
            report.at < latest or (report.at == latest and tie and not renumbered)
        )
    if claim == "used_up":  # before a bust or a replace put the order back
        return latest is not None and report.at < latest and report.change != "filled"
    over = order.state == "ended" or order.state == "filled"
    return over and claim != "ended" and latest is not None and report.at <= latest


def _by_its_figures(claim: Claim, order: Order, report: OrderReported) -> Claim:
    unfilled, traded, quantity = report.unfilled, report.traded, report.quantity
    if unfilled is None:
        # Only a status answer has nothing else to show for the order's size.
        return "pending" if report.change == "status" else claim
    if not unfilled:
        if traded is None:
            return "used_up" if report.fill_quantity >= order.left > 0 else "unclear"
        return "used_up" if traded and traded >= (quantity or order.quantity) else "unclear"
    if quantity and unfilled > quantity - (traded or 0):
        return "unclear"
    # That a trade has left some of it is all that "pending cancel" needs to be good news.
    return "working" if report.change == "filled" else claim


def _by_its_ids(order: Order, report: OrderReported) -> Claim:
    """An end that may be of something else must not make us forget the order."""
    if report.change == "rejected":
        of_the_order = report.client_id in ("", order.client_id)
        repeated = report.ground == "duplicate" and order.state != "sent"
        return "ended" if of_the_order and not repeated else "unclear"
    another = report.exchange_id and order.exchange_id not in ("", report.exchange_id)
    if another and report.change == "removed" and order.working and not order.amendment:
        return "unclear"
    return "held" if report.done_for_day and order.expires and order.working else "ended"


def _under_an_old_id(order: Order, report: OrderReported, *, pending: bool) -> bool:
    if report.client_id in ("", order.client_id):
        # The replace that it calls pending has been carried out.
        replaced = report.previous_client_id not in ("", report.client_id)
        return pending and replaced and report.change == "pending"
    if order.amendment and order.amendment.id == report.client_id:
        return False
    if order.request and order.request.id == report.client_id:
        return False
    return order.working and report.previous_client_id != order.client_id
