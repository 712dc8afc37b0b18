"""Gateways that are terse, coarse or plain odd."""

from datetime import timedelta

import pytest

from mmbot.compliance.facts import OrderFilled, OrderGone, OrderRested
from mmbot.compliance.records import DayJudged
from mmbot.risk.records import Halted
from tests.support.rig import minsk

BOTH = [("buy", 300), ("sell", 300)]


def without(report, *tags):
    return {tag: value for tag, value in report.items() if tag not in tags}


def stamped(report, at):
    return report | {60: f"{at:%Y%m%d-%H:%M:%S.%f}"[:-3]}


@pytest.mark.parametrize("ending", ["fill", "removal"])
def test_an_end_stamped_before_the_replace_that_it_follows_leaves_no_phantom(rig, ending):
    rig.wait(10).feed("100.20")
    order = rig.serve().order("buy")
    report = rig.fill(order, 300) if ending == "fill" else rig.remove(order)
    rig.tell(stamped(report, rig.now - timedelta(seconds=0.6)))
    assert rig.status().buy.resting == 0


def test_a_top_up_stamped_in_whole_seconds_still_follows_its_fill(rig):
    rig.wait(10.7).hit("buy", 100)
    rig.tell(rig.do(*rig.take()) | {60: "20261221-07:00:10"})
    assert rig.status().buy.resting == 300


def test_an_exec_id_used_again_with_a_new_total_is_a_new_fill(rig):
    first = rig.hit("buy", 100)
    second = rig.serve().fill(rig.order("buy"), 50) | {17: first[17]}
    assert rig.tell(second, second, first).status().position == 1150


def test_a_zero_for_the_unfilled_size_of_a_live_order_is_no_presence_until_it_is_settled(make):
    rig = make().log_on()
    rig.tell(*(rig.do(request) | {151: 0} for request in rig.take()))
    assert (rig.kinds(), rig.status().buy.resting) == (["H", "H"], 0)
    assert (rig.serve().sizes(), rig.status().buy.resting) == (BOTH, 300)


def test_reports_with_no_totals_and_no_time_are_enough(make):
    rig = make().log_on()
    rig.tell(*(without(rig.do(request), 14, 151, 60) for request in rig.take()))
    rig.tell(without(rig.fill(rig.order("buy"), 100), 14, 151, 60))
    rig.tell(without(rig.do(*rig.take()), 14, 151, 60))
    assert (rig.sizes(), rig.status().buy.resting, rig.status().bought) == (BOTH, 300, 100)


@pytest.mark.parametrize("counts_anew", [True, False])
def test_an_order_that_is_not_as_we_asked_is_replaced_by_a_new_one(rig, counts_anew):
    rig.hit("buy", 100)
    (top_up,) = rig.take()
    order = rig.order("buy")
    order.filled *= not counts_anew
    rig.tell(rig.do(top_up | {38: 400 + order.filled}))  # it takes 38 for the unfilled size
    assert rig.kinds() == ["F"]
    assert rig.serve().wait(5).sizes() == BOTH


def test_an_exchange_that_never_takes_our_price_ends_in_a_halt(make):
    rig = make().log_on()
    rig.answering = False
    for _ in range(600):
        for request in rig.take():
            rig.tell(rig.do(request | ({44: "99.00"} if request[54] == "1" else {})))
        rig.wait(0.1)
    assert (rig.of(Halted)[0].reason, len(rig.sent) < 30) == ("rejects", True)


def test_unknown_for_an_id_that_a_replace_has_superseded_does_not_end_the_order(rig):
    rig.feed("100.20")
    replaced = [rig.do(request) for request in rig.take()]
    rig.answering = False
    cancels = rig.wait(3.1).take()
    rig.tell(*replaced, *(rig.do(cancel) for cancel in cancels))
    rig.answering = True
    assert rig.serve().wait(10).sizes() == BOTH


@pytest.mark.parametrize("arrived", [True, False])
def test_a_gateway_that_cannot_cancel_an_unacknowledged_order_gets_no_double(make, arrived):
    rig = make().log_on()
    rig.answering = False
    acks = [rig.do(request) for request in rig.take() if arrived]
    if not arrived:
        rig.say("2", {7: 2, 16: 0})
    for _ in range(60):
        for request in rig.wait(1).take():
            if request[35] == "F":
                rig.tell(rig.refusal(request, "tag 37 is missing") | {39: 8})
            elif request[35] == "D":
                rig.tell(rig.do(request))
    rig.answering = True
    assert rig.tell(*acks).serve().wait(60).sizes() == BOTH


@pytest.mark.parametrize("missing", [(11, 37, 55), (19,), (19, 32, 31)])
def test_a_bust_with_few_fields_still_finds_its_trade(rig, missing):
    bust = without(rig.undo(rig.hit("buy", 100)), *missing)
    assert rig.serve().tell(bust, bust).status().position == 1000


def test_a_bust_that_could_be_of_either_trade_halts(rig):
    rig.hit("buy", 10)
    rig.serve().tell(without(rig.undo(rig.hit("buy", 20)), 19, 32, 31))
    assert rig.of(Halted)[0].reason == "unreadable_report"


@pytest.mark.parametrize("how", ["logout", "closed socket"])
def test_a_gateway_that_leaves_at_the_close_without_reports_costs_no_morning(rig, how):
    rig.wait_until("16:00:00.2").book.clear()
    if how == "logout":
        rig.say("5", {})
    else:
        rig.engine.disconnected("closed", orderly=True)
    rig.unread, rig.linked = [], False
    assert rig.wait_until("09:50", 22).quoting().wait_until("10:01", 22).sizes() == BOTH
    assert not rig.of(Halted)


def test_a_refused_top_up_does_not_keep_the_other_side_from_following_the_price(make):
    rig = make(risk={"max_position": 1300, "stale_price_seconds": 86400}).quoting()
    rig.hit("buy", 100)
    rig.serve().feed("101.50")
    judged = rig.serve().wait_until("17:00").of(DayJudged)[0].verdict
    assert {breach.fault for breach in judged.breaches} == {"buy"}


def test_a_cool_off_applies_also_where_the_fill_opens_no_window(make):
    rig = make(quoting={"cool_off_seconds": 30, "step_down": False}).quoting()
    rig.hit("buy", 300)
    assert rig.serve().wait(29).sizes() == [("sell", 300)]
    assert rig.wait_until("10:00:31").sizes() == BOTH


@pytest.mark.parametrize(
    "refusal",
    [("j", {380: 1, 372: "F"}), ("9", {102: 0, 434: 1})],
    ids=["business reject for an unknown id", "too late, with no status"],
)
def test_other_ways_of_saying_that_an_order_is_gone_free_its_side(rig, refusal):
    rig.book.clear()
    rig.obey("kill")
    for cancel in rig.take():
        named = {379: cancel[11]} if refusal[0] == "j" else {11: cancel[11], 41: cancel[41]}
        rig.say(refusal[0], refusal[1] | named)
    rig.obey("resume")
    assert rig.kinds() == ["D", "D"]


def test_a_cancel_confirmed_without_the_earlier_id_is_still_our_own_withdrawal(rig):
    rig.obey("kill")
    rig.tell(*(without(rig.do(cancel), 41) for cancel in rig.take()))
    assert [gone.by_exchange for gone in rig.of(OrderGone)] == [False, False]


@pytest.mark.parametrize("overtaken_by", ["a refusal that says filled", "a cancel with no total"])
def test_a_late_fill_keeps_its_own_time(rig, overtaken_by):
    whole = overtaken_by == "a refusal that says filled"
    late = rig.wait(240).fill(rig.order("sell"), 300 if whole else 100)
    rig.wait(20).obey("kill")
    for cancel in rig.take():
        answer = rig.do(cancel)
        rig.tell(answer | {39: 2, 102: 0} if 434 in answer else without(answer, 14))
    assert [fill.at for fill in rig.tell(late).of(OrderFilled)] == [minsk("10:04:00")]


def test_an_acknowledgement_with_no_total_that_comes_after_the_cancel_fills_in_the_past(make):
    rig = make().log_on()
    acks = [without(rig.do(request), 14) for request in rig.take()]
    rig.wait(3.5).serve().tell(*acks)
    assert [rested.at for rested in rig.of(OrderRested)].count(minsk("10:00:00")) == 2


@pytest.mark.parametrize(
    "said", [{58: "Cancelled: clearing session"}, {378: 6}, {150: 8, 39: 8, 103: 2}]
)
def test_orders_that_a_pause_takes_out_as_they_come_halt_nothing(make, said):
    rig = make().log_on()
    rig.answering = False
    for _ in range(120):
        for order in list(rig.serve().book.values()):
            rig.tell(rig.remove(order) | said)
        rig.wait(0.5)
    assert len(rig.sent) < 60
    assert (rig.alerts().count("exchange_paused") in (1, 2), "halt" in rig.alerts()) == (
        True,
        False,
    )
    assert rig.serve().wait(5).serve().sizes() == [("buy", 300), ("sell", 300)]


@pytest.mark.parametrize("applied", [True, False])
def test_an_order_whose_replace_went_unanswered_is_cancelled_under_either_id(rig, applied):
    rig.wait(60).answering = False
    rig.feed("100.20")
    replaces = rig.take()
    for replace in replaces * applied:
        rig.do(replace)
    rig.obey("kill")
    for second in range(10):
        for cancel in rig.wait(1).take():
            by_old_id = cancel[41] in (replace[41] for replace in replaces)
            refused = by_old_id and (applied or second < 4)
            rig.tell(rig.refusal(cancel) if refused else rig.do(cancel))
    assert rig.book == {}


def test_a_resumption_ends_a_suspension_whatever_its_stamp(rig):
    stamp = rig.wait(60).stamp()
    rig.wait(1).say("f", {55: "BOND", 326: 2})
    rig.serve().wait(60).say("f", {55: "BOND", 326: 3, 60: stamp})
    assert len(rig.serve().book) == 2
