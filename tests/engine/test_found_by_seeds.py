"""What the fault simulation found, each cut down to its cause."""

import sqlite3

from mmbot.compliance.records import DayJudged
from mmbot.journal.store import Journal
from mmbot.trading.records import Halted

BOTH = [("buy", 300), ("sell", 300)]
STRICT = {"strict": ["own_withdrawal_opens_window"]}


def test_a_doubted_order_that_we_then_cancel_earns_no_window_by_the_strict_reading(make):
    rig = make(programme=STRICT, gateway={"status_requests": False}).quoting().wait(60)
    rig.tell(rig.report(rig.order("buy"), "Z"))
    rig.tell(rig.do(*rig.take()))
    rig.answering = False
    rig.wait(1).serve()
    rig.answering = True
    assert rig.wait_until("17:00").of(DayJudged)[-1].verdict.verdict == "failed"


def test_cancels_refused_while_a_replace_is_unanswered_do_not_halt(rig):
    rig.wait(60).obey("price", symbol="BOND", price="100.20")
    late = [rig.do(request) for request in rig.take()]
    rig.answering = False
    for _ in range(60):
        rig.wait(1).tell(*(rig.refusal(request) for request in rig.take() if request[35] == "F"))
    rig.answering = True
    assert not rig.tell(*late).wait(120).of(Halted)
    assert rig.sizes() == BOTH


def test_no_id_is_used_twice_for_an_order_that_came_back_while_the_disk_was_full(make, monkeypatch):
    def full(journal, values):
        raise sqlite3.OperationalError("database or disk is full")

    rig = make().log_on()
    stuck, other = rig.take()
    rig.tell(rig.do(other)).wait(10)  # its cancel meets "unknown order"
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "_write", full)
        rig.hit("sell", 1)
        rig.tell(rig.do(stuck))
        assert stuck[11] in [request.get(41) for request in rig.take()]
    rig.restart().serve().wait(10)
    ids = [request[11] for request in rig.sent if request[35] in "DFG"]
    assert len(set(ids)) == len(ids)
