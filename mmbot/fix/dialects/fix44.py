"""Standard FIX 4.4 orders. The other dialects state only how they differ from this one."""

from collections.abc import Sequence
from datetime import datetime
from typing import Final

from mmbot.clock import Now
from mmbot.fix.dialect import DialectOptions, Routing
from mmbot.fix.dialects import reading, reports
from mmbot.fix.dialects.books import Books
from mmbot.fix.dialects.writing import (
    CLIENT_ROLE,
    SIDE_CODES,
    check_options,
    mode_group,
    party,
    present,
    unsupported,
    with_extra_tags,
)
from mmbot.fix.message import Fields, LocalProtocolError, Message, format_date, format_time
from mmbot.orders.commands import (
    AskStatus,
    CancelAll,
    CancelOrder,
    Command,
    PlaceOrder,
    ReplaceOrder,
)
from mmbot.orders.events import (
    Event,
    OrderAsked,
    OrderReported,
    RequestRefused,
    TradingPaused,
    TradingSuspended,
)
from mmbot.words import Phrase

# SecurityTradingStatus and TradSesStatus: the values that suspend or resume trading, and those
# under which orders are refused for a while. A closed session, or one not yet open, is no excuse.
_OF_AN_INSTRUMENT: Final = 326, {"2": True, "3": False, "17": False}, ("1", "4", "18", "21")
_OF_THE_MARKET: Final = 340, {"1": True, "2": False}, ("3", "4", "5")
_MODE_TAG: Final = 336


class Fix44:
    replaces = True
    replaces_partly_filled = True
    answers_status = True
    announces_link = False
    cancel_takes_all = False

    def __init__(self, options: DialectOptions) -> None:
        check_options(options)
        self._options = options
        self.books = Books(options.routings)

    def logon_fields(self) -> Fields:
        # FIX 4.4 has no NewPassword (925) in a Logon; it is sent only if the member sets one.
        options = self._options
        return present(
            [(553, options.username), (554, options.password), (925, options.new_password)]
        )

    def subscribe(self, request_id: str, symbol: str, once: bool = False) -> tuple[str, Fields]:
        self.books.subscribed(request_id, symbol, once=once)
        full_depth = [(263, "0"), (264, "0")] if once else [(263, "1"), (264, "0"), (265, "1")]
        both_sides = [(267, "2"), (269, "0"), (269, "1")]
        return "V", [(262, request_id), *full_depth, *both_sides, (146, "1"), (55, symbol)]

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
            (routing.settlement_date_tag, format_date(order.settles_on)),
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
            raise LocalProtocolError(Phrase("bad_fix.no_routing", symbol=symbol)) from None

    def decode(self, message: Message) -> Sequence[Event]:
        match message.msg_type:
            case "8":
                return [self._report(message)]
            case "9":
                return [reports.cancel_reject(message, self._time(message))]
            case "3" | "j":
                return [reports.message_reject(message, self._time(message))]
            case "r" if message.get(531) == "0":
                return [self._refusal(message, 11, Phrase("bad_fix.mass_cancel"))]
            case "r" if message.get(11) or message.get(37):
                return self._mass_cancel(message)
            case "Y":
                return [self._refusal(message, 262, Phrase("bad_fix.market_data"))]
            case "f" | "h":
                return self._trading_status(message)
            case "W":
                return self.books.snapshot(message, self._time(message))
            case "X":
                return self.books.refresh(message, self._time(message))
        return ()

    def overhear(self, message: Message) -> Sequence[Event | OrderAsked]:
        if message.msg_type not in ("D", "G", "F"):
            return self.decode(message)
        routing = self._options.routings.get(reading.symbol(message))
        return [reports.request(message, self._lot_size(message) or 1, routing)]

    def _mass_cancel(self, message: Message) -> Sequence[Event]:
        at, named = self._time(message), reading.symbol(message)
        symbols = [named] if named else self._options.routings
        ours = [symbol for symbol in symbols if self._is_of_our_mode(message, symbol)]
        scopes = [named] if len(ours) == len(symbols) else ours
        return [reports.mass_cancel(message, at, symbol) for symbol in scopes]

    def _trading_status(self, message: Message) -> Sequence[Event]:
        market = message.msg_type == "h"
        tag, suspending, pausing = _OF_THE_MARKET if market else _OF_AN_INSTRUMENT
        suspended = suspending.get(status := message.get(tag))
        if suspended is None and status not in pausing:
            return ()
        named = reading.symbol(message) or ("" if market else reading.required(message, 55))
        symbols = [named] if named else self._options.routings
        at, ours = self._time(message), [s for s in symbols if self._is_of_our_mode(message, s)]
        if suspended is None:
            return [TradingPaused(at=at, symbol=symbol) for symbol in ours]
        return [TradingSuspended(at=at, symbol=s, suspended=suspended, market=market) for s in ours]

    def _is_of_our_mode(self, message: Message, symbol: str) -> bool:
        """One that has left the desk file is still judged, and is taken to have the others'."""
        routings = self._options.routings
        return all(
            (message.get(routing.mode_tag) or message.get(_MODE_TAG)).casefold()
            in ("", routing.mode.casefold())
            for routing in ([routings[symbol]] if symbol in routings else routings.values())
            if routing.mode
        )

    def _lot_size(self, message: Message) -> int | None:
        """How many securities make one on the wire; None if the message does not show it."""
        return 1

    def _refusal(self, message: Message, id_tag: int, usual_text: str) -> RequestRefused:
        text = message.get(58) or usual_text
        return RequestRefused(at=self._time(message), request_id=message.get(id_tag), text=text)

    def _time(self, message: Message) -> datetime:
        return reading.event_time(message)

    def _report(self, message: Message) -> OrderReported:
        routing = self._options.routings.get(reading.symbol(message))
        return reports.execution_report(message, self._time(message), 1, routing)


def _naming(command: ReplaceOrder | CancelOrder) -> Fields:
    return [(41, command.client_id), (37, command.exchange_id), (11, command.request_id)]
