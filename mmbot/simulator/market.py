"""One instrument's trading: matching, the Quote register, the hours, and the referee's entries.

A gateway checks a request and acknowledges it; what follows from it is done and told from here.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from mmbot.market import BUY, OPPOSITE, Side
from mmbot.rules.spans import NEVER, Span
from mmbot.simulator.agenda import Action, Agenda
from mmbot.simulator.book import Book, CounterOrder, Ending, Order, Trade
from mmbot.simulator.referee import Entry, Referee
from mmbot.simulator.referee.entries import Event
from mmbot.simulator.security import Security


class Floor:
    """What all markets share: the time, the agenda, serial numbers and onlookers."""

    def __init__(self, at: datetime, serials: Iterator[int]) -> None:
        self.at = at
        self.agenda = Agenda()
        self.changed: dict[str, Market] = {}  # since market data last went out
        self.on_entry: Callable[[str, Entry], None] | None = None
        self.on_notice: Callable[[str], None] = lambda text: None
        self.on_price: Callable[[str, Decimal], None] = lambda symbol, price: None
        self._serials = serials

    def serial(self) -> str:
        return str(next(self._serials))

    def after(self, seconds: float, action: Action) -> None:
        self.agenda.add(self.at + timedelta(milliseconds=round(seconds * 1000)), action)


class Market:
    def __init__(self, security: Security, floor: Floor) -> None:
        self.security = security
        self.floor = floor
        self.book = Book()
        self.register = Book()
        self.parked = Book()
        self.referee = Referee(security.mandate, floor.at) if security.mandate else None
        self.fair_price = security.price
        self.last_trade: tuple[Decimal, int] | None = None
        self.suspended = False
        self.suspended_with_all = False  # the latest suspension was a halt of the whole market
        self.status_since: datetime | None = None  # the latest suspension's start, or its end
        self.paused = False  # unannounced, as for clearing; duty goes on
        self.band: tuple[Decimal, Decimal] | None = None  # the prices at which orders are taken
        self.hours: list[Span] = [(floor.at, NEVER)]
        self.trades: dict[str, Trade] = {}  # the members' of today, by id
        self.earlier_trades: dict[str, Trade] = {}  # those of the last day that had any
        self.counter_orders: dict[str, CounterOrder] = {}  # today's
        # Of the market maker, since the start:
        self.trade_count = 0
        self.position = security.mandate.position if security.mandate else 0
        self.proceeds = Decimal(0)  # in prices, which may be percentages
        self.on_day: Action = lambda: None
        if security.mandate:
            self._begin_day()

    @property
    def is_open(self) -> bool:
        at, stopped = self.floor.at, self.suspended or self.paused
        return not stopped and any(start <= at < end for start, end in self.hours)

    @property
    def profit(self) -> Decimal:
        """The market maker's from its trades, with what they left valued at the fair price."""
        mandate = self.security.mandate
        bought = self.position - (mandate.position if mandate else 0)
        points = self.proceeds + bought * self.fair_price
        return mandate.value(points, 1) if mandate else points

    def members_orders(self) -> list[Order]:
        """Quotes too, and those that are parked."""
        return [order for order in (*self.book, *self.register, *self.parked) if order.owner]

    def counts(self, order: Order) -> bool:
        """Whether it is under the market maker's status."""
        security = self.security
        return (
            order.owner is not None
            and security.account in ("", order.account)
            and (order.is_quote or security.mode in ("", order.mode))
        )

    def set_fair_price(self, price: Decimal) -> None:
        if price != self.fair_price:
            self.fair_price = price
            self.floor.on_price(self.security.symbol, price)

    # Orders and Quotes

    def place(self, order: Order) -> None:
        self._note("rest", order, order.price, order.unfilled)
        if not order.is_quote:
            self._match(order)
        if order.live:
            self._home(order).add(order)

    def amend(self, order: Order, price: Decimal, unfilled: int, confirm: Action) -> None:
        """`confirm` runs before any trade that the new price brings."""
        keeps_its_place = price == order.price and unfilled <= order.unfilled
        order.price, order.unfilled = price, unfilled
        confirm()
        if keeps_its_place:
            self._note("rest", order, price, unfilled)
        else:
            self._home(order).remove(order)
            self.place(order)

    def withdraw(self, order: Order, ending: Ending = "withdrawn") -> None:
        self._home(order).remove(order)
        order.cancelled, order.unfilled, order.ending = order.unfilled, 0, ending
        if not order.parked:
            self._note("withdrawn" if ending == "withdrawn" else "removed", order)

    def remove(self, order: Order, ending: Ending = "removed") -> None:
        """Without the owner's asking."""
        self.withdraw(order, ending)
        if order.owner:
            order.owner.ended(order)

    def take(self, side: Side, price: Decimal, quantity: int) -> None:
        """Another trader's order, which trades with what it can at once and does not rest."""
        if not self.is_open:
            return
        order = Order(self.security.symbol, side, price, quantity)
        self._match(order)
        for quote in self.register.met_by(side, price):
            if quote.owner and order.live:
                counter = CounterOrder(self.floor.serial(), quote, price, order.unfilled)
                order.unfilled -= min(order.unfilled, quote.unfilled)
                self.counter_orders[counter.counter_id] = counter
                self._note("counter", quote, price, counter.quantity, counter.counter_id)
                quote.owner.countered(counter)

    def hit(self, order: Order, quantity: int) -> None:
        """Another trader takes that much of it, in whole lots, and all that stands before it."""
        lot, queue = self.security.lot_size, self._home(order).sides[order.side]
        before = sum(other.unfilled for other in queue[: queue.index(order)])
        self.take(OPPOSITE[order.side], order.price, before + max(lot, quantity // lot * lot))

    def answer(self, counter: CounterOrder, quantity: int = 0) -> Trade | None:
        """Decline a counter order, or trade that much of the Quote with it."""
        counter.answers += 1
        quote = counter.quote
        self._note("answer", quote, trade_id=counter.counter_id)
        if not quantity:
            return None
        trade = self._trade(quote, quote.price, quantity, passive=True)
        if not quote.live:
            self.register.remove(quote)
        return trade

    def _home(self, order: Order) -> Book:
        return self.parked if order.parked else self.register if order.is_quote else self.book

    def _match(self, order: Order) -> None:
        for resting in self.book.met_by(order.side, order.price):
            quantity = min(order.unfilled, resting.unfilled)
            own = self.counts(order) and self.counts(resting)
            for party in (resting, order):
                trade = self._trade(party, resting.price, quantity, party is resting, own)
                if party.owner:
                    party.owner.filled(trade)
            if not resting.live:
                self.book.remove(resting)
            if not order.live:
                return

    def _trade(
        self, order: Order, price: Decimal, quantity: int, passive: bool, own: bool = False
    ) -> Trade:
        trade = Trade(self.floor.serial(), order, price, quantity, passive)
        order.unfilled -= quantity
        if order.owner:
            self.trades[trade.trade_id] = trade
        self._book_trade(trade, 1)
        self.last_trade = (price, quantity)
        self._note("fill", order, price, quantity, trade.trade_id, own)
        return trade

    def _book_trade(self, trade: Trade, sign: int) -> None:
        order = trade.order
        order.filled += sign * trade.quantity
        order.filled_value += sign * trade.quantity * trade.price
        if self.counts(order):
            self.trade_count += sign
            bought = sign * trade.quantity * (1 if order.side == BUY else -1)
            self.position += bought
            self.proceeds -= bought * trade.price

    # What the exchange does of its own accord

    def suspend(self, suspended: bool, *, with_all: bool = False) -> None:
        self.suspended, self.suspended_with_all = suspended, with_all
        self.status_since = self.floor.at
        self.note(Entry(self.floor.at, "suspend" if suspended else "resume"))

    def park(self, order: Order, parked: bool = True) -> None:
        self._home(order).remove(order)
        order.parked = parked
        if order.owner:
            order.owner.restated(order)
        if parked:
            self.parked.add(order)
            self._note("removed", order)
        else:
            self.place(order)

    def correct(
        self, trade_id: str, price: Decimal, quantity: int, *, reinstates: bool = False
    ) -> None:
        """What is taken back returns to the book if the correction `reinstates` the order."""
        trades = self.trades if trade_id in self.trades else self.earlier_trades
        was = trades.pop(trade_id)
        trade, order = replace(was, price=price, quantity=quantity), was.order
        self._book_trade(was, -1)
        if quantity:
            trades[trade_id] = trade
            self._book_trade(trade, 1)
        self._note("correct", order, price, quantity, trade_id)
        if reinstates and order.live:
            self._home(order).remove(order)
        order.unfilled += reinstates * (was.quantity - quantity)
        if order.owner:
            order.owner.corrected(trade, was)
        if reinstates and order.live:
            self.place(order)

    def bust(self, trade_id: str) -> None:
        self.correct(trade_id, self.trades[trade_id].price, 0)

    def note(self, entry: Entry) -> None:
        if self.referee:
            self.referee.note(entry)
        if self.floor.on_entry:
            self.floor.on_entry(self.security.symbol, entry)

    def _note(
        self,
        event: Event,
        order: Order,
        price: Decimal = Decimal(0),
        quantity: int = 0,
        trade_id: str = "",
        own: bool = False,
    ) -> None:
        self.floor.changed[self.security.symbol] = self
        if self.counts(order):
            at = self.floor.at
            self.note(Entry(at, event, order.key, order.side, price, quantity, trade_id, own))

    def _begin_day(self) -> None:
        mandate, agenda = self.security.mandate, self.floor.agenda
        assert mandate
        day = mandate.schedule.day_of(self.floor.at)
        self.earlier_trades, self.trades = self.trades or self.earlier_trades, {}
        for order in self.book:  # to the referee, each day is new
            self._note("rest", order, order.price, order.unfilled)
        self.counter_orders.clear()
        self.hours = [span for span in mandate.hours(day) if span[1] > self.floor.at]
        if self.hours:
            agenda.add(self.hours[-1][1], self._expire)
            self.floor.after(0, lambda: self.on_day())
        agenda.add(mandate.schedule.moment(day + timedelta(days=1)), self._begin_day)

    def _expire(self) -> None:
        for order in (*self.book, *self.register, *self.parked):
            if not order.lasting:
                self.remove(order, "expired")
