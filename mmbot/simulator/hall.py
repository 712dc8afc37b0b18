"""The exchange's markets and its rules: all that a gateway works on."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from random import Random

from mmbot.clock import Now
from mmbot.imports.tape import TapeTrade
from mmbot.simulator.book import Order
from mmbot.simulator.flow import STILL, Flow, Newcomer, Pace, Scale
from mmbot.simulator.market import Floor, Market
from mmbot.simulator.options import Options
from mmbot.simulator.referee import Ruling
from mmbot.simulator.security import Security
from mmbot.simulator.tape_flow import TapeFlow

MOST_MARKETS = 10_000


class Hall:
    """With no securities, it lists any that a member sends an order for."""

    def __init__(
        self,
        securities: Iterable[Security],
        options: Options,
        now: Now,
        *,
        seed: int = 0,
        pace: Pace = STILL,
        tape: Sequence[TapeTrade] = (),
        tape_from_now: bool = False,
    ) -> None:
        self.options = options
        self.now = now
        # Numbers that start from the time are not used again by an exchange that is restarted.
        self.floor = Floor(_to_the_millisecond(now.utc), count(int(now.utc.timestamp()) * 1000))
        self.markets: dict[str, Market] = {}
        self.flows: dict[str, Flow] = {}
        self.refusals: Counter[str] = Counter()  # by reason
        self.second_answers: list[str] = []  # the ids of counter orders that were answered again
        self._seed, self._pace = seed, pace
        self._tape, self._tape_from_now = tape, tape_from_now
        self._newcomers: dict[str, Newcomer] = {}
        for security in securities:
            self._list(security)
        self._open_listing = not self.markets

    def catch_up(self, now: Now) -> None:
        self.now = now
        floor, at = self.floor, _to_the_millisecond(now.utc)
        while floor.agenda.next_at <= at:
            floor.at = max(floor.at, floor.agenda.next_at)
            floor.agenda.run_next()
        floor.at = max(floor.at, at)

    def rulings(self) -> list[Ruling]:
        """The referee's, by date and instrument."""
        referees = (market.referee for market in self.markets.values() if market.referee)
        return sorted(ruling for referee in referees for ruling in referee.rulings(self.floor.at))

    @property
    def trade_count(self) -> int:
        return sum(market.trade_count for market in self.markets.values())

    @property
    def today(self) -> date:
        mandate = next((market.security.mandate for market in self.markets.values()), None)
        return mandate.schedule.day_of(self.floor.at) if mandate else self.floor.at.date()

    def begin_judging(self) -> None:
        """The market maker has logged on for the first time."""
        if self.options.judge_from_logon:
            for market in self.markets.values():
                if market.referee:
                    market.referee.since = self.floor.at

    def market_for(self, symbol: str, price: Decimal) -> Market | None:
        if self._open_listing and symbol not in self.markets and len(self.markets) < MOST_MARKETS:
            self._list(Security(symbol, price))
        return self.markets.get(symbol)

    def lists(self, symbol: str) -> bool:
        return self._open_listing or symbol in self.markets

    def notice(self, order: Order) -> None:
        if newcomer := self._newcomers.get(order.symbol):
            newcomer.notice(order)

    def _list(self, security: Security) -> None:
        market = self.markets[security.symbol] = Market(security, self.floor)
        if self._tape:
            market.on_day = TapeFlow(market, self._tape, from_now=self._tape_from_now).begin_day
        else:
            market.on_day = self._seeded_flow(market).begin_day
        if not security.mandate:
            market.on_day()

    def _seeded_flow(self, market: Market) -> Flow:
        security = market.security
        scale = Scale(security.price, security.tick or Decimal("0.01"), 0.02, 100)
        if security.mandate:
            terms = security.mandate.terms_on(self.today)
            scale.limit, scale.size = float(terms.max_spread_percent) / 100, terms.min_size
        random = Random(f"{self._seed} {security.symbol}")
        quotes = self.options.dialect == "fix44-quotes"
        flow = self.flows[security.symbol] = Flow(market, scale, self._pace, random, quotes=quotes)
        if not security.tick:
            self._newcomers[security.symbol] = Newcomer(flow)
        return flow


def _to_the_millisecond(at: datetime) -> datetime:
    """As FIX gives times, so that the referee and the member judge the same moments."""
    extra = at.microsecond % 1000
    return at.replace(microsecond=at.microsecond - extra) if extra else at
