"""What a gateway tells its member, by the FIX 4.4 standard."""

from datetime import datetime
from decimal import Decimal

from mmbot.fix.message import Fields, Message
from mmbot.simulator.book import CounterOrder, Order, Trade
from mmbot.simulator.gateways.client import Client
from mmbot.simulator.gateways.requests import SIDE_CODES, Refused
from mmbot.simulator.market import Market
from mmbot.simulator.writing import stamp


class Reporter:
    def __init__(self, member: Client) -> None:
        self.name = member.name
        self._member, self._exchange, self._floor = member, member.exchange, member.exchange.floor

    def filled(self, trade: Trade, more: Fields = ()) -> None:
        liquidity = (851, "1" if trade.passive else "2")
        self.report(trade.order, "F", [*self._last(trade), liquidity, *more], trade.trade_id)

    def corrected(self, trade: Trade, was: Trade) -> None:
        fields = [
            (19, self._exec_id(trade.trade_id)),
            *self._last(trade if trade.quantity else was),
        ]
        self.report(trade.order, "G" if trade.quantity else "H", fields)

    def ended(self, order: Order) -> None:
        halted = order.ending == "removed" and self._market_of(order).suspended
        self.report(order, "C" if order.ending == "expired" else "4", [(378, "6" * halted)])

    def restated(self, order: Order) -> None:
        self.report(order, "9" if order.parked else "D", [(378, "" if order.parked else "8")])

    def countered(self, counter: CounterOrder) -> None:
        """Only a Quote meets counter orders."""

    def tell_status(self, market: Market) -> None:
        status = [(325, "Y"), (326, "2" if market.suspended else "3")]
        self._member.post(
            "f", [(55, market.security.symbol), *status, *self._time(market.status_since)]
        )

    def tell_halt(self) -> None:
        """Of each trading mode. The message has no TransactTime."""
        modes = {m.security.mode or "MAIN": m.suspended for m in self._exchange.markets.values()}
        for mode, halted in modes.items():
            self._member.post("h", [(336, mode), (325, "Y"), (340, "1" if halted else "2")])

    def _last(self, trade: Trade) -> Fields:
        unit = self._unit(self._market_of(trade.order))
        return [(32, str(trade.quantity // unit)), (31, f"{trade.price:f}")]

    def report(self, order: Order, exec_type: str, more: Fields = (), serial: str = "") -> None:
        """`more` adds fields, or outranks the usual ones."""
        unit = self._unit(self._market_of(order))
        average = round(order.filled_value / order.filled, 6) if order.filled else Decimal(0)
        fields = {
            37: order.order_id,
            11: order.client_id,
            17: self._exec_id(serial or self._floor.serial()),
            150: exec_type,
            39: self._state(order),
            1: order.account,
            55: order.symbol,
            54: SIDE_CODES[order.side],
            38: str((order.filled + order.unfilled + order.cancelled) // unit),
            40: "2",
            44: f"{order.price:f}",
            59: "1" * order.lasting,
            151: str(order.unfilled // unit),
            14: str(order.filled // unit),
            6: f"{average:f}",
        }
        self._member.post("8", list((fields | dict(self._time()) | dict(more)).items()))

    def _state(self, order: Order) -> str:
        if order.ending:
            return "C" if order.ending == "expired" else "4"
        if order.parked:
            return "9"
        return "2" if not order.live else "1" if order.filled else "0"

    def _report_nothing(
        self, message: Message, exec_type: str, refusal: Refused, more: Fields
    ) -> None:
        """An execution report on an order that does not exist."""
        side = message.get(54) if message.get(54) in SIDE_CODES.values() else "7"
        fields = [
            (37, "NONE"),
            (11, message.get(11)),
            (17, self._exec_id(self._floor.serial())),
            (150, exec_type),
            (39, "8"),
            (103, refusal.code),
            (1, message.get(1)),
            (55, message.get(55, "[N/A]")),
            (54, side),
            *((tag, "0") for tag in (151, 14, 6)),
        ]
        self._member.post("8", [*fields, *self._time(), *more, (58, self._wording(refusal))])

    def _market_of(self, order: Order) -> Market:
        return self._exchange.markets[order.symbol]

    # Where dialects differ

    def _unit(self, market: Market) -> int:
        return 1

    def _exec_id(self, serial: str) -> str:
        return serial

    def _time(self, at: datetime | None = None) -> Fields:
        return [(60, stamp(at or self._floor.at))]

    def _wording(self, refusal: Refused) -> str:
        return refusal.text
