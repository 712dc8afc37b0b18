"""What a followed log's own session shows to be missing: holes, logouts, resets and silence."""

import pytest

from tests.support.drop_copy import BUY, SELL, Wire, stamp
from tests.support.rig import minsk

OPEN = minsk("10:00:01")
UNSEEN_FROM_ELEVEN = "not_observed", "11:00-13:00", "14:00-16:00"


def say(monitor, msg_type, fields=None, number=None):
    return monitor.append(monitor.wire.message(msg_type, fields or {}, monitor.now, number) + b"\n")


def beat_until(monitor, time):
    start = monitor.now
    count = int((minsk(time) - start).total_seconds()) // 30 + 1
    return monitor.wait_until(time).append(monitor.wire.heartbeats(start, count))


@pytest.fixture
def terse(watcher, other):
    """At 11:00, a log that has its Logon and no heartbeats."""
    monitor = say(watcher("09:59"), "A", {108: 30}).wait_until("10:00:01")
    monitor.logged(*other.quote(OPEN)).wait_until("11:00")
    return monitor.logged(other.replace(monitor.now, SELL, "100.49"))


@pytest.fixture
def whole(terse):
    """At 11:00:30, one that has shown a heartbeat as well."""
    return say(terse.wait_until("11:00:30"), "0")


def test_a_line_that_is_lost_from_a_whole_log_is_a_gap(whole, other):
    whole.wire.lines(other.cancel(whole.now, BUY))
    assert beat_until(whole, "16:01").outcome() == UNSEEN_FROM_ELEVEN
    assert "not_observed" in whole.alerts()


@pytest.mark.parametrize(("skipped", "verdict"), [(120, "met"), (500, "not_observed")])
def test_a_log_without_heartbeats_may_skip_as_many_numbers_as_they_took(
    terse, other, skipped, verdict
):
    terse.wait_until("12:00").wire.number += skipped
    terse.logged(other.replace(terse.now, BUY, "99.51"))
    assert terse.wait_until("16:01").outcome()[0] == verdict


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("resent", [False, True])
def test_a_resend_fills_a_hole_and_a_gap_fill_does_not(whole, other, resent, killed):
    missed = [other.fill(whole.now, BUY, 100), other.place(whole.now, BUY)]
    first, again = whole.wire.number + 1, {43: "Y", 122: stamp(whole.now)}
    whole.wire.number += len(missed)
    say(whole.wait_until("11:01"), "A", {108: 30})
    if killed:
        whole.kill()
        whole.boot()
    assert whole.status().state == "not_observed"
    for number, report in enumerate(missed if resent else (), first):
        say(whole, "8", again | report, number)
    say(whole, "4", again | {123: "Y", 36: first + 3}, first + 2 * resent)
    assert beat_until(whole, "16:01").outcome() == (("met",) if resent else UNSEEN_FROM_ELEVEN)
    assert whole.status().bought == 100 * resent


def test_the_other_directions_numbers_hide_no_hole(whole, other):
    member = Wire("MEMBER", "EXCH")
    whole.append(member.heartbeats(minsk("10:58"), whole.wire.number + 1))
    whole.wire.lines(other.cancel(whole.now, BUY))
    assert beat_until(whole, "16:01").outcome()[0] == "not_observed"


@pytest.mark.parametrize(("number", "verdict"), [(None, "met"), (1, "not_observed")])
def test_after_a_logout_only_the_same_session_proves_the_orders(terse, number, verdict):
    say(terse, "5").wait_until("11:10")
    assert (terse.status().state, "Logout" in terse.engine.link.trouble) == ("not_observed", True)
    assert say(terse, "A", {108: 30}, number).wait_until("16:01").outcome()[0] == verdict


def test_new_numbers_in_mid_day_are_a_gap_with_no_logout_too(terse):
    say(terse.wait_until("11:10"), "A", {108: 30, 141: "Y"}, 1)
    assert terse.wait_until("16:01").outcome() == UNSEEN_FROM_ELEVEN


@pytest.mark.parametrize(("left", "verdict"), [("15:00", "not_observed"), ("16:30", "met")])
def test_the_night_mends_no_day_that_ended_out_of_sight(terse, other, left, verdict):
    say(terse.wait_until(left), "5").wait_until("09:00", 22)
    assert terse.verdicts()[0].verdict == verdict
    terse.wire.number = 0
    say(terse, "A", {108: 30}).wait_until("10:00", 22).logged(*other.quote(terse.now))
    assert [day.verdict for day in terse.wait_until("16:01", 22).verdicts()] == [verdict, "met"]


def test_another_sessions_heartbeats_prove_nothing(whole):
    whole.wire = Wire("PRICES")
    assert beat_until(whole, "16:01").outcome() == UNSEEN_FROM_ELEVEN


def test_a_writer_that_dies_in_mid_line_leaves_the_rest_of_the_day_unseen(terse, other):
    terse.append(terse.wire.lines(other.cancel(terse.now, BUY))[:-40])
    assert terse.wait_until("16:01").outcome() == UNSEEN_FROM_ELEVEN
    assert "log_lost" in terse.alerts()


def test_a_truncation_that_nothing_follows_may_have_hidden_the_last_report(terse):
    terse.log.write_bytes(b"")
    assert terse.look().wait_until("16:01").outcome() == UNSEEN_FROM_ELEVEN


def test_a_file_that_two_rotations_took_past_us_is_a_gap(watcher, other):
    monitor = watcher("10:00:01").logged(*other.quote(OPEN)).wait_until("11:00")
    monitor.log.rename(f"{monitor.log}.2")
    monitor.log.with_suffix(".log.1").write_bytes(
        monitor.wire.lines(other.cancel(monitor.now, BUY))
    )
    monitor.logged(other.replace(monitor.now, SELL, "100.49"))
    assert monitor.wait_until("16:01").outcome()[0] == "not_observed"


def test_a_loss_that_seems_to_begin_inside_a_gap_does_not_end_with_it(terse, other):
    say(terse.wait_until("11:05"), "A", {108: 30}, 1).wire.number = 1
    for report in other.quote(minsk("11:01")):
        say(terse, "8", report)
    terse.append(b"8=FIX.4.4\x019=")
    assert terse.wait_until("16:01").outcome() == UNSEEN_FROM_ELEVEN
