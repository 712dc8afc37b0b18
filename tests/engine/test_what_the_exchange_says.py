"""Unusual, late and contradictory reports, in the daemon. Size 300, quote 99.41 / 100.59."""

from decimal import Decimal

import pytest

from mmbot.compliance.facts import OrderGone
from mmbot.compliance.records import BreachBegan, DayJudged, WindowOpened
from mmbot.risk.records import Halted
from tests.support.rig import minsk

BOTH = [("buy", 300), ("sell", 300)]
KEEP_GOING = {"step_down": False}


def verdict(rig):
    rig.answering = True
    return rig.serve().wait_until("17:00").of(DayJudged)[-1].verdict


def refuse_all(rig, seconds, refusal, only=lambda request: True):
    """Returns how many requests were refused."""
    rig.answering, refused = False, 0
    for _ in range(seconds * 10):
        for request in rig.take():
            if request[35] in "DG" and only(request):
                refused += 1
                refusal(request)
            elif request[35] in "DFGH":
                rig.tell(rig.do(request))
        rig.wait(0.1)
    rig.answering = True
    return refused


@pytest.mark.parametrize(
    "said",
    [{150: 8, 39: 8}, {150: "D", 39: 4}, {150: 5, 39: "C"}, {150: 3, 39: 3}, {150: "E", 39: 4}],
)
def test_an_end_in_any_form_is_a_removal_with_a_window_and_the_side_is_quoted_anew(rig, said):
    rig.wait(60).tell(rig.remove(rig.order("buy")) | said)
    assert (rig.status().buy.resting, rig.of(WindowOpened)[0].cause) == (0, "removal")
    assert rig.wait(1).serve().sizes() == BOTH
    assert verdict(rig).verdict == "met"


def test_a_rejection_after_a_replace_ends_the_order(rig):
    rig.wait(60).feed("100.20")
    rig.serve().tell(rig.remove(rig.order("buy")) | {150: 8, 39: 8})
    assert (rig.status().buy.resting, rig.serve().sizes()) == (0, BOTH)


@pytest.mark.parametrize("said", [{150: 9, 39: 9}, {636: "N"}, {40: 4}, {59: 3}, {1: "CLIENT"}])
def test_an_order_out_of_the_book_is_cancelled_before_its_side_is_quoted_anew(rig, said):
    rig.wait(60).tell(rig.report(rig.order("buy"), "D") | said)
    assert (rig.status().buy.resting, rig.kinds(), rig.alerts()) == (0, ["F"], ["order_held"])
    assert rig.serve().sizes() == BOTH


@pytest.mark.parametrize(
    "said", [{150: "Z"}, {39: "Z"}, {150: 4}, {151: 0}, {151: 900}, {39: 2}, {150: "I", 39: 4}]
)
def test_a_doubtful_report_ends_presence_until_a_status_answer_settles_it(rig, said):
    rig.wait(60).tell(rig.report(rig.order("buy"), "D") | said)
    assert (rig.status().buy.resting, rig.kinds(), rig.alerts()) == (0, ["H"], ["doubtful_report"])
    assert rig.engine.desk.posts["BOND"].blotter.exposure("buy") >= 300
    assert rig.serve().sizes() == BOTH
    assert rig.status().buy.resting == 300


def test_an_exchange_whose_every_acknowledgement_is_doubtful_ends_in_a_halt(make):
    rig = make(gateway={"status_requests": False}).log_on()
    assert refuse_all(rig, 120, lambda request: rig.tell(rig.do(request) | {39: "Z"})) < 20
    assert rig.of(Halted)[0].reason == "rejects"


@pytest.mark.parametrize("life", ["fill", "pending", "suspended", "unknown"])
def test_a_written_off_order_that_shows_life_is_known_again_and_cancelled(make, life):
    rig = make().log_on()
    rig.answering = False
    bid, offer = rig.take()
    rig.tell(rig.do(offer)).wait(3.1).serve()  # the cancel meets "unknown order"
    assert rig.sizes() == BOTH
    rig.wait(1).do(bid)
    first = next(order for order in rig.book.values() if order.client_id == bid[11])
    said = {"pending": {150: "A", 39: "A"}, "suspended": {150: 9, 39: 9}, "unknown": {150: "Z"}}
    rig.tell(rig.fill(first, 100) if life == "fill" else rig.report(first, "0") | said[life])
    assert rig.serve().sizes() == BOTH
    rig.obey("kill")
    assert (rig.serve().book, rig.status().bought) == ({}, 100 * (life == "fill"))


def test_an_order_that_lives_on_after_its_end_is_cancelled_and_earns_nothing(rig):
    order = rig.wait(60).order("buy")
    rig.tell(rig.report(order, "4") | {39: 4, 151: 0}).serve()
    rig.wait(60).tell(rig.fill(order, 10))
    assert (rig.status().buy.resting, rig.serve().sizes()) == (300, BOTH)


def test_the_id_that_a_restatement_gives_is_used(rig):
    rig.tell(rig.report(rig.order("buy"), "D") | {37: "NEW"}).obey("kill")
    assert [cancel[37] for cancel in rig.take() if cancel[54] == "1"] == ["NEW"]


def test_a_bust_that_puts_the_order_back_leaves_no_second_bid(make):
    rig = make(quoting=KEEP_GOING).quoting()
    order = rig.order("buy")
    fill = rig.hit("buy", 300)
    rig.serve().wait(60)
    order.filled, rig.book[order.number] = 0, order
    rig.tell(rig.undo(fill) | {39: 0, 14: 0, 151: 300})
    assert (rig.serve().sizes(), rig.status().position) == (BOTH, 1000)


def test_an_order_that_works_again_with_no_word_of_a_bust_is_not_forgotten(rig):
    order = rig.order("buy")
    rig.hit("buy", 300)
    order.filled, rig.serve().wait(60).book[order.number] = 0, order
    rig.tell(rig.report(order, "D")).serve().obey("kill")
    assert (rig.serve().book, rig.alerts()[0]) == ({}, "doubtful_report")


def test_an_order_that_expires_with_no_report_is_quoted_anew(rig):
    order = rig.wait(60).order("buy")
    rig.tell(rig.report(order, "D") | {59: 6, 126: f"{minsk('11:00'):%Y%m%d-%H:%M:%S}"})
    del rig.wait_until("10:59:59").book[order.number]
    assert (rig.wait(2).sizes(), verdict(rig).verdict) == (BOTH, "met")


def test_an_order_whose_cancels_go_unanswered_counts_only_once_it_is_proved(rig):
    rig.wait_until("15:45").answering = False
    rig.obey("kill")
    assert rig.wait_until("16:01").of(DayJudged)[-1].verdict.verdict == "failed"
    del rig.unread[2:]
    assert verdict(rig).verdict == "met"


def test_two_trades_that_share_an_id_are_corrected_apart(rig):
    fills = [rig.fill(rig.order(side), 10) | {17: "T1"} for side in ("buy", "sell")]
    rig.tell(*fills).serve().tell(*(rig.undo(fill, 4) for fill in fills))
    assert (rig.status().bought, rig.status().sold) == (4, 4)


def test_a_trade_on_the_wrong_side_halts(rig):
    rig.tell(rig.fill(rig.order("buy"), 10) | {54: 2})
    assert (rig.of(Halted)[0].reason, rig.status().position) == ("unreadable_report", 1000)


def test_a_bust_of_an_order_that_we_have_let_go_halts(rig):
    fill = rig.hit("buy", 300)
    rig.serve().wait_until("09:00", 29).log_on().tell(rig.undo(fill))
    assert rig.of(Halted)[0].reason == "unreadable_report"


def test_a_mass_cancel_by_someone_else_is_found_out(rig):
    rig.wait(60).book.clear()
    rig.say("r", {37: "M", 530: 7, 531: 7})
    assert rig.of(OrderGone)[0].at == minsk("10:01:00")
    assert (rig.status().buy.resting, rig.serve().sizes()) == (0, BOTH)


def test_a_market_halt_is_a_suspension_and_the_quotes_return(rig):
    rig.wait(3600).say("h", {336: "MAIN", 340: 1})
    rig.tell(*(rig.remove(order) | {378: 6} for order in list(rig.book.values())))
    assert refuse_all(rig, 600, lambda request: rig.tell(rig.refusal(request))) == 0
    rig.say("h", {336: "MAIN", 340: 2})
    assert (rig.serve().sizes(), verdict(rig).verdict, rig.of(BreachBegan)) == (BOTH, "met", [])


def test_the_quotes_return_when_the_instrument_resumes_in_a_halted_market(rig):
    rig.say("h", {340: 1})
    assert rig.serve().wait(600).sizes() == []
    rig.say("f", {55: "BOND", 326: 3})
    assert rig.serve().sizes() == BOTH


def test_life_in_an_order_of_ours_that_we_cannot_place_is_an_alert(rig):
    report = rig.report(rig.order("buy"), "0")
    rig.wait_until("10:30", 22).quoting().tell(report | {54: None, 60: rig.stamp()})
    assert rig.alerts()[-1] == "doubtful_report"


def test_another_modes_suspension_excuses_nothing(make):
    rig = make(instrument_defaults={"mode": "MAIN"}).quoting()
    rig.say("f", {55: "BOND", 336: "REPO", 326: 2})
    rig.obey("kill")
    assert verdict(rig).verdict == "failed"


@pytest.mark.parametrize(
    "told", [{103: 2}, {103: 99, 58: "Clearing in progress"}, {58: "Торги приостановлены"}, "j"]
)
def test_a_pause_is_waited_out_however_it_is_told(make, told):
    def refusal(request):
        if told == "j":
            rig.say("j", {372: "D", 379: request[11], 380: 4})
        else:
            rig.tell(rig.refusal(request) | told)

    rig = make().log_on()
    assert refuse_all(rig, 120, refusal) < 70
    assert (rig.serve().wait(6).sizes(), rig.of(Halted)) == (BOTH, [])
    assert rig.alerts().count("exchange_paused") == 1


@pytest.mark.parametrize(
    ("kind", "pause", "end"), [("h", {340: 3}, {340: 2}), ("f", {326: 18}, {326: 17})]
)
def test_bare_refusals_are_a_pause_only_while_one_is_announced(make, kind, pause, end):
    def refusal(request):
        rig.tell(rig.refusal(request))

    rig = make().log_on()
    rig.say(kind, {55: "BOND"} | pause)
    assert refuse_all(rig, 400, refusal) < 200
    assert (rig.of(Halted), rig.alerts().count("exchange_paused")) == ([], 1)
    assert rig.status().breaches == 2
    rig.say(kind, {55: "BOND"} | end)
    refuse_all(rig, 120, refusal)
    assert [halted.reason for halted in rig.of(Halted)] == ["rejects"]


@pytest.mark.parametrize(
    "told", [{103: 16}, {58: "Price is out of the band"}, {58: "Цена вне коридора"}]
)
def test_a_narrow_band_is_found_and_the_other_side_stays(make, told):
    rig = make().log_on()
    below = lambda request: Decimal(request[44]) < Decimal("99.80")  # noqa: E731
    refuse_all(rig, 700, lambda request: rig.tell(rig.refusal(request) | told), below)
    assert Decimal("99.80") <= rig.order("buy").price < 100
    assert (rig.order("sell").price, rig.of(Halted)) == (Decimal("100.59"), [])
    assert len([m for m in rig.sent if m.get(54) == "2"]) == 1
    assert "F" not in {message[35] for message in rig.sent}


def test_a_band_that_no_bid_fits_halts_nothing_and_is_tried_again(make):
    rig = make().log_on()
    refusal = lambda request: rig.tell(rig.refusal(request) | {103: 16})  # noqa: E731
    assert refuse_all(rig, 120, refusal, lambda request: request[54] == "1") < 50
    assert (rig.sizes(), rig.alerts().count("price_band")) == ([("sell", 300)], 2)
    assert rig.serve().wait(31).sizes() == BOTH


def show(rig, bids, offers, sent=None):
    entries = [("0", level) for level in bids] + [("1", level) for level in offers]
    text = "\x01".join(
        f"269={side}\x01270={price}\x01271={size}" for side, (price, size) in entries
    )
    head = {52: sent or rig.stamp(), 55: "BOND"}
    rig.say("W", head | {268: f"{len(entries)}\x01{text}" if entries else 0})


@pytest.fixture
def fed(make):
    rig = make(gateway={"market_data": True}, quoting=KEEP_GOING).log_on()
    show(rig, [("98", 50)], [("102", 50)])
    return rig.serve().wait(1)


def test_our_own_old_prices_in_lagging_market_data_are_not_other_peoples(fed):
    def ours(side):
        return [(fed.order(side).price, 300)]

    sent_before, lagging = len(fed.sent), (ours("buy"), ours("sell"))
    for _ in range(10):
        show(fed, [*lagging[0], ("98.30", 50)], [*lagging[1], ("102.30", 50)])
        lagging = ours("buy"), ours("sell")
        fed.serve().wait(0.05)
    moves = [(message[35], message[44]) for message in fed.sent[sent_before:]]
    assert sorted(moves) == [("G", "100.89"), ("G", "99.71")]


def test_a_book_that_lay_unread_through_a_freeze_still_shows_our_old_prices_as_ours(fed):
    old = [(fed.order("buy").price, 300), ("98.30", 50)], [("102.30", 50)]
    show(fed, [("97", 50)], [("101", 50)])
    stamp = fed.serve().stamp()
    fed.seconds += 25
    fed.hit("sell", 1)
    show(fed, *old, sent=stamp)
    assert fed.engine.desk.posts["BOND"].reference.book[0] == Decimal("98.30")


def test_a_one_sided_book_is_never_bid_through(fed):
    fill = fed.fill(fed.order("buy"), 300)
    show(fed, [], [("98.50", 5000)])
    sent_before = len(fed.sent)
    fed.tell(fill).serve().wait(3)
    bids = [Decimal(m[44]) for m in fed.sent[sent_before:] if m[35] in "DG" and m[54] == "1"]
    assert bids and max(bids) < Decimal("98.50")


@pytest.mark.parametrize("by", ["id", "number", "Y"])
def test_a_refused_subscription_is_asked_for_again_ever_more_slowly(make, by):
    rig = make(gateway={"market_data": True}).log_on()
    rig.answering = False
    for _ in range(200):
        for request in (message for message in rig.take() if message[35] == "V"):
            named = {
                "id": {379: request[262]},
                "number": {45: request[34]},
                "Y": {262: request[262]},
            }
            rig.say("Y" if by == "Y" else "j", named[by] | {58: "throttled"})
        rig.wait(0.1)
    assert [round(m["at"]) for m in rig.sent if m[35] == "V"] == [0, 1, 3, 7, 15]
    assert rig.alerts().count("subscription_refused") == 1
