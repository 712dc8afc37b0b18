"""The desk file says what is wanted from now on; it cannot rewrite, renew or remove the past."""

from datetime import date

import pytest

from mmbot.errors import InputError
from tests.support.command_line import mmbot
from tests.support.restarts import start, stop, verdicts
from tests.support.rig import minsk

MONDAY = date(2026, 12, 21)
AVANGARD = {"rules": "bcse-avangard-19"}
STRICT = AVANGARD | {"strict": ["skip_day_afterwards"]}
BOTH, OTHER = [{"symbol": "BOND"}, {"symbol": "OTHER"}], [{"symbol": "OTHER"}]


def spans(verdict, fault="buy"):
    return [(breach.start, breach.end) for breach in verdict.breaches if breach.fault == fault]


def bond(**keys):
    return {"instruments": [{"symbol": "BOND", **keys}]}


def terms(**figures):
    return {"programme": {"terms": figures}}


FLATTERING = {
    "hours": {"schedule": {"periods": [["10:00", "11:00"]]}},
    "later hours": {"schedule": {"periods": [["19:00", "20:00"]]}},
    "closed day": {"schedule": {"closed_days": [MONDAY]}},
    "no-trade day": bond(no_trade_days=[MONDAY]),
    "maturity": bond(maturity=MONDAY),
    "status start": bond(status_start=date(2026, 12, 22)),
    "window": terms(requote_window_seconds=86400),
    "skip budget": terms(skip_days_buy=5, skip_days_sell=5),
    "presence": terms(presence_minutes=1),
    "programme": {"programme": AVANGARD},
    "instrument gone": {"instruments": OTHER},
}


@pytest.mark.parametrize("when", ["12:00", "16:00:10"])
@pytest.mark.parametrize("edit", FLATTERING)
def test_no_edit_undoes_a_breach(rig, edit, when):
    stop(rig.wait_until("11:00"))
    start(rig, when, **FLATTERING[edit]).wait_until("01:00", 22)
    monday = verdicts(rig)[21]
    ((began, ended), *_) = spans(monday)
    assert (monday.verdict, began) == ("failed", minsk("11:05"))
    assert ended >= minsk("12:00")


def test_a_longer_tolerance_or_a_lenient_reading_does_not_excuse_the_open(make):
    rig = make(at="09:00", programme={"strict": ["start_tolerance"]})
    start(stop(rig.quoting()), "10:00:30", schedule={"start_tolerance_seconds": 60})
    assert spans(verdicts(rig.wait_until("17:00"))[21]) == [(minsk("10:00"), minsk("10:00:30"))]


def test_dropping_a_strict_reading_opens_no_window_backwards(make):
    rig = make(programme={"strict": ["own_withdrawal_opens_window"]}).quoting()
    start(stop(rig.wait_until("11:00")), "11:01").wait_until("17:00")
    assert spans(verdicts(rig)[21]) == [(minsk("11:00"), minsk("11:01"))]


def test_harder_terms_bind_at_once_and_do_not_fail_the_morning(rig):
    start(stop(rig.wait_until("11:00")), "11:01", **terms(min_size=500))
    assert rig.sizes() == [("buy", 500), ("sell", 500)]
    assert verdicts(rig.wait_until("17:00"))[21].verdict == "met"


def test_shorter_hours_end_the_duty_from_the_edit_on(rig):
    start(stop(rig.wait_until("11:00")), "11:01", schedule={"periods": [["10:00", "12:00"]]})
    assert (verdicts(rig.wait_until("12:01"))[21].verdict, rig.sizes()) == ("met", [])


def test_hours_added_after_the_verdict_are_owed_from_the_edit_on(rig):
    start(stop(rig.wait_until("16:30")), "17:00", schedule={"periods": [["10:00", "18:00"]]})
    assert rig.sizes() == [("buy", 300), ("sell", 300)]
    rig.hit("buy", 1)
    assert verdicts(rig.serve())[21].bought == 0
    monday = verdicts(rig.wait_until("18:30"))[21]
    assert (monday.verdict, monday.bought) == ("met", 1)


def test_an_edit_before_the_open_governs_the_whole_day(make):
    rig = make(at="08:00", programme=STRICT, **bond(skip_sell=[MONDAY])).quoting()
    start(stop(rig), "09:00", programme=STRICT, **bond(skip_buy=[MONDAY]))
    assert rig.wait_until("10:01").sizes() == [("sell", 4)]
    assert verdicts(rig.wait_until("17:00"))[21].skipped == ("buy",)


@pytest.mark.parametrize("programme", [STRICT, AVANGARD], ids=["declared", "reading dropped"])
def test_a_skip_day_cannot_be_claimed_backwards_under_the_strict_reading(make, programme):
    rig = stop(make(programme=STRICT).quoting().wait_until("11:00"))
    start(rig, "12:00", programme=programme, **bond(skip_buy=[MONDAY], skip_sell=[MONDAY]))
    assert spans(verdicts(rig.wait_until("17:00"))[21]) == [(minsk("11:20"), minsk("12:00"))]


def test_a_skip_day_that_has_begun_is_not_given_back(make):
    rig = make(programme=AVANGARD, **bond(skip_buy=[MONDAY])).quoting()
    start(stop(rig.wait_until("11:00")), "11:01", programme=AVANGARD).wait_until("17:00")
    assert verdicts(rig)[21].skip_days_left.buy == 4


@pytest.mark.parametrize("away", [{"instruments": OTHER}, {"programme": {"rules": "bcse-bond"}}])
def test_a_day_away_renews_no_skip_days(make, away):
    desk = {"programme": AVANGARD | {"terms": {"skip_days_buy": 1}}, "instruments": BOTH}
    rig = make(**desk).quoting()
    rig.obey("kill")
    stop(start(stop(rig.serve().wait_until("17:00")), "09:00", 22, **desk | away))
    start(rig, "09:00", 23, **desk).wait_until("17:00", 23)
    assert (verdicts(rig)[21].verdict, verdicts(rig)[23].verdict) == ("met", "failed")
    assert verdicts(rig)[23].skip_days_left.sell == 3


def test_an_instrument_that_is_put_back_keeps_the_days_trades_and_breach(make):
    rig = make(instruments=BOTH).quoting()
    rig.wait(60).hit("buy", 10)
    stop(start(stop(rig.serve().wait_until("11:00")), "11:30", instruments=OTHER))
    assert verdicts(rig)[21].verdict == "failed"
    start(rig, "12:00", instruments=BOTH)
    assert verdicts(rig) and rig.status().bought == 10
    monday = verdicts(rig.wait_until("17:00"))[21]
    assert (monday.bought, spans(monday)) == (10, [(minsk("11:05"), minsk("12:00"))])


def test_an_instrument_that_has_left_is_not_quoted_or_judged_but_a_bust_is_booked(make):
    desk = {"gateway": {"reset_sequence": "never"}}
    rig = make(instruments=BOTH, **desk).quoting()
    fill = rig.wait(60).hit("buy", 10)
    start(stop(rig.serve().wait_until("11:00")), "11:01", instruments=OTHER, **desk)
    rig.feed("100.10")
    assert {order.symbol for order in rig.serve().book.values()} == {"OTHER"}
    rig.wait_until("12:00", 22).tell(rig.undo(fill)).wait_until("17:00", 22)
    start(stop(rig), "09:00", 23, instruments=BOTH, **desk)
    assert {day: verdict.bought for day, verdict in verdicts(rig).items()} == {21: 0}
    assert rig.status().position == 1000


def test_an_order_that_a_bust_puts_back_is_cancelled_though_its_instrument_has_left(make):
    desk = {"gateway": {"reset_sequence": "never"}}
    rig = make(instruments=[{"symbol": "BOND", "account": "OWN"}, *OTHER], **desk).quoting()
    order, fill = rig.order("buy"), rig.wait(60).hit("buy", 300)
    for clock in ("11:00", "11:01"):
        start(stop(rig.serve()), clock, instruments=OTHER, **desk)
    order.filled, rig.book[order.number] = 0, order
    rig.tell(rig.undo(fill) | {39: 0, 14: 0, 151: 300})
    assert [(sent[35], sent[55], sent[1]) for sent in rig.unread] == [("F", "BOND", "OWN")]


def test_taking_an_instrument_out_does_not_forgive_its_loss(make):
    desk = {"risk": {"max_daily_loss": 5000}}
    rig = make(instruments=BOTH, **desk).quoting()
    rig.hit("buy", 300)
    rig.obey("price", symbol="BOND", price="98")  # 4,230 lost
    start(stop(rig.serve()), "10:01", instruments=OTHER, **desk).hit("buy", 300, "OTHER")
    rig.obey("price", symbol="OTHER", price="99")  # and 1,230
    assert rig.alerts()[-1] == "halt"


def report(rig, *more):
    page = rig.folder / "report.html"
    journal = "--journal", rig.config.state_dir / "journal.sqlite"
    assert mmbot("report", "-c", rig.config.path, *journal, "-o", page, *more).status == 0
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("day", [21, 22])
@pytest.mark.parametrize(("edit", "verdict"), [("hours", "met"), ("closed day", "no_duty")])
def test_the_past_is_changed_by_a_command_whose_reason_the_report_shows(rig, edit, verdict, day):
    start(stop(rig.wait_until("11:00")), "18:00", day, **FLATTERING[edit])
    assert verdicts(rig)[21].verdict == "failed"
    with pytest.raises(InputError, match="--reason"):
        rig.obey("backdate", since="2026-12-21", reason=" ")
    rig.obey("backdate", since="2026-12-21", reason="order <7> of the exchange")
    assert verdicts(rig)[21].verdict == verdict
    assert bool(rig.restart().status().breaches) == (day == 22)  # Tuesday was never quoted
    assert verdicts(rig.wait_until("01:00", 23))[21].verdict == verdict
    assert "order &lt;7&gt; of the exchange" in report(rig, "--date", "2026-12-21")
    told = mmbot("audit", "verify", "--journal", rig.config.state_dir / "journal.sqlite")
    assert "order <7> of the exchange" in told.prose


def test_backdating_reaches_only_the_named_instrument_and_time(make):
    rig = stop(make(instruments=BOTH).quoting().wait_until("11:00"))
    start(rig, "18:00", instruments=BOTH, **FLATTERING["hours"])
    rig.obey("backdate", symbol="BOND", since="12:00", reason="told at noon")
    assert spans(verdicts(rig)[21]) == [(minsk("11:05"), minsk("12:00"))]
    assert spans(verdicts(rig, "OTHER")[21])[-1][1] == minsk("16:00")


def test_backdating_leaves_alone_the_days_for_which_an_instrument_was_out(make):
    rig = make(instruments=BOTH).quoting().wait_until("17:00")
    start(stop(rig), "09:00", 22, instruments=OTHER)
    with pytest.raises(InputError, match="not in the desk file"):
        rig.obey("backdate", symbol="BOND", since="2026-12-21", reason="resigned")
    start(stop(rig), "09:00", 23, instruments=BOTH).obey("backdate", since="2026-12-21", reason="x")
    assert [*verdicts(rig)] == [21]


def test_no_way_of_writing_the_time_hides_the_command_from_the_days_report(rig):
    start(stop(rig.wait_until("11:00")), "12:00", 22, **FLATTERING["hours"])
    rig.obey("backdate", since="2026-12-22T00:30+14:00", reason="told on Kiritimati")
    assert "told on Kiritimati" in report(rig, "--date", "2026-12-21")


def test_status_gives_back_a_skip_day_that_is_no_longer_needed(make):
    rig = stop(make(programme=AVANGARD).quoting().wait_until("11:00"))
    assert start(rig, "12:00", programme=AVANGARD).status().skip_days_left.buy == 4
    rig.obey("suspend", symbol="BOND", since="11:00")
    assert rig.status().skip_days_left.buy == 5


def test_a_day_that_is_met_no_longer_is_warned_of_again(make):
    rig = make(**terms(presence_minutes=1)).quoting().wait_until("11:00")
    start(stop(rig), "11:30", **terms(presence_minutes=200))
    rig.obey("backdate", since="2026-12-21", reason="the programme was misread")
    assert rig.alerts()[-1] == "presence_at_risk"
    rig.serve().obey("kill")
    assert "presence_lost" in rig.serve().wait_until("13:00").alerts()


def test_the_report_shows_edits_and_what_was_declared_afterwards(rig):
    start(stop(rig.wait_until("11:00")), "12:00", **FLATTERING["hours"])
    rig.obey("suspend", symbol="BOND", since="11:00")
    page = report(rig, "--date", "2026-12-21")
    assert "edited, and counts from then: hours" in page and "suspend symbol=BOND" in page


def test_a_new_cap_does_not_change_an_earlier_months_reward(make):
    def paying(cap):
        return terms(presence_minutes=1, reward_per_day="1000", reward_cap=cap)

    rig = stop(make(**paying("700")).quoting().wait_until("17:00"))
    stop(start(rig, "18:00", 31, **paying("5000"))).engine.close()
    found = mmbot("reward", "--journal", rig.config.state_dir / "journal.sqlite", "--json").json
    assert found["months"][0]["reward"] == "700.00"
