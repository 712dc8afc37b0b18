"""One instrument's orders, and what we do about them when the exchange says nothing.

While it cannot see an order, the blotter tells the monitor that the order is gone. It takes that
back only as far as a report proves otherwise.
"""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal

from mmbot.compliance import facts
from mmbot.market import BUY, SELL, Side
from mmbot.orders.events import GoodUntil
from mmbot.orders.ledger import Ledger
from mmbot.orders.order import Order, Trade
from mmbot.orders.records import OrderUpdated
from mmbot.record import Alert, Recorder
from mmbot.rules.calendar import DAY, Schedule
from mmbot.rules.spans import NEVER
from mmbot.words import Phrase


class Blotter:
    def __init__(
        self,
        symbol: str,
        schedule: Schedule,
        confirm: Callable[[facts.Fact], None],
        record: Recorder,
    ) -> None:
        self.symbol, self.confirm, self.record = symbol, confirm, record
        self.orders: dict[str, Order] = {}
        self.open: dict[Side, dict[str, Order]] = {BUY: {}, SELL: {}}  # those with exposure
        self.fills = Ledger(symbol, schedule, confirm, record)
        self._schedule, self._day_end = schedule, (date.min, NEVER)

    def day_ends(self, day: date) -> datetime:
        if self._day_end[0] != day:
            self._day_end = day, self._schedule.moment(day + DAY)
        return self._day_end[1]

    def set_expiry(self, order: Order, until: GoodUntil, at: datetime) -> None:
        if isinstance(until, datetime):
            order.expires = until
        elif isinstance(until, date):
            last_day = min(max(until, order.day - DAY), NEVER.date())
            order.expires = self._schedule.moment(last_day + DAY) - timedelta.resolution
        elif until == "cancelled":
            order.expires = NEVER
        elif until and order.expires:
            order.expires, order.day = None, self._schedule.day_of(at)

    def all_open(self) -> list[Order]:
        return [*self.open[BUY].values(), *self.open[SELL].values()]

    def exposure(self, side: Side) -> int:
        total = 0
        for order in self.open[side].values():
            total += order.exposure
        return total

    def best_of_others(
        self,
        side: Side,
        levels: Iterable[tuple[Decimal, int]],
        shown_lately: Callable[[Side, Decimal], dict[str, int]] = lambda side, price: {},
        last_best: Decimal | None = None,
    ) -> Decimal | None:
        """The best price in market data that is not ours alone.

        The data may lag, and still show what our orders had `shown_lately` there, by order.
        That must not hide the `last_best` when we move off it, or we would move to and fro.
        """
        orders = self.open[side].values()
        for price, quantity in levels:
            if price == last_best and not any(price in order.prices for order in orders):
                return price
            ours = shown_lately(side, price)
            for order in orders:
                if price in order.prices:
                    ours[order.id] = max(order.exposure, ours.get(order.id, 0))
            if quantity > sum(ours.values()):
                return price
        return None

    def keep(self, order: Order, trade: Trade | None = None) -> None:
        """Take in an order as the journal has it, or as it was just sent."""
        self.orders[order.id] = order
        if order.working or order.reported > order.filled:
            self.open[order.side][order.id] = order
        else:
            self.open[order.side].pop(order.id, None)
        if trade:
            self.fills.trades.setdefault(order.id, {})[trade.id] = trade

    def save(self, order: Order, now: datetime, trade: Trade | None = None) -> None:
        """After every change to an order."""
        if (order.counted_by_hand or order.swept_at) and not (order.in_doubt or order.owed):
            order.swept_at = None
            order.counted_by_hand = order.counted_by_hand if order.inferred else None
        if order.unseen_since and order.reports_lost and order.state == "live":
            # It may have left the book meanwhile, and no later report can prove that it did not.
            order.state, order.confirmed_at = "doubted", order.unseen_since
            order.last_counted, order.unseen_since = order.unseen_since, None
        elif order.unseen_since:
            self._review_sight(order, order.unseen_since)
        self.keep(order, trade)
        self.record(OrderUpdated(now, self.symbol, order, trade))

    def show(self, order: Order, at: datetime, *, again: bool = False) -> None:
        """Tell the monitor what rests. `again`: it was last told that the order is gone."""
        at = max(at, order.confirmed_at or at)
        if again and at == order.confirmed_at:  # within one instant an order's end comes last
            at += timedelta.resolution
        order.confirmed_at, order.last_counted = at, None
        total = max(order.confirmed_total, order.filled)
        terms = order.side, order.price, order.shown, total
        self.confirm(facts.OrderRested(at, self.symbol, order.id, *terms))

    def forget(self, order: Order) -> None:
        del self.orders[order.id]
        self.fills.trades.pop(order.id, None)

    def clear(self) -> None:
        self.orders, self.open, self.fills.trades = {}, {BUY: {}, SELL: {}}, {}

    def forget_before(self, today: date, oldest: date) -> None:
        """Orders that traded are kept until `oldest`, since a bust may still name them."""
        for order in list(self.orders.values()):
            traded = order.id in self.fills.trades or order.state == "written_off"
            if order.id not in self.open[order.side] and order.day < (oldest if traded else today):
                self.forget(order)

    def doubt(self, order: Order, now: datetime, *, unseen_since: datetime | None = None) -> None:
        """Its request may never be answered; `unseen_since` if we lost sight of it as well."""
        if not order.working:
            return
        # A status answer cannot tell a request that is lost from one that is late.
        order.must_go |= order.request is not None
        if order.request and order.request.action == "cancel":
            order.cancel_unanswered = True
            self.presume_withdrawn(order)
            if unseen_since:  # a link that was up proves nothing once the cancel had gone out
                unseen_since = min(unseen_since, order.request.cancels_from or NEVER)
        order.in_doubt, order.request = True, None
        if unseen_since:
            self.presume_gone(order, unseen_since)
        self.save(order, now)

    def sweep(self, at: datetime, now: datetime, side: Side | None = None) -> list[Order]:
        """A cancel may have taken more than it named. Returns the orders that it puts in doubt.

        `at` is by the exchange's clock, which may be ahead of ours; NEVER for one not yet there.
        """
        swept = [
            order
            for order in self.all_open()
            if order.working and side in (None, order.side) and (order.accepted_at or at) <= at
            if not (order.request and order.request.action == "cancel")
        ]
        at = min(at, now)
        for order in swept:
            if not order.swept_at:
                order.swept_at = at
                self.presume_withdrawn(order)
            self.doubt(order, now, unseen_since=at)
        return swept

    def presume_withdrawn(self, order: Order) -> None:
        """If it counts as gone, it may have rested until we took it, which may earn no window."""
        if since := order.confirmed_at if order.state == "doubted" else order.unseen_since:
            self.confirm(facts.OrderVouched(since, self.symbol, order.id))
            self.confirm(facts.OrderGone(since, self.symbol, order.id, presumed=True, own=True))

    def presume_swept(self, order: Order, at: datetime) -> None:
        """It rested until then, and our cancels took it then or later."""
        if order.unseen_since and not (order.owed or order.inferred):
            self.confirm(facts.OrderVouched(order.unseen_since, self.symbol, order.id))
        order.unseen_since = None
        self.confirm(facts.OrderGone(at, self.symbol, order.id, presumed=True, own=True))

    def presume_cut(self, order: Order, total: int) -> None:
        """It has shrunk while its reports were lost: perhaps at once, and that has no window."""
        left = total - order.filled + order.undone
        if (at := order.last_counted) and 0 < left < order.shown:
            terms = order.side, order.price, left, order.filled
            self.confirm(facts.OrderRested(at, self.symbol, order.id, *terms))
            self.confirm(_presumption(at, self.symbol, order))

    def write_off(self, order: Order, last_seen: datetime | None) -> None:
        if last_seen:
            self.presume_gone(order, last_seen)
        order.state, order.request, order.in_doubt = "written_off", None, True

    def presume_gone_for_good(self, order: Order) -> None:
        """It has changed since we last saw it, and nobody can tell us when."""
        self.presume_gone(order, order.confirmed_at or NEVER)
        order.unseen_since = None

    def note_count(self, change: int, now: datetime) -> None:
        """The operator's figure for the position holds whatever has traded out of our sight."""
        for order in self.orders.values():  # one that was written off may have been there too
            if order.in_doubt or order.owed:
                before = order.counted_by_hand[1] if order.counted_by_hand else 0
                order.counted_by_hand = now, before + change
                self.save(order, now)

    def mark_reports_lost(self, now: datetime) -> None:
        for order in self.all_open():
            order.reports_lost = not order.heard_out
            order.may_lack_fills |= order.reports_lost
            self.save(order, now)
        for order in self.orders.values():
            # The exchange denied it, and may have taken it since: it is cancelled once more.
            denied = order.state == "written_off" and not order.confirmed_at
            if denied and now < self.day_ends(order.day):
                order.state, order.must_go = "sent", True
                self.save(order, now)

    def infer_fill(self, order: Order, now: datetime) -> None:
        """The exchange's total says that more traded than it has reported; believe the total."""
        side = Phrase(f"side.{order.side}")
        figures = {"quantity": order.owed, "price": order.price, "order_id": order.id}
        text = Phrase("tracker.inferred", side=side, **figures)
        self.record(Alert(now, self.symbol, "fill_inferred", text))
        shown = order.left
        self.fills.infer(order, now)
        if order.short_since and not order.unseen_since:  # it may have traded at any time since
            order.unseen_since = order.short_since
            self.confirm(_presumption(order.short_since, self.symbol, order))
        if order.state == "live" and order.left < shown and not order.in_doubt:
            self.show(order, now, again=True)
        order.must_go = True
        if order.working and order.unfilled <= 0 and not order.amendment:
            self.write_off(order, now)
        self.save(order, now)

    def presume_gone(self, order: Order, since: datetime) -> None:
        seen = order.confirmed_at
        if (
            seen
            and order.state == "live"
            and not (order.unseen_since and order.unseen_since >= seen)
        ):
            order.unseen_since = max(since, seen)
            self.confirm(_presumption(order.unseen_since, self.symbol, order))

    def _review_sight(self, order: Order, unseen_since: datetime) -> None:
        """Move the presumption up to the last moment at which the order is proven to rest."""
        if order.owed or order.inferred:
            return
        proven_until = order.confirmed_at or unseen_since
        if not order.in_doubt or proven_until > unseen_since:
            order.unseen_since = None
            self.confirm(facts.OrderVouched(unseen_since, self.symbol, order.id))
            if order.in_doubt:
                order.unseen_since = proven_until
                self.confirm(_presumption(proven_until, self.symbol, order))


def _presumption(at: datetime, symbol: str, order: Order) -> facts.OrderGone:
    own = order.cancel_unanswered or order.swept_at is not None
    return facts.OrderGone(at, symbol, order.id, presumed=True, own=own)
