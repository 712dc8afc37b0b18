"""A naive market maker that stands for a desk's present system, for `mmbot monitor` to judge."""

from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import count
from random import Random

from mmbot.fix.message import Fields, Message, parse
from mmbot.market import BUY, SIDES, Side
from mmbot.simulator.book import Order
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.gateways.requests import SIDE_CODES
from mmbot.simulator.market import Market
from mmbot.simulator.writing import encoded, stamp

NAME = "OTHER-SYSTEM"
_LOOK_SECONDS = 0.5
_HALF_SPREAD = Decimal("0.3")  # of the limit
_REQUOTE_SECONDS = (2, 30)  # slow enough for the countdown to a breach to be seen


class OtherSystem:
    """It quotes the least size under the desk's account, and is slow to come back after a fill."""

    def __init__(self, exchange: Exchange, seed: int) -> None:
        self._exchange, self._random, self._numbers = exchange, Random(seed), count(1)
        self._quotes = exchange.options.dialect == "fix44-quotes"
        self._in_lots = exchange.options.dialect == "moex-asts"
        self._back_at: dict[str, datetime] = {}
        exchange.options.member = ""  # so that it is served in the desk's dialect
        exchange.options.max_messages_per_second = None
        member = exchange.member_for(self._message("A", []))
        assert member
        self._member = member
        exchange.floor.after(0, self._look)

    def _look(self) -> None:
        for market in self._exchange.markets.values():
            if market.is_open:
                self._decline_counter_orders(market)
                self._keep_quote(market)
        self._exchange.floor.after(_LOOK_SECONDS, self._look)

    def _keep_quote(self, market: Market) -> None:
        symbol, now = market.security.symbol, market.floor.at
        orders = [order for order in market.members_orders() if order.owner is self._member.gateway]
        if len(orders) < len(SIDES) or any(order.filled for order in orders):
            if now >= self._back_at.setdefault(symbol, now):
                self._requote(market, orders)
        else:
            self._back_at[symbol] = now + timedelta(seconds=self._random.uniform(*_REQUOTE_SECONDS))

    def _requote(self, market: Market, orders: list[Order]) -> None:
        for order in orders:
            named = [(55, order.symbol), (54, SIDE_CODES[order.side])]
            if order.is_quote:
                self._ask("Z", [(117, order.client_id), (298, "1"), *named])
            else:
                self._ask("F", [(11, self._id()), (41, order.client_id), (37, order.order_id)])
        for side in SIDES:
            self._place(market, side)

    def _place(self, market: Market, side: Side) -> None:
        security = market.security
        assert security.mandate and security.tick
        terms, lot = security.mandate.terms_on(self._exchange.today), security.lot_size
        away = market.fair_price * terms.max_spread_percent / 100 * _HALF_SPREAD
        ticks = (market.fair_price + (-away if side == BUY else away)) / security.tick
        ticks = ticks.to_integral_value(ROUND_FLOOR if side == BUY else ROUND_CEILING)
        price, lots = f"{ticks * security.tick:f}", -(-terms.min_size // lot)
        size = str(lots if self._in_lots else lots * lot)
        named = [(1, security.account), (55, security.symbol), (54, SIDE_CODES[side])]
        if self._quotes:
            code = self._exchange.options.short_code or NAME
            sender = [(453, "1"), (448, code), (447, "D"), (452, "35")]
            offer = [(132, price), (134, size)] if side == BUY else [(133, price), (135, size)]
            self._ask("S", [(117, self._id()), *sender, *named, *offer])
        else:
            mode = [(386, "1"), (security.mode_tag, security.mode)] if security.mode else []
            self._ask("D", [(11, self._id()), *named, *mode, (38, size), (40, "2"), (44, price)])

    def _decline_counter_orders(self, market: Market) -> None:
        for counter in market.counter_orders.values():
            if not counter.answers and counter.quote.owner is self._member.gateway:
                names = [(693, counter.counter_id), (117, counter.quote.client_id)]
                self._ask("AJ", [*names, (694, "6"), (55, counter.quote.symbol)])

    def _id(self) -> str:
        return f"O{next(self._numbers)}"

    def _ask(self, msg_type: str, fields: Fields) -> None:
        self._member.take(self._message(msg_type, fields))

    def _message(self, msg_type: str, fields: Fields) -> Message:
        head = [(49, NAME), (56, "EXCH"), (34, "1"), (60, stamp(self._exchange.floor.at))]
        return parse(encoded(msg_type, [field for field in (*head, *fields) if field[1]]))
