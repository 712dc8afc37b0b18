import pytest

from tests.simulator.desks import picked

SENDER = "453=1|448=EXMM|447=D|452=35|1=MM001|55=SHARE"
BID = f"117=B|537=0|{SENDER}|54=1|132=149.50|134=100|60=NOW"
OFFER = f"117=S|537=0|{SENDER}|54=2|133={{}}|135=100|60=NOW"
DECLINE = "693={}|117=B|694=6|55=SHARE|54=1|60=NOW"
ACCEPT = f"11=L|526={{}}|117=B|40=D|{SENDER}|54=1|38=40|44=149.50|60=NOW"


def countered(venue):
    member = venue.member()
    member.say("S", BID)
    member.say("S", OFFER.format("150.50"))
    venue.take("sell", "149.40", 40)
    (counter,) = member.heard()
    assert picked([counter], 35, 117, 694, 54, 38, 44) == [("AJ", "B", "1", "2", "40", "149.40")]
    return member, counter[693]


def test_a_quote_is_registered_apart_from_the_book(venue_for):
    venue = venue_for("spb-quotes")
    assert picked(venue.member().say("S", BID), 297, 132, 134) == [("0", "149.50", "100")]
    assert (len(list(venue.market.register)), len(list(venue.market.book))) == (1, 0)


@pytest.mark.parametrize("options", [{"category": "B"}, {"short_code": "ELSE"}])
def test_a_quote_needs_category_a_and_the_short_code(venue_for, options):
    assert picked(venue_for("spb-quotes", **options).member().say("S", BID), 297) == [("5",)]


@pytest.mark.parametrize(("flag", "status"), [("", "5"), ("|58=ALLOW_CROSSING", "0")])
def test_a_locked_price_is_crossing_and_needs_the_flag(venue_for, flag, status):
    member = venue_for("spb-quotes").member()
    member.say("S", BID)
    (answer,) = member.say("S", OFFER.format("149.50") + flag)
    assert (answer[297], "cross" in answer.get(58, "")) == (status, not flag)


def test_a_quote_is_live_until_cancelled_and_then_not_found(venue_for):
    member = venue_for("spb-quotes").member()
    member.say("S", BID)
    ask, cancel = ("a", "649=Q|117=B|55=SHARE"), ("Z", "131=R|117=B|298=1|295=1|55=SHARE")
    answers = [member.say(*request)[0] for request in (ask, cancel, ask, cancel)]
    assert picked(answers, 297, 649) == [("8", "Q"), ("1", None), ("9", "Q"), ("9", None)]


def test_quotes_expire_at_the_days_end(venue_for):
    venue = venue_for("spb-quotes")
    member = venue.member()
    member.say("S", BID)
    venue.wait(9 * 3600)
    assert picked(member.heard(), 117, 297) == [("B", "7")]


def test_a_notice_deletes_the_quote_and_a_second_one_is_recorded(venue_for):
    venue = venue_for("spb-quotes")
    member, counter_id = countered(venue)
    for repeats in ([], [counter_id]):
        assert picked(member.say("AJ", DECLINE.format(counter_id)), 297, 693) == [("6", counter_id)]
        assert venue.exchange.second_answers == repeats
    assert [quote.client_id for quote in venue.market.register] == ["S"]


def test_a_providers_order_executes_the_quote_in_part(venue_for):
    member, counter_id = countered(venue_for("spb-quotes", providers_orders=True))
    answer = member.say("D", ACCEPT.format(counter_id))
    assert picked(answer, 150, 11, 526, 37, 14, 151) == [("F", "L", counter_id, "B", "40", "60")]


def test_a_refused_providers_order_leaves_the_counter_order_unanswered(venue_for):
    venue = venue_for("spb-quotes")
    member, counter_id = countered(venue)
    assert picked(member.say("D", ACCEPT.format(counter_id)), 150, 526) == [("8", counter_id)]
    venue.wait(11)
    (ruling,) = venue.exchange.rulings()
    assert [(o.fault, (o.end - o.start).seconds) for o in ruling.offences] == [("counter", 1)]
