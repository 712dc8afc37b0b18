"""Against the facts known of the real gateway."""

import pytest

from tests.simulator.desks import OPEN_IN_MOSCOW, Venue, picked

BOND = "RU000A109L49"
ONE_BOND = {
    "programme": {"all_instruments": False},
    "instruments": [{"symbol": BOND, "lot_size": 10}],
}
ORDER = f"11=A|1=MM001|386=1|336=TQCB|55={BOND}|54=1|60=NOW|38=5|40=2|44=99.00"
REPLACE = f"11=B|41=A|37={{}}|1=MM001|55={BOND}|44=99.10|38=5|386=1|336=TQCB|40=2|54=1|60=NOW"


@pytest.fixture
def venue():
    return Venue("moex-evening-bonds", OPEN_IN_MOSCOW, ONE_BOND)


@pytest.fixture
def member(venue):
    return venue.member("6936=E|6867=A")


def test_the_dialect_is_recognised_from_the_logon_and_the_link_is_announced():
    greeting = Venue().member("6936=E").greeting
    assert picked(greeting, 35, 340) == [("A", None), ("h", "101")]


def test_quantities_are_lots_and_the_times_fraction_has_its_own_tag(venue, member):
    member.say("D", ORDER)
    venue.wait(1.25)
    venue.take("sell", "99.00", 20)
    fill = member.heard()
    assert picked(fill, 32, 151, 60, 9412) == [("2", "3", "20261221-16:05:01", "250000")]
    assert "|" in fill[0][17]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("11=A", "11=#A"),
        ("11=A", "11=" + "A" * 21),
        ("1=MM001", "1=" + "M" * 13),
        ("386=1|336=TQCB", "336=TQCB|386=1"),
        ("336=TQCB", "336=TQBR"),
        ("44=99.00", "44=99.00000000"),
        ("44=99.00", "44=99.005"),
        ("1=MM001", "453=1|448=C1|447=D|452=1|1=MM001"),
    ],
)
def test_what_the_real_gateway_refuses_is_refused(member, right, wrong):
    assert picked(member.say("D", ORDER.replace(right, wrong)), 150) == [("8",)]


def test_a_trade_with_oneself_is_refused(member):
    member.say("D", ORDER)
    assert picked(member.say("D", ORDER.replace("11=A", "11=B").replace("54=1", "54=2")), 150) == [
        ("8",)
    ]


def test_a_cancel_needs_both_ids_and_is_pending_with_nothing_left_first(member):
    order_id = member.say("D", ORDER)[0][37]
    assert picked(member.say("F", "41=A|11=B|54=1|60=NOW"), 35) == [("9",)]
    answers = member.say("F", f"41=A|37={order_id}|11=C|54=1|60=NOW")
    assert picked(answers, 150, 151) == [("6", "0"), ("4", "0")]


def test_a_replacement_has_a_new_order_id(member):
    order_id = member.say("D", ORDER)[0][37]
    (answer,) = member.say("G", REPLACE.format(order_id))
    assert (answer[150], answer[9945]) == ("5", order_id)
    assert answer[37] != order_id


@pytest.mark.parametrize(("flag", "resting"), [("", 1), ("|9619=Y", 0)])
def test_a_partly_filled_order_cannot_be_replaced(venue, member, flag, resting):
    order_id = member.say("D", ORDER)[0][37]
    venue.take("sell", "99.00", 10)
    assert member.say("G", REPLACE.format(order_id) + flag)[-1][35] == "9"
    assert len(venue.market.members_orders()) == resting


def test_a_mass_cancel_takes_others_orders_on_the_account_too(venue, member):
    venue.member("6936=E", name="TERMINAL").say("D", ORDER)
    member.say("q", "11=Q|530=7|60=NOW|1=MM001")
    assert not venue.market.members_orders()


def test_the_sessions_end_removes_orders_with_its_own_reason(venue, member):
    member.say("D", ORDER)
    venue.wait(5 * 3600)
    assert picked(member.heard(), 150, 39, 378) == [("4", "4", "98")]


@pytest.mark.parametrize(("logon", "resting"), [("6867=A", 0), ("", 1)])
def test_cancel_on_disconnect_is_asked_for_at_logon(venue, logon, resting):
    member = venue.member(logon)
    member.say("D", ORDER)
    member.vanish()
    assert len(venue.market.members_orders()) == resting


def test_without_english_a_refusal_is_in_windows_1251(venue):
    venue.member().say("D", ORDER.replace("TQCB", "TQBR"))
    assert "Отказ".encode("cp1251") in venue.written[-1]


def test_orders_are_refused_while_the_link_is_lost_and_status_is_never_told(venue, member):
    with venue.acting():
        venue.exchange.members["MEMBER", "EXCH"].gateway.set_link("103")
    assert picked(member.say("D", ORDER), 340, 150) == [("103", None), (None, "8")]
    assert member.say("H", f"11=A|55={BOND}|54=1") == []
