"""`mmbot bond`: the exchange's conventions, and every refusal."""

import pytest

from tests.support import bonds as made
from tests.support.bonds import AMORTISING, PLAIN, after, bond, schedule, write, write_board
from tests.support.command_line import mmbot


@pytest.fixture
def ask(tmp_path):
    def ask(its, *options, schedules=()):
        files = [write(tmp_path / f"{n}.json", **each) for n, each in enumerate(schedules)]
        given = [word for file in files for word in ("--schedule", file)]
        board = write_board(tmp_path, its)
        return mmbot("bond", its[0]["SECID"], "--reference", board, "--json", *given, *options)

    return ask


def payments(answer):
    return [(due["date"], float(due["amount"])) for due in answer["payments"]]


def by_day(dues):
    days = sorted({day for day, _ in dues})
    return [(str(day), round(sum(due for d, due in dues if d == day), 2)) for day in days]


def refusal(result):
    assert (result.status, result.out) == (2, "")
    return " ".join(result.err.split())


def test_a_plain_bond_has_the_exchanges_figures(ask, tmp_path):
    its = bond()
    answer = ask(its, "--curve", made.write_curve(tmp_path)).json
    percent, days = its[1]["EFFECTIVEYIELD"], its[1]["DURATION"]
    assert (answer["price"], answer["accrued"]) == ("97.5", "49.97")
    assert (float(answer["yield"]), answer["duration_days"]) == (percent, days)
    assert answer["yield_date"] == str(after(940))
    assert answer["g_spread_bp"] == round(100 * percent - 10_000 * made.curve_fraction(days))
    costs = [made.oracle_cost_over_curve(PLAIN, answer["z_spread_bp"] + d) for d in (0.5, -0.5)]
    assert costs[0] < 975 + 49.97 < costs[1]


def test_a_yield_gives_the_price(ask):
    price = (made.oracle_cost(PLAIN, 16.125) - 49.97) / 10
    assert ask(bond(), "--yield", "16,125").json["price"] == f"{price:.4f}"


TO_OFFER = [*PLAIN[:2], (after(215), 1000)]
ODD_END = [*PLAIN[:6], (after(950), 1003.29)]  # ten days at 12%
ON_COUPON = [*((after(182 * n), 29.92) for n in (1, 2)), (after(364), 500)]


@pytest.mark.parametrize(
    ("dues", "columns"),
    [
        (TO_OFFER, {"OFFERDATE": after(215), "BUYBACKDATE": after(212)}),
        (TO_OFFER, {"PUTOPTIONDATE": after(215), "BONDTYPE": "Фикс с неизвестным купоном"}),
        (PLAIN, {"OFFERDATE": after(-5), "BUYBACKDATE": after(940)}),
        (PLAIN, {"BONDTYPE": "Облигация с фиксированным (известным) купоном"}),
        (ODD_END, {"MATDATE": after(950)}),
        (
            ON_COUPON,
            {"NEXTCOUPON": after(0), "MATDATE": after(364), "ACCRUEDINT": 0}
            | {"COUPONVALUE": 29.92, "FACEVALUEONSETTLEDATE": 500},
        ),
    ],
)
def test_a_row_gives_its_payments(ask, dues, columns):
    answer = ask(bond(payments=dues, **columns)).json
    assert (payments(answer), answer["warnings"]) == (by_day(dues), [])


@pytest.mark.parametrize(
    ("board", "published", "days", "accrued"),
    [
        ("TQCB", 49.97, 29, "59.51"),  # 1000 * 12% * 181 / 365
        ("TQCB", 49.97, 30, "0.00"),
        ("TQCB", 49.97, 41, "3.62"),
        ("TQCB", 49.97, -8, "47.34"),
        ("TQOB", 49.98, -8, "47.35"),  # 59.84 * 144 / 182
        ("TQCB", 49.98, -8, "47.35"),  # the exchange's figure shows that it takes the other rule
    ],
)
def test_interest_accrues_by_the_boards_rule(ask, board, published, days, accrued):
    answer = ask(bond(BOARDID=board, ACCRUEDINT=published), "--settlement", after(days)).json
    assert answer["accrued"] == accrued
    assert payments(answer) == by_day([due for due in PLAIN if due[0] > after(days)])


@pytest.mark.parametrize(
    ("its", "days", "reason"),
    [
        (bond(ACCRUEDINT=0), 1, "follows no known rule"),
        (bond(payments=ODD_END, MATDATE=after(950)), 31, "periods are uneven"),
        (bond(payments=TO_OFFER, OFFERDATE=after(215)), 215, "known payments end on"),
        (bond(), -153, "no coupon period"),
    ],
)
def test_a_settlement_day_that_the_row_does_not_cover_is_refused(ask, its, days, reason):
    assert ask(its).json["accrued"] == f"{its[0]['ACCRUEDINT']:.2f}"
    assert reason in refusal(ask(its, "--settlement", after(days)))


@pytest.mark.parametrize(
    ("its", "reason", "remedy"),
    [
        (bond(COUPONVALUE=0), "floater", "by price"),
        (bond(COUPONPERCENT=None), "floater", "by price"),
        (bond("SU29007RMFS0"), "floats", "by price"),
        (bond("SU52004RMFS7"), "indexed", "by price"),
        (bond(FACEVALUE=999.5), "indexed", "by price"),
        (bond(FACEUNIT="USD"), "'USD', not roubles", "by price"),
        (bond(CURRENCYID="CNY"), "'CNY', not roubles", "by price"),
        (bond(MATDATE="0000-00-00"), "no maturity", "by price"),
        (bond(published={"YIELDDATETYPE": "MBS"}), "mortgages", "by price"),
        (bond(published={"YIELDDATE": after(212)}), "yield runs to", "by price"),
        (bond(BONDTYPE="Флоатер"), "floats", "by price"),
        (bond(BONDTYPE="Новое слово"), "calls it 'Новое слово'", "by price"),
        (
            bond(BONDTYPE="Фикс с известным купоном", COUPON_DETAILS="Ключевая ставка"),
            "floats",
            "by price",
        ),
        (bond(BONDTYPE="Амортизируемая облигация"), "amortises", "schedule"),
        (bond(BONDTYPE="Фикс с неизвестным купоном"), "not set yet", "schedule"),
        (bond(BUYBACKDATE=after(212)), "may be reset", "schedule"),
        (bond(payments=AMORTISING), "but the exchange has", "schedule"),
        (bond(payments=AMORTISING, price=100), "but the exchange has", "schedule"),
        (bond(published={"EFFECTIVEYIELD": 13.5}), "but the exchange has", "schedule"),
        (bond(published=None), "no yield and duration", "schedule"),
        (bond(COUPONPERIOD=0), "lacks its coupon's dates", "schedule"),
        (bond(NEXTCOUPON=after(400)), "but the exchange has", "schedule"),
        (bond(NEXTCOUPON="soon"), "NEXTCOUPON: 'soon'", "save the board"),
        (bond(COUPONVALUE=1e300), "COUPONVALUE", "save the board"),
        (bond(MATDATE=after(-1)), "known payments end on", "save the board"),
    ],
)
def test_a_row_that_cannot_be_trusted_is_refused_with_a_remedy(ask, its, reason, remedy):
    text = refusal(ask(its, "--yield", "15"))
    assert reason in text
    assert remedy in text


def test_without_a_published_yield_the_last_trade_is_the_check_and_the_price(tmp_path):
    (row, answer), (other, its_answer) = bond(price=98), bond("OTHER", AMORTISING, 98)
    trades = [
        {key: each[key] for key in ("SECID", "BOARDID", "DURATION")}
        | {"LAST": 98, "YIELD": round(each["EFFECTIVEYIELD"], 2)}
        for each in (answer, its_answer)
    ]
    board = write_board(tmp_path, (row, None), (other, None), marketdata=trades)
    plain, amortising = mmbot("bond", "--reference", board, "--json").json["bonds"]
    assert (plain["price"], float(plain["yield"])) == ("98", answer["EFFECTIVEYIELD"])
    assert (amortising["priced"], amortising["cause"]) == (False, "not_reproduced")


@pytest.mark.parametrize(
    ("its", "doubt"),
    [
        (bond(payments=[PLAIN[0], (after(100), 1000)], OFFERDATE=after(100)), "70 days into"),
        (bond(payments=TO_OFFER, OFFERDATE=after(215), BUYBACKPRICE=95), "offer is at 95"),
        (bond(payments=TO_OFFER, OFFERDATE=after(215), BUYBACKDATE=after(30)), "may be reset"),
        (bond(CALLOPTIONDATE=after(212)), "may call it"),
    ],
)
def test_what_the_exchanges_convention_passes_over_is_said(ask, its, doubt):
    (warning,) = ask(its).json["warnings"]
    assert doubt in warning


def test_a_schedule_that_the_board_contradicts_needs_the_exchanges_yield(ask):
    its = bond(published=None, COUPONVALUE=64.82, COUPONPERCENT=13)
    assert "59.84 in the schedule" in refusal(ask(its, schedules=[schedule()]))


@pytest.mark.parametrize(("days", "warned"), [(29, False), (30, True)])
def test_a_row_whose_coupon_has_been_paid_brings_a_warning(ask, days, warned):
    assert ("BOND: the coupon" in ask(bond(), "--settlement", after(days)).err) == warned


def test_a_curve_may_be_typed_as_a_table_with_spaces(ask, tmp_path):
    record, path = made.curve_record(), tmp_path / "curve.csv"
    path.write_text(f" {' , '.join(record)}\n{', '.join(map(str, record.values()))}\n")
    assert (
        ask(bond(), "--curve", path).json == ask(bond(), "--curve", made.write_curve(tmp_path)).json
    )


def test_a_schedule_mends_an_amortising_row_whole_or_in_pages(ask):
    its, coupons = bond(payments=AMORTISING), made.AMORTISING_COUPONS
    pages = [schedule(coupons=coupons[4:], repaid=[]), schedule(coupons=coupons[:5])]
    for schedules in ([schedule()], pages):
        answer = ask(its, schedules=schedules).json
        assert float(answer["yield"]) == its[1]["EFFECTIVEYIELD"]
        assert payments(answer) == by_day(AMORTISING)
    later = ask(its, "--settlement", after(586), schedules=pages).json
    assert (later["face_value"], later["accrued"]) == ("500", "1.64")  # 500 * 12% * 10 / 365


def test_a_schedule_runs_to_its_next_offer_though_later_coupons_are_unset(ask):
    coupons = [(day, due if day < after(215) else None) for day, due in made.AMORTISING_COUPONS]
    offers = [(after(33), 100, "Оферта (отменено)"), (after(215), 100, "Оферта")]
    answer = ask(bond(published=None), schedules=[schedule(coupons=coupons, offers=offers)]).json
    assert (answer["price"], payments(answer)) == ("97", by_day(TO_OFFER))


COUPONS = made.AMORTISING_COUPONS


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (schedule(coupons=COUPONS[:-1]), "cut off"),
        (schedule(repaid=[(after(576), 500)]), "cut off"),
        (schedule(coupons=COUPONS[:5], repaid=[(after(394), 1000)]), "cut off"),
        (schedule(coupons=COUPONS[:4] + COUPONS[5:]), "does not start on"),
        (schedule(coupons=COUPONS[3:]), "does not start on"),
        (schedule(coupons=[*COUPONS, (after(212), 1)]), "does not start on"),
        (schedule(coupons=[*COUPONS[:-1], (after(940), None)]), "is not set yet"),
        (schedule(repaid=[(after(940), 500)]), "repays 500"),
        (schedule(repaid=[]), "lacks coupons or repayments"),
        (schedule(offers=[(after(215), 95, "Оферта")]), "offer is at 95"),
        (schedule("OTHER"), "not its own"),
        (schedule(coupons=[(after(30), "many")]), "coupons row 1: VALUE: 'many'"),
    ],
)
def test_a_schedule_that_is_not_whole_is_refused(ask, given, reason):
    assert reason in refusal(ask(bond(published=None), schedules=[given]))


def test_a_schedule_must_give_the_exchanges_yield_too_and_mends_no_floater(ask):
    assert "but the exchange has" in refusal(ask(bond(), schedules=[schedule()]))
    floater = bond(payments=AMORTISING, COUPONVALUE=0)
    assert "floater" in refusal(ask(floater, schedules=[schedule()]))


def test_a_whole_board_lists_each_bond_once_and_a_damaged_row_spoils_no_other(tmp_path):
    bonds = [bond(), bond(BOARDID="SPOB", ACCRUEDINT=0), bond("BAD", FACEVALUE="x")]
    board = write_board(tmp_path, *bonds, bond("TWICE"), bond("TWICE", PREVPRICE=1))
    listed = mmbot("bond", "--reference", board, "--json").json["bonds"]
    assert [(b["symbol"], b["priced"]) for b in listed] == [
        ("BOND", True),
        ("BAD", False),
        ("TWICE", False),
    ]
    assert listed[0]["accrued"] == "49.97"
    table = mmbot("bond", "--reference", board, "--curve", made.write_curve(tmp_path))
    assert f"{bonds[0][1]['EFFECTIVEYIELD']:.2f}" in table.out
    assert "1 of 3 priced" in table.out
    assert max(map(len, table.out.splitlines())) <= 80
    one = mmbot("bond", "имя bond", "--reference", board).prose
    assert "Accrued 49.97, so that one costs 1,024.97" in one


def test_the_latest_curve_of_a_history_is_taken_and_an_old_one_is_remarked_on(ask, tmp_path):
    records = [made.curve_record("2026-11-02"), made.curve_record("2026-11-01", B1=900)]
    result = ask(bond(), "--curve", write(tmp_path / "history.json", params=records))
    assert "the curve is of 2026-11-02" in result.err
    assert result.json == ask(bond(), "--curve", made.write_curve(tmp_path)).json


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["NONE"], "there is no bond 'NONE'"),
        (["BOND", "--price", "99", "--yield", "12"], "not both"),
        (["BOND", "--price", "nan"], "--price: 'nan' is not a number"),
        (["BOND", "--price", "0"], "check the price"),
        (["BOND", "--board", "TQOB"], "has it on TQCB, not on TQOB"),
        (["BOND", "--curve", "board.json"], "params block"),
        (["BOND", "--schedule", "board.json"], "coupons block"),
        (["BOND", "--curve", "curve.json"], "G9 is missing"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, options, reason):
    monkeypatch.chdir(tmp_path)
    made.write_curve(tmp_path, G9=None)
    assert reason in refusal(mmbot("bond", "--reference", write_board(tmp_path, bond()), *options))
