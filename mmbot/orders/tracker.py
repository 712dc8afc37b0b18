"""The one way in for whatever is said of an order: the ledger first, and then the table.

The daemon, `monitor` and `assess` all come through here. What the daemon knows besides, which
request it has out, is on the order.
"""

from datetime import datetime

from msgspec import structs

from mmbot.compliance.facts import OrderGone
from mmbot.orders.blotter import Blotter
from mmbot.orders.claims import claim_of, is_old
from mmbot.orders.events import STAMP_ERROR, OrderReported, Standing
from mmbot.orders.moves import MOVES, carries_out
from mmbot.orders.order import Order, Request, State, Trade
from mmbot.orders.table import CLAIMS, TRANSITIONS, Claim
from mmbot.record import Alert
from mmbot.words import Phrase

# Grounds of refusal that say nothing against the order as it rests.
PASSING = ("pause", "price_band")
_GOOD_NEWS = ("working", "used_up")


def apply(blotter: Blotter, order: Order, report: OrderReported, now: datetime) -> Trade | None:
    """Returns the trade, if the report books or changes one."""
    change, trade = report.change, None
    if report.rests is not None:
        order.can_rest = report.rests
    if report.most_shown:
        order.most_shown = report.most_shown
    if order.reports_lost and order.state == "doubted" and report.quantity and not order.amendment:
        blotter.presume_cut(order, report.quantity)
    lasts = order.expires or report.good_until not in ("day", "")
    if lasts and (order.state == "sent" or change == "accepted" or change == "replaced"):
        blotter.set_expiry(order, report.good_until, report.at)
    if change == "filled":
        trade_id = blotter.fills.new_trade_id(order, report)
        if trade_id is None:
            return None
        trade = _fill(blotter, order, report, trade_id, now)
    elif change == "busted" or change == "corrected":
        trade = _amend_trade(blotter, order, report, now)
    elif change == "status":
        _take_status(blotter, order, report, now)
    else:
        if report.rebased and report.traded is not None:
            order.undone = max(0, order.filled - report.traded)
            order.filled = max(order.filled, report.traded)
        if change == "rejected":
            _turn_down(order, report.client_id, keep=report.ground in PASSING)
        _note_total(order, report.traded)
        _take(blotter, order, report, now)
        if change == "accepted":
            order.accepted_at = order.accepted_at or report.at
    blotter.save(order, now, trade)
    return trade


def refuse(
    blotter: Blotter,
    order: Order,
    request_id: str,
    standing: Standing,
    now: datetime,
    *,
    named: str = "",
    keep: bool = False,
) -> None:
    """The exchange turned down one of the order's requests, which called it by the id `named`.

    The order is then cancelled, unless the exchange says that it works and we would `keep` it.
    """
    request = _turn_down(order, request_id, keep=keep and standing == "live")
    said = OrderReported(at=now, change="status", client_id=named, standing=standing)
    if request_id == order.id and (request or not named):  # the order itself
        claim: Claim = "unclear" if order.state in ("live", "held") else "ended"
        said = OrderReported(at=now, change="rejected", client_id=order.id)
        if order.state != "ended":
            _move(blotter, order, said, claim, now)
    elif order.state == "live" and not order.left and not order.amendment:
        _move(blotter, order, said, "used_up", now)
    elif order.state == "sent" and order.skipped and request and standing in ("", "unclear"):
        # Some gateways cannot cancel without their own id for the order. But to have refused,
        # they must have got past an order that was skipped, and without acknowledging it.
        _move(blotter, order, said, "missing", now)
    elif standing not in ("live", "changing", "") and order.working:
        _take_standing(blotter, order, request, said, now)
    if request and order.amendment and order.in_doubt and order.must_go:
        # The replace may have been made and its report lost, so we try each id in turn.
        order.tries_new_id = request.names != order.amendment.id
    blotter.save(order, now)


def _take(blotter: Blotter, order: Order, report: OrderReported, now: datetime) -> None:
    claim = claim_of(order, report, blotter.day_ends(order.day))
    if claim == "held" and order.state != "live" and report.at < (order.confirmed_at or report.at):
        # It left the book earlier than we took it to, and may have come back before we cancelled.
        blotter.confirm(OrderGone(report.at, blotter.symbol, order.id, presumed=True, own=True))
    if not carries_out(order, report) and is_old(claim, order, report):
        claim = "old"
    _move(blotter, order, report, claim, now)


def _move(
    blotter: Blotter, order: Order, report: OrderReported, claim: Claim, now: datetime
) -> None:
    state = order.state
    MOVES[TRANSITIONS[state][claim]](blotter, order, report)
    if order.state != state and (order.state in ("held", "doubted") or state == "written_off"):
        _tell(blotter, order, report, state, now)


def _tell(blotter: Blotter, order: Order, report: OrderReported, was: State, now: datetime) -> None:
    # It is no news that another system sends orders which are not meant to rest.
    expected = report.done_for_day or not (order.can_rest or order.sequence)
    if not order.working or (order.state == "held" and expected):
        return
    why = "doubt" if was in ("sent", "live", "held") else "revive"
    why = "hold" if order.state == "held" else why
    text = Phrase(
        f"tracker.{why}",
        order_id=order.id,
        change=Phrase(f"reported.{report.change}"),
        standing=Phrase(f"stands.{report.standing or 'unsaid'}"),
        unfilled="?" if report.unfilled is None else report.unfilled,
    )
    if why == "hold":
        blotter.record(Alert(now, blotter.symbol, "order_held", text))
    else:
        blotter.record(Alert(now, blotter.symbol, "doubtful_report", text))


def _note_total(order: Order, traded: int | None) -> None:
    if traded and traded > order.reported:
        if not order.owed:
            order.short_since = order.confirmed_at if traded > order.filled else None
        order.reported = traded


def _turn_down(order: Order, request_id: str, *, keep: bool) -> Request | None:
    """Returns the request, if it is the one that we were waiting on."""
    request = order.request if order.request and order.request.id == request_id else None
    amended = order.amendment is not None and order.amendment.id == request_id
    if request:
        order.request = None
    if amended:
        order.amendment, order.old_id_unknown = None, False
    order.must_go |= (request is not None or amended) and not keep
    return request


def _fill(
    blotter: Blotter, order: Order, report: OrderReported, trade_id: str, now: datetime
) -> Trade:
    ledger, quantity, latest = blotter.fills, report.fill_quantity, order.confirmed_at
    if report.traded is not None and report.traded < quantity:
        report = structs.replace(report, traded=None)  # a filler: it lacks this very trade
    if order.inferred and (report.traded or 0) <= order.reported:
        ledger.withdraw_inferred(order)
    traded = order.filled + quantity if report.traded is None else report.traded
    if traded <= order.inherited and not order.undone:  # we took it for history
        order.filled -= quantity
    overdue = order.filled < order.reported and traded <= order.reported
    # It came before a report whose total counts it, or that took the order out of the book.
    earlier = latest is not None and (
        (overdue and traded <= order.confirmed_total and report.at - latest < STAMP_ERROR)
        or (report.at <= latest and order.state in ("held", "doubted", "ended"))
        or (report.at <= latest and ledger.amended_early(order, trade_id))
    )
    at = report.at
    if latest:
        at = min(at, latest) if earlier else max(at, latest)
    claim = claim_of(order, report, blotter.day_ends(order.day))
    news = not earlier and not (overdue and claim == "working")
    if (
        news
        and claim in _GOOD_NEWS
        and (order.state == "written_off" or carries_out(order, report))
    ):
        _imply_acknowledgement(blotter, order, report, now)
    undone = order.undone
    if news and traded < order.filled - undone + quantity and not (overdue or order.inferred):
        # One trade under two ids, or a bust that we have not seen.
        text = Phrase("tracker.total_short", trade_id=trade_id, order_id=order.id, total=traded)
        blotter.record(Alert(now, blotter.symbol, "doubtful_report", text))
    progress = traded if overdue or earlier else max(traded, order.filled + quantity)
    trade = ledger.book(order, report, trade_id, at, progress)
    if earlier and not overdue:  # its bust came first, and has said what is left
        order.quantity += order.undone - undone
    _note_total(order, report.traded)
    order.must_go |= bool(trade.amended_by)
    if news:
        _move(blotter, order, report, claim, now)
    if not earlier and order.state != "ended":
        order.confirmed_at = max(at, order.confirmed_at or at)
    return trade


def _imply_acknowledgement(
    blotter: Blotter, order: Order, fill: OrderReported, now: datetime
) -> None:
    """The fill has overtaken it."""
    quantity = fill.fill_quantity
    implied = structs.replace(
        fill,
        change="replaced",
        standing="live",
        fill_quantity=0,
        unfilled=None if fill.unfilled is None else fill.unfilled + quantity,
        traded=None if fill.traded is None else max(0, fill.traded - quantity),
    )
    if claim_of(order, implied, blotter.day_ends(order.day)) == "working":
        _note_total(order, implied.traded)
        _move(blotter, order, implied, "working", now)


def _amend_trade(
    blotter: Blotter, order: Order, report: OrderReported, now: datetime
) -> Trade | None:
    ledger, shown = blotter.fills, order.left
    if ledger.has_taken(order, report):
        return None
    trade = ledger.amend(order, report, now)
    key = f"tracker.{report.change}{'' if trade.booked else '_early'}"
    text = Phrase(key, trade_id=trade.id, order_id=order.id)
    blotter.record(Alert(now, blotter.symbol, "trade_amended", text))
    if trade.booked and report.at <= trade.at < now:
        report = structs.replace(report, at=now)  # it repeats the trade's time, and has none
    if report.traded is not None and report.at > (order.confirmed_at or report.at):
        order.undone = max(order.undone, order.filled - report.traded)
    # Exchanges differ on what a bust leaves of the order, so we take it down.
    order.must_go = True
    if order.state == "live" and order.left < shown:  # the trade has grown
        blotter.show(order, report.at)
    if not trade.booked:
        _note_total(order, report.traded)
    _take(blotter, order, report, now)
    return trade


def _take_status(blotter: Blotter, order: Order, report: OrderReported, now: datetime) -> None:
    """An answer says how things stand now, whatever its stamp, and not when they changed."""
    request = order.request if order.request and order.request.action == "status" else None
    if request:
        order.request = None
    if request and order.in_doubt and report.traded is None and report.unfilled:
        # A Quote's status has no total, but what it lacks must have traded.
        lacking = max(0, order.left - report.unfilled) * (order.amendment is None)
        report = structs.replace(report, traded=order.filled - order.undone + order.owed + lacking)
    if request and report.traded is not None and report.standing != "unknown":
        order.reports_lost = False
    as_we_left_it = report.price in (None, order.price) and report.unfilled == order.unfilled
    _note_total(order, report.traded)
    if CLAIMS["status"][report.standing] == "missing":
        _take_standing(blotter, order, request, report, now)
    elif request:
        if order.state != "live" and report.at <= (order.confirmed_at or now):
            report = structs.replace(report, at=now)
        _move(blotter, order, report, claim_of(order, report, blotter.day_ends(order.day)), now)
    else:
        _take(blotter, order, report, now)
    if request and order.state == report.standing == "live" and as_we_left_it and not order.owed:
        order.in_doubt = False
    elif request:
        order.must_go = True


def _take_standing(
    blotter: Blotter, order: Order, request: Request | None, said: OrderReported, now: datetime
) -> None:
    """A status answer or a refusal has no good news. `request` is ours that it answers."""
    claim = CLAIMS["status"][said.standing]
    named = request.names if request else said.client_id or order.known_as
    if said.standing == "filled":
        _note_total(order, said.traded or order.quantity)
        order.reports_lost &= order.amendment is not None
    elif claim == "missing" and named != order.latest_id:
        # That id is dead, but a replace has given the order another, or may have.
        if request:
            order.old_id_unknown, order.in_doubt = order.amendment is not None, True
        return
    elif claim == "missing" and order.amendment and order.tries_new_id and not order.old_id_unknown:
        return  # it may live on under the old id
    elif claim == "missing" and not request and order.working:
        claim = "unclear"  # it may be a late answer, from before the order was taken
    if claim != "unclear" or order.state != "sent":  # which still waits for its own answer
        _move(blotter, order, said, claim, now)
