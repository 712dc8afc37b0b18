"""What the operator declares ends, or lasts, as the operator would expect."""

from datetime import timedelta

import pytest

from tests.support.restarts import verdicts
from tests.support.rig import minsk

AVANGARD = {"rules": "bcse-avangard-19"}


def interrupt(rig, since, until):
    rig.wait_until(since).say("0", {})  # the link is known to have been up until now
    rig.cut()
    rig.book.clear()
    return rig.wait_until(until).quoting()


def test_a_failure_confirmed_after_the_link_is_back_ends_with_that_interruption(make):
    rig = make(programme=AVANGARD).quoting()
    for since, until in ("11:00", "11:10"), ("11:11", "11:40"), ("15:00", "15:01"):
        interrupt(rig, since, until)
    assert "until 2026-12-21 11:40:00" in rig.obey("outage", since="11:00", reason="cable")
    rig.wait_until("09:00", 22).quoting().wait_until("17:00", 22)
    assert [(v.verdict, v.skipped) for v in verdicts(rig).values()] == [("met", ())] * 2


def test_a_failure_that_nothing_ends_is_alerted_at_each_open(make):
    rig = make(programme=AVANGARD).quoting().wait_until("12:00")
    rig.obey("outage", since="11:00", reason="terminal")
    assert rig.wait_until("10:01", 23).alerts().count("outage_running") == 2
    rig.obey("restored")
    assert rig.wait_until("17:00", 24).alerts().count("outage_running") == 2


def test_deliveries_leave_the_position_at_the_end_of_their_day(make):
    rig = make(programme=AVANGARD, instrument_defaults={"position": 4}).quoting()
    rig.obey("deliveries", symbol="BOND", quantity="3")
    rig.serve().wait_until("09:00", 22).restart().serve().wait_until("17:00", 22)
    tuesday = verdicts(rig)[22]
    assert (tuesday.verdict, tuesday.skipped, tuesday.position) == ("met", (), 1)


def test_a_bust_of_yesterdays_sale_raises_the_size_from_its_own_time(make):
    rig = make(programme=AVANGARD, instrument_defaults={"position": 4}).quoting()
    sale = rig.wait(60).hit("sell", 3)
    rig.serve().wait_until("09:00", 22).quoting().wait_until("12:00", 22).tell(rig.undo(sale))
    assert rig.serve().sizes() == [("buy", 4), ("sell", 4)]
    days = verdicts(rig.wait_until("17:00", 22))
    assert (days[21].sold, days[22].verdict, days[22].skipped) == (0, "met", ())


@pytest.mark.parametrize("day", [21, 22])
def test_a_suspension_from_before_the_duty_began_counts_from_its_beginning(make, day):
    rig = make()
    rig.obey("kill")
    stamp = f"{minsk('10:00') - timedelta(days=1):%Y%m%d-%H:%M:%S}"
    rig.wait_until("10:30", day).quoting().say("f", {55: "BOND", 326: 2, 60: stamp})
    assert {v.exemption for v in verdicts(rig.wait_until("17:00", day)).values()} == {"suspended"}


@pytest.mark.parametrize("day", [21, 22])
@pytest.mark.parametrize("settlement_days", [0, 1])
def test_a_bust_with_its_trades_time_reaches_a_position_entered_since(make, day, settlement_days):
    terms = {"terms": {"settlement_days": settlement_days}}
    rig = make(programme=terms, gateway={"reset_sequence": "never"}).quoting()
    fill = rig.wait(60).hit("buy", 200)
    rig.serve().wait_until("11:00", day).obey("position", symbol="BOND", quantity="1250")
    assert rig.wait(60).tell(rig.undo(fill) | {60: fill[60]}).status().position == 1050
    days = verdicts(rig.serve().wait_until("17:00", 22))
    assert (days[21].bought, days[22].position) == (0, 1050)
