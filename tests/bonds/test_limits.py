"""Accrued interest in the limits on cash, and the limit on DV01."""

from decimal import Decimal

import pytest

from mmbot.bonds.flows import CashFlows
from mmbot.engine.status import status_from_journal
from mmbot.risk.records import RiskRefused
from tests.support import bonds as made
from tests.support.rig import desk_file

ACCRUED = Decimal("49.97")
SIZE = 300
AT_16 = {"reference_yield": "16"}
# What QuantLib says that one bond loses to a basis point.
DV01 = made.oracle_cost(made.PLAIN, 15.995) - made.oracle_cost(made.PLAIN, 16.005)


def refusals(rig):
    return [(refused.side, refused.reason) for refused in rig.of(RiskRefused)]


def sides(rig):
    return [side for side, _ in rig.sizes()]


def cash_left(rig):
    return rig.engine.desk.gate.cash_left


@pytest.mark.parametrize(
    ("key", "reason"), [("max_cash", "cash"), ("max_order_value", "order_value")]
)
@pytest.mark.parametrize("columns", [{}, {"COUPONPERCENT": None}], ids=["fixed", "floater"])
def test_a_bid_that_fits_only_without_its_accrued_interest_is_refused(desk, key, reason, columns):
    rig = desk({"reference_price": "100"}, board=[made.bond(**columns)], risk={key: SIZE * 1020})
    assert ("buy", reason) in refusals(rig)
    assert "buy" not in sides(rig)


def test_accrued_interest_paid_is_carried_and_a_bust_gives_it_back(desk):
    rig = desk(AT_16, risk={"max_cash": 10**7})
    cost = 100 * (10 * rig.order("buy").price + ACCRUED)
    fill = rig.hit("buy", 100)
    assert cash_left(rig.serve()) == 10**7 - cost
    assert cash_left(rig.restart(86_400).serve()) == 10**7 - cost
    assert cash_left(rig.wait_until("10:01:00", 23).restart().serve()) == 10**7 - cost
    rig.tell(rig.undo(fill))
    assert (rig.serve().status().position, cash_left(rig)) == (1000, 10**7)
    assert cash_left(rig.wait_until("10:01:00", 24)) == 10**7


def test_a_fill_that_is_heard_of_the_next_day_pays_its_own_days_interest(desk):
    rig = desk(AT_16, risk={"max_cash": 10**7})
    cost = 100 * (10 * rig.order("buy").price + ACCRUED)
    fill = rig.fill(rig.order("buy"), 100)
    rig.answering = False
    rig.wait_until("09:00", 22).log_on().tell(fill)
    assert (rig.status().position, cash_left(rig)) == (1100, 10**7 - cost)


def test_the_desks_dv01_is_that_of_its_holdings_and_names_what_it_leaves_out(desk):
    board = [made.bond(), made.bond("FLOAT", COUPONPERCENT=None)]
    rig = desk(AT_16, {"symbol": "FLOAT"}, board=board)
    dv01 = status_from_journal(rig.config, rig.engine.journal.reader, rig.now).dv01
    assert (float(dv01.net), dv01.left_out) == (pytest.approx(1000 * DV01, abs=0.01), ["FLOAT"])


def test_the_limit_counts_every_instruments_bids_and_never_stops_a_sale_that_lowers_it(desk):
    board, most = [made.bond(), made.bond("OTHER")], round((2000 + 1.5 * SIZE) * DV01)
    rig = desk(AT_16, AT_16 | {"symbol": "OTHER"}, board=board, risk={"max_dv01": most})
    assert (sides(rig), refusals(rig)) == (["buy", "sell", "sell"], [("buy", "dv01")])
    rig.hit("sell", 200)
    assert sides(rig.serve().wait(11)) == ["buy", "buy", "sell", "sell"]


def test_the_limit_holds_on_the_short_side(desk):
    flat = AT_16 | {"position": 0}
    risk = {"max_dv01": round(1.5 * SIZE * DV01), "allow_short_sales": True}
    board = [made.bond(), made.bond("OTHER")]
    rig = desk(flat, flat | {"symbol": "OTHER"}, board=board, risk=risk)
    assert (sides(rig), len(refusals(rig))) == (["buy", "sell"], 2)


@pytest.mark.parametrize("cause", ["reload", "correction"])
def test_a_bid_that_rests_beyond_the_limit_is_withdrawn(desk, cause):
    board, most = [made.bond(), made.bond("OTHER")], round(2700 * DV01)
    rig = desk(AT_16, AT_16 | {"symbol": "OTHER"}, board=board, risk={"max_dv01": most})
    assert len(sides(rig)) == 4
    if cause == "reload":
        rig.engine.reload(desk_file(rig.folder, rig.changes | {"risk": {"max_dv01": most // 2}}))
    else:
        rig.obey("position", symbol="OTHER", quantity="3000")
    assert (sides(rig.serve().wait(30)), rig.alerts().count("over_limit")) == (["sell"] * 2, 2)


def test_under_the_limit_a_bond_of_unknown_dv01_is_quoted_only_once_that_is_stated(desk):
    rig = desk({}, board=[made.bond(COUPONPERCENT=None)], risk={"max_dv01": 1000})
    assert rig.resting() == []
    stated = {"instruments": [{"symbol": "BOND", "dv01": "0.02"}]}
    rig.engine.reload(desk_file(rig.folder, rig.changes | stated))
    assert (len(rig.wait(11).resting()), rig.status().bond.dv01) == (2, 20)


def test_nothing_is_solved_between_a_fill_and_its_order(desk, monkeypatch):
    rig = desk(AT_16, risk={"max_dv01": 10**6, "max_cash": 10**8}, quoting={"step_down": False})
    monkeypatch.delattr(CashFlows, "_worths")
    rig.hit("buy", SIZE)
    assert "D" in rig.kinds()
