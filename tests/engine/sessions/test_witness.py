"""Under `run`, a trade that only the gateway or only the drop copy tells of halts."""

import pytest

from tests.support.drop_copy import BUY, OtherSystem, Wire, stamp
from tests.support.rig import Rig

COPY = {"sender_comp_id": "MEMBER", "target_comp_id": "EXCH", "heartbeat_seconds": 3600}


class Copy:
    def __init__(self, rig):
        self._rig, self._wire, self.sent = rig, Wire(), b""

    def write(self, data):
        self.sent += data

    def close(self):
        pass

    def log_on(self):
        self._rig.engine.connected(self, "drop_copy")
        self.say("A", {98: 0, 108: 3600})
        return self

    def say(self, msg_type, fields):
        self._rig.engine.received(self._wire.message(msg_type, fields, self._rig.now), "drop_copy")

    def trade(self, order, trade_id, quantity):
        named = {37: order.number, 11: order.client_id, 17: trade_id, 55: "BOND", 54: order.side}
        figures = {31: order.price, 32: quantity, 14: quantity, 151: 300 - quantity}
        self.say("8", named | {150: "F", 39: 1, 60: stamp(self._rig.now)} | figures)


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path, drop_copy=COPY).quoting()
    yield rig
    rig.crash()


def fill(rig, order, trade_id, quantity):
    rig.tell(rig.fill(order, quantity) | {17: trade_id})


def halts(rig):
    return [(halted.symbol, halted.reason) for halted in rig.engine.desk.conditions.halts.all()]


@pytest.mark.parametrize("copy_first", [False, True])
@pytest.mark.parametrize("copied_id", ["T1", "its-own-id"])
def test_a_trade_that_both_have_halts_nothing(rig, copy_first, copied_id):
    copy, bid = Copy(rig).log_on(), rig.order("buy")
    steps = [lambda: fill(rig, bid, "T1", 100), lambda: copy.trade(bid, copied_id, 100)]
    for step in steps[::-1] if copy_first else steps:
        step()
        rig.wait(9)
    copy.trade(bid, copied_id, 100)
    assert halts(rig.wait(60)) == []


@pytest.mark.parametrize(
    ("ours", "theirs", "said"),
    [(100, 0, "not on the drop copy"), (0, 100, "only on the drop copy"), (100, 90, "T1")],
)
def test_a_trade_that_one_lacks_halts_its_instrument_after_the_set_time(rig, ours, theirs, said):
    copy, bid = Copy(rig).log_on(), rig.order("buy")
    if ours:
        fill(rig, bid, "T1", ours)
    if theirs:
        copy.trade(bid, "T1", theirs)
    assert halts(rig.wait(9.9)) == []
    assert set(halts(rig.wait(0.2))) == {("BOND", "witness")}
    assert said in rig.engine.desk.conditions.halts.why("BOND")
    assert rig.resting() == []


@pytest.mark.parametrize(("account", "halted"), [("MM001", True), ("OTHER", False)])
def test_someone_elses_trade_matters_only_on_our_account(rig, account, halted):
    other = OtherSystem(account=account)
    other.place(rig.now, BUY)
    Copy(rig).log_on().say("8", other.fill(rig.now, BUY, 5))
    assert bool(halts(rig.wait(11))) == halted


@pytest.mark.parametrize("copied", [True, False])
def test_the_wait_outlives_a_restart_and_pauses_while_the_drop_copy_is_down(rig, copied):
    copy, bid = Copy(rig).log_on(), rig.order("buy")
    fill(rig, bid, "T1", 100)
    assert halts(rig.restart().wait(600)) == []
    copy.log_on()
    if copied:
        copy.trade(bid, "T1", 100)
    assert bool(halts(rig.wait(11))) != copied
