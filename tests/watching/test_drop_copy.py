"""What a drop copy's numbers prove of the time in which we were not connected."""

import pytest

from tests.support.drop_copy import BUY, SELL, stamp
from tests.support.rig import minsk

OPEN = minsk("10:00:01")


@pytest.fixture
def quoted(watcher, other):
    """A day that has been seen from before its opening, at 11:00."""
    monitor = watcher(watched="drop_copy").log_on().wait_until("10:00:01")
    monitor.copy(*other.quote(OPEN))
    return monitor.wait_until("11:00")


def resend(monitor, number, report, at):
    monitor.say("8", {43: "Y", 122: stamp(at)} | report, number)


def gap_fill(monitor, number, following):
    monitor.say("4", {43: "Y", 122: stamp(monitor.now), 123: "Y", 36: following}, number)


def test_a_day_seen_from_before_its_opening_is_met(quoted):
    assert (quoted.wait_until("16:01").outcome(), quoted.alerts()) == (("met",), [])


def test_joining_in_mid_day_raises_no_false_breach_and_still_counts_down(watcher, other):
    earlier = other.quote(OPEN)
    monitor = watcher("11:00", watched="drop_copy").log_on().wait_until("11:30")
    assert (monitor.status().state, monitor.alerts()) == ("not_observed", ["not_observed"])
    monitor.copy(other.replace(monitor.now, BUY, "99.6"), other.replace(monitor.now, SELL, "100.4"))
    assert (monitor.status().state, len(earlier)) == ("quoting", 2)
    monitor.wait_until("12:00").copy(other.fill(monitor.now, SELL, 10))
    assert monitor.status().breach_at == minsk("12:05")
    monitor.copy(other.place(monitor.now, SELL))
    assert monitor.wait_until("16:01").outcome() == ("not_observed", "10:00-11:30")


def test_a_first_logon_that_brings_the_whole_day_sees_it(watcher, other):
    monitor = watcher("11:00", watched="drop_copy")
    monitor.wire.number = 2
    monitor.log_on()
    assert [(message[35], message.get(141)) for message in monitor.sent] == [
        ("A", None),
        ("2", None),
    ]
    for number, report in enumerate(other.quote(OPEN), 1):
        resend(monitor, number, report, OPEN)
    assert monitor.wait_until("16:01").outcome() == ("met",)


@pytest.mark.parametrize("killed", [False, True])
def test_a_resend_fills_a_gap_with_no_false_alarm(quoted, other, killed):
    quoted.kill() if killed else quoted.engine.disconnected("cut", session="drop_copy")
    first, at = quoted.wire.number + 1, minsk("11:10")
    missed = [other.fill(at, BUY, 100), other.place(at, BUY)]
    quoted.wire.number += len(missed)
    assert quoted.wait_until("12:00").status().state == "not_observed"
    (quoted.boot("drop_copy") if killed else quoted).log_on()
    for number, report in enumerate(missed, first):
        resend(quoted, number, report, at)
    assert (quoted.wait_until("16:01").outcome(), quoted.status().bought) == (("met",), 100)
    assert not {"breach", "breach_ahead", "not_observed"} & set(quoted.alerts())


def by_gap_fill(monitor):
    monitor.wire.number += 1
    gap_fill(monitor.log_on(), monitor.wire.number - 1, monitor.wire.number + 1)


def by_sequence_reset(monitor):
    monitor.wire.number += 1
    monitor.log_on().say("4", {36: monitor.wire.number + 1}, 1)


def by_new_numbers(monitor):
    monitor.wire.number = 0
    monitor.log_on()  # which we refuse as too low, and answer with a reset
    monitor.wire.number = 0
    monitor.log_on()
    assert monitor.sent[-1][141] == "Y"


@pytest.mark.parametrize("skip", [by_gap_fill, by_sequence_reset, by_new_numbers])
def test_a_gap_that_no_resend_fills_is_not_observed(quoted, other, skip):
    quoted.engine.disconnected("cut", session="drop_copy")
    skip(quoted.wait_until("11:30"))
    quoted.wait_until("11:45").copy(*other.quote(quoted.now))
    assert quoted.wait_until("16:01").outcome() == ("not_observed", "11:00-11:45")
    assert "not_observed" in quoted.alerts()


def test_a_gap_fill_for_the_heartbeats_of_a_dying_link_is_believed(quoted):
    quoted.now = minsk("12:05")
    quoted.engine.disconnected("silent", session="drop_copy")
    by_gap_fill(quoted)
    assert quoted.wait_until("16:01").outcome() == ("met",)


def test_an_unreadable_report_is_a_gap(quoted, other):
    quoted.copy(other.fill(quoted.now, BUY, 1) | {32: "some"})
    assert quoted.wait_until("16:01").outcome() == ("not_observed", "11:00-13:00", "14:00-16:00")
    assert "bad_message" in quoted.alerts()


def test_the_nights_new_numbers_cost_no_day(quoted, other):
    quoted.wait_until("23:00").stop()
    quoted.wait_until("09:00", 22).wire.number = 0
    quoted.boot("drop_copy").log_on().wait_until("10:00", 22).copy(*other.quote(quoted.now))
    assert [day.verdict for day in quoted.wait_until("16:01", 22).verdicts()] == ["met", "met"]


def test_a_full_log_mends_a_late_start(watcher, other):
    reports = [
        *other.quote(OPEN),
        other.fill(minsk("11:30"), BUY, 9),
        other.place(minsk("11:30"), BUY),
    ]
    monitor = watcher("11:00", watched="drop_copy").log_on().wait_until("11:30")
    monitor.copy(*reports[2:])
    monitor.wait_until("09:00", 22).stop()
    assert monitor.verdicts()[0].verdict == "not_observed"
    day = monitor.boot().logged(*reports).verdicts()[0]
    assert (day.verdict, day.bought) == ("met", 9)
