"""What the fault simulation found, each cut down to its cause."""

import sqlite3

import pytest

from mmbot.compliance.facts import Resumed, Suspended
from mmbot.compliance.records import DayJudged
from mmbot.journal.store import Journal
from mmbot.risk.records import Halted
from tests.support.restarts import start, stop
from tests.support.rig import minsk

BOTH = [("buy", 300), ("sell", 300)]
STRICT = {"strict": ["own_withdrawal_opens_window"]}
RESET = {"reset_sequence": "logon"}
ENTRY = "269=%s\x01270=%s\x01271=%s"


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


def breaches(rig, day=21):
    judged = [each.verdict for each in rig.of(DayJudged) if each.verdict.date.day == day]
    return sorted((b.fault, f"{b.start:%H:%M}", f"{b.end:%H:%M}") for b in judged[-1].breaches)


def test_a_status_answer_does_not_vouch_for_the_time_whose_reports_were_lost(make):
    rig = make(gateway=RESET).quoting()
    rig.cut()
    rig.wait_until("11:00").log_on().serve().wait_until("17:00")
    assert [request[35] for request in rig.sent].count("D") == 2
    assert breaches(rig) == [("buy", "07:05", "08:00"), ("sell", "07:05", "08:00")]


def test_a_bust_does_not_date_the_end_of_an_order_that_was_written_off(make):
    rig = make(quoting={"step_down": False}).quoting()
    fill = rig.hit("buy", 10)
    rig.serve().cut()
    rig.book.clear()
    rig.wait_until("11:00").log_on().serve().wait(60)
    rig.tell(rig.undo(fill) | {39: 4, 151: 0, 14: 0}).wait_until("17:00")
    assert ("buy", "07:05", "08:00") in breaches(rig)


def test_fills_inferred_on_both_sides_release_neither(make):
    rig = make(gateway=RESET).quoting()
    rig.cut()
    sold, bought = rig.order("sell"), rig.order("buy")
    rig.fill(sold, 300), rig.fill(bought, 300)
    rig.wait(10).log_on()
    for request in rig.take():
        rig.tell(rig.report(bought if request[54] == "1" else sold, "I") | {790: request[790]})
    assert rig.wait(10).alerts().count("fill_inferred") == 2
    assert rig.sizes() == BOTH


def test_an_order_that_our_unanswered_cancel_took_earns_no_window_by_the_strict_reading(make):
    rig = make(programme=STRICT, gateway=RESET).quoting().wait_until("11:00")
    rig.say("0", {})
    rig.obey("kill")
    for request in rig.take():
        rig.do(request)
    rig.cut()
    rig.wait(60).log_on().serve().obey("resume")
    rig.serve().wait_until("17:00")
    assert breaches(rig) == [("buy", "08:00", "08:01"), ("sell", "08:00", "08:01")]


def test_a_bust_of_a_fill_that_was_lost_halts(make):
    rig = make(gateway=RESET).quoting()
    rig.cut()
    fill = rig.fill(rig.order("buy"), 300)
    rig.wait(10).log_on().serve().obey("position", symbol="BOND", quantity="1300")
    rig.obey("resume")
    rig.serve().tell(rig.undo(fill))
    assert [halted.reason for halted in rig.of(Halted)] == ["reports_lost", "unreadable_report"]


def test_a_fill_stamped_in_the_second_of_an_entered_position_is_not_added_to_it(rig):
    rig.wait_until("11:00").cut()
    rig.tell(rig.fill(rig.order("buy"), 300))
    rig.wait(0.5).obey("position", symbol="BOND", quantity="1300")
    assert rig.wait(5).log_on().serve().status().position == 1300


def test_another_modes_suspension_excuses_no_instrument_that_has_left_the_desk_file(make):
    desk = {"instrument_defaults": {"mode": "MAIN"}}
    rig = make(**desk).quoting().wait_until("11:00")
    start(stop(rig), "11:01", instruments=[{"symbol": "OTHER"}], **desk)
    rig.say("f", {55: "BOND", 336: "REPO", 326: 2, 60: rig.stamp()})
    assert not rig.of(Suspended)


def test_we_do_not_bid_again_and_again_into_an_offer_that_market_data_has_yet_to_show(make):
    rig = make(gateway={"market_data": True}, quoting={"step_down": False}).log_on()
    rig.say("W", {55: "BOND", 268: "2\x01269=0\x01270=98\x01271=5\x01269=1\x01270=102\x01271=5"})
    rig.serve().wait(1)
    rig.tell(rig.fill(rig.order("buy"), 300) | {31: "98.50", 851: 2})
    assert "D" not in rig.kinds()
    assert rig.wait(1).sizes() == BOTH


def test_a_halt_of_the_market_reaches_an_instrument_that_has_left_the_desk_file(rig):
    start(stop(rig.wait_until("11:00")), "11:01", instruments=[{"symbol": "OTHER"}])
    rig.say("h", {336: "MAIN", 340: 1})
    rig.wait(60).say("h", {336: "MAIN", 340: 2})
    for kind in (Suspended, Resumed):
        assert [fact.symbol for fact in rig.of(kind)] == ["OTHER", "BOND"]


def test_our_orders_that_go_before_the_first_book_are_still_known_in_it(make):
    desk = {"gateway": {"market_data": True, "status_requests": False}}
    rig = make(**desk).log_on().serve()
    rig.restart(**desk).serve()
    book = ("0", "99.41", 300), ("0", "97", 5), ("1", "100.59", 300), ("1", "102", 5)
    rig.obey("kill")
    rig.serve().say("W", {55: "BOND", 268: "\x01".join(["4", *(ENTRY % entry for entry in book)])})
    assert rig.engine.desk.posts["BOND"].reference.book == (97, 102)


def test_an_order_is_cancelled_under_the_id_that_a_refusal_gives_it(rig):
    rig.obey("kill")
    first, _ = rig.take()
    rig.answering = False
    rig.tell(rig.refusal(first) | {37: "RENUMBERED"}).wait(1)
    assert [request[37] for request in rig.take()] == ["RENUMBERED"]


def test_a_late_acknowledgement_of_a_doubted_order_leaves_no_quote_in_the_monitor(make):
    rig = make().log_on()
    stuck, other = rig.take()
    rig.tell(rig.do(other)).wait(10)  # its cancel meets "unknown order", and another goes out
    acknowledgement = rig.do(stuck)
    del rig.book[acknowledgement[37]]
    rig.tell(acknowledgement | {17: "P", 150: "A", 39: "A"}, acknowledgement).serve().wait(10)
    assert len(rig.engine.desk.posts["BOND"].monitor.day.book.orders) == 2


def test_an_order_that_we_cancel_on_stale_word_of_its_suspension_earns_no_window(make):
    rig = make(programme=STRICT).quoting().wait_until("11:00")
    suspension = rig.report(rig.order("buy"), "9") | {39: 9}
    rig.wait(1).tell(rig.report(rig.order("buy"), "D"), suspension)
    rig.tell(rig.do(*rig.take()))
    rig.answering = False
    rig.wait(1).serve()
    rig.answering = True
    assert rig.wait_until("17:00").of(DayJudged)[-1].verdict.verdict == "failed"


@pytest.mark.parametrize(("greeting", "ends"), [(2, "11:01"), (1, "12:00:05")])
def test_a_halt_whose_end_was_lost_excuses_only_until_the_link_went(make, greeting, ends):
    rig = make(gateway=RESET).quoting().wait_until("11:00")
    rig.say("h", {336: "MAIN", 340: 1})
    rig.wait(60).say("0", {})
    rig.cut()
    rig.wait_until("12:00").log_on().say("h", {336: "MAIN", 340: greeting})
    rig.wait(5).say("h", {336: "MAIN", 340: 2})
    assert [fact.at for fact in rig.of(Resumed)] == [minsk(ends)]


def test_late_word_of_a_suspension_still_counts_once_the_order_has_ended(rig):
    order = rig.wait_until("11:00").order("buy")
    suspension = rig.report(order, "9") | {39: 9}
    rig.wait_until("12:00").tell(rig.remove(order)).serve().tell(suspension)
    assert breaches(rig.wait_until("17:00")) == [("buy", "08:05", "09:00")]


def test_an_order_taken_after_a_denial_is_not_forgotten_with_the_sequence_numbers(make):
    rig = make(gateway=RESET).log_on()
    stuck, other = rig.take()
    rig.tell(rig.do(other)).wait(10).cut()  # its cancel has met "unknown order"
    rig.do(stuck)
    assert rig.wait(1).log_on().serve().wait(10).sizes() == BOTH
    assert not rig.of(Halted)


def test_asts_is_asked_anew_if_the_word_that_it_is_back_may_have_been_gap_filled(make):
    rig = make(gateway={"dialect": "moex-asts"}, instrument_defaults={"mode": "TQCB"}).log_on()
    rig.say("h", {336: "ASTS", 340: 103})
    rig.say("4", {123: "Y", 36: rig.next_out + 1})
    assert rig.kinds() == ["5"]


def test_a_lost_sale_may_have_come_before_the_purchase_that_released_the_bid(make):
    rig = make(gateway=RESET).quoting()
    rig.cut()
    sold, bought = rig.order("sell"), rig.order("buy")
    rig.wait(5).fill(sold, 300)
    purchase = rig.wait(5).fill(bought, 300)
    rig.wait(5).log_on().tell(purchase)
    for request in rig.take():
        rig.tell(rig.report(bought if request[54] == "1" else sold, "I") | {790: request[790]})
    assert rig.wait(10).sizes() == BOTH


def test_cancels_refused_before_a_late_acknowledgement_do_not_count_after_it(make):
    rig = make().log_on()
    late, other = (rig.do(request) for request in rig.take())
    rig.tell(other).answering = False
    for _ in range(60):
        rig.wait(1).tell(*(rig.refusal(request) for request in rig.take()))
    while not rig.unread:
        rig.wait(0.5)
    rig.tell(late, *(rig.refusal(request) for request in rig.take()))
    assert not rig.of(Halted)


def test_a_correction_that_a_later_one_overtook_counts_for_its_own_time(rig):
    fill = rig.wait_until("11:00").hit("buy", 300)
    first = rig.serve().wait_until("12:00").undo(fill, 200)
    rig.wait_until("12:10").tell(rig.undo(fill, 100)).serve().tell(first)
    assert breaches(rig.wait_until("17:00")) == [("buy", "09:00", "09:10")]


def test_an_acknowledgement_older_than_the_orders_denial_gives_no_presence(make):
    rig = make().log_on()
    stuck, other = rig.take()
    acknowledgement = rig.do(stuck)
    del rig.book[acknowledgement[37]]
    rig.tell(rig.do(other)).wait(10).tell(acknowledgement)
    assert len(rig.engine.desk.posts["BOND"].monitor.day.book.orders) == 2


def test_a_count_by_hand_holds_the_fill_of_an_order_that_was_written_off(make):
    rig = make(gateway=RESET).log_on()
    stuck, other = rig.take()
    rig.tell(rig.do(other)).wait(10)  # its cancel meets "unknown order"
    counted = rig.status().position + 300
    rig.cut()
    rig.obey("position", symbol="BOND", quantity=str(counted))
    rig.wait(10).log_on()
    for request in rig.take():
        named = request.get(41) == stuck[11]
        rig.tell(rig.refusal(request) | {39: 2, 102: 0} if named else rig.do(request))
    assert "fill_inferred" in rig.wait(10).alerts()
    assert rig.status().position == counted


def test_a_live_link_does_not_vouch_for_an_order_whose_cancel_had_gone_out(make):
    rig = make(gateway=RESET).quoting().wait_until("11:00")
    rig.obey("kill")
    for request in rig.take():
        rig.do(request)
    rig.wait(2).say("0", {})
    rig.cut()
    rig.wait(60).log_on().serve().wait_until("17:00")
    assert min(b.start for b in rig.of(DayJudged)[-1].verdict.breaches) == minsk("11:05")


def test_an_end_that_is_stamped_after_the_denial_does_not_vouch_for_the_order(rig):
    order = rig.order("buy")
    rig.cut()
    rig.remove(order)
    rig.wait_until("11:00").log_on().serve().wait(60)
    rig.tell(rig.report(order, "4") | {39: 4, 151: 0}).wait_until("17:00")
    assert ("buy", "07:05", "08:00") in breaches(rig)


@pytest.mark.parametrize(("size", "found"), [(300, []), (299, [("buy", "08:00", "08:01")])])
def test_an_order_that_was_cut_while_reports_were_lost_has_no_window(make, size, found):
    rig = make(gateway=RESET).quoting().wait_until("11:00")
    rig.say("0", {})
    rig.cut()
    rig.order("buy").quantity = size
    rig.wait(60).log_on().serve().wait_until("17:00")
    assert breaches(rig) == found


def test_a_cut_that_leaves_enough_does_not_renew_the_window(make):
    rig = make(gateway=RESET, quoting={"extra_size": 100}).quoting().wait_until("11:00")
    rig.say("0", {})
    rig.cut()
    bid = rig.order("buy")
    rig.wait(240).log_on()
    rig.tell(*(rig.do(request) for request in rig.take() if request[54] == "2"))
    rig.serve().tell(rig.report(bid, "Z"))
    rig.cut()
    bid.quantity = 350
    rig.wait(180).log_on().serve().wait_until("17:00")
    assert breaches(rig) == [("buy", "08:05", "08:07")]
