from decimal import Decimal

import pytest

from mmbot.orders.order import Step
from mmbot.record import Alert
from mmbot.risk.gate import Refusal
from mmbot.risk.records import Halted, RiskRefused
from tests.support.rig import desk_file

SELL_ONLY = [("sell", 300)]
KEEP_GOING = {"step_down": False}


def reasons(rig):
    return [(refused.side, refused.reason) for refused in rig.of(RiskRefused)]


@pytest.mark.parametrize(
    ("risk", "reason"),
    [
        ({"collar_percent": "0.5"}, "price_collar"),
        ({"max_order_size": 299}, "order_size"),
        ({"max_order_value": 298_000}, "order_value"),  # the bid is 300 x 994.10
    ],
)
def test_an_order_over_a_limit_is_refused_once_with_its_reason(make, risk, reason):
    rig = make(risk=risk).quoting().wait(120)
    assert (rig.sizes(), reasons(rig)) == ([], [("buy", reason), ("sell", reason)])
    assert rig.of(Alert)[0].text.endswith("a breach in 5 s")


@pytest.mark.parametrize(("most", "quoted"), [(1300, 2), (1299, 1)])
def test_the_position_limit_counts_what_the_bid_would_buy(make, most, quoted):
    rig = make(risk={"max_position": most}).quoting()
    assert len(rig.book) == quoted
    assert reasons(rig) == [("buy", "position")] * (2 - quoted)


def test_cash_counts_every_instruments_bids_even_unanswered(make):
    both = [{"symbol": "BOND"}, {"symbol": "OTHER"}]
    rig = make(risk={"max_cash": 500_000}, instruments=both).log_on()
    assert [(m[55], m[54]) for m in rig.unread] == [("BOND", "1"), ("BOND", "2"), ("OTHER", "2")]
    assert reasons(rig) == [("buy", "cash")]
    rig.serve().obey("kill", symbol="BOND")
    assert rig.serve().wait(15).status("OTHER").state == "quoting"


def test_cash_counts_purchases_before_and_after_they_settle(make):
    forward = {"terms": {"settlement_days": 2}}
    rig = make(risk={"max_cash": 500_000}, programme=forward, quoting=KEEP_GOING).quoting()
    rig.hit("buy", 300)
    assert rig.serve().sizes() == SELL_ONLY
    assert rig.wait_until("10:01", 22).quoting().sizes() == SELL_ONLY
    assert rig.wait_until("10:01", 23).quoting().sizes() == SELL_ONLY


@pytest.mark.parametrize(
    ("side", "price", "quantity", "refusal"),
    [
        ("sell", "100.60", 701, Refusal("short_sale", "1001 > 1000")),
        ("sell", "99.41", 1, Refusal("self_trade", "99.41 vs 99.41")),
        ("buy", "100.70", 1, Refusal("self_trade", "100.70 vs 100.59")),
        ("buy", "95.99", 1, Refusal("price_collar", "95.99 vs 100.00 > 4%")),
        ("buy", "99.00", 3001, Refusal("order_size", "3001 > 3000")),
        ("sell", "100.60", 700, None),
    ],
)
def test_the_gate_stops_what_a_faulty_quoter_might_ask(rig, side, price, quantity, refusal):
    desk = rig.engine.desk
    post, step = desk.posts["BOND"], Step("place", side, Decimal(price), quantity, None)
    known = post.monitor.day, post.blotter, post.reference.price, post.limits, post.instrument.risk
    assert desk.gate.check(step, *known) == refusal


def test_too_many_fills_in_a_minute_halt_the_instrument(make):
    rig = make(risk={"max_fills_per_minute": 3}).quoting()
    for seconds in (0, 1, 1, 58, 0.5):
        assert not rig.of(Halted)
        rig.wait(seconds).hit("buy", 1)
        rig.serve()
    assert (rig.of(Halted)[0].reason, rig.sizes()) == ("fill_rate", [])


def test_a_days_loss_over_the_limit_halts_the_desk_until_it_is_resumed(make):
    rig = make(risk={"max_daily_loss": 5000}, quoting=KEEP_GOING).quoting()
    rig.hit("buy", 300)  # at 99.41, so each point lower loses 3,000
    rig.feed("97.75")
    assert not rig.of(Halted)
    rig.feed("97.74")
    assert (rig.of(Halted)[0].reason, rig.serve().sizes()) == ("daily_loss", [])
    rig.obey("resume")
    assert len(rig.serve().book) == 2


def test_a_cancel_passes_whatever_the_limits(rig, tmp_path):
    rig.engine.reload(desk_file(tmp_path, {"risk": {"max_order_size": 1}}))
    assert rig.kinds() == ["F", "F"]
    assert rig.serve().sizes() == []
