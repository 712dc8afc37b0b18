"""Quoting by yield and by spread. Every expected price is QuantLib's."""

from datetime import timedelta
from decimal import Decimal

import pytest

from mmbot.bonds.basis import Yield
from mmbot.daemon.mqtt.curves import read_fed_curve
from mmbot.orders.events import MarketSeen
from mmbot.record import Alert
from mmbot.reports.evidence import Evidence
from mmbot.reports.explain import explain_moment
from mmbot.trading.records import RequestSent
from tests.support import bonds as made
from tests.support.rig import desk_file

FILE_CURVE = {"bonds": {"curve": "curve.json"}}


def clean(cost, days_accrued):
    return pytest.approx((cost - round(120 * days_accrued / 365, 2)) / 10, abs=1e-4)


def at_yield(percent, days_on=0, accrued_days=None):
    cost = made.oracle_cost(made.PLAIN, percent, made.after(days_on))
    return clean(cost, 152 + days_on if accrued_days is None else accrued_days)


def over_curve(bp, shift=0):
    moved = made.CURVE | {"B1": made.CURVE["B1"] + shift}
    return clean(made.oracle_cost_over_curve(made.PLAIN, bp, moved), 152)


def price(rig):
    return float(rig.status().reference_price)


def next_morning(rig):
    return rig.wait_until("09:00", 22).log_on().serve().wait_until("10:01", 22)


def feed_curve(rig, shift=0, age=0):
    reply = made.reply(params=[made.curve_record(B1=made.CURVE["B1"] + shift)])
    rig.wait(1)
    at = rig.now - timedelta(seconds=age)
    refusal = rig.engine.feed("BOND", read_fed_curve(reply.encode()).curve, at)
    rig.serve()
    return refusal


def retype(rig, way="reload", **keys):
    changes = rig.changes | {"instruments": [{"symbol": "BOND", **keys}]}
    if way == "reload":
        rig.config = desk_file(rig.folder, changes)
        assert rig.engine.reload(rig.config) == []
    else:
        rig.restart(**changes)
    rig.serve()


def test_the_quotes_stand_round_the_price_of_the_yield(desk):
    rig = desk({"reference_yield": "16.25"})
    assert price(rig) == at_yield(16.25)
    bid, offer, status = rig.order("buy").price, rig.order("sell").price, rig.status().bond
    assert float(bid + offer) / 2 == pytest.approx(price(rig), abs=0.01)
    for quoted, shown in ((bid, status.bid_yield), (offer, status.offer_yield)):
        expected = made.oracle_yield(made.PLAIN, 10 * float(quoted) + 49.97)
        assert float(shown) == pytest.approx(expected, abs=1e-4)


def test_the_price_follows_the_settlement_day_over_midnight_a_restart_and_a_coupon(desk):
    rig = desk({"reference_yield": "16.25"})
    assert price(next_morning(rig)) == at_yield(16.25, 1)
    rig.restart(29 * 86_400).serve()  # Wednesday 20 January, which settles on the coupon's day
    assert (price(rig), rig.status().bond.accrued) == (at_yield(16.25, 30, accrued_days=0), 0)
    assert rig.of(RequestSent)[-1].working.settlement == made.after(30)


def test_a_bond_whose_settlement_reaches_its_offer_is_not_quoted_until_it_has_a_price(desk):
    due = made.after(1)
    terms = {"NEXTCOUPON": due, "OFFERDATE": due, "ACCRUEDINT": 59.51}
    row = made.bond(payments=[(due, 1059.84)], price=100, **terms)
    rig = desk({"reference_yield": "12"}, board=[row])
    assert len(rig.resting()) == 2
    assert next_morning(rig).resting() == []
    assert str(due) in next(alert.text for alert in rig.of(Alert) if alert.code == "unpriced")
    assert rig.restart().serve().wait(1).resting() == []
    rig.obey("price", symbol="BOND", price="100")
    assert len(rig.serve().resting()) == 2


def test_a_price_that_a_long_absence_has_moved_too_far_waits_for_the_operator(desk):
    rig = desk({"reference_yield": "16.25"}, risk={"price_jump_percent": "0.1"})
    assert rig.restart(30 * 86_400).serve().wait(1).resting() == []
    assert "ctl reprice BOND" in rig.status().note
    rig.obey("reprice", symbol="BOND")
    assert (price(rig.serve()), len(rig.resting())) == (at_yield(16.25, 30, accrued_days=0), 2)


@pytest.mark.parametrize("way", ["reload", "restart"])
def test_a_slip_in_a_typed_yield_waits_for_the_operator(desk, way):
    rig = desk({"reference_yield": "16.25"})
    retype(rig, way, reference_yield="16.5")
    assert price(rig) == at_yield(16.5)
    retype(rig, way, reference_yield="1.65")
    assert (price(rig), rig.alerts()[-1]) == (at_yield(16.5), "price_waits")
    assert price(next_morning(rig)) == at_yield(16.5, 1)
    rig.obey("reprice", symbol="BOND")
    assert price(rig) == at_yield(1.65, 1)


def test_a_fed_yield_passes_the_checks_of_any_price(desk):
    rig = desk({"reference_price": "93"})
    assert (rig.engine.feed("BOND", Yield(Decimal(17))), price(rig)) == (None, at_yield(17))
    assert (rig.engine.feed("BOND", Yield(Decimal(27))), price(rig)) == ("jump", at_yield(17))
    assert rig.engine.feed("BOND", Yield(Decimal(10**6))) == "unpriceable"
    assert (rig.serve().wait(31).resting(), rig.status().note[:28]) == (
        [],
        "the reference price is stale",
    )
    assert next_morning(rig.restart().serve()).resting() == []


def test_a_floater_takes_no_yield(desk):
    rig = desk({"reference_price": "99"}, board=[made.bond(COUPONPERCENT=None)])
    assert (rig.engine.feed("BOND", Yield(Decimal(13))), price(rig)) == ("unpriceable", 99)


def test_a_spread_waits_for_a_curve_and_follows_it_while_it_is_fresh(desk):
    rig = desk({"curve_spread_bp": 250})
    assert (rig.resting(), rig.alerts()) == ([], ["unpriced"])
    assert (feed_curve(rig, age=31), rig.resting()) == ("old", [])
    assert (feed_curve(rig), price(rig), len(rig.resting())) == (None, over_curve(250), 2)
    assert (feed_curve(rig, 400), price(rig)) == ("jump", over_curve(250))
    assert (feed_curve(rig, 400), price(rig)) == (None, over_curve(250, 400))
    assert rig.wait(31).resting() == []


def test_once_a_curve_is_fed_only_the_operator_brings_the_files_back(desk):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    assert (price(rig.wait(600)), len(rig.resting())) == (over_curve(250), 2)
    feed_curve(rig, 50)
    retype(rig, curve_spread_bp=200)
    assert price(rig) == over_curve(200, 50)
    retype(rig, "restart", curve_spread_bp=210)
    assert rig.wait(1).resting() == []
    rig.obey("reprice", symbol="BOND")
    assert (price(rig), len(rig.serve().resting())) == (over_curve(210), 2)


def test_a_spread_keeps_clear_of_the_book_and_takes_no_price_from_it(desk):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    offer = rig.order("buy").price - Decimal("0.1")
    book = MarketSeen(at=rig.now, symbol="BOND", bids=((offer - 2, 9),), offers=((offer, 9),))
    rig.engine.desk.see_market(book, rig.engine.time.now())
    rig.engine.tick()
    assert (rig.serve().order("buy").price < offer, price(rig)) == (True, over_curve(250))


def test_no_curve_confirms_a_slip_in_a_typed_spread(desk):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    retype(rig, curve_spread_bp=2500)
    assert [feed_curve(rig, 10), feed_curve(rig, 10)] == [None, None]
    assert price(rig) == over_curve(250, 10)


def test_a_spread_that_loses_its_curve_is_not_quoted_at_the_old_price(desk):
    rig = desk({"reference_price": "93"})
    retype(rig, curve_spread_bp=250)
    assert rig.resting() == rig.restart().serve().wait(1).resting() == []


@pytest.mark.parametrize(("language", "words"), [("en", "Z-spread of 250"), ("ru", "Z-спреда 250")])
def test_explain_shows_the_curve_behind_the_orders_that_rested(desk, language, words):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    before = rig.wait(5).now
    feed_curve(rig, 100)
    after = rig.wait(5).now
    rig.wait(60)
    evidence = Evidence(rig.engine.journal.reader)
    for at, parameter in ((before, "B1 = 1400.5"), (after, "B1 = 1500.5")):
        (explanation,) = explain_moment(evidence, at, ["BOND"], language)
        text = " ".join(line for part in explanation.parts() for line in part.lines)
        assert (words in text, parameter in text, text.count("B1")) == (True, True, 1)


def save_curve_again(rig, way, shift):
    made.write_curve(rig.folder, B1=made.CURVE["B1"] + shift)
    retype(rig, way, curve_spread_bp=250)


@pytest.mark.parametrize("way", ["reload", "restart"])
def test_a_saved_curve_is_followed_but_after_a_jump_the_old_one_is_not_quoted(desk, way):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    save_curve_again(rig, way, 20)
    assert (price(rig), len(rig.wait(1).resting())) == (over_curve(250, 20), 2)
    save_curve_again(rig, way, 400)
    assert rig.wait(1).resting() == []
    rig.obey("reprice", symbol="BOND")
    assert (price(rig), len(rig.serve().resting())) == (over_curve(250, 400), 2)


@pytest.mark.parametrize("way", ["reload", "restart"])
def test_a_saved_curve_outranks_neither_the_operator_nor_a_feed(desk, way):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    rig.obey("price", symbol="BOND", price=(given := f"{price(rig) - 1:.2f}"))
    save_curve_again(rig, way, 10)
    assert price(rig) == float(given)
    assert rig.engine.feed("BOND", Yield(rig.status().bond.reference_yield)) is None
    save_curve_again(rig, way, 20)
    assert rig.wait(31).resting() == []


@pytest.mark.parametrize("files", [FILE_CURVE, {}], ids=["saved curve", "fed only"])
@pytest.mark.parametrize("slip_first", [False, True])
def test_a_price_by_hand_lets_no_curve_confirm_a_slip_in_the_spread(desk, files, slip_first):
    rig = desk({"curve_spread_bp": 250}, **files)
    feed_curve(rig)
    given = f"{price(rig):.2f}"
    steps = [
        lambda: rig.obey("price", symbol="BOND", price=given),
        lambda: retype(rig, curve_spread_bp=2500),
    ]
    for step in steps[::-1] if slip_first else steps:
        step()
    for _ in range(2):
        assert [feed_curve(rig), feed_curve(rig), price(rig)] == ["jump", "jump", float(given)]
        assert "price_waits" in rig.alerts()
        rig.restart().serve()
    rig.obey("reprice", symbol="BOND")
    feed_curve(rig)
    assert (feed_curve(rig), price(rig)) == (None, over_curve(2500))


@pytest.mark.parametrize("curve", ["fed", "saved"])
def test_a_new_spread_is_taken_once_a_curve_shows_it_to_be_no_jump(desk, curve):
    rig = desk({"reference_price": "90"})
    retype(rig, curve_spread_bp=250)
    if curve == "fed":
        assert feed_curve(rig) is None
    else:
        rig.changes |= FILE_CURVE
        retype(rig, curve_spread_bp=250)
    assert (price(rig), len(rig.resting()), rig.status().note) == (over_curve(250), 2, "")
    assert "price_waits" not in rig.alerts()


def test_a_restart_does_not_quote_a_price_that_was_kept_only_as_a_mark(desk):
    rig = desk({"reference_price": "93"})
    rig.feed("94")
    retype(rig.serve(), curve_spread_bp=250)
    retype(rig, reference_price="9.3")
    for _ in range(2):
        assert rig.restart().serve().wait(1).resting() == []
    retype(rig, reference_price="93.5")
    assert len(rig.restart().serve().wait(1).resting()) == 2


def test_a_running_desk_is_told_once_that_its_board_or_its_curve_has_grown_old(desk):
    rig = desk({"curve_spread_bp": 250}, **FILE_CURVE)
    rig.cut()
    told = []
    for days in range(1, 33):
        rig.records.clear()
        rig.wait(86_400)
        told += [(days, alert.text) for alert in rig.of(Alert) if alert.code == "bond_data_old"]
    # 31 December settles over 14 days from the curve, and 20 January on the coupon's day.
    assert [days for days, _ in told] == [10, 30]
    assert "2026-12-18" in told[0][1] and "save the board again" in told[1][1]
