"""Moscow Exchange's ASTS gateway, which KASE runs too. Quantities on the wire are in lots."""

from collections.abc import Sequence
from datetime import datetime
from typing import Final

from msgspec.structs import replace

from mmbot.errors import InputError
from mmbot.fix.dialect import DialectOptions, UnreadableMessageError
from mmbot.fix.dialects import reading, reports
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.fix.dialects.writing import (
    CLIENT_ROLE,
    SIDE_CODES,
    mode_group,
    party,
    present,
    unsupported,
    with_extra_tags,
)
from mmbot.fix.message import Fields, LocalProtocolError, Message, whole_number
from mmbot.orders.commands import (
    AskStatus,
    CancelAll,
    CancelOrder,
    Command,
    PlaceOrder,
    ReplaceOrder,
)
from mmbot.orders.events import Event, GatewayChanged, OrderReported
from mmbot.words import Phrase

MAX_ID_LENGTH: Final = 20
MAX_ACCOUNT_LENGTH: Final = 12
MAX_PRICE_LENGTH: Final = 10

# TradSesStatus (340) describes the gateway's link to the trading system, not the market's phase.
_LINK_UP: Final = "101"
_LINK_STATES: Final = {
    "100": Phrase("asts.restarted"),
    _LINK_UP: Phrase("asts.up"),
    "102": Phrase("asts.closed"),
    "103": Phrase("asts.lost"),
    "104": Phrase("asts.reconnecting"),
}
# Sent only if the member sets it: by default a refused replacement leaves the old quote up.
_CANCEL_ON_REJECT: Final = 9619
_PENDING_CANCEL: Final = "6"
_SESSION_ENDED: Final = "98"


class MoexAsts(Fix44):
    replaces_partly_filled = False
    answers_status = False
    announces_link = True

    def __init__(self, options: DialectOptions) -> None:
        super().__init__(options)
        for symbol, routing in options.routings.items():
            if len(routing.account) > MAX_ACCOUNT_LENGTH:
                limit = Phrase("asts.limit", most=MAX_ACCOUNT_LENGTH)
                raise InputError(
                    Phrase(
                        "asts.long_account",
                        symbol=symbol,
                        account=repr(routing.account),
                        limit=limit,
                    )
                )
        self._lot_sizes = {routing.lot_size for routing in options.routings.values()}

    def logon_fields(self) -> Fields:
        options = self._options
        return present(
            [
                (554, options.password),
                (925, options.new_password),
                (6936, "E"),
                (6867, "A" if options.cancel_on_disconnect else ""),
            ]
        )

    def subscribe(self, request_id: str, symbol: str, once: bool = False) -> tuple[str, Fields]:
        raise LocalProtocolError(Phrase("asts.no_market_data"))

    def _write(self, command: Command, time: str) -> tuple[str, Fields]:
        match command:
            case PlaceOrder():
                return "D", self._place(command, time)
            case ReplaceOrder():
                return "G", self._replace(command, time)
            case CancelOrder():
                return "F", [
                    (41, command.client_id),
                    (37, command.exchange_id),
                    (11, _request_id(command)),
                    (54, SIDE_CODES[command.side]),
                    (60, time),
                ]
            case CancelAll():
                return "q", self._cancel_all(command, time)
            case AskStatus():  # unconfirmed, so sent only where the member switches it on
                return super()._write(command, time)
        raise unsupported(command)

    def _place(self, order: PlaceOrder, time: str) -> Fields:
        routing = self._routing(order.symbol)
        fields = [
            (11, _request_id(order)),
            *party(routing.client_code, CLIENT_ROLE),
            (1, routing.account),
            (526, routing.extra_tags.get(526, "")),
            *mode_group(routing),
            (55, order.symbol),
            (54, SIDE_CODES[order.side]),
            (60, time),
            (38, _lots(order, routing.lot_size)),
            (40, "2"),
            (44, _price(order)),
            (59, "0"),
            (routing.market_maker_tag, routing.market_maker_flag),
        ]
        return [
            field for field in with_extra_tags(fields, routing) if field[0] != _CANCEL_ON_REJECT
        ]

    def _replace(self, order: ReplaceOrder, time: str) -> Fields:
        routing = self._routing(order.symbol)
        return [
            (11, _request_id(order)),
            (41, order.client_id),
            (37, order.exchange_id),
            (1, routing.account),
            *party(routing.client_code, CLIENT_ROLE),
            (55, order.symbol),
            (44, _price(order)),
            (38, _lots(order, routing.lot_size)),
            (526, routing.extra_tags.get(526, "")),
            (_CANCEL_ON_REJECT, routing.extra_tags.get(_CANCEL_ON_REJECT, "")),
            *mode_group(routing),
            (40, "2"),
            (54, SIDE_CODES[order.side]),
            (60, time),
        ]

    def _cancel_all(self, command: CancelAll, time: str) -> Fields:
        start = [(11, _request_id(command)), (530, "1" if command.symbol else "7")]
        if command.symbol:
            routing = self._routing(command.symbol)
            instrument = [(routing.mode_tag, routing.mode), (55, command.symbol)]
            return [*start, *instrument, (60, time), (1, routing.account)]
        accounts = {routing.account for routing in self._options.routings.values()}
        return [*start, (60, time), (1, accounts.pop() if len(accounts) == 1 else "")]

    def decode(self, message: Message) -> Sequence[Event]:
        if message.msg_type != "h":
            return super().decode(message)
        state = reading.required(message, 340)
        text = message.get(58) or _LINK_STATES.get(
            state, Phrase("asts.link_state", state=repr(state[:10]))
        )
        return [GatewayChanged(at=self._time(message), up=state == _LINK_UP, text=text)]

    def _time(self, message: Message) -> datetime:
        """TransactTime (60) is in whole seconds, with the microseconds in 9412."""
        at = super()._time(message)
        fraction = message.get(9412)
        microseconds = whole_number(fraction[:6])  # more digits than six are nanoseconds
        if microseconds and not at.microsecond and message.get(60):
            return at.replace(microsecond=microseconds)
        return at

    def _lot_size(self, message: Message) -> int | None:
        symbol = reading.symbol(message)
        if routing := self._options.routings.get(symbol):
            return routing.lot_size
        if symbol:
            return 1  # not the desk's instrument, so its quantities are never booked
        return min(self._lot_sizes) if len(self._lot_sizes) == 1 else None

    def _report(self, message: Message) -> OrderReported:
        lot_size = self._lot_size(message)
        routing = self._options.routings.get(reading.symbol(message))
        report = reports.execution_report(message, self._time(message), lot_size or 1, routing)
        if lot_size is None:
            if report.fill_quantity:
                raise UnreadableMessageError(Phrase("asts.no_symbol"))
            report = replace(report, unfilled=None, traded=None, quantity=None)
        if _PENDING_CANCEL in (message.get(150), message.get(39)):
            return replace(report, unfilled=None)  # 151 is 0 though the order is still live
        if message.get(378) == _SESSION_ENDED and report.change in ("cancelled", "replaced"):
            return replace(report, change="removed", standing="ended")
        return report


def _within(value: str, length: int, name: str) -> str:
    if len(value) > length:
        raise LocalProtocolError(
            Phrase("asts.too_long", name=name, value=repr(value), length=length)
        )
    return value


def _request_id(command: Command) -> str:
    if command.request_id.startswith("#"):
        raise LocalProtocolError(Phrase("asts.hash"))
    return _within(command.request_id, MAX_ID_LENGTH, "the ClOrdID")


def _price(order: PlaceOrder | ReplaceOrder) -> str:
    text = f"{order.price:f}"
    if len(text) > MAX_PRICE_LENGTH:
        text = f"{order.price.normalize():f}"
    return _within(text, MAX_PRICE_LENGTH, Phrase("asts.price"))


def _lots(order: PlaceOrder | ReplaceOrder, lot_size: int) -> str:
    lots, odd = divmod(order.quantity, lot_size)
    if odd:
        raise LocalProtocolError(
            Phrase("asts.not_lots", quantity=order.quantity, lot_size=lot_size)
        )
    return str(lots)
