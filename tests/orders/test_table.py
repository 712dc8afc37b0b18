"""Every ExecType by OrdStatus, in every state, through the dialect and the tracker."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import product
from typing import get_args

import pytest

from mmbot.compliance import facts
from mmbot.compliance.book import Book
from mmbot.compliance.chronicle import Chronicle
from mmbot.orders import tracker
from mmbot.orders.blotter import Blotter
from mmbot.orders.order import Order, State
from mmbot.record import Alert
from mmbot.rules.calendar import Schedule
from tests.fix.wire import dialect, read

# FIX 4.4's values, FIX 4.2's fills, and one that is nobody's.
EXEC_TYPES = "0123456789ABCDEFGHIZ"
STATUSES = [*"0123456789ABCDEZ", ""]
# By the specification, an order may be working only in these, and only if nothing has ended it.
ACTIVE, ENDS_IT = {*"01567E", ""}, set("349BCZ")
START = datetime(2026, 12, 21, 10, tzinfo=UTC)
ACKNOWLEDGED = "150=0|39=0|14=0|151=300"
WAY_TO = {
    "sent": [],
    "live": [ACKNOWLEDGED],
    "held": [ACKNOWLEDGED, "150=9|39=9|14=0|151=300"],
    "doubted": [ACKNOWLEDGED, "150=Z|39=0|14=0|151=300"],
    "filled": [ACKNOWLEDGED, "150=F|39=2|32=300|31=99|14=300|151=0"],
    "ended": [ACKNOWLEDGED, "150=4|39=4|14=0|151=0"],
    "written_off": [ACKNOWLEDGED],
}
SPEAKER = dialect("fix44")


class Tracked:
    def __init__(self, state):
        self.facts, self.records, self.steps = [], [], 0
        schedule = Schedule(country="BY", timezone="UTC", periods=())
        self.blotter = Blotter("BOND", schedule, self.facts.append, self.records.append)
        self.order = Order(
            id="C", day=START.date(), side="buy", price=Decimal(99), quantity=300, client_id="C"
        )
        for body in WAY_TO[state]:
            self.hear(body)
        if state == "written_off":
            self.blotter.write_off(self.order, self.order.confirmed_at)
        assert self.order.state == state

    def hear(self, body):
        self.steps += 1
        at = START + timedelta(seconds=10 * self.steps)
        ids = f"11=C|37=X|17=E{self.steps}|19=E2|60={at:%Y%m%d-%H:%M:%S}"
        (report,) = read(SPEAKER, "8", f"{ids}|{body}|")
        tracker.apply(self.blotter, self.order, report, at)

    def presence(self):
        book = Book()
        for fact in Chronicle(self.facts).facts:
            if isinstance(fact, facts.OrderRested):
                book.rest(fact.order_id, fact.side, fact.price, fact.quantity)
            elif isinstance(fact, facts.OrderFilled):
                book.fill(fact.order_id, fact.quantity)
            elif isinstance(fact, facts.OrderGone):
                book.remove(fact.order_id)
        return book.bids.total

    def walk(self, rng, exec_type, status):
        fill = rng.choice([10, 100]) if exec_type in "12FG" else 0
        total = self.order.filled - self.order.undone + fill * (exec_type != "G")
        leaves = rng.choice([0, 50, max(0, 300 - total), 500])
        body = f"150={exec_type}|39={status}|14={total}|151={leaves}|32={fill}|31=99"
        was, alerts = self.order.state, self.alerts()
        self.hear(body.replace("39=|", ""))
        working = leaves if status in ACTIVE and exec_type not in ENDS_IT else 0
        assert self.presence() <= working, (was, body)
        assert self.presence() == 0 or self.order.state == "live", (was, body)
        if working and exec_type != "8" and status in ("0", "1") and exec_type not in "67AE":
            assert self.order.exposure >= working, f"forgotten: {was}, {body}"
        if self.order.state == "doubted" != was:
            assert self.alerts() > alerts, (was, body)

    def alerts(self):
        return sum(isinstance(record, Alert) for record in self.records)


def test_the_way_to_every_state_is_known():
    assert set(WAY_TO) == set(get_args(State))


@pytest.mark.parametrize("state", WAY_TO)
def test_presence_never_exceeds_what_the_last_report_says_is_working(state):
    rng = random.Random(state)
    for exec_type, status in product(EXEC_TYPES, STATUSES):
        tracked = Tracked(state)
        tracked.walk(rng, exec_type, status)
        for _ in range(4):
            tracked.walk(rng, rng.choice(EXEC_TYPES + "005DF"), rng.choice([*STATUSES, *"0011"]))


@pytest.mark.parametrize("state", ["sent", "live", "held", "doubted", "filled"])
def test_a_restatement_that_says_working_is_presence(state):
    tracked = Tracked(state)
    tracked.hear(f"150=D|39=1|14={tracked.order.filled}|151=200")
    assert tracked.presence() == 200
