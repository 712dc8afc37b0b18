"""Halts are a set of reasons, limits bind what rests, and restarts renew nothing."""

from decimal import Decimal

import pytest

from mmbot.config.desk_file import load_config
from mmbot.errors import InputError
from mmbot.risk.records import Halted
from tests.support.rig import DESK, desk_file

BOTH = [("buy", 300), ("sell", 300)]
SELL_ONLY = [("sell", 300)]
KEEP_GOING = {"step_down": False}


def test_a_kill_does_not_hide_a_lost_report(rig):
    rig.wait_until("15:57").cut()
    rig.obey("kill", symbol="BOND")
    rig.fill(rig.order("buy"), 120)
    rig.book.clear()
    rig.wait_until("09:00", 22).log_on().serve().wait(10)
    assert [halted.reason for halted in rig.of(Halted)] == ["operator", *["reports_lost"] * 2]
    assert rig.alerts().count("halt") == 3
    said = rig.restart().restart().obey("resume", symbol="BOND")
    assert ("killed by tester" in said, said.count("may have traded")) == (True, 2)


def test_a_bust_that_leaves_the_bid_beyond_the_position_limit_withdraws_it(make):
    rig = make(risk={"max_position": 1300}, quoting=KEEP_GOING).quoting()
    sale = rig.hit("sell", 300)
    rig.serve().hit("buy", 300)
    assert rig.serve().sizes() == BOTH
    assert rig.tell(rig.undo(sale)).serve().sizes() == SELL_ONLY
    assert "over_limit" in rig.alerts()


@pytest.mark.parametrize(
    ("risk", "left"),
    [
        ({"max_position": 1299}, SELL_ONLY),
        ({"max_cash": 298_000}, SELL_ONLY),
        ({"max_order_size": 299}, []),
        ({"max_order_value": 300_000}, [("buy", 300)]),
        ({"collar_percent": "0.5"}, []),
        ({"max_position": 1300, "max_cash": 298_230}, BOTH),
    ],
)
def test_a_reload_that_lowers_a_limit_withdraws_what_rests_beyond_it(rig, tmp_path, risk, left):
    rig.engine.reload(desk_file(tmp_path, {"risk": risk}))
    assert rig.serve().wait(30).sizes() == left


def test_only_as_many_bids_go_as_the_cash_needs(make, tmp_path):
    three = {"instruments": [{"symbol": symbol} for symbol in "ABC"]}
    rig = make(**three).quoting()
    rig.engine.reload(desk_file(tmp_path, three | {"risk": {"max_cash": 600_000}}))
    assert rig.kinds() == ["F"]


def test_cash_is_carried_from_day_to_day_until_the_operator_corrects_it(make):
    changes = {"risk": {"max_cash": 350_000}}
    rig = make(**changes).quoting()
    rig.hit("buy", 300)
    for day in (22, 23):
        rig.serve().wait_until("10:01", day).restart(**changes).serve().wait(1)
        assert rig.sizes() == SELL_ONLY
    assert "51,770.00" in rig.obey("cash", amount="400000")  # 350,000 less 300 x 994.10
    assert rig.serve().sizes() == BOTH
    assert rig.restart(**changes).restart(**changes).serve().sizes() == BOTH


def test_a_sale_pays_for_the_next_purchase(make):
    rig = make(risk={"max_cash": 350_000}, quoting=KEEP_GOING).quoting()
    rig.hit("buy", 300)
    rig.serve().wait_until("10:01", 22).quoting().hit("sell", 300)
    assert rig.serve().wait(11).sizes() == BOTH


def test_cash_cannot_be_corrected_where_none_is_configured(rig):
    with pytest.raises(InputError, match="max_cash"):
        rig.obey("cash", amount="1")


@pytest.mark.parametrize("traded", [300, 200])
def test_an_inferred_fill_is_not_added_to_a_position_that_holds_it(make, traded):
    rig = make(gateway={"reset_sequence": "logon"}).quoting().wait(60)
    rig.cut()
    order = rig.order("buy")
    rig.wait(60).fill(order, traded)
    rig.wait(60).obey("position", symbol="BOND", quantity="1300")
    rig.wait(60).log_on()
    asked = next(request for request in rig.take() if request[54] == "1")
    rig.tell(rig.report(order, "I") | {790: asked[790]}).serve().wait(10)
    assert (rig.status().position, rig.status().bought) == (1300, traded)
    assert len(rig.of(Halted)) == (traded != 300)


def test_a_bust_of_an_inferred_fill_halts(rig):
    fill = rig.fill(rig.order("buy"), 70)
    rig.restart().serve().wait(10).tell(rig.undo(fill))
    assert rig.of(Halted)[0].reason == "unreadable_report"


def test_trades_are_marked_at_the_last_fed_price_after_restarts(make):
    changes = {"risk": {"max_daily_loss": 5000, "stale_price_seconds": 86400}}
    rig = make(**changes).quoting()
    rig.feed("100")
    rig.serve().wait_until("10:01", 22).log_on().feed("103")
    rig.serve().hit("buy", 300)
    rig.obey("kill", symbol="BOND")
    rig.serve().feed("104")
    rig.restart(**changes).serve().restart(**changes).serve()
    assert [halted.reason for halted in rig.of(Halted)] == ["operator"]
    assert rig.status().reference_price == 104


@pytest.fixture
def forgiven(make):
    """A desk that was resumed after its daily loss, and its settings for a restart."""
    changes = {"risk": {"max_daily_loss": 5000}, "quoting": KEEP_GOING}
    rig = make(**changes).quoting()
    rig.hit("buy", 300)
    rig.obey("price", symbol="BOND", price="97.50")
    rig.serve().obey("resume")
    return rig, changes


def test_a_resumed_daily_loss_stays_forgiven_through_restarts_until_it_grows(forgiven):
    rig, changes = forgiven
    rig.serve().restart(**changes).serve().restart(**changes).serve()
    assert (len(rig.of(Halted)), len(rig.book)) == (1, 2)
    rig.obey("price", symbol="BOND", price="95.50")
    assert len(rig.of(Halted)) == 2


def test_a_forgiven_loss_that_was_taken_back_does_not_return_with_a_restart(forgiven):
    rig, changes = forgiven
    rig.serve().obey("price", symbol="BOND", price="95.50")
    for price in ("97.50", "100.00"):
        rig.serve().obey("price", symbol="BOND", price=price)
    rig.obey("resume")  # with no loss left to forgive
    rig.serve().restart(**changes).serve().obey("price", symbol="BOND", price="97.50")
    assert [halted.reason for halted in rig.of(Halted)] == ["daily_loss"] * 3


@pytest.mark.parametrize("way", ["reload", "restart"])
def test_a_slip_in_the_desk_files_price_waits_for_the_operator(rig, tmp_path, way):
    slip = {"instrument_defaults": {"reference_price": "10.00"}}
    if way == "reload":
        rig.engine.reload(desk_file(tmp_path, slip))
    else:
        rig.restart(**slip)
    assert (rig.serve().status().reference_price, rig.alerts()[-1]) == (100, "price_waits")
    assert "--force" in rig.restart(**slip).serve().status().note
    assert min(Decimal(message[44]) for message in rig.sent if 44 in message) > 99
    rig.obey("price", symbol="BOND", price="10.00", force="true")
    assert rig.serve().wait(15).restart(**slip).serve().order("sell").price < 11


def test_a_slip_waits_even_if_the_desk_file_had_no_price_in_between(rig, tmp_path):
    path = rig.config.path
    for price in ("", 'reference_price = "10.00"'):
        path.write_text(DESK.replace('reference_price = "100.00"', price))
        rig.engine.reload(load_config(path))
        rig.serve()
    assert (rig.sizes(), "price_waits" in rig.alerts()) == ([], True)
