"""Execution reports and refusals, as standard FIX has them."""

from datetime import datetime
from decimal import Decimal
from typing import Final

from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import reading
from mmbot.fix.message import Message, whole_number
from mmbot.market import Liquidity
from mmbot.orders.events import Change, OrderReported, RequestRefused, Standing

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
    "9": "pending",
    "A": "pending",
    "B": "pending",
    "C": "removed",
    "D": "replaced",
    "E": "pending",
    "F": "filled",
    "G": "corrected",
    "H": "busted",
    "I": "status",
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
    "8": "ended",
    "C": "ended",
    "E": "live",
}
_LIQUIDITY: Final[dict[str, Liquidity]] = {"1": "passive", "2": "active"}
_UNKNOWN_ORDER: Final = "5"  # OrdRejReason (103)
_UNKNOWN_ID: Final = "1"  # BusinessRejectReason (380)
_NO_ID: Final = frozenset({"NONE", "None", "UNKNOWN", "N/A"})


def execution_report(message: Message, at: datetime, lot_size: int) -> OrderReported:
    get = message.fields.get
    change = _change(message)
    standing = _STANDINGS.get(get(39, ""), "")
    if change in ("status", "rejected") and _says_unknown(message, change):
        change, standing = "status", "unknown"
    fill_price, fill_quantity = _fill(message, change, lot_size)
    client_id, exchange_id = get(11) or get(41, ""), get(37, "")
    if exchange_id in _NO_ID:
        exchange_id = ""
    return OrderReported(
        at=at,
        change=change,
        client_id=client_id,
        previous_client_id=get(41, ""),
        exchange_id=exchange_id,
        report_id=get(17, ""),
        symbol=get(55, ""),
        side=reading.SIDES.get(get(54, "")),
        standing=standing,
        price=reading.price(message, 44),
        unfilled=reading.quantity(message, 151, lot_size),
        traded=reading.quantity(message, 14, lot_size),
        fill_price=fill_price,
        fill_quantity=fill_quantity,
        liquidity=_LIQUIDITY.get(get(851, ""), ""),
        corrects=get(19, ""),
        text=get(58) or _coded(message, 103, "OrdRejReason"),
    )


def cancel_reject(message: Message, at: datetime) -> RequestRefused:
    status, reason = message.get(39), message.get(102)
    standing = _STANDINGS.get(status, "")
    if status == "8":
        # Some gateways put 39=8 on every refusal; with another reason, the order may live on.
        standing = "unknown" if reason in ("", "0", "1") else ""
    elif reason == "1" and standing not in ("filled", "ended"):
        standing = "unknown"
    elif reason == "0" and not status:
        standing = "ended"  # "too late to cancel"
    return RequestRefused(
        at=at,
        request_id=message.get(11),
        client_id=message.get(41),
        standing=standing,
        text=message.get(58) or _coded(message, 102, "CxlRejReason"),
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
        raise UnreadableMessageError(f"ExecType (150) is {get(150, '')[:10]!r}, which is unknown")
    if change == "cancelled" and get(41, "") in ("", get(11)):
        return "removed"
    return change


def _fill(message: Message, change: Change, lot_size: int) -> tuple[Decimal | None, int]:
    if change == "filled":
        return reading.trade(message, 31, 32, lot_size)
    if change == "corrected":
        size = reading.to_quantity(reading.required(message, 32), 32)
        return reading.trade(message, 31, 32, lot_size) if size else (None, 0)
    if change == "busted":
        return reading.price(message, 31), reading.quantity(message, 32, lot_size) or 0
    return None, 0  # other reports may repeat the last fill, which is no new trade


def _coded(message: Message, tag: int, name: str) -> str:
    return f"{name} {message.get(tag)}" if message.get(tag) else ""
