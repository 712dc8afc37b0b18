from datetime import date, timedelta

import pytest

from mmbot.compliance.records import BreachBegan, BreachVoided, DayJudged
from mmbot.engine.status import status_from_journal
from mmbot.errors import InputError
from mmbot.journal.history import History
from mmbot.journal.reader import Reader
from mmbot.journal.records import SettingsChanged
from tests.support.rig import desk_file, minsk

BOTH = [("buy", 300), ("sell", 300)]
AVANGARD = {"programme": {"rules": "bcse-avangard-19"}}


def verdicts(rig):
    latest = {judged.verdict.date.day: judged.verdict for judged in rig.of(DayJudged)}
    with Reader.open(rig.config.state_dir) as reader:
        folded = History(reader).days(date.min, date.max, rig.now)
        assert {past.day.date.day: past.verdict for past in folded if past.stored} == latest
    return latest


def breaches(verdict):
    return [(breach.fault, breach.start, breach.end) for breach in verdict.breaches]


def test_orders_that_the_exchange_vouches_for_are_adopted_and_the_downtime_counts(rig):
    rig.wait(60).restart(3600)
    assert rig.kinds() == ["H", "H"]
    rig.serve().wait_until("17:00")
    assert verdicts(rig)[21].verdict == "met"
    assert len(rig.of(BreachVoided)) == len(rig.of(BreachBegan)) == 2


def test_without_status_answers_orders_are_cancelled_before_the_side_is_quoted(rig):
    rig.answering = False
    rig.restart().take()
    assert rig.wait(3.1).kinds() == ["F", "F"]
    assert rig.serve().sizes() == BOTH


def test_orders_that_vanished_count_as_gone_from_the_last_sign_of_life(rig):
    rig.wait(60).hit("buy", 1)
    rig.serve().book.clear()
    rig.restart(600).serve().wait_until("17:00")
    gap = minsk("10:06:00"), minsk("10:11:00")
    assert breaches(verdicts(rig)[21]) == [("buy", *gap), ("sell", *gap)]


def test_a_fill_while_down_started_its_window_when_it_traded(rig):
    rig.crash()
    rig.seconds += 120
    rig.hit("sell", 100)
    rig.restart(360).serve().wait_until("17:00")
    assert breaches(verdicts(rig)[21]) == [("sell", minsk("10:07:00"), minsk("10:08:00"))]
    assert verdicts(rig)[21].position == 900


def test_a_release_and_a_running_cool_off_survive_a_crash(make):
    rig = make(quoting={"cool_off_seconds": 100}).quoting().wait(10)
    rig.hit("sell", 300)
    rig.hit("buy", 50)
    rig.serve().restart(40).serve()
    assert rig.wait(59).sizes() == [("buy", 250)]
    assert rig.wait(2).sizes() == [("buy", 300)]


def test_a_total_with_no_fill_behind_it_is_booked_and_gives_way_to_the_real_fill(rig):
    fill = rig.fill(rig.order("buy"), 70)
    rig.restart().serve().wait(10)
    assert (rig.status().position, rig.sizes()) == (1070, BOTH)
    assert "fill_inferred" in rig.alerts()
    assert rig.tell(fill).wait(10).status().position == 1070


def test_an_order_that_vanished_with_the_sequence_numbers_halts(make):
    rig = make(gateway={"reset_sequence": "logon"}).quoting()
    rig.fill(rig.order("buy"), 300)
    rig.restart().serve()
    assert (rig.sizes(), rig.status().note[-36:]) == ([], "Check the position with the exchange")


def test_a_sequence_reset_that_skips_messages_halts_the_desk(rig):
    rig.say("4", {123: "N", 36: 50})
    rig.next_out = 50
    assert rig.serve().sizes() == []
    assert rig.engine.desk.conditions.halts[""].reason == "reports_lost"


def test_an_unreadable_fill_halts_its_instrument(rig):
    rig.tell(rig.fill(rig.order("buy"), 10) | {32: "ten"})
    assert rig.engine.desk.conditions.halts["BOND"].reason == "unreadable_report"


def test_days_on_which_the_daemon_did_not_run_are_judged_and_use_up_skip_days(make):
    rig = make(**AVANGARD).quoting().wait_until("17:00")
    rig.restart((minsk("09:00", 31) - rig.now).total_seconds(), **AVANGARD)
    outcomes = {day: (v.verdict, v.skipped) for day, v in verdicts(rig).items()}
    skipped = dict.fromkeys((22, 23, 24, 28, 29), ("met", ("buy", "sell")))  # the 25th is a holiday
    assert outcomes == {21: ("met", ()), **skipped, 30: ("failed", ())}


def test_with_no_status_start_judging_begins_at_the_first_start(make):
    rig = make(at="11:30:00").quoting().wait_until("17:00")
    assert {day: v.verdict for day, v in verdicts(rig).items()} == {21: "met"}


def test_a_status_that_began_earlier_has_its_unquoted_days_judged(make):
    rig = make(at="11:30:00", programme={"status_start": date(2026, 12, 18)}).quoting()
    rig.wait_until("17:00")
    assert {day: v.verdict for day, v in verdicts(rig).items()} == {18: "failed", 21: "failed"}


def test_a_fill_reported_the_next_day_changes_yesterdays_verdict_and_todays_size(make):
    changes = {"gateway": {"reset_sequence": "never"}, "instrument_defaults": {"position": 4}}
    rig = make(**changes, **AVANGARD).quoting().wait(60)
    rig.cut()
    rig.wait(60).hit("sell", 3)
    rig.wait_until("16:00").tell(*(rig.remove(order) for order in list(rig.book.values())))
    rig.wait_until("09:00", 22)
    assert verdicts(rig)[21].skipped == ("buy", "sell")
    rig.log_on().serve().wait_until("10:01", 22)
    assert (verdicts(rig)[21].skipped, verdicts(rig)[21].sold) == ((), 3)
    assert rig.restart().serve().sizes() == [("buy", 4), ("sell", 1)]


def test_a_bust_the_next_day_comes_off_the_trades_own_day(rig):
    fill = rig.wait(60).hit("buy", 100)
    rig.serve().wait_until("09:00", 22).log_on().tell(rig.undo(fill))
    assert (verdicts(rig)[21].bought, rig.status().position) == (0, 1000)


def test_the_numbers_restart_each_day_and_go_on_within_one(rig):
    rig.restart().serve().wait_until("09:00", 22).log_on()
    logons = [(m[34] == "1", m.get(141)) for m in rig.sent if m[35] == "A"]
    assert logons == [(True, "Y"), (False, None), (True, "Y")]


def test_new_hours_in_the_evening_do_not_rewrite_the_day(rig):
    rig.wait_until("17:00").restart(schedule={"periods": [["09:00", "16:00"]]})
    rig.wait_until("08:00", 22).log_on().wait_until("09:01", 22)
    assert (verdicts(rig)[21].verdict, rig.sizes()) == ("met", BOTH)


def test_an_instrument_cannot_leave_the_file_while_its_orders_may_rest(rig):
    with pytest.raises(InputError, match="BOND is no longer here, but its orders may still rest"):
        rig.restart(instruments=[{"symbol": "OTHER"}])


def test_an_instrument_that_leaves_is_judged_for_the_day_and_keeps_its_holding(rig):
    rig.wait(60).hit("buy", 10)
    rig.engine.stop()
    rig.serve().restart(instruments=[{"symbol": "OTHER"}]).serve().engine.stop()
    assert rig.of(DayJudged)[0].verdict.verdict == "failed"
    rig.serve().restart(instruments=[{"symbol": "BOND"}, {"symbol": "OTHER"}])
    assert rig.status().position == 1010


def test_a_fed_price_is_not_replaced_by_the_files_after_a_restart(rig):
    rig.feed("103.00")
    assert rig.serve().restart().serve().sizes() == []
    rig.feed("103.00")
    assert rig.serve().sizes() == BOTH


def test_an_operators_price_holds_until_the_file_gives_a_new_one(rig):
    rig.obey("price", symbol="BOND", price="101")
    assert rig.serve().restart().status().reference_price == 101
    assert rig.restart(instrument_defaults={"reference_price": "99"}).status().reference_price == 99


@pytest.mark.parametrize("seconds", [40, -40])
def test_the_exchanges_clock_decides_when_the_period_opens(make, seconds):
    rig = make(at="09:58:00")
    rig.exchange_ahead = timedelta(seconds=seconds)
    rig.quoting().wait(300)
    assert [round(m["at"]) for m in rig.sent if m[35] == "D"] == [120 - seconds] * 2
    assert rig.alerts() == ["clock"]


def test_status_counts_a_dead_daemons_orders_as_gone(rig):
    rig.hit("buy", 7)
    rig.serve()
    states = []
    for _ in range(2):
        with Reader.open(rig.config.state_dir) as reader:
            status = status_from_journal(rig.config, reader, minsk("11:00"))
        states.append((status.running, status.instruments[0].state, status.instruments[0].bought))
        rig.crash()
    assert states == [(True, "quoting", 7), (False, "breach", 7)]


def test_a_reload_takes_quoting_and_risk_and_names_what_needs_a_restart(rig, tmp_path):
    changed = desk_file(tmp_path, {"quoting": {"extra_size": 50}, "gateway": {"port": 1}})
    assert rig.engine.reload(changed) == ["gateway.port"]
    assert rig.serve().sizes() == [("buy", 350), ("sell", 350)]
    assert rig.of(SettingsChanged)[-1].changes == {"quoting.extra_size": ("", "50")}


def test_a_backup_that_lacks_the_last_orders_neither_loses_a_fill_nor_doubles_a_quote(rig):
    state, copy = rig.config.state_dir, rig.folder / "copy.sqlite"
    rig.engine.journal.reader.back_up(copy)
    rig.hit("sell", 100)  # topped up by a replace that the copy has never heard of
    rig.serve().hit("buy", 300)
    rig.serve().hit("buy", 40)  # and this is a whole order that it has not
    rig.serve().crash()
    copy.replace(state / "journal.sqlite")
    rig.seconds += 5
    rig.boot()
    rig.obey("sequence", next_out=str(int(rig.sent[-1][34]) + 1))
    rig.log_on().serve().wait(10)
    assert (rig.status().position, rig.sizes()) == (1240, BOTH)
    assert "unrecorded_order" in rig.alerts()
