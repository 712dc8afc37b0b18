"""Execution reports and refusals, as standard FIX has them."""

from datetime import datetime
from decimal import Decimal
from typing import Final

from msgspec import structs

from mmbot.fix.dialect import Routing, UnreadableMessageError
from mmbot.fix.dialects import reading, terms
from mmbot.fix.dialects.grounds import ground
from mmbot.fix.message import Message, whole_number
from mmbot.market import Liquidity
from mmbot.orders.events import Change, OrderAsked, OrderReported, RequestRefused, Standing
from mmbot.words import Phrase

# By ExecType (150). 1 and 2 are the fills of FIX 4.2, which some gateways still send.
_CHANGES: Final[dict[str, Change]] = {
    "0": "accepted",
    "1": "filled",
    "2": "filled",
    "3": "removed",
    "4": "cancelled",
    "5": "replaced",
    "6": "pending",
    "7": "pending",
    "8": "rejected",
    "9": "suspended",
    "A": "pending",
    "B": "pending",
    "C": "removed",
    "D": "replaced",
    "E": "pending",
    "F": "filled",
    "G": "corrected",
    "H": "busted",
    "I": "status",
    "L": "replaced",  # triggered, in later versions of FIX
}
# By ExecTransType (20), also from FIX 4.2. It overrides ExecType.
_LEGACY_CHANGES: Final[dict[str, Change]] = {"1": "busted", "2": "corrected", "3": "status"}
# By OrdStatus (39).
_STANDINGS: Final[dict[str, Standing]] = {
    "0": "live",
    "1": "live",
    "2": "filled",
    "3": "ended",
    "4": "ended",
    "5": "live",
    "6": "live",
    "7": "changing",
    "8": "ended",
    "9": "held",
    "A": "not_yet",
    "B": "ended",
    "C": "ended",
    "D": "not_yet",
    "E": "live",
    "": "",
}
# These outrank New, Filled and Suspended, so a status answer with one says nothing of those.
_PENDING: Final = ("6", "E")
_STOPPED, _DONE_FOR_DAY, _CALCULATED = "73B"
_CORPORATE_ACTION: Final = "0"  # ExecRestatementReason (378)
_LIQUIDITY: Final[dict[str, Liquidity]] = {"1": "passive", "2": "active"}
_UNKNOWN_ORDER: Final = "5"  # OrdRejReason (103)
_UNKNOWN_ID: Final = "1"  # BusinessRejectReason (380)
_NO_ID: Final = frozenset({"NONE", "None", "UNKNOWN", "N/A"})


def execution_report(
    message: Message, at: datetime, lot_size: int, routing: Routing | None = None
) -> OrderReported:
    get = message.fields.get
    change, status = _change(message), get(39, "")
    standing = _STANDINGS.get(status, "unclear")
    if change in ("status", "rejected") and _says_unknown(message, change):
        change, standing = "status", "unknown"
    elif change == "status" and status in _PENDING:
        standing = "changing"
    account, mode = terms.elsewhere(message, routing)
    ours = not (mode or (account and routing and routing.account))
    fill_price, fill_quantity = _fill(message, change, lot_size)
    client_id, exchange_id = get(11) or get(41, ""), get(37, "")
    if exchange_id in _NO_ID:
        exchange_id = ""
    # In two steps, since Python passes over 15 keywords in a dict, at ten times the cost.
    report = OrderReported(
        at=at,
        change=change,
        client_id=client_id,
        previous_client_id=get(41, ""),
        exchange_id=exchange_id,
        report_id=get(17, ""),
        symbol=reading.symbol(message),
        side=reading.SIDES.get(get(54, "")),
        standing=standing,
        price=reading.price(message, 44),
        unfilled=reading.quantity(message, 151, lot_size),
        traded=reading.quantity(message, 14, lot_size),
        quantity=reading.quantity(message, 38, lot_size),
        rests=ours and terms.rests(message, change),
        good_until=terms.good_until(message),
    )
    return structs.replace(
        report,
        fill_price=fill_price,
        fill_quantity=fill_quantity,
        liquidity=_LIQUIDITY.get(get(851, ""), ""),
        corrects=get(19, ""),
        text=get(58) or _coded(message, 103, "OrdRejReason"),
        most_shown=None if fill_quantity else reading.quantity(message, 111, lot_size),
        done_for_day=status == _DONE_FOR_DAY or get(150) == _DONE_FOR_DAY,
        rebased=get(378) == _CORPORATE_ACTION and change == "replaced",
        ground=ground(message) if change in ("rejected", "removed") else "",
        account=account,
        mode=mode,
    )


def request(message: Message, lot_size: int, routing: Routing | None) -> OrderAsked:
    """An order, a replace or a cancel that another system sent."""
    account, mode = terms.elsewhere(message, routing)
    rests = terms.rests(message)
    return OrderAsked(
        client_id=message.get(11),
        previous_client_id=message.get(41),
        cancels=message.msg_type == "F",
        symbol=reading.symbol(message),
        side=reading.SIDES.get(message.get(54)),
        price=reading.price(message, 44),
        quantity=reading.quantity(message, 38, lot_size),
        rests=True if rests is None and message.get(40) else rests,  # by default it is for the day
        barred_until=terms.barred_until(message),
        most_shown=reading.quantity(message, 111, lot_size),
        good_until=terms.good_until(message),
        account=account,
        mode=mode,
    )


def mass_cancel(message: Message, at: datetime, symbol: str) -> OrderReported:
    """It was carried out, and need not be followed by a report on each order."""
    side = reading.SIDES.get(message.get(54))
    return OrderReported(
        at=at, change="removed", client_id="", symbol=symbol, side=side, sweeps=True
    )


def cancel_reject(message: Message, at: datetime) -> RequestRefused:
    status, reason = message.get(39), message.get(102)
    standing = _STANDINGS.get(status, "unclear")
    if status == "8":
        # Some gateways put 39=8 on every refusal; with another reason, the order may live on.
        standing = "unknown" if reason in ("", "0", "1") else "unclear"
    elif reason == "1" and standing not in ("filled", "ended"):
        standing = "unknown"
    elif reason == "0" and not status:
        standing = "ended"  # "too late to cancel"
    return RequestRefused(
        at=at,
        request_id=message.get(11),
        client_id="" if message.get(41) in _NO_ID else message.get(41),
        exchange_id="" if message.get(37) in _NO_ID else message.get(37),
        standing=standing,
        text=message.get(58) or _coded(message, 102, "CxlRejReason"),
        ground=ground(message),
    )


def message_reject(message: Message, at: datetime) -> RequestRefused:
    text = (
        message.get(58)
        or _coded(message, 380, "BusinessRejectReason")
        or _coded(message, 373, "SessionRejectReason")
    )
    return RequestRefused(
        at=at,
        request_id=message.get(379),
        sequence=whole_number(message.get(45)),
        standing="unknown" if message.get(380) == _UNKNOWN_ID else "",
        text=f"{text} (tag {message.get(371)})".lstrip() if message.get(371) else text,
        ground=ground(message),
    )


def _says_unknown(message: Message, change: Change) -> bool:
    """Some gateways answer a status request for an unknown order with a plain rejection."""
    if change == "rejected":
        return bool(message.get(790)) or message.get(103) == _UNKNOWN_ORDER
    return message.get(39) == "8"


def _change(message: Message) -> Change:
    get = message.fields.get
    change = _LEGACY_CHANGES.get(get(20, "")) or _CHANGES.get(get(150, ""))
    if change is None:
        # A trade of an unknown kind can be booked only from the order's total.
        if not (get(11) or get(41) or get(37)) or (reading.quantity(message, 32) and not get(14)):
            unknown = message.get(150)[:10]
            raise UnreadableMessageError(Phrase("bad_fix.exec_type", unknown=repr(unknown)))
        return "unclear"
    if change == "pending" and get(150) in (_STOPPED, _CALCULATED):
        # Only a guarantee for some of it leaves a stopped order working as before.
        guarantee = get(150) == _STOPPED and reading.quantity(message, 32)
        return change if guarantee else "suspended"
    if change == "filled" and get(39) == _STOPPED and reading.quantity(message, 14) == 0:
        return "pending"  # FIX 4.2 tells of a guarantee as of a fill that no total counts
    if change == "cancelled" and get(41, "") in ("", get(11)):
        return "removed"
    return change


def _fill(message: Message, change: Change, lot_size: int) -> tuple[Decimal | None, int]:
    if change == "filled":
        return reading.trade(message, 31, 32, lot_size)
    if change == "corrected":
        size = reading.to_quantity(reading.required(message, 32), 32)
        return reading.price(message, 31) if size else None, size * lot_size
    if change == "busted":
        return reading.price(message, 31), reading.quantity(message, 32, lot_size) or 0
    return None, 0  # other reports may repeat the last fill, which is no new trade


def _coded(message: Message, tag: int, name: str) -> str:
    return f"{name} {message.get(tag)}" if message.get(tag) else ""
