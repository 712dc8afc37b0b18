"""Cancels that may take more than they name.

In FIX 4.4 a QuoteCancel names nothing less than an instrument. Until a Quote is seen to outlive
the withdrawal of another, each withdrawal puts the instrument's other Quotes in doubt.
"""

from mmbot.clock import Now
from mmbot.orders.events import OrderReported
from mmbot.trading.conditions import Conditions
from mmbot.trading.post import Post


class Sweeps:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self.start_afresh()

    def start_afresh(self) -> None:
        """The next logon may be to another gateway."""
        self._conditions.cancel_takes_all = self._conditions.abilities.cancel_may_take_all
        self._tested: dict[Post, set[str]] = {}  # out when another's withdrawal was confirmed

    def follow(self, post: Post, report: OrderReported, now: Now) -> None:
        """After the tracker has taken the report."""
        orders, tested = post.blotter.all_open(), self._tested.get(post, set())
        if any(order.settled and order.id in tested for order in orders):
            self._conditions.cancel_takes_all = False
        elif report.sweeps:
            swept = self._tested[post] = set()
            for order in orders:
                if order.swept_at:
                    swept.add(order.id)
                    if order.id not in tested:  # until now we knew only when we had asked
                        order.swept_at = max(order.swept_at, min(report.at, now.utc))
                        post.blotter.save(order, now.utc)
