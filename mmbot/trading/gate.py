"""The risk gate: every new price passes it on the way to the wire. It never sees a cancel."""

from decimal import Decimal
from typing import NamedTuple

from mmbot.compliance.day import Day
from mmbot.market import BUY, OPPOSITE, SELL
from mmbot.trading.blotter import Blotter
from mmbot.trading.limits import Limits
from mmbot.trading.prices import differs
from mmbot.trading.reconciler import Step
from mmbot.trading.records import RiskReason
from mmbot.trading.settings import Risk

ZERO = Decimal(0)


class Refusal(NamedTuple):
    reason: RiskReason
    figures: str


class _Total:
    """A sum over the instruments, in which one changes at a time."""

    def __init__(self) -> None:
        self.sum = ZERO
        self._parts: dict[str, Decimal] = {}

    def set(self, symbol: str, part: Decimal) -> None:
        self.sum += part - self._parts.get(symbol, ZERO)
        self._parts[symbol] = part


class Gate:
    def __init__(self, risk: Risk) -> None:
        self.risk = risk  # the desk's: its limits on cash and loss cover all instruments
        self.cash, self.profit = _Total(), _Total()
        self._cash_allowed, self._loss_allowed = _Total(), _Total()
        self._loss_forgiven = ZERO

    @property
    def max_cash(self) -> Decimal:
        return self.risk.max_cash or self._cash_allowed.sum

    @property
    def max_daily_loss(self) -> Decimal:
        return self.risk.max_daily_loss or self._loss_allowed.sum

    @property
    def loss_too_great(self) -> bool:
        loss = -self.profit.sum - self._loss_forgiven
        return loss > 0 and loss > self.max_daily_loss

    def forgive_loss(self, *, forgiven: bool = True) -> None:
        """The operator has resumed in full knowledge of it, so only a further loss counts."""
        self._loss_forgiven = max(ZERO, -self.profit.sum) if forgiven else ZERO

    def allow(self, symbol: str, limits: Limits) -> None:
        self._cash_allowed.set(symbol, limits.cash)
        self._loss_allowed.set(symbol, limits.daily_loss)

    def count_cash(self, day: Day, blotter: Blotter) -> None:
        """Unsettled purchases, and every bid at the worst that it may be."""
        cash = max(ZERO, day.tally.unsettled_cost)
        for order in blotter.open[BUY].values():
            cash += day.mandate.value(max(order.prices or [order.price]), order.exposure)
        self.cash.set(day.mandate.symbol, cash)

    def check(
        self, step: Step, day: Day, blotter: Blotter, reference: Decimal, limits: Limits, risk: Risk
    ) -> Refusal | None:
        side, price, quantity, order = step.side, step.price, step.quantity, step.order
        # Moving an order toward the reference only ever lowers the risk.
        closer = order is not None and abs(price - reference) < abs(order.price - reference)
        if differs(price, reference, limits.collar_percent) and not closer:
            return Refusal("price_collar", f"{price} vs {reference} > {limits.collar_percent}%")
        if quantity > limits.max_order_size:
            return Refusal("order_size", f"{quantity} > {limits.max_order_size}")
        value = day.mandate.value(price, quantity)
        if value > limits.max_order_value:
            return Refusal("order_value", f"{value:.2f} > {limits.max_order_value:.2f}")
        for own in blotter.open[OPPOSITE[side]].values():
            for own_price in own.prices:
                if price >= own_price if side == BUY else price <= own_price:
                    return Refusal("self_trade", f"{price} vs {own_price}")
        added = quantity - (order.unfilled if order else 0)
        if added > 0 and (refusal := _check_position(step, added, day, blotter, limits, risk)):
            return refusal
        if side == BUY:
            more = value - (day.mandate.value(order.price, order.unfilled) if order else 0)
            if more > 0 and self.cash.sum + more > self.max_cash:
                return Refusal("cash", f"{self.cash.sum:.2f} + {more:.2f} > {self.max_cash:.2f}")
        return None


def _check_position(
    step: Step, added: int, day: Day, blotter: Blotter, limits: Limits, risk: Risk
) -> Refusal | None:
    holding, out = day.tally.holding, blotter.exposure(step.side) + added
    if step.side == BUY and holding + out > limits.max_position:
        return Refusal("position", f"{holding} + {out} > {limits.max_position}")
    if step.side == SELL:
        deliverable = holding - day.tally.deliveries_due
        if out > deliverable and not risk.allow_short_sales:
            return Refusal("short_sale", f"{out} > {deliverable}")
        if holding - out < -limits.max_position:
            return Refusal("position", f"{holding} - {out} < -{limits.max_position}")
    return None
