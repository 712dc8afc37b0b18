"""What `assess` makes of reports that are unusual, late or contradictory. The window is 5 min."""

import pytest

from tests.support.fix_log import BID, DESK, OFFER, assess, line, quotes

FILL = f"{BID} 17=T1 150=F 39=2 32=300 31=99.41 14=300 151=0"


def short(answer, day=0):
    """The day's breaches."""
    breaches = answer["days"][day]["breaches"]
    return [(each["fault"], each["start"][11:16], each["end"][11:16]) for each in breaches]


def verdicts(answer):
    return [day["verdict"] for day in answer["days"]]


def remarked(answer):
    return [remark["place"].rpartition(" ")[2] for remark in answer["remarks"]]


@pytest.mark.parametrize(
    "report",
    [
        "150=8 39=8 151=0",
        "150=9 39=9 151=300",
        "150=3 39=3 151=300",
        "150=C 39=C 151=0",
        "150=B 39=B 151=0",
        "150=D 39=4 151=0",
        "150=5 39=4 151=0",
        "150=D 39=0 151=300 636=N",
        "150=D 39=0 151=300 40=4",
        "150=D 39=0 151=300 336=REPO",
        "150=D 39=0 151=300 1=CLIENT",
        "150=I 39=9 151=300",
        "150=6 39=4 151=0",
    ],
)
def test_an_order_that_stops_working_is_a_removal_with_its_window(tmp_path, report):
    answer = assess(tmp_path, quotes() + line("11:00", f"{report} {BID} 17=3 14=0"))
    assert short(answer) == [("buy", "11:05", "16:00")]


@pytest.mark.parametrize(
    "report",
    [
        "150=Z 39=0 151=300",
        "150=D 39=Z 151=300",
        "150=4 39=0 151=300",
        "150=D 39=0 151=0",
        "150=D 39=2 151=300",
        "150=D 39=0 151=400 38=300",
        "150=A 39=A 151=300",
        "150=D 39=0 151=300 54=2",
    ],
)
def test_a_doubtful_report_is_a_remark_and_no_presence_until_good_news(tmp_path, report):
    doubt = line("11:00", f"{report} {BID} 17=3 14=0")
    answer = assess(tmp_path, quotes() + doubt + line("12:00", f"{BID} 150=I 39=0 14=0 151=300"))
    assert (short(answer), remarked(answer)) == ([("buy", "11:05", "12:00")], ["3"])


@pytest.mark.parametrize("said", ["41=b 37=NONE 39=8 102=1", "37=B 39=4", "41=NONE 37=B 39=C"])
def test_an_order_that_the_exchange_no_longer_has_is_gone_since_it_was_last_seen(tmp_path, said):
    denied = line("15:59", f"11=c {said} 434=1", "9")
    answer = assess(tmp_path, quotes() + denied)
    assert (short(answer), remarked(answer)) == ([("buy", "10:05", "16:00")], ["3"])


@pytest.mark.parametrize(("mode", "gone"), [("", 1), ("336=MAIN", 1), ("336=REPO", 0)])
def test_a_mass_cancel_with_no_report_on_each_order_ends_those_of_its_mode(tmp_path, mode, gone):
    answer = assess(tmp_path, quotes() + line("11:00", f"11=m 37=M 531=7 54=2 {mode}", "r"))
    assert short(answer) == [("sell", "11:05", "16:00")] * gone


def test_a_bond_may_go_by_its_security_id(tmp_path):
    answer = assess(tmp_path, quotes() + line("11:00", f"55=[N/A] 48=BOND {FILL}"))
    assert answer["days"][0]["bought"] == 300


def test_a_fill_that_the_total_does_not_count_is_a_remark(tmp_path):
    fills = (line("11:00", f"17={id} 39=1 32=9 14=9 151=291 {FILL}") for id in "AB")
    answer = assess(tmp_path, quotes() + "".join(fills))
    assert (answer["days"][0]["bought"], remarked(answer)) == (18, ["4"])


def test_a_restatement_gives_the_id_by_which_the_order_is_removed(tmp_path):
    restated = line("11:00", f"37=N {BID} 17=3 150=D 39=0 14=0 151=300")
    answer = assess(tmp_path, quotes() + restated + line("12:00", "37=N 17=4 150=4 39=4 151=0"))
    assert short(answer) == [("buy", "12:05", "16:00")]


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (2, 1, 0), (1, 0, 2)])
def test_a_chain_of_corrections_is_followed_in_any_order(tmp_path, order):
    reports = [
        FILL,
        f"{BID} 17=C1 19=T1 150=G 39=4 32=200 14=200 151=0",
        f"{BID} 17=C2 19=C1 150=G 39=4 32=100 14=100 151=0",
    ]
    answer = assess(tmp_path, quotes() + "".join(line("11:00", reports[n]) for n in order))
    assert (answer["days"][0]["bought"], verdicts(answer)) == (100, ["failed"])


@pytest.mark.parametrize(
    ("stamp", "breaches"),
    [("", []), ("60=20261221-11:00:00", [("buy", "11:00", "12:00")])],
    ids=["until then the side was released", "with the trade's stamp it never was"],
)
def test_a_bust_puts_the_order_back_from_when_it_came(tmp_path, stamp, breaches):
    bust = line("12:00", f"{stamp} {BID} 17=H 19=T1 150=H 39=0 14=0 151=300")
    answer = assess(tmp_path, quotes() + line("11:00", FILL) + bust)
    assert (short(answer), answer["days"][0]["bought"]) == (breaches, 0)


def test_two_trades_that_share_an_id_are_corrected_apart(tmp_path):
    fills = (f"{o} 17=T1 150=F 39=1 32=10 31=100 14=10 151=290" for o in (BID, OFFER))
    changes = (f"{o} 17=C1 19=T1 150=G 39=1 32=4 31=100 14=4 151=296" for o in (BID, OFFER))
    log = quotes() + "".join(line("11:00", report) for report in (*fills, *changes))
    (day,) = assess(tmp_path, log)["days"]
    assert (day["bought"], day["sold"]) == (4, 4)


@pytest.mark.parametrize("second", ["14=30 151=270", "", "11=o 37=O 39=2 14=20 151=0"])
def test_an_id_that_is_used_again_is_counted_with_a_remark(tmp_path, second):
    fill = f"{BID} 17=7 150=F 39=1 31=99.41"
    first = line("11:00", f"{fill} 32=10 14=10 151=290")
    answer = assess(tmp_path, quotes() + first + line("14:00", f"{second} {fill} 32=20") + first)
    assert (answer["days"][0]["bought"], remarked(answer)) == (30, ["4"])


@pytest.mark.parametrize(("change", "bought"), [("150=H 14=0", 50), ("150=G 32=40 14=40", 90)])
def test_an_id_that_is_used_again_after_its_trade_was_amended_is_counted(tmp_path, change, bought):
    first = line("11:00", f"39=1 32=100 14=100 151=200 {FILL}")
    log = first + line("12:00", f"{change} {BID} 17=C 19=T1 39=1")
    log += line("13:00", f"39=1 32=50 14={bought} 151={300 - bought} {FILL}")
    resent = line("13:01", f"60=20261221-11:00:00 39=1 32=100 14=100 151=200 {FILL}")
    assert assess(tmp_path, quotes() + log + resent)["days"][0]["bought"] == bought


def test_a_bust_under_a_name_that_we_lack_is_of_the_trade_that_the_total_has_lost(tmp_path):
    bust = line("12:00", f"{BID} 17=H 19=OTHER 150=H 39=4 14=0 151=0")
    answer = assess(tmp_path, quotes() + line("11:00", FILL) + bust)
    assert (answer["days"][0]["bought"], verdicts(answer)) == (0, ["failed"])


def test_a_restatement_that_gives_only_the_new_size_is_believed(tmp_path):
    cut = line("11:00", f"{BID} 17=3 150=D 39=0 38=100")
    assert short(assess(tmp_path, quotes() + cut)) == [("buy", "11:00", "16:00")]


@pytest.mark.parametrize(("shown", "breaches"), [(300, []), (299, [("buy", "10:00", "16:00")])])
def test_only_what_an_iceberg_shows_is_a_quote(tmp_path, shown, breaches):
    fill = line("11:00", f"39=1 32=100 38=900 14=100 151=800 {FILL}")
    assert short(assess(tmp_path, quotes(f"38=900 151=900 111={shown}") + fill)) == breaches


BARRED = ["18=S", "18=G", "110=300", "423=9", "168=20261221-17:00:00"]


@pytest.mark.parametrize("kind", [*BARRED, "111=0"])
def test_an_acknowledgement_need_not_repeat_what_bars_the_order(tmp_path, kind):
    request = line("10:00", f"{kind} 55=BOND 54=2 11=s 38=300 44=100.59 40=2", "D")
    answer = assess(tmp_path, request + quotes(offer="40=2 59=0"))
    assert short(answer) == [("sell", "10:00", "16:00")]


def test_padding_bars_no_order(tmp_path):
    assert verdicts(assess(tmp_path, quotes("110=0 111=0", "110=1 423=1 18=6"))) == ["met"]


@pytest.mark.parametrize("kind", ["40=4 99=95", "40=P", "59=3", "59=4", "59=7", "59=2", *BARRED])
@pytest.mark.parametrize("said_in", ["request", "report"])
def test_an_order_that_cannot_rest_is_no_quote(tmp_path, kind, said_in):
    request = line("10:00", f"{kind} 55=BOND 54=2 11=s 38=300 44=100.59 40=2", "D")
    log = request + quotes() if said_in == "request" else quotes(offer=kind)
    assert short(assess(tmp_path, log)) == [("sell", "10:00", "16:00")]


def test_a_market_orders_fills_count(tmp_path):
    market = "55=BOND 54=1 11=m 37=M 40=1 38=50"
    log = line("11:00", f"{market} 17=3 150=0 39=0 14=0 151=50")
    log += line("11:00", f"{market} 17=4 150=F 39=2 32=50 31=101 14=50 151=0")
    answer = assess(tmp_path, quotes() + log)
    assert (verdicts(answer), answer["days"][0]["bought"]) == (["met"], 50)


@pytest.mark.parametrize(
    ("until", "second_day"),
    [
        ("59=1", []),
        ("59=6 432=20261222", []),
        ("59=6 126=20261222-12:00:00", [("buy", "12:05", "16:00")]),
        ("126=20261222-12:00:00", [("buy", "12:05", "16:00")]),
        ("59=6 432=20261221", [("buy", "10:00", "16:00")]),
        ("59=0", [("buy", "10:00", "16:00")]),
    ],
)
def test_an_order_outlives_the_day_only_if_it_says_so(tmp_path, until, second_day):
    cancels = (line("17:00", f"{o} 17=9 150=4 39=4 14=0 151=0", day=22) for o in (BID, OFFER))
    answer = assess(tmp_path, quotes(until, "59=1") + "".join(cancels))
    assert (short(answer, 0), short(answer, 1)) == ([], second_day)


def test_a_bust_on_the_next_day_comes_off_the_trades_day_and_rests_nothing(tmp_path):
    bust = line("09:00", f"{BID} 17=H 19=T1 150=H 39=0 14=0 151=300", day=22)
    answer = assess(tmp_path, quotes() + line("11:00", FILL) + bust)
    assert [day["bought"] for day in answer["days"]] == [0, 0]
    assert ("buy", "10:00", "16:00") in short(answer, 1)


def test_a_fill_that_only_a_total_shows_is_booked_and_earns_no_presence(tmp_path):
    cancelled = line("15:59", f"11=c 41=b {BID} 17=3 150=4 39=4 14=100 151=0")
    answer = assess(tmp_path, quotes() + cancelled)
    assert (answer["days"][0]["bought"], short(answer)) == (100, [("buy", "10:05", "16:00")])


@pytest.mark.parametrize(
    ("news", "verdict"),
    [
        (("55=BOND 326=2 336=MAIN", "f"), "met"),
        (("55=BOND 326=2 336=REPO", "f"), "failed"),
        (("340=1 336=MAIN", "h"), "met"),
        (("340=1 336=REPO", "h"), "failed"),
        (("340=3 336=MAIN", "h"), "failed"),
    ],
)
def test_only_a_halt_of_our_own_mode_excuses(tmp_path, news, verdict):
    removed = line("11:00", f"{BID} 17=3 150=4 39=4 14=0 151=0 378=6")
    assert verdicts(assess(tmp_path, quotes() + line("11:00", *news) + removed)) == [verdict]


def test_the_markets_reopening_does_not_end_the_instruments_own_suspension(tmp_path):
    log = line("11:00", "55=BOND 326=2", "f") + line("11:00", f"{BID} 17=3 150=4 39=4 151=0")
    log += line("12:00", "340=1", "h") + line("13:00", "340=2", "h")
    log += line("14:00", "55=BOND 326=3", "f")
    assert short(assess(tmp_path, quotes() + log)) == [("buy", "14:00", "16:00")]


def test_a_market_halt_with_no_word_of_its_end_excuses_only_its_own_day(tmp_path):
    later = line("17:00", f"{BID} 17=9 150=C 39=C 151=0", day=22)
    answer = assess(tmp_path, quotes() + line("11:00", "340=1", "h") + later)
    assert verdicts(answer) == ["met", "failed"]


@pytest.mark.parametrize("news", [("55=BOND 326=2", "f"), ("340=1", "h")])
def test_a_trade_ends_a_suspension_whose_end_was_never_told(tmp_path, news):
    log = line("11:00", *news) + line("11:00", f"{OFFER} 17=3 150=4 39=4 151=0")
    answer = assess(tmp_path, quotes() + log + line("12:00", FILL))
    assert (short(answer), remarked(answer)) == ([("sell", "12:00", "16:00")], ["5"])


def test_word_that_the_instrument_trades_ends_the_markets_halt_for_it(tmp_path):
    log = line("11:00", "340=1", "h") + line("11:00", f"{BID} 17=3 150=4 39=4 151=0")
    log += line("12:00", "55=BOND 326=3", "f")
    assert short(assess(tmp_path, quotes() + log)) == [("buy", "12:00", "16:00")]


@pytest.mark.parametrize(
    ("until", "later"), [("62=20261221-11:00:00", ""), ("", line("11:00", "297=4 54=1", "b"))]
)
def test_a_quote_ends_at_its_own_time_or_with_a_mass_acknowledgement(tmp_path, until, later):
    log = line("10:00", f"117=b 55=BOND 297=0 132=99.41 134=300 {until}", "AI")
    log += line("10:00", "117=s 55=BOND 297=0 133=100.59 135=300", "AI")
    answer = assess(tmp_path, log + later, DESK + '[gateway]\ndialect = "fix44-quotes"')
    assert short(answer) == [("buy", "11:05", "16:00")]
