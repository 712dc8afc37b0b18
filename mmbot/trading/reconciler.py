"""Works out the requests that turn what rests into what should.

A side with an unanswered request sends nothing. A price is sent only if it is neither wide nor
crossed against every price at which the other side may be resting, so whichever requests are
applied, lost or refused, the quote stays good. That rule by itself moves the narrowing side first.
When neither side can move, the one in danger is withdrawn: that has a window, a wide spread none.
"""

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Literal

from msgspec import Struct, structs

from mmbot.market import BUY, OPPOSITE, SELL, SIDES, Side
from mmbot.orders.order import Order, Step
from mmbot.rules.spread import too_wide
from mmbot.trading.quoter import Level, Touch, widest


class Abilities(Struct, frozen=True):
    """What the gateway can do with a resting order."""

    replaces: bool = True
    replaces_partly_filled: bool = True
    cancel_may_take_all: bool = False

    def can_replace(self, order: Order) -> bool:
        return self.replaces and (self.replaces_partly_filled or not order.filled)


class Situation(Struct, frozen=True, gc=False):
    orders: dict[Side, dict[str, Order]]
    wanted: dict[Side, list[Level]]
    touch: Touch
    limit_percent: Decimal
    tick: Decimal
    abilities: Abilities
    held_back: Collection[Side]  # no new prices on these for now
    never_withdraw: bool  # the strict reading, under which a withdrawal has no window


def about(order: Order, action: Literal["cancel", "status"]) -> Step:
    return Step(action, order.side, order.price, order.unfilled, order)


def withdraw(orders: Iterable[Order]) -> list[Step]:
    return [about(order, "cancel") for order in orders if order.working and not order.request]


def endangered(orders: Iterable[Order], fair: Decimal) -> list[Order]:
    """Those that the price has moved through."""
    return [o for o in orders if (o.price > fair if o.side == BUY else o.price < fair)]


def reconcile(at: Situation) -> list[Step]:
    steps: list[Step] = []
    blocked: dict[Side, list[Step]] = {}
    waiting = False
    for side in SIDES:
        orders = at.orders[side].values()
        if not at.wanted[side]:
            steps += withdraw(orders)
        elif _stands(orders, at.wanted[side]):
            continue
        if orders and not all(order.settled for order in orders):
            if any(order.request and not order.in_doubt for order in orders):
                waiting = True
            elif at.wanted[side]:
                blocked[side] = []
        elif at.wanted[side] and (changes := _changes(side, orders, at)):
            if changes[0].action == "cancel":
                steps += changes
            elif side in at.held_back or not _safe(changes, steps, at):
                blocked[side] = changes
            else:
                steps += changes
    if blocked and not steps and not waiting:
        return _unblock(blocked, at)
    return steps


def _stands(orders: Collection[Order], wanted: list[Level]) -> bool:
    """The usual case, spared the matching: one order, just as it should be."""
    if len(orders) != 1:
        return False
    (order,) = orders
    return order.settled and wanted == [(order.price, order.unfilled)]


def _changes(side: Side, orders: Collection[Order], at: Situation) -> list[Step]:
    """Cancels alone, or else new prices alone: together they could double the exposure."""
    missing = dict(at.wanted[side])
    movable: list[Order] = []
    surplus: list[Order] = []
    for order in orders:
        if at.abilities.can_replace(order):
            movable.append(order)
        elif missing.get(order.price, 0) >= order.unfilled:
            missing[order.price] -= order.unfilled
        else:
            surplus.append(order)
    for order in tuple(movable):
        if missing.get(order.price) == order.unfilled:
            missing[order.price] = 0
            movable.remove(order)
    if len(movable) > 1:
        movable.sort(key=lambda order: order.price, reverse=side == BUY)
    moves = []
    for price, quantity in missing.items():
        if quantity and movable:
            moves.append(Step("replace", side, price, quantity, movable.pop(0)))
        elif quantity:
            moves.append(Step("place", side, price, quantity, None))
    surplus += movable
    if not surplus:
        return moves
    if moves and at.never_withdraw and side not in at.held_back:
        return withdraw(_spare(surplus, orders, at.wanted[side])) or moves
    return withdraw(surplus)


def _spare(surplus: list[Order], orders: Collection[Order], wanted: list[Level]) -> list[Order]:
    """New orders go out before old ones come down; these must go first, or they would pile up."""
    resting, most = sum(order.unfilled for order in orders), sum(size for _, size in wanted)
    spare = []
    for order in surplus:
        if resting > most and resting - order.unfilled >= wanted[0][1]:
            resting -= order.unfilled
            spare.append(order)
    return spare


def _safe(changes: list[Step], planned: list[Step], at: Situation) -> bool:
    side = changes[0].side
    opposite = [step.price for step in planned if step.side != side] if planned else []
    for order in at.orders[OPPOSITE[side]].values():
        opposite += order.prices
    for step in changes:
        for price in opposite:
            bid, ask = (step.price, price) if side == BUY else (price, step.price)
            if bid >= ask or too_wide(bid, ask, at.limit_percent):
                return False
    return True


def _unblock(blocked: dict[Side, list[Step]], at: Situation) -> list[Step]:
    deadlock = len(blocked) == 2 and all(blocked.values()) and not at.held_back
    if deadlock and at.never_withdraw:
        for changes in blocked.values():
            if stride := _stride(changes, at):
                return stride
    for side, changes in blocked.items():
        # A side that may not move must not keep the other from being quoted at all.
        absent = any(step.action == "place" for step in changes)
        if absent and side not in at.held_back and OPPOSITE[side] in at.held_back:
            return withdraw(at.orders[OPPOSITE[side]].values())
    orders = [order for side in blocked for order in at.orders[side].values()]
    in_danger = endangered(orders, (at.touch.bid + at.touch.ask) / 2)
    return withdraw(orders if deadlock and not in_danger else in_danger)


def _stride(changes: list[Step], at: Situation) -> list[Step]:
    """As far toward the target as the other side allows, to cross a jump without withdrawing."""
    side = changes[0].side
    opposite = [order.price for order in at.orders[OPPOSITE[side]].values()]
    if not opposite:
        return []
    if side == SELL:
        low, high = max(opposite) + at.tick, widest(SELL, min(opposite), at.limit_percent, at.tick)
    else:
        low, high = widest(BUY, max(opposite), at.limit_percent, at.tick), min(opposite) - at.tick
    stride = []
    for step in changes:
        price = max(low, min(high, step.price))
        if (
            low <= high
            and step.order
            and abs(price - step.price) < abs(step.order.price - step.price)
        ):
            stride.append(structs.replace(step, price=price))
    return stride
