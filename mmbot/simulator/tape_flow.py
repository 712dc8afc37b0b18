"""A real market's trades in place of the seeded flow."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from mmbot.imports.tape import TapeTrade
from mmbot.market import BUY, SIDES
from mmbot.simulator.market import Market


class TapeFlow:
    """Each trade sets the fair price, and hits whatever a member has at or through its price."""

    def __init__(self, market: Market, trades: Sequence[TapeTrade], *, from_now: bool) -> None:
        """`from_now` starts the tape at once; otherwise it keeps its times of day."""
        self._market, self._trades, self._from_now = market, trades, from_now

    def begin_day(self) -> None:
        self._market.set_fair_price(self._trades[0].price)
        self._plan(0, self._start() - self._trades[0].at)

    def _start(self) -> datetime:
        market, first = self._market, self._trades[0].at
        if self._from_now or not market.security.mandate:
            return max(market.floor.at, market.hours[0][0])
        schedule = market.security.mandate.schedule
        since_midnight = first - schedule.moment(schedule.day_of(first))
        return schedule.moment(schedule.day_of(market.hours[0][0])) + since_midnight

    def _plan(self, index: int, shift: timedelta) -> None:
        def play() -> None:
            self._play(self._trades[index])
            self._plan(index + 1, shift)

        if index < len(self._trades):
            at = self._trades[index].at + shift
            if at < self._market.hours[-1][1]:
                self._market.floor.after((at - self._market.floor.at).total_seconds(), play)

    def _play(self, trade: TapeTrade) -> None:
        market = self._market
        market.set_fair_price(trade.price)
        lot, tick = market.security.lot_size, market.security.tick or 0
        for side in SIDES:
            # An order that the trade only touches is hit from the aggressor's side alone.
            short_by = tick if trade.side and trade.side != side else 0
            price = trade.price - short_by if side == BUY else trade.price + short_by
            market.take(side, price, max(lot, trade.quantity // lot * lot))
