"""Finds the order that a report is about, by any of the ids that it may carry."""

from collections.abc import Iterable

from mmbot.orders.events import OrderReported
from mmbot.orders.order import Order
from mmbot.trading.post import Post
from mmbot.trading.traffic.ids import Ids, order_id_in

Found = tuple[Post, Order]


class OrderIndex:
    def __init__(self) -> None:
        self.ids = Ids()
        self._by_id: dict[str, Found] = {}
        self._by_exchange_id: dict[str, Found] = {}

    def rebuild(self, posts: Iterable[Post]) -> None:
        self._by_id, self._by_exchange_id = {}, {}
        for post in posts:
            for order in post.blotter.orders.values():
                self.add(post, order)

    def add(self, post: Post, order: Order) -> None:
        found = self._by_id[order.id] = post, order
        if order.exchange_id and (order.working or order.state == "written_off"):
            self._by_exchange_id[order.exchange_id] = found

    def by_client_id(self, client_id: str) -> Found | None:
        return self._by_id.get(order_id_in(client_id))

    def by_report(self, report: OrderReported) -> Found | None:
        found = self.by_client_id(report.client_id) or self.by_client_id(report.previous_client_id)
        if found:
            return found
        found = self._by_exchange_id.get(report.exchange_id)
        # An exchange may number its orders anew each day, or for each instrument.
        return found if found and report.symbol in ("", found[0].symbol) else None
