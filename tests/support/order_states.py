"""Plays a scenario of FIX's order state tables to the tracker, as the daemon or a log does.

A step is a message's fields by tag, with `working` and `traded` as they must be after a report.
"""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import simplefix

from mmbot.compliance import facts
from mmbot.compliance.book import Book
from mmbot.fix.dialect import DialectOptions, Routing
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import parse
from mmbot.orders import tracker
from mmbot.orders.blotter import Blotter
from mmbot.orders.events import OrderAsked, RequestRefused
from mmbot.orders.follower import Follower
from mmbot.orders.order import Amendment, Order, Request
from mmbot.rules.calendar import Schedule

OPEN = datetime(2026, 12, 21, 10, tzinfo=UTC)
SCHEDULE = Schedule(country="BY", timezone="UTC", periods=())
DIALECT = DIALECTS["fix44"](DialectOptions({"BOND": Routing("")}))


class AsDaemon:
    """Knows each request, as the dispatcher leaves it on the order."""

    def __init__(self, blotter):
        self.blotter, self.orders, self.last = blotter, {}, None

    def advance(self, now):
        pass

    def take(self, event, now):
        named = getattr(event, "previous_client_id", "")
        order = self.orders.get(event.client_id) or self.orders.get(named)
        if isinstance(event, OrderAsked):
            self.send(event, order, now)
        elif isinstance(event, RequestRefused) and order:
            said = event.request_id, event.standing, now
            tracker.refuse(self.blotter, order, *said, named=event.client_id)
        elif order or not event.client_id:
            tracker.apply(self.blotter, order or self.last, event, now)

    def send(self, asked, order, now):
        request_id = asked.client_id
        if order is None and not asked.previous_client_id:
            terms = {"side": "buy", "price": asked.price, "quantity": asked.quantity}
            order = Order(id=request_id, day=now.date(), client_id=request_id, **terms)
            order.request = Request(request_id, "place", 1, request_id)
            self.blotter.keep(order)
        elif order and asked.previous_client_id:
            action = "cancel" if asked.cancels else "replace"
            order.request = Request(request_id, action, 1, asked.previous_client_id)
            if not asked.cancels:
                order.amendment = Amendment(request_id, asked.price, asked.quantity)
        self.orders[request_id] = self.last = order


def as_log(blotter):
    return Follower({"BOND": blotter}, SCHEDULE, lambda *_: "BOND", blotter.record)


class Seen:
    """What the monitor would make of the facts."""

    def __init__(self):
        self.book, self.trades = Book(), {}

    def confirm(self, fact):
        match fact:
            case facts.OrderRested():
                self.book.rest(fact.order_id, fact.side, fact.price, fact.quantity)
            case facts.OrderGone():
                self.book.remove(fact.order_id)
            case facts.OrderFilled():
                self.book.fill(fact.order_id, fact.quantity)
                self.trades[fact.trade_id] = fact.quantity
            case facts.TradeCorrected():
                self.trades[fact.trade_id] = fact.quantity
            case facts.TradeBusted():
                del self.trades[fact.trade_id]


def differences(steps, door):
    seen, now, terms = Seen(), OPEN, {}
    listener = door(Blotter("BOND", SCHEDULE, seen.confirm, lambda _: None))
    for number, step in enumerate(steps, 1):
        now += timedelta(days=step.get("new_day", 0), minutes=3)
        if step.get("new_day"):
            seen.book = Book()
        if step["35"] == "D":
            terms = {"37": f"O{step['11']}", "40": "2", "44": Decimal(50), "59": step.get("59", 0)}
        usual = {"55": "BOND", "54": 1, "17": f"E{number}", "31": 50, "34": number}
        fields = usual | terms | {"60": f"{now:%Y%m%d-%H:%M:%S}"} | step
        message = simplefix.FixMessage()
        message.append_strings(
            ["8=FIX.4.4", *(f"{t}={v}" for t, v in fields.items() if t.isdigit())]
        )
        listener.advance(now)
        for event in DIALECT.overhear(parse(message.encode())):
            listener.take(event, now)
        if "working" in step:
            found = seen.book.bids.total, sum(seen.trades.values())
            right = [
                (step[key], step["traded"]) for key in ("working", "working_or") if key in step
            ]
            if found not in right:
                yield f"step {number}: {found} rest and have traded, and the table says {right[0]}"
