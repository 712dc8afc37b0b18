"""Moscow Exchange's ASTS gateway, as far as public clients show it."""

from datetime import datetime

from mmbot.fix.message import Fields, Message
from mmbot.simulator.book import Order
from mmbot.simulator.gateways.fix44 import Fix44Gateway
from mmbot.simulator.gateways.requests import Refused, party, positive, required
from mmbot.simulator.market import Market
from mmbot.simulator.writing import stamp

LINK_UP, LINK_LOST = "101", "103"
_LONGEST = {11: 20, 1: 12, 44: 10}


class AstsGateway(Fix44Gateway):
    text_encoding = "cp1251"
    has_market_data = False
    answers_status_requests = False
    perishable = ("h",)
    link = LINK_UP

    def greet(self) -> None:
        if self._logon_has(553):
            self._member.log_out("Username (553) is not used here")
            return
        self.set_link(self.link)
        super().greet()

    def set_link(self, state: str) -> None:
        """The gateway's own link to the trading system, by its code in tag 340."""
        self.link = state
        self._member.post("h", [(336, "ASTS"), (340, state)])

    def ended(self, order: Order) -> None:
        self.report(order, "4", [(378, "98" if order.ending == "expired" else "")])

    def _logon_has(self, tag: int) -> str:
        return self.logon.get(tag) if self.logon else ""

    def _fresh_id(self, message: Message) -> str:
        if self.link != LINK_UP:
            raise Refused("There is no link to the trading system")
        for tag, longest in _LONGEST.items():
            if len(message.get(tag)) > longest:
                raise Refused(f"Tag {tag} is longer than {longest} characters")
        if message.get(11).startswith("#"):
            raise Refused("ClOrdID must not begin with #")
        required(message, 60)
        return super()._fresh_id(message)

    def _live_order(self, message: Message) -> Order:
        required(message, 37)
        return super()._live_order(message)

    def _replace(self, message: Message) -> None:
        try:
            super()._replace(message)
        except Refused:
            order = self.orders.get(message.get(41))
            if message.get(9619) == "Y" and order and order.live:
                self._market_of(order).remove(order, "withdrawn")
            raise

    def _check(self, message: Message, order: Order) -> None:
        market, account = self._market_of(order), required(message, 1)
        pairs = message.pairs()
        if (386, "1") not in pairs or pairs[pairs.index((386, "1")) + 1][0] != 336:
            raise Refused("The board (336) must directly follow 386=1")
        if market.security.mode not in ("", message.get(336)):
            raise Refused("The instrument is not traded on that board")
        if message.get(453) and not party(message, "3"):
            raise Refused("A client code needs 447=D and 452=3")
        if message.msg_type == "G":
            if order.filled:
                raise Refused("A partly filled order cannot be replaced")
            if (account, message.get(336), message.get(40)) != (order.account, order.mode, "2"):
                raise Refused("Only the price and the quantity can be changed")
        met = market.book.met_by(order.side, positive(message, 44))
        if any(other.owner and other.account == account for other in met):
            raise Refused("A trade with oneself is not allowed")

    def _unit(self, market: Market) -> int:
        return market.security.lot_size

    def _cancels_on_disconnect(self) -> bool:
        return self._logon_has(6867) == "A"

    def _mass_cancelled(self, message: Message) -> list[Order]:
        """Whoever placed them."""
        accounts = {message.get(1)} if message.get(1) else {o.account for o in self.orders.values()}
        markets = self._exchange.markets.values()
        return [order for m in markets for order in m.members_orders() if order.account in accounts]

    def _withdraw(self, order: Order, names: Fields) -> None:
        self.report(order, "6", [*names, (39, "6"), (151, "0")])
        self._market_of(order).withdraw(order)
        self.report(order, "4", names)

    def _replaced(self, order: Order, former: str) -> None:
        old_id, order.order_id = order.order_id, self._floor.serial()
        self.report(order, "5", [(41, former), (9945, old_id)])

    def _state(self, order: Order) -> str:
        return "4" if order.ending else super()._state(order)

    def _exec_id(self, serial: str) -> str:
        return f"{serial}|X"

    def _time(self, at: datetime | None = None) -> Fields:
        at = at or self._floor.at
        return [(60, stamp(at).partition(".")[0]), (9412, f"{at.microsecond:06}")]

    def _wording(self, refusal: Refused) -> str:
        return refusal.text if self._logon_has(6936) == "E" else f"Отказ: {refusal.text}"
