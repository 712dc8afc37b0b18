"""A daemon that was frozen, and a machine that slept."""

from datetime import timedelta

import pytest

from mmbot.compliance.facts import OrderGone
from mmbot.compliance.records import DayJudged
from tests.support.rig import minsk

BOTH = [("buy", 300), ("sell", 300)]
LIVELY = {"heartbeat_seconds": 30}


def sleep(rig, hours):
    """Both wall clocks run on, and the monotonic clock does not."""
    rig.wall_ahead = rig.exchange_ahead = timedelta(hours=hours)
    rig.engine.tick()


def verdicts(rig):
    return [judged.verdict.verdict for judged in rig.of(DayJudged)]


def test_a_fed_price_is_stale_at_once_after_a_sleep(rig):
    rig.feed("100.50")
    rig.serve().wait(1)
    sleep(rig, 1)
    assert rig.kinds().count("F") == 2
    assert rig.wait(1).sizes() == []
    rig.feed("100.60")
    assert rig.serve().sizes() == BOTH
    assert rig.engine.time.now().utc - minsk("11:00") < timedelta(seconds=5)


def test_a_fed_price_comes_back_if_the_exchange_shows_that_the_clock_only_stepped(rig):
    rig.feed("100.50")
    rig.serve().wait(1).wall_ahead = timedelta(hours=1)
    rig.engine.tick()
    assert rig.wait(1).sizes() == BOTH
    assert rig.wait(30).sizes() == []


@pytest.mark.parametrize("link_survives", [True, False])
def test_quoting_resumes_by_itself_after_a_sleep_of_hours(rig, link_survives):
    sleep(rig, 4.5)
    if not link_survives:
        rig.cut()
        rig.tell(*(rig.remove(order) for order in list(rig.book.values()))).log_on()
    rig.serve().wait(1).hit("buy", 100)
    rig.serve()
    assert rig.wait(1).sizes() == BOTH
    assert rig.engine.time.now().utc - minsk("14:30") < timedelta(seconds=5)


def test_the_proof_is_asked_for_again_when_its_answer_was_lost_in_a_gap(rig):
    rig.wait(1).say("0", {})
    rig.wall_ahead, rig.answering = timedelta(hours=1), False
    rig.engine.tick()
    assert [request[35] for request in rig.wait(1).take()] == ["1"]
    lost, rig.next_out, rig.answering = rig.next_out, rig.next_out + 1, True
    rig.hit("buy", 100)
    rig.say("4", {43: "Y", 122: rig.stamp(), 123: "Y", 36: lost + 1}, lost)
    assert rig.wait(5).serve().sizes() == BOTH


def test_a_gateway_alone_cannot_move_our_clock_by_hours(rig):
    rig.cut()
    rig.exchange_ahead = timedelta(hours=3)
    assert not rig.log_on().linked
    assert rig.engine.time.now().utc == minsk("10:00")


def test_a_sleep_through_the_night_wakes_into_the_next_session(make):
    rig = make(at="23:59:00", gateway={"session_hours": ["06:50", "23:55"]})
    assert not rig.engine.wants_link
    sleep(rig, 10.5)
    assert rig.engine.wants_link
    rig.quoting().wait(1)
    assert (rig.engine.desk.day.day, rig.sizes()) == (22, BOTH)


def test_a_gateway_that_restarted_its_numbers_while_we_slept_is_followed(make):
    rig = make(at="17:00:00").log_on().wait(60)
    sleep(rig, 17.5)
    rig.cut()
    rig.next_out = 1
    assert not rig.log_on().linked
    rig.take()
    assert rig.quoting().wait(1).sizes() == BOTH


def test_a_stepped_clock_does_not_keep_a_closed_session_open(make):
    rig = make(at="23:59:00", gateway={"session_hours": ["06:50", "23:55"]})
    rig.wall_ahead = timedelta(hours=10)
    rig.engine.tick()
    rig.quoting().wait(1)
    assert not (rig.linked or rig.engine.wants_link)


def test_a_long_freeze_is_never_called_met_before_the_link_is_proved(make):
    rig = make(gateway=LIVELY).quoting().wait(61)
    rig.seconds += 7 * 3600
    rig.answering = False
    rig.wait(40)
    assert not rig.linked
    assert set(verdicts(rig)) == {"failed"}
    assert {gone.at for gone in rig.of(OrderGone)} == {minsk("10:01")}


def test_no_new_price_goes_out_after_a_long_freeze_until_the_gateway_answers(make):
    rig = make(gateway=LIVELY).quoting().wait(61)
    stamp, fill = rig.stamp(), rig.fill(rig.order("buy"), 100)
    rig.seconds += 100
    rig.tell(fill | {52: stamp})
    assert not {"D", "G"} & {*rig.kinds()}
    assert rig.wait(1).serve().sizes() == BOTH


def test_orders_that_did_rest_through_a_freeze_are_credited(make):
    rig = make(gateway=LIVELY).quoting().wait(61)
    rig.seconds += 1000
    assert verdicts(rig.wait_until("16:01"))[-1] == "met"


def test_a_refusal_stamped_days_from_our_clock_contradicts_it(make):
    rig = make()
    rig.linked, rig.exchange_ahead = True, timedelta(days=-3)
    rig.engine.connected(rig)
    rig.say("5", {58: "SendingTime accuracy problem"})
    assert rig.engine.time.word == "contradicted"


def test_after_a_crash_the_quotes_count_until_we_last_heard_and_not_until_we_last_wrote(make):
    rig = make(gateway=LIVELY).quoting()
    rig.answering = False
    rig.wait(40).crash()
    rig.boot()
    assert {gone.at for gone in rig.of(OrderGone)} == {minsk("10:00")}
