"""Kinds of fault that other market-making bots have had. The feed's and broker's are elsewhere."""

import sqlite3
from datetime import timedelta
from decimal import Decimal

import pytest

from mmbot.compliance.facts import OrderFilled
from mmbot.compliance.records import BreachBegan, WindowOpened
from mmbot.journal.records import ClockStepped
from mmbot.journal.store import Journal
from mmbot.record import Alert
from tests.support.rig import Resting, minsk

BOTH = [("buy", 300), ("sell", 300)]


def orders_sent(rig, side="1"):
    return [m for m in rig.sent if m[35] == "D" and m[54] == side]


def test_an_order_accepted_just_before_the_link_drops_is_not_doubled(make):
    rig = make().log_on()
    acks = [rig.do(request) for request in rig.take()]
    rig.cut()
    rig.tell(*acks).wait(2).log_on()
    assert "D" not in rig.kinds()
    assert rig.serve().sizes() == BOTH
    assert rig.status().buy.resting == 300


def test_an_acknowledgement_a_minute_late_holds_the_side_until_then(make):
    rig = make().log_on()
    rig.answering = False
    acks = [rig.do(request) for request in rig.take()]
    rig.wait(60)
    assert len(orders_sent(rig)) == 1
    assert "no_answer" in rig.alerts()
    rig.tell(*acks).serve().wait(60).serve()
    assert rig.sizes() == BOTH


@pytest.mark.parametrize("applied", [True, False])
@pytest.mark.parametrize("reported", [True, False])
def test_a_replace_in_flight_when_the_link_drops_leaves_one_order(rig, applied, reported):
    rig.feed("100.20")
    reports = [rig.do(request) for request in rig.take() if applied]
    rig.cut()
    if reported:
        rig.tell(*reports)
    rig.answering = True
    rig.log_on().serve().wait(5)
    assert rig.sizes() == BOTH
    assert rig.status().buy.levels == [(rig.order("buy").price, 300)]
    assert rig.order("buy").price > Decimal("99.5")


def test_an_unanswered_cancel_stays_exposure_and_its_fill_is_booked(rig):
    rig.answering = False
    rig.obey("kill")
    rig.obey("resume")
    rig.wait(120)
    assert len(orders_sent(rig)) == 1
    assert len([m for m in rig.sent if m[35] == "F"]) < 16
    rig.hit("buy", 300)
    assert rig.status().position == 1300


def test_a_fill_before_its_acknowledgement_is_booked_once_and_the_side_requoted(make):
    rig = make().log_on()
    buy_ack, sell_ack = (rig.do(request) for request in rig.take())
    rig.tell(sell_ack, rig.fill(rig.order("buy"), 100), buy_ack).serve()
    assert rig.sizes() == BOTH
    assert (rig.status().bought, rig.status().buy.resting) == (100, 300)


def test_a_full_fill_before_its_acknowledgement_does_not_bring_the_order_back(make):
    rig = make(quoting={"step_down": True}).log_on()
    buy_ack, sell_ack = (rig.do(request) for request in rig.take())
    rig.tell(sell_ack, rig.fill(rig.order("buy"), 300), buy_ack).serve()
    assert rig.sizes() == [("sell", 300)]
    assert rig.status().buy.resting == 0


def test_a_fill_under_the_new_id_before_replaced_is_booked_once(rig):
    rig.feed("100.20")
    replaced = [rig.do(request) for request in rig.take()]
    rig.tell(rig.fill(rig.order("buy"), 100), *replaced).serve()
    assert rig.sizes() == BOTH
    assert (rig.status().bought, rig.status().buy.resting) == (100, 300)


def test_a_partial_fill_between_a_cancel_and_its_answer_is_booked(rig):
    rig.obey("kill")
    rig.hit("sell", 40)
    rig.serve().obey("resume")
    assert rig.serve().sizes() == BOTH
    assert rig.status().position == 960


def test_a_fill_that_comes_after_the_cancel_that_counts_it_holds_the_side(rig):
    rig.obey("kill")
    fill = rig.fill(rig.order("buy"), 40)
    rig.serve().obey("resume")
    assert rig.serve().sizes() == [("sell", 300)]
    assert rig.tell(fill).serve().sizes() == BOTH
    assert rig.status().position == 1040


@pytest.mark.parametrize("possible_duplicate", [True, False])
def test_the_same_fill_after_a_restart_moves_nothing(rig, possible_duplicate):
    fill = rig.hit("buy", 100)
    rig.serve().restart().serve()
    rig.tell(({43: "Y", 122: rig.stamp()} if possible_duplicate else {}) | fill)
    assert rig.status().position == 1100
    assert len(rig.of(OrderFilled)) == 1


@pytest.mark.parametrize("bust_first", [True, False])
@pytest.mark.parametrize(("left", "position"), [(0, 1000), (120, 880)])
def test_a_trade_undone_takes_back_the_position_and_the_release(rig, bust_first, left, position):
    fill = rig.fill(rig.order("sell"), 300)
    undo = rig.undo(fill, left)
    rig.tell(*((undo, fill) if bust_first else (fill, undo)), undo).serve()
    for _ in range(2):
        status = rig.status()
        assert (status.position, status.sold, status.sell.required.size) == (position, left, 300)
        assert rig.sizes() == BOTH
        rig.restart().serve()


def test_a_stop_while_prices_move_sends_no_new_order_and_leaves_none(rig):
    rig.feed("100.20")
    rig.engine.stop()
    sent_before = len(rig.sent)
    rig.feed("100.60")
    rig.serve()
    assert {message[35] for message in rig.sent[sent_before:]} == {"F", "5"}
    assert (rig.book, rig.engine.finished) == ({}, True)


def test_a_stop_that_is_never_answered_ends_with_an_alert(rig):
    rig.answering = False
    rig.engine.stop()
    rig.wait(10)
    assert rig.engine.finished
    assert rig.alerts()[-1] == "orders_left"


@pytest.mark.parametrize("exclusive", [True, False])
def test_other_orders_on_the_account_are_left_alone(make, exclusive):
    rig = make(desk={"account_is_exclusive": exclusive}).quoting()
    other = rig.book["other"] = Resting("other", "TRADER-7", "BOND", "1", Decimal(99), 50)
    rig.tell(rig.report(other, "0"), rig.fill(other, 10))
    rig.obey("kill")
    assert rig.kinds() == ["q"] * exclusive + ["F", "F"]
    assert list(rig.serve().book) == ["other"]
    assert rig.status().position == 1000


def test_prices_that_stop_while_heartbeats_go_on_withdraw_the_quotes(make):
    rig = make(gateway={"heartbeat_seconds": 5}, risk={"stale_price_seconds": 20}).quoting()
    rig.feed("100.00")
    assert rig.wait(19.9).sizes() == BOTH
    assert rig.wait(0.2).sizes() == []
    assert rig.of(Alert)[-1].text.endswith("withdrawn; a breach in 5 min 00 s")
    rig.feed("100.00")
    assert rig.serve().sizes() == BOTH


def test_a_storm_of_rejects_backs_off_and_halts_that_instrument_alone(make):
    rig = make(instruments=[{"symbol": "BOND"}, {"symbol": "GOOD"}]).log_on()
    rig.answering = False
    for _ in range(1200):
        for request in rig.take():
            rig.tell(rig.refusal(request) if request[55] == "BOND" else rig.do(request))
        rig.wait(0.1)
    assert len([message for message in rig.sent if message.get(55) == "BOND"]) <= 12
    assert (rig.status().note[:9], rig.status("GOOD").state) == ("6 rejects", "quoting")


def test_orders_that_are_removed_as_soon_as_they_rest_end_in_a_halt(make):
    rig = make().log_on()
    for _ in range(1200):
        for request in rig.take():
            if request[35] == "D":
                rig.tell(rig.do(request), rig.remove(rig.book[f"X{rig.serial - 1}"]))
        rig.answering = False
        rig.wait(0.1)
    assert len(rig.sent) < 20
    assert "halt" in rig.alerts()


def test_when_every_price_jumps_cancels_go_first_and_the_rate_holds(make):
    symbols = [f"B{number}" for number in range(40)]
    rig = make(instruments=[{"symbol": symbol} for symbol in symbols]).quoting().wait(10)
    sent_before = len(rig.sent)
    for price in ("102.00", "103.00", "104.00"):
        for symbol in symbols:
            rig.feed(price, symbol)
    rig.serve().wait(20)
    burst = rig.sent[sent_before:]
    assert [message[35] for message in burst[:40]] == ["F"] * 40
    assert len(burst) == 120  # a cancel, a replace and a new order each: none for 102 or 103
    times = [message["at"] for message in rig.sent]
    assert all(later - first >= 1 for first, later in zip(times, times[30:], strict=False))
    assert {rig.status(symbol).state for symbol in symbols} == {"quoting"}


def test_when_the_rate_is_used_up_the_nearest_deadline_goes_first(make):
    three = [{"symbol": symbol} for symbol in "ABC"]
    rig = make(gateway={"max_messages_per_second": 1}, instruments=three).quoting().wait(60)
    rig.feed("100.20", "A")
    rig.hit("buy", 100, "B")
    late = rig.fill(rig.order("buy", "C"), 100)
    rig.tell(late | {60: f"{rig.now - timedelta(seconds=30):%Y%m%d-%H:%M:%S}"})
    sent_before = len(rig.sent)
    rig.serve().wait(10)
    assert [message[55] for message in rig.sent[sent_before:]][:2] == ["C", "B"]


def test_a_logon_that_echoes_the_reset_is_followed_by_number_two(make):
    rig = make().log_on()
    assert [(m[35], m[34]) for m in rig.sent] == [("A", "1"), ("D", "2"), ("D", "3")]


def test_bytes_left_from_a_dead_connection_are_forgotten(rig):
    rig.engine.received(b"8=FIX.4.4\x019=500\x0135=8\x01")
    rig.cut()
    assert rig.log_on().serve().status().state == "quoting"


def test_a_resend_request_that_covers_an_order_is_gap_filled(rig):
    rig.say("2", {7: 1, 16: 0})
    (answer,) = rig.take()
    assert (answer[35], answer[34], answer[123], answer[36]) == ("4", "1", "Y", "4")


def test_a_full_disk_sends_only_cancels_and_a_restart_recovers(rig, monkeypatch):
    def full(journal, values):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "_write", full)
        rig.hit("buy", 100)
        assert rig.kinds() == ["F", "F"]
        rig.serve().wait(5)
    assert (rig.book, rig.engine.finished) == ({}, True)
    assert "journal_failed" in rig.alerts()
    rig.restart().serve().wait(5)
    assert (rig.status().position, rig.sizes()) == (1100, BOTH)
    assert [int(message[34]) for message in rig.sent] == list(range(1, len(rig.sent) + 1))


@pytest.mark.parametrize("hours", [1, -1])
def test_a_clock_step_moves_neither_heartbeats_nor_windows(make, hours):
    rig = make(gateway={"heartbeat_seconds": 30}, quoting={"cool_off_seconds": 100}).quoting()
    rig.wait(10).hit("buy", 100)
    rig.wall_ahead = timedelta(hours=hours)
    assert rig.wait(99).sizes() == [("buy", 200), ("sell", 300)]
    assert rig.wait(2).sizes() == BOTH
    assert [round(m["at"]) for m in rig.sent if m[35] == "0"] == [30, 60, 90]
    assert [step.seconds for step in rig.of(ClockStepped)] == [3600 * hours]
    assert rig.of(WindowOpened)[0].until == minsk("10:05:10")
    assert not rig.of(BreachBegan)


def test_a_halted_bot_stays_halted_through_restarts(rig):
    rig.obey("kill")
    rig.serve().restart().serve().wait(60)
    assert rig.sizes() == []
    rig.obey("resume")
    assert rig.serve().restart().serve().sizes() == BOTH
