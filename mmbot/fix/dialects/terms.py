"""Whether an order's type, time in force and routing let it rest in the book as our quote."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Final

from mmbot.fix.dialect import Routing
from mmbot.fix.message import Message, parse_time
from mmbot.orders.events import GoodUntil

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
_SUSPEND: Final = "S"  # ExecInst (18)


def rests(message: Message, *, states_terms: bool) -> bool | None:
    """None if it does not say. An acknowledgement `states_terms`; a fill only repeats them."""
    get = message.fields.get
    kind, validity, working = get(40), get(59), get(636)
    if (kind and kind != _LIMIT) or working == "N" or (validity and validity not in _GOOD_UNTIL):
        return False
    if get(18) and _SUSPEND in message.get(18).split():
        return False
    if working == "Y":
        return True
    if get(168) and _time(message, 168) > _time(message, 52):  # EffectiveTime
        return False
    if validity and _GOOD_UNTIL[validity] == "auction":
        return False if states_terms else None
    return True if kind and validity and states_terms else None


def good_until(message: Message) -> GoodUntil:
    validity = message.fields.get(59)
    if validity == _UNTIL_A_DATE:
        with suppress(ValueError):
            if message.get(126):
                return parse_time(message.get(126))
            return datetime.strptime(message.get(432), "%Y%m%d").date()
    return _GOOD_UNTIL.get(validity, "") if validity else ""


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


def _time(message: Message, tag: int) -> datetime:
    """A time that cannot be read keeps the order out of the book."""
    try:
        return parse_time(message.get(tag))
    except ValueError:
        return (datetime.max if tag == 168 else datetime.min).replace(tzinfo=UTC)
