from decimal import Decimal

import pytest

from mmbot.simulator.flow import REAL_TIME_PACES
from tests.simulator.desks import picked

BOOK = "262=R|263=1|264=0|{}|267=2|269=0|269=1|146=1|55=BOND"


@pytest.fixture
def venue(venue_for):
    return venue_for("bcse-bond")


def test_orders_fill_by_price_then_time_at_the_resting_price(venue):
    member = venue.member()
    for name, price in (("A", "99.00"), ("B", "99.50"), ("C", "99.50")):
        member.order(name, 1, price, 100)
    venue.take("sell", "98.00", 250)
    assert picked(member.heard(), 11, 150, 39, 32, 31, 151, 851) == [
        ("B", "F", "2", "100", "99.50", "0", "1"),
        ("C", "F", "2", "100", "99.50", "0", "1"),
        ("A", "F", "1", "50", "99.00", "50", "1"),
    ]


@pytest.mark.parametrize(("quantity", "first"), [(50, "A2"), (150, "B")])
def test_a_replace_keeps_its_place_only_when_it_shrinks(venue, quantity, first):
    member = venue.member()
    member.order("A", 1, "99.00", 100)
    member.order("B", 1, "99.00", 100)
    answer = member.say("G", f"11=A2|41=A|55=BOND|54=1|60=NOW|38={quantity}|40=2|44=99.00")
    assert picked(answer, 150, 41, 151) == [("5", "A", str(quantity))]
    venue.take("sell", "99.00", 10)
    assert picked(member.heard(), 11) == [(first,)]


def test_a_cancel_is_refused_for_an_ended_or_unknown_order(venue):
    member = venue.member()
    member.order("A", 1, "99.00", 100)
    requests = ["11=X|41=A", "11=Y|41=A", "11=Z|41=NOBODY"]
    answers = [member.say("F", f"{names}|55=BOND|54=1|60=NOW")[0] for names in requests]
    assert picked(answers, 35, 39, 102) == [("8", "4", None), ("9", "4", "0"), ("9", "8", "1")]


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (("A", 1, "99.00", 1), "6"),
        (("B", 1, "99.001", 1), "99"),
        (("B", 1, "NaN", 1), "99"),
        (("B", 1, "99.00", "1.5"), "99"),
        (("B", 9, "99.00", 1), "99"),
        (("B", 1, "99.00", 1, "MM001", "OTHER"), "1"),
    ],
)
def test_a_bad_order_is_rejected_with_its_reason(venue, order, reason):
    member = venue.member()
    member.order("A", 1, "99.00", 1)
    assert picked(member.order(*order), 150, 103) == [("8", reason)]


def test_orders_rest_through_the_break_and_expire_at_the_close(venue):
    member = venue.member()
    member.order("A", 1, "99.00", 1)
    venue.wait(3.5 * 3600)
    assert picked(member.order("B", 1, "99.00", 1), 150, 103) == [("8", "2")]
    venue.wait(3 * 3600)
    assert picked(member.heard(), 11, 150, 60) == [("A", "C", "20261221-13:00:00.000")]


@pytest.mark.parametrize(("cancel", "exec_type"), [(True, "4"), (False, "F")])
def test_what_befell_an_absent_member_comes_by_resend(venue_for, cancel, exec_type):
    venue = venue_for("bcse-bond", cancel_on_disconnect=cancel)
    member = venue.member()
    member.order("A", 1, "99.00", 10)
    member.vanish()
    venue.take("sell", "99.00", 10)
    assert picked(member.log_on(), 35, 34) == [("A", "4")]
    resent = member.say("2", "7=3|16=3")
    assert picked(resent, 34, 43, 150) == [("3", "Y", exec_type)]


def test_numbers_restart_when_asked_or_on_a_new_day_and_not_otherwise(venue):
    member = venue.member()
    outcomes = []
    for wait_seconds, logon in ((0, ""), (0, "141=Y"), (86_400, "")):
        member.vanish()
        venue.wait(wait_seconds)
        member.sequence = 0
        outcomes += picked(member.log_on(logon), 35, 34)
    assert outcomes == [("5", "2"), ("A", "1"), ("A", "1")]


def test_a_wrong_password_and_a_second_connection_are_turned_away(venue_for):
    venue = venue_for("bcse-bond", password="right")
    assert venue.member("554=wrong").closed
    assert not venue.member("141=Y|554=right").closed
    assert venue.member("141=Y|554=right").closed


def test_messages_over_the_rate_limit_are_refused_until_a_second_has_passed(venue_for):
    venue = venue_for("bcse-bond", max_messages_per_second=2)
    member = venue.member()
    answers = [member.order(name, 1, "99.00", 1)[0] for name in "ABC"]
    venue.wait(1)
    assert picked([*answers, *member.order("D", 1, "99.00", 1)], 150) == [*zip("0080", strict=True)]


@pytest.mark.parametrize("answered", [True, False])
def test_status_requests_are_answered_only_if_the_option_says_so(venue_for, answered):
    member = venue_for("bcse-bond", status_requests=answered).member()
    answers = member.say("AF", "584=M|585=7")
    member.order("A", 1, "99.00", 7)
    answers += member.say("H", "11=A|55=BOND|54=1") + member.say("H", "11=B|55=BOND|54=1")
    answers += member.say("AF", "584=N|585=7")
    expected = [("I", "8", "0"), ("I", "0", "7"), ("I", "8", "0"), ("I", "0", "7")]
    assert picked(answers, 150, 39, 151) == expected * answered


def test_a_mass_cancel_takes_the_members_orders_and_leaves_others(venue):
    member, other = venue.member(), venue.member(name="OTHER")
    member.order("A", 1, "99.00", 1)
    other.order("B", 1, "99.00", 1)
    assert picked(member.say("q", "11=Q|530=7|60=NOW"), 35, 150) == [("8", "4"), ("r", None)]
    assert [order.client_id for order in venue.market.members_orders()] == ["B"]


def test_a_suspension_is_announced_and_stops_trading(venue):
    member = venue.member()
    with venue.acting():
        venue.exchange.suspend("BOND")
    assert picked(member.heard(), 35, 326) == [("f", "2")]
    assert picked(member.order("A", 1, "99.00", 1), 150) == [("8",)]


def test_a_correction_and_a_bust_name_the_trade_and_move_the_position(venue):
    member = venue.member()
    member.order("A", 1, "99.00", 100)
    venue.take("sell", "99.00", 60)
    trade_id = member.heard()[0][17]
    with venue.acting():
        venue.market.correct(trade_id, Decimal("98.90"), 40)
    assert venue.market.position == 10_040
    with venue.acting():
        venue.market.bust(trade_id)
    assert picked(member.heard(), 150, 19, 32, 14, 151) == [
        ("G", trade_id, "40", "40", "40"),
        ("H", trade_id, "40", "0", "40"),
    ]
    assert venue.market.position == 10_000


@pytest.mark.parametrize(("account", "verdict"), [("MM001", "met"), ("CLIENT", "failed")])
def test_only_orders_under_the_status_account_count(venue, account, verdict):
    member = venue.member()
    member.order("A", 1, "99.50", 300, account)
    member.order("B", 2, "100.50", 300, account)
    venue.wait(7 * 3600)
    assert [ruling.verdict for ruling in venue.exchange.rulings()] == [verdict]


def test_market_data_gives_a_snapshot_and_then_changes(venue):
    member, watcher = venue.member(), venue.member(name="WATCHER")
    member.order("A", 1, "99.00", 100)
    assert picked(watcher.say("V", BOOK.format("265=1")), 35, 270, 271) == [("W", "99.00", "100")]
    venue.take("sell", "99.00", 30)
    venue.take("sell", "99.00", 70)
    assert picked(watcher.heard(), 35, 279, 271) == [("X", "1", "70"), ("X", "2", "0")]


def test_market_data_by_order_names_the_member(venue):
    member, watcher = venue.member(), venue.member(name="WATCHER")
    order_id = member.order("A", 2, "101.00", 5)[0][37]
    snapshot = watcher.say("V", BOOK.format("265=0|266=N"))
    assert picked(snapshot, 269, 282, 37) == [("1", "MEMBER", order_id)]


def test_an_unknown_message_type_gets_a_business_reject(venue):
    assert picked(venue.member().say("S", "117=Q"), 35, 380) == [("j", "3")]


def test_with_no_desk_an_instrument_is_listed_on_first_use_and_trades_near_its_prices(venue_for):
    venue = venue_for(flow={"pace": REAL_TIME_PACES["busy"]})
    member = venue.member(name="ANYONE")
    member.order("A", 1, "24.85", 300, symbol="NEW")
    member.order("B", 2, "25.15", 300, symbol="NEW")
    venue.wait(20)
    assert {message[54] for message in member.heard() if message[150] == "F"} == {"1", "2"}
    assert abs(venue.market.fair_price - 25) < 1


def test_a_keener_quote_is_hit_more_often(venue_for):
    def fills(bid):
        venue = venue_for("bcse-bond", flow={"pace": REAL_TIME_PACES["normal"], "seed": 3})
        venue.member().order("A", 1, bid, 10**9)
        venue.wait(1800)
        return venue.exchange.trade_count

    assert fills("99.80") > fills("99.40") > fills("98.50")
