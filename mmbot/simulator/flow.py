"""The other traders, drawn from a seed.

Distances are in spread limits and sizes in minimum sizes, so one model suits every programme.
A fair price wanders round its start and sometimes jumps. Traders come at random: some rest an
order, and the others take what lies within their reach of the fair price, so a keener quote is
hit more often. When the price moves past a quote, someone races its owner to pick it off.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from random import Random

from mmbot.market import BUY, OPPOSITE, SELL, SIDES, Side
from mmbot.simulator.book import Order
from mmbot.simulator.market import Market

_STEP = 0.035
_PULL = 0.05  # of the way back to the start, at each step
_JUMP = (0.35, 0.7)
_REACH = 0.24  # the mean, of an exponential distribution
_RESTS_AT = (0.25, 0.9)
_SIZE = (0.15, 0.9)
_MOST_RESTING = 3  # on each side
_WIDEST_LIMIT = 0.05
_PICK_OFF_SECONDS = (0.001, 0.06)
_TIDY_SECONDS = (0.001, 0.03)


@dataclass(frozen=True)
class Pace:
    """Mean times between events, for each instrument."""

    step_seconds: float
    taker_seconds: float
    jump_chance: float = 0.02  # at each step


STILL = Pace(math.inf, math.inf)
# Jumps are rare here, since a desk without a price feed cannot follow them.
REAL_TIME_PACES = {
    "still": STILL,
    "calm": Pace(30, 60, 0),
    "normal": Pace(3, 4, 0.005),
    "busy": Pace(0.5, 0.25, 0.005),
}


@dataclass
class Scale:
    price: Decimal
    tick: Decimal
    limit: float  # the spread limit, as a fraction of the price
    size: int


class Flow:
    def __init__(
        self, market: Market, scale: Scale, pace: Pace, random: Random, *, quotes: bool = False
    ) -> None:
        self.scale = scale
        self.quotes = quotes  # whether the others keep Quotes in place of orders
        self._market, self._pace, self._random = market, pace, random
        self._offset = 0.0  # of the fair price from its start

    def begin_day(self) -> None:
        for seconds, action in (
            (self._pace.step_seconds, self._step),
            (self._pace.taker_seconds, self._take),
        ):
            if seconds != math.inf:
                self._repeat(seconds, action)

    def rescale(self, scale: Scale) -> None:
        self.scale, self._offset = scale, 0.0
        self._market.set_fair_price(scale.price)
        for order in self._others():
            self._market.withdraw(order)

    def shift(self, factor: Decimal) -> None:
        """The fair price jumps, and wanders round its new level."""
        price = self._market.fair_price * factor // self.scale.tick * self.scale.tick
        self.rescale(replace(self.scale, price=max(price, self.scale.tick)))

    def _repeat(self, mean_seconds: float, action: Callable[[], None]) -> None:
        """At random times until the day's close."""
        market, floor = self._market, self._market.floor
        opens, closes = market.hours[0][0], market.hours[-1][1]

        def plan() -> None:
            wait = max(0, (opens - floor.at).total_seconds())
            wait += self._random.expovariate(1 / mean_seconds)
            if wait < (closes - floor.at).total_seconds():
                floor.after(wait, act)

        def act() -> None:
            if market.is_open:
                action()
            plan()

        plan()

    def _step(self) -> None:
        random, market = self._random, self._market
        self._offset += random.gauss(0, _STEP) - _PULL * self._offset
        if random.random() < self._pace.jump_chance:
            self._offset += random.choice((-1, 1)) * random.uniform(*_JUMP)
        market.set_fair_price(self._price(0))
        # Drawn whether or not they are needed, so that the bot's doings do not change the dice.
        tidy_in, pick_off_in = random.uniform(*_TIDY_SECONDS), random.uniform(*_PICK_OFF_SECONDS)
        stale = self._stale()
        if stale:
            market.floor.after(tidy_in, self._tidy)
        if any(order.owner for order in stale):
            market.floor.after(pick_off_in, self._pick_off)
        self.rest(random.choice(SIDES))

    def _stale(self) -> list[Order]:
        market = self._market
        return [
            order for order in (*market.book, *market.register) if order.meets(market.fair_price)
        ]

    def _others(self) -> list[Order]:
        return [order for order in (*self._market.book, *self._market.register) if not order.owner]

    def _tidy(self) -> None:
        for order in self._stale():
            if not order.owner:
                self._market.withdraw(order)

    def _pick_off(self) -> None:
        for order in self._stale():
            if order.live and order.price != self._market.fair_price:
                quantity = min(order.unfilled, self._in_lots(self.scale.size))
                self._market.take(OPPOSITE[order.side], order.price, quantity)

    def rest(self, side: Side) -> None:
        market, distance = self._market, self._random.uniform(*_RESTS_AT)
        price, quantity = self._price(distance if side == SELL else -distance), self._quantity()
        home = market.register if self.quotes else market.book
        if home.met_by(side, price):
            return
        others = [order for order in self._others() if order.side == side]
        if len(others) >= _MOST_RESTING:
            market.withdraw(min(others, key=lambda order: int(order.key)))
        order = Order(market.security.symbol, side, price, quantity, is_quote=self.quotes)
        order.key = order.order_id = market.floor.serial()
        market.place(order)

    def _take(self) -> None:
        side, reach = self._random.choice(SIDES), min(5, self._random.expovariate(1 / _REACH))
        # A tick coarser than the model's distances would leave every quote out of reach.
        reach += float(self.scale.tick / self.scale.price) / self.scale.limit / 2
        self._market.take(side, self._price(reach if side == BUY else -reach), self._quantity())

    def _price(self, distance: float) -> Decimal:
        scale = self.scale
        factor = math.exp(min(5, (self._offset + distance) * min(scale.limit, _WIDEST_LIMIT)))
        return max(1, round(float(scale.price / scale.tick) * factor)) * scale.tick

    def _quantity(self) -> int:
        return self._in_lots(self.scale.size * self._random.uniform(*_SIZE))

    def _in_lots(self, quantity: float) -> int:
        lot = self._market.security.lot_size
        return max(1, round(quantity / lot)) * lot


class Newcomer:
    """Sizes the flow of an instrument that nobody described, from a member's first prices."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._first: Order | None = None
        self._settled = False

    def notice(self, order: Order) -> None:
        flow, price = self._flow, order.price
        flow.quotes = order.is_quote
        far = abs(price / flow.scale.price - 1) > Decimal("0.2")  # another desk's, by the same name
        if self._first is None or far:
            self._first, self._settled = order, False
            away = Decimal("1.005") if order.side == BUY else Decimal("0.995")
            self._rescale(order, price * away, 0.015)
        elif not self._settled and order.side != self._first.side:
            self._settled = True
            middle = (price + self._first.price) / 2
            spread = float(abs(price - self._first.price) / middle)
            self._rescale(order, middle, max(spread / 0.6, 1e-6))

    def _rescale(self, order: Order, price: Decimal, limit: float) -> None:
        places = max(2, len(f"{order.price:f}".partition(".")[2]))
        tick = Decimal(1).scaleb(-places)
        size = max(order.unfilled, self._first.unfilled if self._first else 0)
        self._flow.rescale(Scale(max(tick, price.quantize(tick)), tick, limit, size))
