"""Sums over the instruments, in which one changes at a time."""

from decimal import Decimal

from mmbot.market import BUY, SIDES, ZERO, Side
from mmbot.orders.blotter import Blotter


class Total:
    def __init__(self) -> None:
        self.sum = ZERO
        self._parts: dict[str, Decimal] = {}

    def set(self, symbol: str, part: Decimal) -> None:
        self.sum += part - self._parts.get(symbol, ZERO)
        self._parts[symbol] = part


class Dv01:
    """How long the desk would be had all its bids traded, and how short had all its offers."""

    def __init__(self) -> None:
        self._worst = {side: Total() for side in SIDES}
        self._leaving = {side: Total() for side in SIDES}

    def worst(self, side: Side) -> Decimal:
        return self._worst[side].sum

    def staying(self, side: Side) -> Decimal:
        """Once the orders that are on their way out have gone."""
        return self._worst[side].sum - self._leaving[side].sum

    def count(self, holding: int, blotter: Blotter, each: Decimal) -> None:
        for side in SIDES:
            out, leaving = holding if side == BUY else -holding, 0
            for order in blotter.open[side].values():
                out += order.exposure
                if order.must_go:
                    leaving += order.exposure
            self._worst[side].set(blotter.symbol, each * out)
            self._leaving[side].set(blotter.symbol, each * leaving)
