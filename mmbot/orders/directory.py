"""Finds which of another system's orders a report is about, or adopts it as a new one.

Ids are not to be trusted far: they begin anew each day and after a restart, an exchange may number
each instrument's orders apart, and an order goes under another after each replace.
"""

from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal

from msgspec import Struct

from mmbot.orders.blotter import Blotter
from mmbot.orders.events import OrderAsked, OrderReported, RequestRefused
from mmbot.orders.order import Order
from mmbot.orders.table import CLAIMS
from mmbot.rules.calendar import Schedule

# The desk's symbol for a report's symbol, account and mode; None for somebody else's order.
Owner = Callable[[str, str, str], str | None]

REQUESTS_KEPT = 20_000
ENDED_KEPT = 20_000  # so that a late acknowledgement cannot bring one back, and a bust finds it
NAMES_KEPT = 16  # of one order's ids; a report comes under one of the last few
_OF_THE_EXCHANGE = "\x01"  # before an OrderID, since both kinds of id are often plain numbers
_NOT_ASKED = OrderAsked(client_id="")


class Followed(Struct, eq=False):
    blotter: Blotter
    order: Order
    index: dict[str, "Followed"]  # its instrument's orders, by every id
    names: list[str]

    def goes_by(self, client_id: str) -> bool:
        return self.index.get(client_id) is self

    def name(self, *client_ids: str, exchange_id: str = "") -> None:
        index, names = self.index, self.names
        for name in (*client_ids, exchange_id and _OF_THE_EXCHANGE + exchange_id):
            if name and index.get(name) is not self:
                index[name] = self
                names.append(name)
        if len(names) > 2 * NAMES_KEPT:
            current = self.order.client_id, _OF_THE_EXCHANGE + self.order.exchange_id
            self.unname([name for name in names[:-NAMES_KEPT] if name not in current])
            names[:-NAMES_KEPT] = current

    def unname(self, names: list[str]) -> None:
        for name in names:
            if self.index.get(name) is self:
                del self.index[name]


class Directory:
    def __init__(self, blotters: Mapping[str, Blotter], schedule: Schedule, owner: Owner) -> None:
        self._blotters, self._schedule, self._owner = blotters, schedule, owner
        # Other people's orders are followed too, since their later reports may name no account.
        self.others = Blotter("", schedule, lambda _: None, lambda _: None)
        self.asked: OrderedDict[str, OrderAsked] = OrderedDict()
        self.today, self.day_began = date.min, schedule.moment(date(2000, 1, 1))
        self._indexes: dict[str, dict[str, Followed]] = {}
        self._ended: deque[Followed] = deque()
        self._twins = 0

    def enter(self, symbol: str, blotter: Blotter, order: Order) -> Followed:
        followed = Followed(blotter, order, self._indexes.setdefault(symbol.casefold(), {}), [])
        followed.name(order.client_id, exchange_id=order.exchange_id)
        return followed

    def note_request(self, asked: OrderAsked) -> None:
        if self.asked.get(asked.client_id) is asked:
            return
        earlier = self.by_name(asked.symbol, "", asked.client_id)
        if earlier and not earlier.order.working:
            earlier.unname([asked.client_id])
        self.asked[asked.client_id] = asked
        if len(self.asked) > REQUESTS_KEPT:
            self.asked.popitem(last=False)

    def note_end(self, followed: Followed) -> None:
        self._ended.append(followed)
        if len(self._ended) > ENDED_KEPT:
            oldest = self._ended.popleft()
            blotter, order = oldest.blotter, oldest.order
            if not order.working and not order.owed:
                oldest.unname(oldest.names)
                if blotter.orders.get(order.id) is order:
                    blotter.forget(order)

    def by_name(self, symbol: str, exchange_id: str, *client_ids: str) -> Followed | None:
        if not symbol:  # only a ClOrdID is likely to be unique among instruments
            names = (name for name in (*client_ids, _OF_THE_EXCHANGE + exchange_id) if name)
            indexes = self._indexes.values()
            return next((index[name] for name in names for index in indexes if name in index), None)
        if index := self._indexes.get(symbol.casefold()):
            for name in (_OF_THE_EXCHANGE + exchange_id, *client_ids):
                if found := index.get(name):
                    return found
        return None

    def find(self, report: OrderReported) -> Followed | None:
        ids = report.exchange_id, report.client_id, report.previous_client_id
        found = self.by_name(report.symbol, *ids)
        if report.change == "busted" or report.change == "corrected":
            return self._holder_of_trade(report, found)
        return None if found is None or self._is_another(found, report) else found

    def refused(self, refusal: RequestRefused) -> Followed | None:
        """A refusal names no instrument, so where it gives both ids, both are asked to agree."""
        names = refusal.client_id, refusal.exchange_id and _OF_THE_EXCHANGE + refusal.exchange_id
        indexes = self._indexes.values()
        named = [index[name] for name in names for index in indexes if name in index]
        return max(named, key=lambda each: (named.count(each), each.order.working), default=None)

    def adopt(self, report: OrderReported) -> Followed | None:
        """An order not seen before: new, or placed before the reports begin."""
        asked = self.asked.get(report.client_id) or _NOT_ASKED
        named, side = report.symbol or asked.symbol, report.side or asked.side
        if not named or side is None:
            return None
        symbol = self._owner(named, report.account or asked.account, report.mode or asked.mode)
        blotter = self._blotters[symbol] if symbol else self.others
        order_id = report.exchange_id or report.client_id or report.report_id
        while order_id in blotter.orders:
            self._twins += 1
            order_id = f"{report.exchange_id or report.client_id}#{self._twins}"
        order = Order(
            id=order_id,
            day=self.today if report.at >= self.day_began else self._schedule.day_of(report.at),
            side=side,
            price=report.price or asked.price or Decimal(0),
            quantity=report.quantity or asked.quantity or 0,
            client_id=report.client_id,
            exchange_id="" if report.change == "rejected" else report.exchange_id,
            can_rest=asked.rests is not False and report.good_until != "auction",
            must_go=True,  # so that no acknowledgement counts as other than we asked
        )
        if asked.previous_client_id or not asked.client_id:
            before = (report.traded or 0) - report.fill_quantity * (report.change == "filled")
            order.filled = order.inherited = order.reported = max(0, before)
        blotter.keep(order)
        followed = self.enter(named, blotter, order)
        followed.name(report.previous_client_id)
        return followed

    def _is_another(self, found: Followed, report: OrderReported) -> bool:
        order, change = found.order, report.change
        if order.day < self.today and not order.working and report.at >= self.day_began:
            return True
        if change == "rejected":
            return report.ground == "duplicate" and not order.client_id
        first_word = change == "accepted" and not report.previous_client_id
        if (first_word or change == "filled") and report.side not in (None, order.side):
            return True
        if report.exchange_id and order.exchange_id not in ("", report.exchange_id):
            lives = order.state == "ended" and CLAIMS[change][report.standing] == "working"
            return (first_word or lives) and not found.goes_by(
                _OF_THE_EXCHANGE + report.exchange_id
            )
        renamed = bool(report.client_id) and not found.goes_by(report.client_id)
        return (
            first_word
            and renamed
            and not order.working
            and report.at > (order.confirmed_at or report.at)
        )

    def _holder_of_trade(self, report: OrderReported, named: Followed | None) -> Followed | None:
        """The trade may be of an earlier day's order, whose ids another has taken since."""
        if named and (
            not report.corrects or named.blotter.fills.named(named.order.id, report.corrects)
        ):
            return named
        for symbol, blotter in self._blotters.items():
            if report.symbol.casefold() in ("", symbol.casefold()):
                for order_id in blotter.fills.orders_of(report.corrects):
                    order = blotter.orders[order_id]
                    same = named is None or report.exchange_id == order.exchange_id
                    if same and report.side in (None, order.side):
                        return Followed(blotter, order, {}, [])
        return named
