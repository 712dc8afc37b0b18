"""Quotes, which stand in a register of their own and trade only by their owner's answer."""

from mmbot.fix.message import Fields, Message
from mmbot.market import BUY, OPPOSITE, SELL
from mmbot.simulator.book import CounterOrder, Order
from mmbot.simulator.gateways.client import Client
from mmbot.simulator.gateways.fix44 import Fix44Gateway
from mmbot.simulator.gateways.requests import (
    SIDE_CODES,
    Refused,
    party,
    positive,
    required,
    side_of,
    whole,
)

# QuoteStatus (297)
ACCEPTED, CANCELLED, REJECTED, REMOVED, EXPIRED, LIVE, NOT_FOUND = "0156789"
_PENDING = "10"
_ENDINGS = {"withdrawn": CANCELLED, "removed": REMOVED, "expired": EXPIRED, None: NOT_FOUND}
_PRICE_AND_SIZE_TAGS = {BUY: (132, 134), SELL: (133, 135)}
_MARKET_MAKER_ROLE = "35"


class QuotesGateway(Fix44Gateway):
    def __init__(self, member: Client) -> None:
        super().__init__(member)
        self.quotes: dict[str, Order] = {}
        self._handlers |= {
            "S": self._quote,
            "Z": self._cancel_quote,
            "a": self._quote_status,
            "AJ": self._decline,
        }

    def greet(self) -> None:
        if self._day != self._exchange.today:
            self.quotes = {key: quote for key, quote in self.quotes.items() if quote.live}
        super().greet()

    def _quote(self, message: Message) -> None:
        quote_id, side = required(message, 117), side_of(message)
        self._check_sender(message)
        if any(message.get(tag) for tag in _PRICE_AND_SIZE_TAGS[OPPOSITE[side]]):
            raise Refused("A Quote has one side")
        if quote_id in self.quotes:
            raise Refused("Duplicate QuoteID")
        price_tag, size_tag = _PRICE_AND_SIZE_TAGS[side]
        market, price = self._market_and_price(message, price_tag)
        size = self._quantity(message, size_tag, market)
        may_cross = self._exchange.options.crossing_flag in message.pairs()
        if market.register.met_by(side, price) and not may_cross:
            raise Refused("The price would cross an opposite Quote")
        quote = self.quotes[quote_id] = Order(market.security.symbol, side, price, size, self, True)
        self._enrol(quote, quote_id, message)
        quote.order_id = quote_id
        if self._exchange.options.pending_reports:
            self._tell(quote, _PENDING)
        self._tell(quote, ACCEPTED)
        market.place(quote)

    def _cancel_quote(self, message: Message) -> None:
        echo = [(131, message.get(131))]
        quote = self.quotes.get(required(message, 117))
        named = [quote] if quote and quote.live else []
        if message.get(298) == "4":
            named = [order for order in self.live_orders() if order.is_quote]
        elif message.get(298) == "1" and self._exchange.options.cancel_takes_symbol:
            symbol = required(message, 55)
            named = [o for o in self.live_orders() if o.is_quote and o.symbol == symbol]
        for gone in named:
            self._market_of(gone).withdraw(gone)
        # One answer, however many Quotes have gone.
        self._tell_of_none(message, CANCELLED if named else NOT_FOUND, echo)

    def _quote_status(self, message: Message) -> None:
        if not self._answers_status():
            return
        echo = [(649, message.get(649))]
        quote = self.quotes.get(required(message, 117))
        if quote and quote.live:
            self._tell(quote, LIVE, echo)
        else:
            self._tell_of_none(message, NOT_FOUND, echo)

    def _decline(self, message: Message) -> None:
        """The notice of non-submission, which deletes what is left of the Quote."""
        counter_id, quote = required(message, 693), self.quotes.get(required(message, 117))
        if message.get(694) != "6":
            raise Refused("QuoteRespType (694) must be 6")
        if counter := self._counter_order(message, counter_id):
            self._market_of(counter.quote).answer(counter)
        if quote and quote.live:
            self._market_of(quote).withdraw(quote)
        self._tell_of_none(message, REMOVED, [(693, counter_id)])

    def _new(self, message: Message) -> None:
        if message.get(40) == "D":
            self._accept(message)
        else:
            super()._new(message)

    def _accept(self, message: Message) -> None:
        """A liquidity provider's order."""
        client_id, counter_id = self._fresh_id(message), required(message, 526)
        self._check_sender(message)
        counter = self._counter_order(message, counter_id)
        if not self._exchange.options.providers_orders:
            raise Refused("Liquidity providers' orders are not enabled")
        if counter is None or counter.answers:
            raise Refused("No such counter order awaits an answer")
        quote, market = counter.quote, self._market_of(counter.quote)
        if not quote.live or not market.is_open:
            raise Refused("The Quote has gone" if market.is_open else "The market is closed")
        if (side_of(message), positive(message, 44)) != (quote.side, quote.price):
            raise Refused("The order does not match the Quote")
        quantity = min(whole(message, 38), quote.unfilled, counter.quantity)
        if trade := market.answer(counter, quantity):
            self.filled(trade, [(11, client_id), (526, counter_id)])

    def _counter_order(self, message: Message, counter_id: str) -> CounterOrder | None:
        market = self._exchange.markets.get(required(message, 55))
        counter = market.counter_orders.get(counter_id) if market else None
        if counter is None or counter.quote.owner is not self:
            return None
        if counter.quote.client_id != required(message, 117):
            raise Refused("The counter order is to another Quote")
        if counter.answers:
            self._exchange.second_answers.append(counter_id)
        return counter

    def _check_sender(self, message: Message) -> None:
        options, code = self._exchange.options, party(message, _MARKET_MAKER_ROLE)
        if options.category != "A":
            raise Refused("Only a category A member may send Quotes")
        if not code or options.short_code not in ("", code):
            raise Refused("The market maker's short code is missing or wrong")

    def ended(self, order: Order) -> None:
        if order.is_quote:
            self._tell(order, _ENDINGS[order.ending])
        else:
            super().ended(order)

    def countered(self, counter: CounterOrder) -> None:
        quote = counter.quote
        names = [(693, counter.counter_id), (117, quote.client_id), (694, "1"), (55, quote.symbol)]
        side = (54, SIDE_CODES[OPPOSITE[quote.side]])
        terms = [side, (38, str(counter.quantity)), (44, f"{counter.price:f}")]
        self._member.post("AJ", [*names, *terms, *self._time()])

    def _tell(self, quote: Order, status: str, more: Fields = ()) -> None:
        fields = [*more, (117, quote.client_id), (55, quote.symbol), (54, SIDE_CODES[quote.side])]
        if quote.live:
            price_tag, size_tag = _PRICE_AND_SIZE_TAGS[quote.side]
            fields += [(price_tag, f"{quote.price:f}"), (size_tag, str(quote.unfilled))]
        self._member.post("AI", [*fields, (1, quote.account), *self._time(), (297, status)])

    def _tell_of_none(self, message: Message, status: str, more: Fields) -> None:
        known = self.quotes.get(message.get(117))
        side = SIDE_CODES[known.side] if known else message.get(54)
        fields = [*more, (117, message.get(117)), (55, message.get(55, "[N/A]")), (54, side)]
        self._member.post("AI", [*fields, *self._time(), (297, status)])

    def _refuse(self, message: Message, refusal: Refused) -> None:
        if message.msg_type in ("S", "Z") and message.get(117):
            self._tell_of_none(message, REJECTED, [(131, message.get(131)), (58, refusal.text)])
        else:
            super()._refuse(message, refusal)
