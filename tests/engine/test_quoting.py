"""The quoter, the reconciler and the rights, seen from the exchange."""

from decimal import Decimal

import pytest

from mmbot.compliance import records
from mmbot.trading.records import RequestSent
from tests.support.rig import minsk

BOTH = [("buy", 300), ("sell", 300)]
AVANGARD = {"rules": "bcse-avangard-19"}
MOEX = {
    "at": "19:05:00",
    "programme": {"rules": "moex-evening-bonds"},
    "schedule": {"periods": [["19:05", "23:50"]]},
    "instruments": [{"symbol": "RU000A109L49", "position": 30000}],
}


def serve_watching_the_spread(rig):
    """Returns the kinds of request served, and fails on a wide or crossed quote in between."""
    kinds = []
    while rig.unread:
        request = rig.unread.pop(0)
        kinds.append((request[35], request[54]))
        rig.tell(rig.do(request))
        bids, asks = ([o.price for o in rig.book.values() if o.side == side] for side in "12")
        if bids and asks:
            assert max(bids) < min(asks)
            assert (max(asks) - min(bids)) / min(bids) <= Decimal("0.02")
    return kinds


def test_the_default_quote_is_the_required_size_at_six_tenths_of_the_limit(rig):
    # 1.2% about 100: 100 / 1.006 = 99.4036 and 100 x 1.012 / 1.006 = 100.5964, rounded inward
    assert rig.resting() == [("buy", "99.41", 300), ("sell", "100.59", 300)]
    sent = rig.of(RequestSent)[0]
    assert (sent.required, sent.clause, sent.reference) == (300, "6.2", 100)


def test_each_order_carries_its_account_mode_settlement_date_and_flag(make):
    own = {"symbol": "BOND", "account": "FWD", "mode": "F1", "market_maker_tag": 9000}
    rig = make(programme=AVANGARD, instruments=[own]).log_on()
    order = rig.unread[0]
    assert [order[tag] for tag in (1, 336, 64, 9000)] == ["FWD", "F1", "20261222", "5"]


def test_nothing_is_sent_outside_the_hours_and_orders_rest_through_the_break(make):
    rig = make(at="09:00:00").quoting().wait_until("09:59:59")
    assert rig.sizes() == []
    assert rig.wait_until("13:59").sizes() == BOTH
    assert rig.wait_until("16:00:02").sizes() == []
    assert [m[35] for m in rig.sent if m[35] in "DFG"] == ["D", "D", "F", "F"]


def test_a_quote_that_the_price_moves_through_in_the_break_is_withdrawn(make):
    rig = make(risk={"stale_price_seconds": 86400}).quoting().wait_until("13:30")
    rig.feed("101.00")
    assert rig.serve().sizes() == [("buy", 300)]
    assert rig.wait_until("14:00:01").sizes() == BOTH


def test_a_move_under_the_threshold_sends_nothing(rig):
    rig.feed("100.11")
    assert rig.kinds() == []
    rig.feed("100.13")
    assert rig.kinds() == ["G", "G"]


@pytest.mark.parametrize(("price", "order"), [("100.90", "12"), ("99.10", "21")])
def test_a_move_takes_the_narrowing_side_first_and_the_other_after_its_answer(rig, price, order):
    rig.feed(price)
    assert rig.kinds() == ["G"]
    assert serve_watching_the_spread(rig) == [("G", side) for side in order]


@pytest.mark.parametrize(("price", "danger", "other"), [("104", "2", "1"), ("96", "1", "2")])
def test_a_jump_past_our_own_quote_withdraws_the_side_in_danger_first(rig, price, danger, other):
    rig.feed(price)
    assert serve_watching_the_spread(rig) == [("F", danger), ("G", other), ("D", danger)]


def test_by_the_strict_reading_a_jump_is_crossed_without_a_withdrawal(make):
    rig = make(programme={"strict": ["own_withdrawal_opens_window"]}).quoting()
    rig.feed("104.90")
    assert {kind for kind, _ in serve_watching_the_spread(rig)} == {"G"}
    assert rig.order("buy").price < Decimal("104.90") < rig.order("sell").price


def test_a_refused_replace_never_leaves_the_spread_wide(rig):
    rig.feed("100.90")
    rig.tell(rig.refusal(*rig.take()))
    serve_watching_the_spread(rig)
    assert rig.wait(2).sizes() == BOTH
    assert rig.order("buy").price > 100


def test_a_partial_fill_is_topped_up_at_once(rig):
    rig.hit("buy", 100)
    (top_up,) = rig.take()
    assert (top_up[35], top_up[38]) == ("G", "400")


def test_a_cool_off_longer_than_the_window_still_ends_inside_it(make):
    rig = make(quoting={"cool_off_seconds": 900}).quoting().wait(10)
    rig.hit("buy", 100)
    assert rig.wait(120).sizes() == [("buy", 200), ("sell", 300)]
    assert rig.wait(120).sizes() == BOTH
    assert rig.alerts() == []


@pytest.mark.parametrize(("step_down", "left"), [(True, BOTH[:1]), (False, BOTH)])
def test_a_released_side_is_left_only_with_step_down_on(make, step_down, left):
    rig = make(quoting={"step_down": step_down}).quoting()
    rig.hit("sell", 300)
    assert rig.serve().sizes() == left
    released = rig.of(records.RequirementChanged)[0].requirement
    assert (released.clause, released.working) == ("8.1", "300 - 0 >= 300")


def test_holding_too_much_lowers_both_prices(make):
    rig = make(quoting={"target_position": 0, "lean": 1, "lean_range": 1000}).quoting()
    assert rig.resting() == [("buy", "98.81", 300), ("sell", "99.99", 300)]


def test_with_two_sizes_left_to_sell_the_bid_comes_close_to_the_price(make):
    rig = make(quoting={"target_position": 1000}, instrument_defaults={"position": 600}).quoting()
    # The centre is 100 x (1 + 0.9 x 0.6%) = 100.54, with a spread of 1.2% round it.
    assert rig.resting() == [("buy", "99.95", 300), ("sell", "101.13", 300)]


def test_levels_have_distinct_prices_all_inside_the_limit(make):
    rig = make(quoting={"levels": 3, "level_size": 10, "spread_fraction": 1}).quoting()
    prices = sorted(order.price for order in rig.book.values())
    assert len(set(prices)) == 6
    assert (prices[-1] - prices[0]) / prices[0] <= Decimal("0.02")
    rig.feed("100.50")
    serve_watching_the_spread(rig)
    assert sorted(size for _, size in rig.sizes()) == [10, 10, 10, 10, 300, 300]


def test_the_markets_best_prices_are_never_locked_or_crossed(rig):
    rig.feed("100.00", best_bid=Decimal("99.00"), best_offer=Decimal("99.30"))
    serve_watching_the_spread(rig)
    assert rig.order("buy").price == Decimal("99.29")


def test_with_nothing_to_deliver_avangard_takes_a_skip_day_and_sells_what_it_buys(make):
    rig = make(programme=AVANGARD, instrument_defaults={"position": 0}).quoting().wait(60)
    assert rig.sizes() == [("buy", 4)]
    charged = rig.of(records.SkipDayCharged)[0]
    assert (charged.budget, charged.left, charged.clause) == ("zero_position", 4, "6.7")
    rig.hit("buy", 2)
    assert rig.serve().sizes() == [("buy", 2), ("sell", 1)]


@pytest.mark.parametrize("allowed", [True, False])
def test_with_no_skip_day_left_it_sells_short_only_if_allowed(make, allowed):
    rig = make(instrument_defaults={"position": 0}, risk={"allow_short_sales": allowed}).quoting()
    assert rig.sizes() == (BOTH if allowed else BOTH[:1])
    assert rig.alerts() == ([] if allowed else ["nothing_to_deliver"])


def test_a_breach_is_announced_ahead_and_recorded_with_its_clause(rig):
    rig.wait(60).obey("kill")
    rig.serve().wait_until("10:05")
    assert rig.status().breach_at == minsk("10:06:00")
    assert rig.alerts() == ["halt", "breach_ahead", "breach_ahead"]
    rig.wait_until("10:07").obey("resume")
    rig.serve()
    began, ended = rig.of(records.BreachBegan)[0], rig.of(records.BreachEnded)[0]
    assert (began.at, began.clause, began.figures) == (minsk("10:06:00"), "6.3", "0 < 300")
    assert ended.at == minsk("10:07:00")


def test_a_moex_bond_is_left_once_its_minutes_and_the_margin_are_in(make):
    rig = make(**MOEX).quoting().wait_until("22:36:59")
    assert len(rig.book) == 2
    assert rig.wait(2).sizes() == []
    assert rig.wait_until("23:55").of(records.DayJudged)[0].verdict.presence_seconds == 212 * 60


def test_a_moex_bond_warns_before_its_minutes_are_out_of_reach(make):
    rig = make(**MOEX).wait_until("20:04")  # 285 minutes of session leave 75 of slack
    assert (rig.alerts(), rig.status("RU000A109L49").presence.slack_seconds) == ([], 16 * 60)
    assert rig.wait_until("20:06").alerts() == ["presence_at_risk"]
    assert rig.wait_until("20:21").alerts() == ["presence_at_risk", "presence_lost"]


def test_a_matured_bond_is_never_quoted(make):
    rig = make(**MOEX | {"instruments": [{"symbol": "RU000A107HG1"}]}).quoting().wait(3600)
    assert not [message for message in rig.sent if message[35] == "D"]


def test_quoting_stops_for_the_period_once_the_cap_is_earned(make):
    capped = MOEX | {"programme": MOEX["programme"] | {"terms": {"reward_cap": 1000}}}
    rig = make(**capped, quoting={"stop_at_reward_cap": True}).quoting().wait_until("19:00", 22)
    assert rig.restart().wait(600).sizes() == []
    assert len([message for message in rig.sent if message[35] == "D"]) == 2
