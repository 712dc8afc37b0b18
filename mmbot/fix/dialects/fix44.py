"""Standard FIX 4.4 orders. The other dialects state only how they differ from this one."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Final

from mmbot.clock import Now
from mmbot.fix.dialect import DialectOptions, Routing, UnreadableMessageError
from mmbot.fix.dialects import reading
from mmbot.fix.dialects.books import Books
from mmbot.fix.message import Fields, LocalProtocolError, Message, format_time, whole_number
from mmbot.market import BUY, SELL, Liquidity
from mmbot.trading.commands import (
    AskStatus,
    CancelAll,
    CancelOrder,
    Command,
    PlaceOrder,
    ReplaceOrder,
)
from mmbot.trading.events import (
    Change,
    Event,
    OrderReported,
    RequestRefused,
    Standing,
    TradingSuspended,
)

SIDE_CODES: Final = {BUY: "1", SELL: "2"}
CLIENT_ROLE: Final = "3"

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
# By SecurityTradingStatus (326).
_SUSPENDED: Final = {"2": True, "3": False, "17": False}
_NO_ID: Final = frozenset({"NONE", "None", "UNKNOWN", "N/A"})


class Fix44:
    replaces = True
    replaces_partly_filled = True
    answers_status = True
    announces_link = False

    def __init__(self, options: DialectOptions) -> None:
        self._options = options
        self._books = Books(options.routings)

    def logon_fields(self) -> Fields:
        # FIX 4.4 has no NewPassword (925) in a Logon; it is sent only if the member sets one.
        options = self._options
        return present(
            [(553, options.username), (554, options.password), (925, options.new_password)]
        )

    def subscribe(self, request_id: str, symbol: str) -> tuple[str, Fields]:
        self._books.subscribed(request_id, symbol)
        full_depth_updates = [(263, "1"), (264, "0"), (265, "1")]
        both_sides = [(267, "2"), (269, "0"), (269, "1")]
        return "V", [(262, request_id), *full_depth_updates, *both_sides, (146, "1"), (55, symbol)]

    def encode(self, command: Command, now: Now) -> tuple[str, Fields]:
        msg_type, fields = self._write(command, format_time(now.utc))
        return msg_type, present(fields)

    def _write(self, command: Command, time: str) -> tuple[str, Fields]:
        """Fields that come out empty are dropped afterwards."""
        match command:
            case PlaceOrder():
                return "D", [(11, command.request_id), *self._order(command, time)]
            case ReplaceOrder():
                return "G", [*_naming(command), *self._order(command, time)]
            case CancelOrder():
                return "F", [
                    *_naming(command),
                    (1, self._routing(command.symbol).account),
                    (55, command.symbol),
                    (54, SIDE_CODES[command.side]),
                    (60, time),
                    (38, str(command.quantity)),
                ]
            case AskStatus():
                return "H", [
                    (37, command.exchange_id),
                    (11, command.client_id),
                    (790, command.request_id),
                    (55, command.symbol),
                    (54, SIDE_CODES[command.side]),
                ]
            case CancelAll():
                scope = "1" if command.symbol else "7"
                return "q", [
                    (11, command.request_id),
                    (530, scope),
                    (55, command.symbol),
                    (60, time),
                ]
        raise unsupported(command)

    def _order(self, order: PlaceOrder | ReplaceOrder, time: str) -> Fields:
        routing = self._routing(order.symbol)
        fields = [
            *party(routing.client_code, CLIENT_ROLE),
            (1, routing.account),
            (routing.settlement_code_tag, routing.settlement_code),
            (routing.settlement_date_tag, order.settles_on.isoformat().replace("-", "")),
            (21, "1"),
            *mode_group(routing),
            (55, order.symbol),
            (54, SIDE_CODES[order.side]),
            (60, time),
            (38, str(order.quantity)),
            (40, "2"),
            (44, f"{order.price:f}"),
            (59, "0"),
            (routing.market_maker_tag, routing.market_maker_flag),
        ]
        return with_extra_tags(fields, routing)

    def _routing(self, symbol: str) -> Routing:
        try:
            return self._options.routings[symbol]
        except KeyError:
            raise LocalProtocolError(f"{symbol} has no routing") from None

    def decode(self, message: Message) -> Sequence[Event]:
        match message.msg_type:
            case "8":
                return [self._report(message)]
            case "9":
                return [self._cancel_reject(message)]
            case "3" | "j":
                return [self._message_reject(message)]
            case "r" if message.get(531) == "0":
                text = message.get(58) or "the mass cancel was refused"
                at = self._time(message)
                return [RequestRefused(at=at, request_id=message.get(11), text=text)]
            case "f" if (suspended := _SUSPENDED.get(message.get(326))) is not None:
                symbol, at = reading.required(message, 55), self._time(message)
                return [TradingSuspended(at=at, symbol=symbol, suspended=suspended)]
            case "W":
                return self._books.snapshot(message, self._time(message))
            case "X":
                return self._books.refresh(message, self._time(message))
        return ()

    def _time(self, message: Message) -> datetime:
        return reading.event_time(message)

    def _lot_size(self, message: Message) -> int:
        """How many securities one unit of a quantity on the wire stands for."""
        return 1

    def _report(self, message: Message) -> OrderReported:
        get = message.fields.get
        change = _change(message)
        standing = _STANDINGS.get(get(39, ""), "")
        if get(39) == "8" and (change == "status" or (change == "rejected" and get(790))):
            change, standing = "status", "unknown"
        lot_size = self._lot_size(message)
        fill_price, fill_quantity = _fill(message, change, lot_size)
        client_id, exchange_id = get(11) or get(41, ""), get(37, "")
        if exchange_id in _NO_ID:
            exchange_id = ""
        return OrderReported(
            at=self._time(message),
            change=change,
            client_id=client_id,
            previous_client_id=get(41, ""),
            exchange_id=exchange_id,
            report_id=get(17, ""),
            symbol=get(55, ""),
            account=get(1, ""),
            side=reading.SIDES.get(get(54, "")),
            standing=standing,
            price=reading.price(message, 44),
            unfilled=reading.quantity(message, 151, lot_size),
            traded=reading.quantity(message, 14, lot_size),
            average_price=reading.price(message, 6),
            fill_price=fill_price,
            fill_quantity=fill_quantity,
            liquidity=_LIQUIDITY.get(get(851, ""), ""),
            corrects=get(19, ""),
            text=get(58) or _coded(message, 103, "OrdRejReason"),
        )

    def _cancel_reject(self, message: Message) -> RequestRefused:
        status = message.get(39)
        standing = _STANDINGS.get(status, "")
        if status == "8" or (message.get(102) == "1" and standing not in ("filled", "ended")):
            standing = "unknown"
        return RequestRefused(
            at=self._time(message),
            request_id=message.get(11),
            client_id=message.get(41),
            standing=standing,
            text=message.get(58) or _coded(message, 102, "CxlRejReason"),
        )

    def _message_reject(self, message: Message) -> RequestRefused:
        text = (
            message.get(58)
            or _coded(message, 380, "BusinessRejectReason")
            or _coded(message, 373, "SessionRejectReason")
        )
        return RequestRefused(
            at=self._time(message),
            request_id=message.get(379),
            sequence=whole_number(message.get(45)),
            text=f"{text} (tag {message.get(371)})".lstrip() if message.get(371) else text,
        )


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


def _naming(command: ReplaceOrder | CancelOrder) -> Fields:
    return [(41, command.client_id), (37, command.exchange_id), (11, command.request_id)]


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
    return LocalProtocolError(f"this dialect has no message for {type(command).__name__}")
