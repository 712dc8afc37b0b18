"""One start with a wrong clock leaves no trace in the verdicts."""

from datetime import timedelta

import pytest

from mmbot.record import Alert
from tests.support.restarts import start, stop, verdicts
from tests.support.rig import Rig

BOTH = [("buy", 300), ("sell", 300)]


def start_wrongly(rig, hours, *, log_on):
    rig.crash()
    rig.wall_ahead = timedelta(hours=hours)
    rig.boot()
    return rig.quoting() if log_on else rig


def mend(rig, seconds=30):
    rig.wall_ahead = timedelta()
    return rig.restart(seconds).serve()


@pytest.mark.parametrize("log_on", [True, False], ids=["contradicted", "never connected"])
@pytest.mark.parametrize("hours", [5.5, 72, 24 * 40])
def test_no_day_is_closed_before_it_happens(rig, hours, log_on):
    start_wrongly(stop(rig.wait_until("11:00")), hours, log_on=log_on)
    stop(rig.wait(10))
    assert verdicts(rig) == {}
    assert mend(rig).sizes() == BOTH
    rig.wait_until("09:00", 22).quoting().wait_until("17:00", 22)
    assert {day: v.verdict for day, v in verdicts(rig).items()} == {21: "met", 22: "met"}


def test_two_wrong_starts_keep_the_resting_orders_and_a_halt_and_name_a_lost_command(make):
    rig = make(gateway={"reset_sequence": "never"}).quoting().wait(60)
    rig.hit("buy", 10)
    start_wrongly(rig.serve(), 72, log_on=False).obey("position", symbol="BOND", quantity="2000")
    start_wrongly(rig, 72, log_on=False).obey("kill", reason="news")
    assert (mend(rig).status().state, rig.status().position, rig.book) == ("halted", 1010, {})
    assert any("again with `mmbot ctl`: position BOND 2000" in a.text for a in rig.of(Alert))


@pytest.mark.parametrize("hours", [72, -72])
def test_the_duty_begins_with_the_first_start_whose_clock_is_right(tmp_path, hours):
    class Wrong(Rig):
        def boot(self):
            self.wall_ahead = self.wall_ahead if self.seconds else timedelta(hours=hours)
            super().boot()

    rig = mend(Wrong(tmp_path).quoting()).wait_until("17:00")
    rig.engine.close()
    assert {day: v.verdict for day, v in verdicts(rig).items()} == {21: "met"}


def test_a_clock_an_hour_fast_does_not_close_the_day_early(rig):
    start_wrongly(stop(rig.wait_until("15:30")), 1, log_on=True)
    assert (verdicts(rig), rig.sizes()) == ({}, BOTH)


def test_a_clock_that_has_run_past_midnight_is_not_followed_back(make):
    rig = make(at="22:00", schedule={"periods": [["22:00", "23:50"]]}).quoting()
    start_wrongly(stop(rig.wait_until("23:20")), 1, log_on=True)
    assert (verdicts(rig), mend(rig).sizes()) == ({}, BOTH)


def test_days_that_did_pass_are_judged_once_a_logon_confirms_it_in_any_later_run(rig):
    stop(rig.wait_until("17:00")).crash()
    rig.seconds += 2 * 86400
    rig.boot()
    assert [*verdicts(stop(rig))] == [21]
    start(rig, "18:00", 23)
    assert [v.verdict for v in verdicts(rig).values()] == ["met", "failed", "failed"]
