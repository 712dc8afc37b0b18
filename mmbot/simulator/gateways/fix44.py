"""Order entry by the FIX 4.4 standard."""

from collections.abc import Callable
from decimal import Decimal

from mmbot.fix.message import Fields, Message
from mmbot.simulator.book import Order
from mmbot.simulator.gateways import requests
from mmbot.simulator.gateways.client import Client
from mmbot.simulator.gateways.reports import Reporter
from mmbot.simulator.gateways.requests import Refused, positive, required, side_of
from mmbot.simulator.market import Market

# CxlRejReason (102), by OrdRejReason
_CANCEL_REFUSALS = {requests.TOO_LATE: "0", requests.UNKNOWN_ORDER: "1", requests.DUPLICATE: "6"}


class Fix44Gateway(Reporter):
    text_encoding = "utf-8"
    has_market_data = True
    answers_status_requests = True
    perishable: tuple[str, ...] = ("W", "X")  # stale by the time that they could be asked for

    def __init__(self, member: Client) -> None:
        super().__init__(member)
        self.logon: Message | None = None
        self.orders: dict[str, Order] = {}  # today's, under each ClOrdID that they have had
        self._day = self._exchange.today
        self._used_ids: set[str] = set()
        self._rate = requests.RateLimit()
        self._handlers: dict[str, Callable[[Message], None]] = {
            "D": self._new,
            "F": self._cancel,
            "G": self._replace,
            "q": self._mass_cancel,
            "H": self._status,
            "AF": self._mass_status,
        }

    def greet(self) -> None:
        if self._day != (today := self._exchange.today):
            self._day = today
            self.orders = {key: order for key, order in self.orders.items() if order.live}
            self._used_ids = set(self.orders)
        told = [market for market in self._exchange.markets.values() if market.status_since]
        if any(market.suspended_with_all for market in told):
            self.tell_halt()
        for market in told:
            if not market.suspended_with_all:
                self.tell_status(market)

    def left(self) -> None:
        if self._cancels_on_disconnect():
            for order in self.live_orders():
                self._market_of(order).remove(order)

    def handle(self, message: Message) -> None:
        exchange = self._exchange
        try:
            self._rate.check(exchange.now.monotonic, exchange.options.max_messages_per_second)
            if message.msg_type not in self._handlers:
                raise Refused("Unsupported message type")
            self._handlers[message.msg_type](message)
        except Refused as refusal:
            exchange.refusals[refusal.text] += 1
            self._floor.on_notice(f"{self.name}: refused 35={message.msg_type}: {refusal.text}")
            self._refuse(message, refusal)

    def live_orders(self) -> list[Order]:
        markets = self._exchange.markets.values()
        return [order for m in markets for order in m.members_orders() if order.owner is self]

    # Requests

    def _new(self, message: Message) -> None:
        client_id, side = self._fresh_id(message), side_of(message)
        if required(message, 40) != "2" or message.get(59, "0") not in ("0", "1"):
            raise Refused("Only limit orders are taken, for the day or till cancelled")
        market, price = self._market_and_price(message, 44)
        order = Order(
            market.security.symbol, side, price, self._quantity(message, 38, market), self
        )
        order.mode, order.lasting = message.get(market.security.mode_tag), message.get(59) == "1"
        self._check(message, order)
        self._enrol(order, client_id, message)
        self._pending(order, "A")
        self.report(order, "0")
        market.place(order)

    def _cancel(self, message: Message) -> None:
        client_id, order = self._fresh_id(message), self._live_order(message)
        former = self._rename(order, client_id)
        self._withdraw(order, [(41, former)])

    def _replace(self, message: Message) -> None:
        client_id, order = self._fresh_id(message), self._live_order(message)
        if (required(message, 55), side_of(message)) != (order.symbol, order.side):
            raise Refused("The instrument and the side cannot be changed")
        if order.parked:
            raise Refused("The order is suspended")
        market, price = self._market_and_price(message, 44)
        unfilled = self._quantity(message, 38, market) - order.filled
        if unfilled <= 0:
            raise Refused("The quantity must be above what is filled")
        self._check(message, order)
        former = self._rename(order, client_id)
        self._pending(order, "E", [(41, former)])
        market.amend(order, price, unfilled, lambda: self._replaced(order, former))

    def _mass_cancel(self, message: Message) -> None:
        client_id, scope = self._fresh_id(message), required(message, 530)
        if scope not in ("1", "7"):
            raise Refused("MassCancelRequestType (530) must be 1 or 7")
        symbol = required(message, 55) if scope == "1" else ""
        orders = [order for order in self._mass_cancelled(message) if symbol in ("", order.symbol)]
        for order in orders:
            self._market_of(order).withdraw(order)
            if order.owner:
                order.owner.ended(order)
        done = [(530, scope), (531, scope), (533, str(len(orders)))]
        self._member.post("r", [(11, client_id), (37, self._floor.serial()), *done])

    def _status(self, message: Message) -> None:
        if not self._answers_status():
            return
        echo = [(790, message.get(790))]
        if order := self.orders.get(required(message, 11)):
            self.report(order, "I", echo)
        else:
            self._report_nothing(message, "I", Refused("Unknown order", "5"), echo)

    def _mass_status(self, message: Message) -> None:
        if not self._answers_status():
            return
        orders = [order for order in self.live_orders() if not order.is_quote]
        echo = [(584, required(message, 584)), (911, str(len(orders)))]
        for order in orders:
            self.report(order, "I", [*echo, (912, "Y" if order is orders[-1] else "N")])
        if not orders:
            self._report_nothing(message, "I", Refused("No orders", "5"), [*echo, (912, "Y")])

    # The parts of a request

    def _fresh_id(self, message: Message) -> str:
        client_id = required(message, 11)
        if client_id in self._used_ids:
            raise Refused("Duplicate ClOrdID", requests.DUPLICATE)
        self._used_ids.add(client_id)
        return client_id

    def _live_order(self, message: Message) -> Order:
        order = self.orders.get(required(message, 41))
        if order is None:
            raise Refused("Unknown order", requests.UNKNOWN_ORDER)
        if not order.live:
            raise Refused("Too late: the order has ended", requests.TOO_LATE)
        if message.get(41) != order.client_id or message.get(37, order.order_id) != order.order_id:
            raise Refused("The order has been replaced since")
        return order

    def _market_and_price(self, message: Message, price_tag: int) -> tuple[Market, Decimal]:
        price = positive(message, price_tag)
        market = self._exchange.market_for(required(message, 55), price)
        if market is None:
            raise Refused("Unknown instrument", requests.UNKNOWN_SYMBOL)
        if not market.is_open:
            why = "Trading is suspended" if market.suspended else "The market is closed"
            raise Refused(why, requests.EXCHANGE_CLOSED)
        if market.security.tick and price % market.security.tick:
            raise Refused("The price is not on the price step")
        if market.band and not market.band[0] <= price <= market.band[1]:
            raise Refused("The price is outside the price band")
        return market, price

    def _quantity(self, message: Message, tag: int, market: Market) -> int:
        quantity = requests.whole(message, tag) * self._unit(market)
        if quantity % market.security.lot_size:
            raise Refused("The quantity is not a whole number of lots")
        return quantity

    def _enrol(self, order: Order, client_id: str, message: Message) -> None:
        order.client_id, order.account = client_id, message.get(1)
        order.key = order.order_id = self._floor.serial()
        if not order.is_quote:
            self.orders[client_id] = order
        self._exchange.notice(order)

    def _rename(self, order: Order, client_id: str) -> str:
        former, order.client_id = order.client_id, client_id
        self.orders[client_id] = order
        return former

    def _pending(self, order: Order, state: str, names: Fields = ()) -> None:
        if self._exchange.options.pending_reports:
            self.report(order, state, [*names, (39, state)])

    # Where dialects differ

    def _check(self, message: Message, order: Order) -> None:
        """A dialect's own reasons to refuse a new order or a replace."""

    def _cancels_on_disconnect(self) -> bool:
        return self._exchange.options.cancel_on_disconnect

    def _answers_status(self) -> bool:
        chosen = self._exchange.options.status_requests
        return self.answers_status_requests if chosen is None else chosen

    def _mass_cancelled(self, message: Message) -> list[Order]:
        return self.live_orders()

    def _withdraw(self, order: Order, names: Fields) -> None:
        self._pending(order, "6", names)
        self._market_of(order).withdraw(order)
        self.report(order, "4", names)

    def _replaced(self, order: Order, former: str) -> None:
        self.report(order, "5", [(41, former)])

    def _refuse(self, message: Message, refusal: Refused) -> None:
        kind, named, text = message.msg_type, message.get(11), (58, self._wording(refusal))
        if kind == "D" and named:
            self._report_nothing(message, "8", refusal, [(526, message.get(526))])
        elif kind in ("F", "G") and named and message.get(41):
            order = self.orders.get(message.get(41))
            names = [(37, order.order_id if order else "NONE"), (11, named), (41, message.get(41))]
            state = [(39, self._state(order) if order else "8"), (434, "1" if kind == "F" else "2")]
            reason = (102, _CANCEL_REFUSALS.get(refusal.code, "99"))
            self._member.post("9", [*names, *state, reason, *self._time(), text])
        else:
            about = [(45, str(message.sequence)), (372, kind), (379, named)]
            self._member.post("j", [*about, (380, "0" if kind in self._handlers else "3"), text])
