"""An instrument's reference price, and the checks that a fed price must pass."""

from datetime import datetime
from decimal import Decimal
from math import inf
from typing import Literal

from mmbot.bonds.basis import Working, Yield
from mmbot.bonds.curve import Curve
from mmbot.clock import Now
from mmbot.risk.limits import differs
from mmbot.trading.records import PriceSource
from mmbot.trading.settings import Risk

Fed = Decimal | Yield | Curve
PriceRefusal = Literal[
    "malformed", "old", "future", "out_of_order", "jump", "unknown_symbol", "unpriceable"
]
BestPrices = tuple[Decimal | None, Decimal | None]  # other people's best bid and offer
LOWEST, HIGHEST = Decimal("1e-9"), Decimal("1e12")
FUTURE_SECONDS = 5


def usable(price: Decimal) -> bool:
    return price.is_finite() and LOWEST <= price <= HIGHEST


class Reference:
    def __init__(self, price: Decimal | None) -> None:
        self.source: PriceSource = "file"
        self.price = price
        self.working: Working | None = None  # of a price from a yield or a spread
        self.unpriced = ""  # why that could not be worked out again: `price` is then only a mark
        self.fresh_until = inf  # on the monotonic clock
        self.best_bid: Decimal | None = None
        self.best_offer: Decimal | None = None
        self.book: BestPrices = None, None  # from market data, whether or not it gave a price
        self._latest: tuple[datetime, Decimal] | None = None
        self._jump: tuple[Decimal, float] | None = None  # and until when it can be confirmed

    def current(self, now: Now) -> Decimal | None:
        return self.price if now.monotonic < self.fresh_until and not self.unpriced else None

    def fix(
        self, price: Decimal | None, source: PriceSource, working: Working | None = None
    ) -> None:
        """A fixed price never goes stale; a feed's, when recalled from the journal, is stale."""
        self.source, self.price, self.working, self.unpriced = source, price, working, ""
        self.fresh_until = -inf if source == "feed" else inf
        self.best_bid = self.best_offer = self._jump = None

    def go_stale(self) -> None:
        """Its feed has gone. The next may begin with the same price, and the same stamp."""
        self.fresh_until, self._latest = -inf, None

    def restate(self, price: Decimal, working: Working) -> None:
        """From the same source, and no fresher."""
        self.price, self.working, self.unpriced = price, working, ""

    def see_book(self, book: BestPrices) -> None:
        self.book, self.best_bid, self.best_offer = book, None, None

    def feed(
        self,
        price: Decimal,
        at: datetime,
        market: BestPrices,
        now: Now,
        risk: Risk,
        working: Working | None = None,
    ) -> PriceRefusal | None:
        bid, offer = market
        if not all(usable(number) for number in (price, bid, offer) if number is not None):
            return "malformed"
        if bid and offer and bid > offer:
            return "malformed"
        age_seconds = (now.utc - at).total_seconds()
        if age_seconds >= risk.stale_price_seconds:
            return "old"
        if age_seconds < -FUTURE_SECONDS:
            return "future"
        # A message delivered twice must not confirm its own jump.
        if self._latest and (at < self._latest[0] or (at, price) == self._latest):
            return "out_of_order"
        self._latest = at, price
        self.best_bid, self.best_offer = market  # not to be crossed, even if we doubt the price
        fresh_until = now.monotonic + risk.stale_price_seconds - max(0, age_seconds)
        if self._is_unconfirmed_jump(price, now, risk):
            self._jump = price, fresh_until
            return "jump"
        self.source, self.price, self.fresh_until, self._jump = "feed", price, fresh_until, None
        self.working, self.unpriced = working, ""
        return None

    def _is_unconfirmed_jump(self, price: Decimal, now: Now, risk: Risk) -> bool:
        if self.price is None or not differs(price, self.price, risk.price_jump_percent):
            return False
        if self._jump is None or now.monotonic >= self._jump[1]:
            return True
        return differs(price, self._jump[0], risk.price_jump_percent / 2)
