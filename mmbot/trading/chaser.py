"""Settles the fate of orders in doubt: asks, cancels, and tries again ever more slowly."""

from math import inf

from mmbot.clock import Now
from mmbot.orders.order import Order
from mmbot.record import Alert, Recorder
from mmbot.trading.blotter import Blotter
from mmbot.trading.conditions import Conditions
from mmbot.trading.reconciler import Step, about

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 60


def pause_seconds(failures: int, first: float = FIRST_PAUSE_SECONDS) -> float:
    return min(LONGEST_PAUSE_SECONDS, first * 2.0 ** min(failures - 1, 16))


class Chaser:
    def __init__(self, symbol: str, blotter: Blotter, conditions: Conditions, record: Recorder):
        self._symbol, self._blotter, self._conditions = symbol, blotter, conditions
        self._record = record
        self.start_afresh()

    def start_afresh(self) -> None:
        self._answer_due: dict[str, float] = {}
        self._fill_due: dict[str, float] = {}
        self._failures: dict[str, int] = {}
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

    def cancel_refused(self, order: Order, now: Now) -> int:
        """Returns how often in a row."""
        failures = self._failures[order.id] = self._failures.get(order.id, 0) + 1
        self._retry_at[order.id] = now.monotonic + pause_seconds(failures)
        return failures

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
        if not self._retry_at:
            return planned, inf
        self._retry_at = {id: at for id, at in self._retry_at.items() if at > now.monotonic}
        steps = [step for step in planned if not step.order or step.order.id not in self._retry_at]
        return steps, min(self._retry_at.values(), default=inf)

    def _give_up(self, order: Order, action: str, now: Now) -> None:
        self._blotter.doubt(order, now.utc)
        if action == "status":
            self._conditions.status_requests = False
            return
        failures = self._failures[order.id] = self._failures.get(order.id, 0) + 1
        if failures == 1:
            text = (
                f"no answer to our request to {action} order {order.id}: cancelling it, and "
                f"no new {order.side} order goes out until its fate is known"
            )
            self._record(Alert(now.utc, self._symbol, "no_answer", text))

    def _await_fill(self, order: Order, now: Now) -> float:
        wait = self._conditions.answer_timeout_seconds
        due = self._fill_due.setdefault(order.id, now.monotonic + wait)
        if now.monotonic < due:
            return due
        del self._fill_due[order.id]
        self._blotter.infer_fill(order, now.utc)
        return inf
