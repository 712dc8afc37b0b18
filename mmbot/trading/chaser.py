"""Settles the fate of orders in doubt: asks, cancels, and tries again ever more slowly."""

from datetime import datetime
from math import inf

from mmbot.clock import Now
from mmbot.market import BUY
from mmbot.orders.blotter import Blotter
from mmbot.orders.order import Order, Step
from mmbot.record import Alert, Recorder
from mmbot.trading.conditions import Conditions
from mmbot.trading.reconciler import about
from mmbot.words import Phrase

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 60
MOST_UNANSWERED = 3  # after more requests than this, the order is out of our sight


def pause_seconds(failures: int, first: float = FIRST_PAUSE_SECONDS) -> float:
    return min(LONGEST_PAUSE_SECONDS, first * 2.0 ** min(failures - 1, 16))


class Chaser:
    def __init__(self, symbol: str, blotter: Blotter, conditions: Conditions, record: Recorder):
        self._symbol, self._blotter, self._conditions = symbol, blotter, conditions
        self._record = record
        self.miscounted: list[Order] = []  # inferred fills that an entered position may not hold
        self.start_afresh()

    def start_afresh(self) -> None:
        self._answer_due: dict[str, float] = {}
        self._fill_due: dict[str, float] = {}
        self._failures: dict[str, int] = {}
        self._refusals: dict[str, int] = {}
        self._retry_at: dict[str, float] = {}

    def hurry(self) -> None:
        """A kill does not wait out a pause."""
        self._retry_at.clear()

    def sent(self, order: Order, now: Now) -> float:
        """Returns when the answer is overdue."""
        wait = self._conditions.answer_timeout_seconds
        if failures := self._failures.get(order.id):
            wait = max(wait, pause_seconds(failures + 1, wait))
        due = self._answer_due[order.id] = now.monotonic + wait
        return due

    def cancel_refused(self, order: Order, now: Now, *, excused: bool = False) -> int:
        """Returns how often in a row with no excuse."""
        failures = self._failures[order.id] = self._failures.get(order.id, 0) + 1
        self._retry_at[order.id] = now.monotonic + pause_seconds(failures)
        self._refusals[order.id] = 0 if excused else self._refusals.get(order.id, 0) + 1
        return self._refusals[order.id]

    def check(self, orders: list[Order], now: Now) -> float:
        """Give up waiting where time is up; returns when to check again."""
        wake = inf
        for order in orders:
            if order.request:
                due = self._answer_due.get(order.id, 0)
                if now.monotonic >= due:
                    self._give_up(order, order.request.action, now)
                elif due < wake:
                    wake = due
            if order.expires and order.state == "live":
                wake = min(wake, self._await_expiry(order, order.expires, now))
            if order.reported > order.filled and self._conditions.ready:
                wake = min(wake, self._await_fill(order, now))
            elif self._fill_due:
                self._fill_due.pop(order.id, None)
        return wake

    def steps(self, planned: list[Step], orders: list[Order], now: Now) -> tuple[list[Step], float]:
        """`planned`, with what the orders in doubt need added and what must wait taken out."""
        conditions = self._conditions
        for order in orders:
            unsettled = order.in_doubt or order.must_go
            if not unsettled or order.request or not order.working or not conditions.ready:
                continue
            if not any(step.order is order for step in planned):
                ask = conditions.status_requests and not order.must_go
                planned.append(about(order, "status" if ask else "cancel"))
        if conditions.cancel_takes_all:
            planned = _clear_of_cancels(planned, orders)
        if not self._retry_at:
            return planned, inf
        self._retry_at = {id: at for id, at in self._retry_at.items() if at > now.monotonic}
        steps = [step for step in planned if not step.order or step.order.id not in self._retry_at]
        return steps, min(self._retry_at.values(), default=inf)

    def _give_up(self, order: Order, action: str, now: Now) -> None:
        failures = self._failures.get(order.id, 0) + 1
        unseen_since = order.confirmed_at if failures > MOST_UNANSWERED else None
        self._blotter.doubt(order, now.utc, unseen_since=unseen_since)
        if action == "status":
            self._conditions.status_requests = False
            return
        self._failures[order.id] = failures
        if failures == 1:
            words = {"action": Phrase(f"request.{action}"), "side": Phrase(f"side.{order.side}")}
            text = Phrase("desk.no_answer", order_id=order.id, **words)
            self._record(Alert(now.utc, self._symbol, "no_answer", text))

    def _await_expiry(self, order: Order, expires: datetime, now: Now) -> float:
        """The exchange has given it an end of its own, and need not report that."""
        if now.utc < expires:
            return now.monotonic + (expires - now.utc).total_seconds() + 1e-3
        if not order.in_doubt:
            order.must_go = True
            self._blotter.doubt(order, now.utc, unseen_since=expires)
        return inf

    def _await_fill(self, order: Order, now: Now) -> float:
        wait = self._conditions.answer_timeout_seconds
        due = self._fill_due.setdefault(order.id, now.monotonic + wait)
        if now.monotonic < due:
            return due
        del self._fill_due[order.id]
        self._blotter.infer_fill(order, now.utc)
        bought = order.inferred if order.side == BUY else -order.inferred
        if order.counted_by_hand and order.counted_by_hand[1] != bought:
            self.miscounted.append(order)
        return inf


def _clear_of_cancels(planned: list[Step], orders: list[Order]) -> list[Step]:
    """A cancel may take a new order too, and an order's status means nothing until it has run."""
    cancelling = any(step.action == "cancel" for step in planned) or any(
        order.request and order.request.action == "cancel" for order in orders
    )
    unsettled = any(order.swept_at and order.working for order in orders)
    wait = ("place", "status") if cancelling else ("place",) if unsettled else ()
    return [step for step in planned if step.action not in wait]
