import pytest

from mmbot.compliance.records import DayJudged
from mmbot.errors import InputError
from mmbot.journal.records import CommandGiven
from tests.support.rig import minsk

AVANGARD = {"rules": "bcse-avangard-19"}


def verdict(rig):
    return rig.wait_until("17:00").of(DayJudged)[-1].verdict


def lose_the_link_for_an_hour(rig):
    rig.wait(60).hit("buy", 1)
    rig.serve().cut()
    rig.book.clear()
    rig.wait(3600)


def test_a_kill_of_one_instrument_leaves_the_other_and_is_on_record(make):
    rig = make(instruments=[{"symbol": "BOND"}, {"symbol": "OTHER"}]).quoting()
    rig.obey("kill", symbol="BOND", reason="news")
    assert {order.symbol for order in rig.serve().book.values()} == {"OTHER"}
    given = rig.of(CommandGiven)[0]
    assert (given.who, given.request["reason"], given.refused) == ("tester", "news", False)


def test_a_kill_with_the_link_down_says_so_and_cancels_when_it_is_back(rig):
    rig.cut()
    assert "THE LINK IS DOWN" in rig.obey("kill")
    assert rig.log_on().kinds() == ["F", "F"]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"command": "_post"}, "unknown command"),
        ({"command": "kill", "symbol": "NOPE"}, "not one of the desk's instruments"),
        ({"command": "kill", "now": "yes"}, "unexpected keyword"),
        ({"command": "price", "symbol": "BOND", "price": "NaN"}, "not a positive number"),
        ({"command": "price", "symbol": "BOND", "price": "10.025"}, "add --force"),
        ({"command": "position", "symbol": "BOND", "quantity": "5"}, "needs a --reason"),
        ({"command": "position", "symbol": "BOND", "quantity": "1.5"}, "not a whole number"),
        ({"command": "skip", "symbol": "BOND", "side": "buy"}, "no buy skip day left"),
        ({"command": "skip", "symbol": "BOND", "side": "buy", "day": "2026-12-26"}, "day of duty"),
        ({"command": "suspend", "symbol": "BOND", "since": "15:00"}, "within the last 7 days"),
        ({"command": "unsuspend", "symbol": "BOND"}, "was not suspended"),
        ({"command": "forget", "symbol": "BOND", "reason": "x"}, "no order in doubt"),
        ({"command": "restored"}, "no confirmed technical failure"),
        ({"command": "sequence", "next_in": "5"}, "logged on"),
    ],
)
def test_a_bad_command_is_refused_on_record_and_changes_nothing(rig, request_, cause):
    with pytest.raises(InputError, match=cause):
        rig.engine.obey(request_, "tester")
    assert (rig.of(CommandGiven)[0].refused, rig.unread) == (True, [])


def test_a_lowered_position_cuts_the_offer(make):
    rig = make(programme=AVANGARD).quoting()
    rig.obey("position", symbol="BOND", quantity="3", reason="depository statement")
    assert rig.serve().sizes() == [("buy", 4), ("sell", 3)]
    rig.obey("deliveries", symbol="BOND", quantity="1")
    assert rig.serve().status().sell.required.working == "max(1, min(4, 3 - 1) - 0) = 2"
    assert rig.sizes() == [("buy", 4), ("sell", 2)]


def test_a_declared_skip_day_is_not_quoted_and_is_charged(make):
    rig = make(programme=AVANGARD).quoting()
    rig.obey("skip", symbol="BOND", side="buy", day="2026-12-22")
    rig.restart().serve().wait_until("09:00", 22).quoting().wait_until("10:01", 22)
    assert (rig.sizes(), rig.status().skip_days_left.buy) == ([("sell", 4)], 4)
    judged = rig.wait_until("17:00", 22).of(DayJudged)[-1].verdict
    assert (judged.verdict, judged.skipped) == ("met", ("buy",))


def test_no_more_skip_days_can_be_declared_than_the_month_has(make):
    rig = make(programme=AVANGARD)
    for day in (22, 23, 24, 28, 29):
        rig.obey("skip", symbol="BOND", side="buy", day=f"2026-12-{day}")
    with pytest.raises(InputError, match="no buy skip day left for 2026-12"):
        rig.obey("skip", symbol="BOND", side="buy", day="2026-12-30")


def test_there_is_no_duty_while_suspended(rig):
    rig.wait(60).obey("suspend", symbol="BOND")
    assert rig.wait(3600).sizes() == []
    rig.obey("unsuspend", symbol="BOND")
    assert verdict(rig.serve()).verdict == "met"


def test_a_lost_link_excuses_nothing_until_the_operator_confirms(make):
    rig = make(programme=AVANGARD).quoting()
    lose_the_link_for_an_hour(rig)
    assert rig.alerts()[:2] == ["link_lost", "technical_failure"]
    assert verdict(rig.quoting()).skipped == ("buy", "sell")
    assert "from 2026-12-21 10:01:00 until 2026-12-21 11:01:00" in rig.obey(
        "outage", reason="cable"
    )
    assert rig.of(DayJudged)[-1].verdict.skipped == ()


def test_a_failure_confirmed_while_it_lasts_ends_when_the_link_is_back(make):
    rig = make(programme=AVANGARD).quoting()
    lose_the_link_for_an_hour(rig)
    rig.obey("outage", reason="cable")
    rig.quoting().wait(600).obey("kill")
    cleared = verdict(rig.serve()).cleared
    assert min(breach.start for breach in cleared) == minsk("11:31:00")


def test_the_model_specification_does_not_excuse_a_technical_failure(rig):
    lose_the_link_for_an_hour(rig)
    assert "does not excuse it" in rig.quoting().obey("outage", reason="cable")
    assert verdict(rig).verdict == "failed"


def test_orders_that_the_gateway_never_accounts_for_can_be_written_off(rig):
    rig.answering = False
    rig.obey("price", symbol="BOND", price="100.20")
    rig.wait(10).book.clear()
    assert "D" not in rig.kinds()
    rig.take()
    assert "wrote off" in rig.obey("forget", symbol="BOND", reason="the host says so")
    rig.answering = True
    assert rig.serve().sizes() == [("buy", 300), ("sell", 300)]
    assert rig.restart().serve().sizes() == [("buy", 300), ("sell", 300)]


def test_a_suspension_is_announced_on_each_day_that_it_lasts(rig):
    rig.obey("suspend", symbol="BOND")
    assert rig.serve().wait_until("17:00").alerts() == ["suspended"]
    assert rig.wait_until("09:00", 22).alerts().count("suspended") == 2
