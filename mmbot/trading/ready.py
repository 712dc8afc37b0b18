"""The requote that is worked out before its fill.

While the desk is idle, the ordinary monitor, quoter and reconciler are run on a twin of a
post, as if one of its orders had filled whole. If their plan begins with a new order on that side,
it is kept. Whatever concerns the post throws it away, and at the fill it must still pass the gate.
"""

from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct, structs

from mmbot.clock import Now
from mmbot.compliance.day import Day
from mmbot.compliance.facts import OrderFilled
from mmbot.orders.blotter import Blotter
from mmbot.orders.events import Event, OrderReported
from mmbot.orders.order import Order, Step
from mmbot.trading.post import Post
from mmbot.trading.quoter import Quoter
from mmbot.twin import twin


class Answer(Struct, frozen=True):
    post: Post
    order: Order
    fill: OrderReported  # as it was supposed
    step: Step
    day: Day  # this and the blotter as they will be after the fill
    blotter: Blotter
    lapses_at: float  # on the monotonic clock

    def fits(self, report: OrderReported) -> bool:
        """Whether it is just that fill. All that is not named here must be equal."""
        fill, post = self.fill, self.post
        plain = structs.replace(
            report,
            at=fill.at,
            report_id="",
            previous_client_id="",
            liquidity="active" if report.liquidity == "active" else "",
            text="",
            good_until="",
            price=report.price or fill.price,
            quantity=report.quantity or fill.quantity,
        )
        booked = post.blotter.fills.trades.get(self.order.id, ())
        return plain == fill and report.at >= post.monitor.latest and report.report_id not in booked


class Answers:
    def __init__(self) -> None:
        self.wanted: dict[Post, None] = {}  # a set that keeps its order
        self._by_client_id: dict[str, Answer] = {}
        self._client_ids: dict[Post, list[str]] = {}

    def discard(self, post: Post) -> None:
        for client_id in self._client_ids.pop(post, ()):
            del self._by_client_id[client_id]
        self.wanted[post] = None

    def think(self, now: Now) -> None:
        """About one post, so that no event waits long."""
        del self.wanted[post := next(iter(self.wanted))]
        answers = {answer.fill.client_id: answer for answer in _answers(post, now)}
        self._by_client_id |= answers
        self._client_ids[post] = list(answers)

    def to(self, report: Event, now: Now) -> Answer | None:
        if type(report) is not OrderReported:
            return None
        answer = self._by_client_id.get(report.client_id)
        fits = answer and now.monotonic < answer.lapses_at and answer.fits(report)
        return answer if fits else None


def _answers(post: Post, now: Now) -> Iterator[Answer]:
    orders, day, mark = post.blotter.all_open(), post.monitor.day, post.reference.price
    if mark is None or not (all(map(_is_plain, orders)) and _is_foreseeable(post)):
        return
    for order in orders:
        terms = order.side, order.price, order.unfilled
        after = day.supposing(OrderFilled(now.utc, post.symbol, order.id, *terms))
        if _lowers_profit(day, after, mark):
            continue  # it might halt the desk
        others = {name: o for name, o in post.blotter.open[order.side].items() if o is not order}
        blotter = twin(post.blotter, orders={}, open=post.blotter.open | {order.side: others})
        steps, wake = post.plan_supposing(after, blotter, now)
        # Once one request is out its side waits, so a second on that side would be held up.
        on_its_side = [step for step in steps if step.side == order.side]
        if steps and on_its_side == steps[:1] and steps[0].action == "place":
            yield Answer(post, order, _whole_fill(post, order, now), steps[0], after, blotter, wake)


def _is_plain(order: Order) -> bool:
    unusual = order.amendment or order.reports_lost or order.inferred or order.undone
    return order.state == "live" and order.settled and not unusual


def _is_foreseeable(post: Post) -> bool:
    """Whether the plan depends neither on the fill's moment nor on what else its turn may do."""
    quoting = post.instrument.quoting
    return (
        type(post.quoter) is Quoter  # a member's own may keep state that a twin would share
        and not (quoting.cool_off_seconds or quoting.stop_at_reward_cap or post.counters.pending)
        and post.guard.is_at_ease(post.instrument.risk.max_fills_per_minute)
    )


def _lowers_profit(before: Day, after: Day, mark: Decimal) -> bool:
    return after.tally.profit(mark) < before.tally.profit(mark)


def _whole_fill(post: Post, order: Order, now: Now) -> OrderReported:
    return OrderReported(
        at=now.utc,
        change="filled",
        standing="filled",
        client_id=order.client_id,
        exchange_id=order.exchange_id,
        symbol=post.symbol,
        side=order.side,
        price=order.price,
        quantity=order.quantity,
        unfilled=0,
        traded=order.quantity,
        fill_price=order.price,
        fill_quantity=order.unfilled,
    )
