"""Whether an order's type, time in force and routing let it rest in the book as our quote."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Final

from mmbot.fix.dialect import Routing
from mmbot.fix.dialects import reading
from mmbot.fix.message import Message, parse_time
from mmbot.orders.events import Change, GoodUntil
from mmbot.rules.spans import NEVER

_LONG_AGO: Final = datetime(2000, 1, 1, tzinfo=UTC)
_LIMIT: Final = "2"  # OrdType (40)
# TimeInForce (59). Immediate-or-cancel, fill-or-kill and whatever is unknown do not rest.
_GOOD_UNTIL: Final[dict[str, GoodUntil]] = {
    "0": "day",
    "1": "cancelled",
    "2": "auction",  # at the opening
    "5": "day",  # until crossing
    "6": "day",  # unless it says until when
    "7": "auction",  # at the close
}
_UNTIL_A_DATE: Final = "6"
_OUT_OF_THE_BOOK: Final = frozenset({"S", "G"})  # ExecInst (18): suspend, and all or none
# PriceType (423): a discount, a premium, a spread or a yield is no price to take a spread from.
_NO_PRICE: Final = frozenset("456789")


def rests(message: Message, change: Change = "accepted") -> bool | None:
    """None if it does not say. An acknowledgement states the terms; a fill only repeats them."""
    get = message.fields.get
    kind, validity, working = get(40), get(59), get(636)
    if not kind and get(99, "").strip("0."):  # only a StopPx shows its type
        return False
    if (kind and kind != _LIMIT) or working == "N" or (validity and validity not in _GOOD_UNTIL):
        return False
    barred = None if change == "filled" else barred_until(message)
    if barred and (barred == NEVER or (working != "Y" and barred > _time(message, 52, _LONG_AGO))):
        return False
    if working == "Y":
        return True
    states_terms = change == "accepted" or change == "replaced"
    if validity and _GOOD_UNTIL[validity] == "auction":
        return False if states_terms else None
    return True if kind and validity and states_terms else None


def barred_until(message: Message) -> datetime | None:
    """By instructions that keep an order from trading with all comers; reports may omit them."""
    get = message.fields.get
    if get(18) and not _OUT_OF_THE_BOOK.isdisjoint(message.get(18).split()):
        return NEVER
    if get(423) in _NO_PRICE or (get(110) and reading.to_decimal(message.get(110), 110) > 1):
        return NEVER
    # Gateways pad their reports with zeros, so only a request's MaxFloor of 0 hides the order.
    if get(111) and message.msg_type != "8" and not reading.quantity(message, 111):
        return NEVER
    return _time(message, 168, NEVER) if get(168) else None  # EffectiveTime


def good_until(message: Message) -> GoodUntil:
    get = message.fields.get
    validity = get(59) or (_UNTIL_A_DATE if get(126) or get(432) else "")
    if validity == _UNTIL_A_DATE:
        if get(126):
            return _time(message, 126, _LONG_AGO)
        with suppress(ValueError):
            return datetime.strptime(message.get(432), "%Y%m%d").date()
    return _GOOD_UNTIL.get(validity, "")


def valid_until(quote: Message) -> GoodUntil:
    return _time(quote, 62, _LONG_AGO) if quote.get(62) else ""


def elsewhere(message: Message, routing: Routing | None) -> tuple[str, str]:
    """The message's account and its mode, each only where it is not the instrument's own."""
    get = message.fields.get
    account = get(1, "")
    if routing is None:
        return account, ""
    mode = get(routing.mode_tag, "") if routing.mode else ""
    if account == routing.account or account.casefold() == routing.account.casefold():
        account = ""
    return (
        account,
        "" if mode == routing.mode or mode.casefold() == routing.mode.casefold() else mode,
    )


def _time(message: Message, tag: int, unreadable: datetime) -> datetime:
    """`unreadable` is the time that keeps the order out of the book."""
    try:
        return parse_time(message.get(tag))
    except ValueError:
        return unreadable
