"""Pieces of outgoing messages that the dialects share, and the check on the member's settings."""

from collections import Counter
from typing import Final

from mmbot.errors import InputError
from mmbot.fix.dialect import DialectOptions, Routing
from mmbot.fix.message import SOH, Fields, LocalProtocolError
from mmbot.market import BUY, SELL
from mmbot.orders.commands import Command
from mmbot.words import Phrase

SIDE_CODES: Final = {BUY: "1", SELL: "2"}
CLIENT_ROLE: Final = "3"

# The session's own, and those that say what is traded: a setting must not undo the risk gate.
_RESERVED_TAGS: Final = frozenset(
    {8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 122}
    | {1, 11, 37, 38, 40, 41, 44, 54, 55, 60, 117, 132, 133, 134, 135}
)


def check_options(options: DialectOptions) -> None:
    """Refuse at start-up what would otherwise fail at the first order."""
    for name in ("username", "password", "new_password", "short_code", "crossing_value"):
        _check_text(getattr(options, name), Phrase("bad_fix.gateway_key", name=name))
    _check_tag(options.crossing_tag, Phrase("bad_fix.crossing_tag"))
    for symbol, routing in options.routings.items():
        _check_text(symbol, Phrase("bad_fix.symbol", symbol=repr(symbol)))
        _check_text(routing.account, Phrase("bad_fix.account", symbol=symbol))
        _check_text(routing.client_code, Phrase("bad_fix.client", symbol=symbol))
        settings = present(
            [
                (routing.mode_tag, routing.mode),
                (routing.settlement_code_tag, routing.settlement_code),
                (routing.settlement_date_tag, "a date"),
                (routing.market_maker_tag, routing.market_maker_flag),
            ]
        )
        for tag, uses in Counter(tag for tag, _ in settings).items():
            if uses > 1:
                raise InputError(Phrase("bad_fix.two_meanings", symbol=symbol, tag=tag))
        for tag, value in [*settings, *routing.extra_tags.items()]:
            _check_tag(tag, symbol)
            _check_text(value, Phrase("bad_fix.value", symbol=symbol, tag=tag))


def _check_tag(tag: int, place: str) -> None:
    if tag < 0 or tag in _RESERVED_TAGS:
        raise InputError(Phrase("bad_fix.reserved", place=place, tag=tag))


def _check_text(text: str, place: str) -> None:
    if SOH in text:
        raise InputError(Phrase("bad_fix.soh", place=place))


def present(fields: Fields) -> Fields:
    return [field for field in fields if field[0] and field[1]]


def party(code: str, role: str) -> Fields:
    return [(453, "1"), (448, code), (447, "D"), (452, role)] if code else []


def mode_group(routing: Routing) -> Fields:
    """On an order, TradingSessionID (336) is the first field of a repeating group."""
    field = (routing.mode_tag, routing.mode)
    return [(386, "1"), field] if routing.mode and routing.mode_tag == 336 else [field]


def with_extra_tags(fields: Fields, routing: Routing) -> Fields:
    """A member's tag takes the place of ours with the same number, since none may come twice."""
    if not routing.extra_tags:
        return fields
    return list((dict(fields) | dict(routing.extra_tags)).items())


def unsupported(command: Command) -> LocalProtocolError:
    return LocalProtocolError(Phrase("bad_fix.no_message", name=type(command).__name__))
