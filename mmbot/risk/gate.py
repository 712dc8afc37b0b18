"""The risk gate: every new price passes it on the way to the wire, and it never sees a cancel.

Limits bind what rests too: a bust, a correction or a reload can put an order beyond one.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from mmbot.compliance.day import Day
from mmbot.market import BUY, OPPOSITE, SELL, SIDES, ZERO, Side
from mmbot.orders.blotter import Blotter
from mmbot.orders.order import Order, Step
from mmbot.risk.bonds import BondRisk
from mmbot.risk.limits import Limits, RiskSettings, differs
from mmbot.risk.records import RiskReason
from mmbot.risk.totals import Dv01, Total
from mmbot.words import Phrase


class Refusal(NamedTuple):
    reason: RiskReason
    figures: str


class Gate:
    def __init__(self, risk: RiskSettings) -> None:
        self.risk = risk  # the desk's: its limits on cash, loss and DV01 cover all instruments
        self.cash, self.profit = Total(), Total()
        self._cash_allowed, self._loss_allowed = Total(), Total()
        self._bids, self._leaving = Total(), Total()
        self.cash_adjustment = self.loss_forgiven = ZERO
        self.bonds: dict[str, BondRisk] = {}
        self._dv01 = Dv01()

    @property
    def max_cash(self) -> Decimal:
        most = self.risk.max_cash
        return most + self.cash_adjustment if most else self._cash_allowed.sum

    @property
    def cash_left(self) -> Decimal:
        """After every trade, and before any bid."""
        return self.max_cash - self.cash.sum + self._bids.sum

    @property
    def overdrawn(self) -> bool:
        """Even once the bids that are on their way out have gone."""
        return bool(self.risk.max_cash) and self.cash.sum - self._leaving.sum > self.max_cash

    @property
    def over_dv01(self) -> list[Side]:
        """The sides whose orders would take the desk beyond its limit."""
        most = self.risk.max_dv01
        return [side for side in SIDES if self._dv01.staying(side) > most] if most else []

    @property
    def max_daily_loss(self) -> Decimal:
        return self.risk.max_daily_loss or self._loss_allowed.sum

    @property
    def loss_too_great(self) -> bool:
        loss = -self.profit.sum - self.loss_forgiven
        return loss > 0 and loss > self.max_daily_loss

    def forgive_loss(self, *, forgiven: bool = True) -> None:
        """The operator has resumed in full knowledge of it, so only a further loss counts."""
        self.loss_forgiven = max(ZERO, -self.profit.sum) if forgiven else ZERO

    def allow(self, symbol: str, limits: Limits) -> None:
        self._cash_allowed.set(symbol, limits.cash)
        self._loss_allowed.set(symbol, limits.daily_loss)

    def hold(self, bond: BondRisk, price: Decimal | None, day: Day) -> None:
        """From now on that instrument counts as this bond."""
        self.bonds[day.mandate.symbol] = bond
        if self.risk.max_dv01:
            bond.mark(price, day)

    def count_cash(self, day: Day, blotter: Blotter) -> None:
        """Net purchases, and every bid at the worst that it may be; a bond's DV01 too.

        A sale that has not settled pays for purchases, but brings in no more. Where the desk has
        not said what cash it has, there is none to carry, and settled trades do not count.
        """
        mandate, unsettled = day.mandate, day.tally.unsettled_cost
        settled = day.tally.spent - unsettled
        if bond := self.bonds.get(mandate.symbol):
            settled_interest, unsettled_interest = bond.interest(day)
            settled, unsettled = settled + settled_interest, unsettled + unsettled_interest
            if self.risk.max_dv01:
                self._dv01.count(day.tally.holding, blotter, bond.dv01 or ZERO)
        if not self.risk.max_cash:
            settled = ZERO
        bids = leaving = ZERO
        for order in blotter.open[BUY].values():
            value = _value(day, bond, max(order.prices or [order.price]), order.exposure)
            bids += value
            if order.must_go:
                leaving += value
        self.cash.set(mandate.symbol, max(min(ZERO, settled), settled + unsettled) + bids)
        if self.risk.max_cash:
            self._bids.set(mandate.symbol, bids)
            self._leaving.set(mandate.symbol, leaving)

    def check(
        self,
        step: Step,
        day: Day,
        blotter: Blotter,
        reference: Decimal,
        limits: Limits,
        risk: RiskSettings,
    ) -> Refusal | None:
        side, price, quantity, order = step.side, step.price, step.quantity, step.order
        # Moving an order toward the reference only ever lowers the risk.
        closer = order is not None and abs(price - reference) < abs(order.price - reference)
        if not closer and (refusal := _check_collar(price, reference, limits)):
            return refusal
        bond = self.bonds.get(day.mandate.symbol)
        value = _value(day, bond, price, quantity)
        if refusal := _check_size(quantity, value, limits):
            return refusal
        for own in blotter.open[OPPOSITE[side]].values():
            for own_price in own.prices:
                if price >= own_price if side == BUY else price <= own_price:
                    return Refusal("self_trade", f"{price} vs {own_price}")
        added = quantity - (order.unfilled if order else 0)
        out = blotter.exposure(side) + added
        if added >= 0 and (refusal := _check_position(side, out, day, limits, risk)):
            return refusal
        if bond and (refusal := self._check_dv01(bond, side, added)):
            return refusal
        if side == BUY:
            more = value - (_value(day, bond, order.price, order.unfilled) if order else 0)
            if more > 0 and self.cash.sum + more > self.max_cash:
                return Refusal("cash", f"{self.cash.sum:.2f} + {more:.2f} > {self.max_cash:.2f}")
        return None

    def beyond_limits(
        self,
        side: Side,
        day: Day,
        blotter: Blotter,
        reference: Decimal | None,
        limits: Limits,
        risk: RiskSettings,
    ) -> Iterator[tuple[Order, Refusal]]:
        """Marks as `must_go` what may not stay, from the outermost price in.

        Without a `reference` the collar is not held: the orders are still following a move.
        """
        staying = [order for order in blotter.open[side].values() if not order.must_go]
        staying.sort(key=lambda order: order.price, reverse=side == SELL)
        out = sum(order.exposure for order in staying)
        bond = self.bonds.get(day.mandate.symbol)
        for order in staying:
            refusal = (
                _check_size(order.left, _value(day, bond, order.price, order.left), limits)
                or _check_position(side, out, day, limits, risk)
                or (_check_collar(order.price, reference, limits) if reference else None)
                or (self._check_dv01(bond, side, None) if bond else None)
            )
            if not refusal and side == BUY and self.overdrawn:
                refusal = Refusal("cash", f"{self.cash.sum:.2f} > {self.max_cash:.2f}")
            if refusal and order.working:
                order.must_go, out = True, out - order.exposure
                self.count_cash(day, blotter)
                yield order, refusal

    def _check_dv01(self, bond: BondRisk, side: Side, added: int | None) -> Refusal | None:
        """With so many more on that side; with None, of the orders that rest."""
        most, each = self.risk.max_dv01, bond.dv01
        if not most or each == 0:
            return None
        if each is None:
            return Refusal("dv01", Phrase("bond.dv01_unknown"))
        if added is None:
            staying = self._dv01.staying(side)
            return Refusal("dv01", f"{staying:.2f} > {most:.2f}") if staying > most else None
        worst, more = self._dv01.worst(side), added * each
        over = added > 0 and worst + more > most
        return Refusal("dv01", f"{worst:.2f} + {more:.2f} > {most:.2f}") if over else None


def _value(day: Day, bond: BondRisk | None, price: Decimal, quantity: int) -> Decimal:
    value = day.mandate.value(price, quantity)
    return value + quantity * bond.accrued(day) if bond else value


def _check_collar(price: Decimal, reference: Decimal, limits: Limits) -> Refusal | None:
    if differs(price, reference, limits.collar_percent):
        return Refusal("price_collar", f"{price} vs {reference} > {limits.collar_percent}%")
    return None


def _check_size(quantity: int, value: Decimal, limits: Limits) -> Refusal | None:
    if quantity > limits.max_order_size:
        return Refusal("order_size", f"{quantity} > {limits.max_order_size}")
    if value > limits.max_order_value:
        return Refusal("order_value", f"{value:.2f} > {limits.max_order_value:.2f}")
    return None


def _check_position(
    side: Side, out: int, day: Day, limits: Limits, risk: RiskSettings
) -> Refusal | None:
    """With `out` on that side in all."""
    holding = day.tally.holding
    if side == BUY and holding + out > limits.max_position:
        return Refusal("position", f"{holding} + {out} > {limits.max_position}")
    if side == SELL:
        deliverable = holding - day.tally.deliveries_due
        if out > deliverable and not risk.allow_short_sales:
            return Refusal("short_sale", f"{out} > {deliverable}")
        if holding - out < -limits.max_position:
            return Refusal("position", f"{holding} - {out} < -{limits.max_position}")
    return None
