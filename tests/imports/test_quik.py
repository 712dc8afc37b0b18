import re

import pytest

from tests.support.layouts import QUIK_ORDERS, QUIK_TRADES

ORDER = {
    "Номер": "1", "Дата": "21.12.2026", "Выставлена (время)": "10:00:00", "Код инструмента": "BOND",
    "Инструмент": "Выпуск 1", "Код класса": "TQCB", "Операция": "Купля", "Счет": "MM",
    "Цена": "99,41", "Кол-во": "30", "Остаток": "30", "Исполнено": "0", "Состояние": "Активна",
}  # fmt: skip
TRADE = {
    "Номер": "7", "Дата торгов": "21.12.2026", "Время": "11:00:00", "Заявка": "1",
    "Код бумаги": "BOND", "Операция": "Купля", "Цена": "99,41", "Кол-во": "10",
}  # fmt: skip
OFFER = {"Номер": "2", "Операция": "Продажа", "Цена": "100,59"}
HIT = {"Остаток": "20", "Исполнено": "10"}
GONE = {"Состояние": "Снята", "Снята (время)": "12:00:00"}


def table(header, usual, rows, without=()):
    titles = dict.fromkeys([*header.split(";"), *(title for row in rows for title in row)])
    titles = [title for title in titles if title not in without]
    cells = ([(usual | row).get(title, "") for title in titles] for row in rows)
    return "".join(";".join(line) + "\n" for line in [titles, *cells])


def orders(*rows, without=()):
    return table(QUIK_ORDERS, ORDER, [*rows, OFFER], without)


def trades(*rows, without=()):
    return table(QUIK_TRADES, TRADE, rows, without)


@pytest.fixture(autouse=True)
def in_lots_of_ten(officer):
    officer.desk('lot_size = 10\nmode = "TQCB"')


def first_breach(officer, *files):
    (day,) = officer.days(*files)
    return next((breach["start"][11:19] for breach in day["breaches"]), None)


@pytest.mark.parametrize(
    ("bid", "breach"),
    [
        ({}, None),
        ({"Снята (время)": "0:00:00", "Тип": "ЛРО", "Номер": "83 165 064 679"}, None),
        ({"Кол-во": "29", "Остаток": "29"}, "10:00:05"),
        ({"Снята (время)": "—", "Объем": "29 823,00", "Объем остатка": "29 823,00"}, None),
        (GONE, "12:05:00"),
        (GONE | {"Остаток": "0"}, "12:05:00"),
        (GONE | {"Снята (время)": "09:00:00", "Дата снятия": "22.12.2026"}, None),
        ({"Код класса": "PSOB"}, "10:00:05"),
        ({"Счет": "CLIENT"}, "10:00:05"),
        ({"Тип": "РРО"}, "10:00:05"),
        ({"Видимое кол-во": "0", "Выставлена (мкс)": "250,000"}, None),
        ({"Видимое кол-во": "29"}, "10:00:05"),
        ({"Цена": "0"}, "10:00:05"),
        ({"Время активации": "11:00:00"}, "10:00:05"),
        ({"Кол-во": "50", "Остаток": "40", "Исполнено": "10"}, None),
    ],
)
def test_orders_alone_are_read_where_no_fills_time_matters(officer, bid, breach):
    assert first_breach(officer, orders(bid)) == breach


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ([orders(HIT)], "give QUIK's table of trades too"),
        ([orders({"Кол-во": "90", "Остаток": "60", "Исполнено": "30"})], "table of trades too"),
        ([orders({}, without=["Остаток", "Исполнено"])], "may have fills"),
        ([orders(HIT), trades()], "row 2: the trades lack 100 of what order '1' traded"),
        ([orders(HIT), trades({"Дата торгов": "22.12.2026"})], "the trades lack 100"),
        ([orders({}), trades({"Заявка": "9"})], "no order '9' of the desk's rests"),
        ([orders(HIT), trades({"Время": "09:00:00"})], "no order '1' of the desk's rests"),
        ([orders(HIT | GONE), trades({"Время": "12:30:00"})], "does not agree"),
        ([orders(HIT | GONE), trades({"Кол-во": "11"})], "does not agree"),
        ([orders(HIT), trades({"Операция": "Продажа"})], "does not agree"),
        ([orders(HIT), trades({}), trades({"Кол-во": "5"})], "does not agree"),
        ([orders({}), orders({"Цена": "99,40"})], "does not agree"),
        ([orders({}), orders({"Выставлена (время)": "10:30:00"})], "does not agree"),
        ([orders(HIT), trades({}, without=["Заявка"])], "needs its own number and its order's"),
        ([trades({})], "it holds only trades"),
        ([orders({"Состояние": "Снята"})], "does not say when"),
        ([orders({}, without=["Состояние", "Снята (время)"])], "nothing says when"),
        ([orders(GONE | {"Снята (время)": "09:00:00"})], "cancelled before it is placed"),
        ([orders({"Состояние": "Исполнена"})], "do not agree"),
        ([orders({"Состояние": "Ждёт"})], "column Состояние: 'Ждёт' is not one of"),
        ([orders({"Код инструмента": "BОND."})], "is not BOND, but looks like it"),
        ([orders({"Цена": ""})], "price is missing"),
        ([orders({"Номер": "8,31651E+10"})], "a spreadsheet has rounded the number"),
        ([orders({}, without=["Дата"])], "its times have no date"),
        ([orders({}, without=["Код инструмента"])], "2 left out for instrument 'Выпуск 1'"),
        ([orders({"Объем": "2 982,30"})], "check lot_size and face_value"),
        ([orders({"Объем": "14 911,50"})], "check lot_size and face_value"),
        (
            [re.sub("Выставлена .время.(.*)Кол-во", r"Время выставления\1Количество", orders({}))],
            "lots or securities",
        ),
    ],
)
def test_tables_that_do_not_tell_the_whole_day_are_refused(officer, files, reason):
    assert reason in officer.refusal(*files)


def test_fill_starts_its_window_when_it_traded(officer):
    assert first_breach(officer, orders(HIT), trades({"Заявка": "1.0"})) == "11:05:00"


@pytest.mark.parametrize(("lots", "breach"), [("40", None), ("39", "11:05:00")])
def test_iceberg_shows_its_part_anew_while_it_lasts(officer, lots, breach):
    iceberg = {"Кол-во": lots, "Видимое кол-во": "30", "Исполнено": "10", "Остаток": ""}
    assert first_breach(officer, orders(iceberg), trades({})) == breach


def test_table_saved_later_outranks_one_saved_at_noon_in_either_order(officer):
    noon, close = orders({}), orders(GONE)
    assert first_breach(officer, noon, close) == first_breach(officer, close, noon) == "12:05:00"


def test_fill_is_kept_inside_its_order_when_one_table_lacks_microseconds(officer):
    bid = GONE | {"Выставлена (мкс)": "700000", "Кол-во": "50", "Исполнено": "20"}
    first, last = {"Время": "10:00:00"}, {"Номер": "8", "Время": "12:00:00", "Время (мкс)": "400"}
    (day,) = officer.days(orders(bid), trades(first, last))
    assert (day["bought"], day["breaches"][0]["start"][11:19]) == (200, "12:05:00")


def test_replace_to_a_wide_price_within_one_second_has_no_window(officer):
    wide = {"Номер": "0", "Выставлена (время)": "12:00:00", "Цена": "90"}
    assert first_breach(officer, orders(wide, GONE)) == "12:00:00"


def test_trade_with_ourselves_is_no_volume(officer):
    hit_offer = HIT | OFFER | {"Номер": "3"}
    other_side = {"Заявка": "3", "Операция": "Продажа"}
    (day,) = officer.days(orders(HIT, hit_offer), trades({}, other_side))
    assert (day["bought"], day["sold"], day["volume"]) == (100, 100, 0)


def test_day_with_only_another_instruments_orders_is_judged(officer):
    assert officer.verdicts(orders({}, {"Дата": "22.12.2026", "Код инструмента": "X"})) == [
        "met",
        "failed",
    ]


def test_date_may_be_in_the_files_name_and_active_orders_are_remarked_on(officer):
    result = officer.assess(officer.save(orders({}, without=["Дата"]), "заявки 22.12.2026.csv"))
    assert result.json["days"][0]["date"] == "2026-12-22"
    assert "2 orders of 2026-12-22 had not ended" in result.json["remarks"][0]["text"]


def test_money_gives_each_days_face_value(officer):
    bond = {"Код инструмента": "RU000A109L49", "Код бумаги": "RU000A109L49"}
    officer.desk('lot_size = 10\nface_value = "1000"', "moex-evening-bonds", "RU000A109L49")
    passive = bond | {"Ликвидность": "Пассивная", "Объем": "99 410,00"}
    next_day = {"Дата торгов": "22.12.2026", "Объем": "74 557,50"}
    days = officer.days(
        orders(bond | HIT, bond | HIT | {"Дата": "22.12.2026"}), trades(passive, passive | next_day)
    )
    assert [float(day["passive_value"]) for day in days] == [99_410, 74_557.5]


@pytest.mark.parametrize(
    ("money", "value", "remark"),
    [
        ("49 705,00", 49_705, "shows a face value of 500"),
        ("198 820,00", 198_820, "shows a face value of 2,000"),
        ("100 647,00", 99_410, "comes to 99,410"),  # with accrued interest
    ],
)
def test_money_that_is_not_the_desks_is_remarked_on(officer, money, value, remark):
    bond = {"Код инструмента": "RU000A109L49", "Код бумаги": "RU000A109L49"}
    officer.desk('lot_size = 10\nface_value = "1000"', "moex-evening-bonds", "RU000A109L49")
    passive = bond | {"Ликвидность": "Пассивная", "Объем": money}
    found = officer.assess(orders(bond | HIT), trades(passive)).json
    assert float(found["days"][0]["passive_value"]) == value
    assert remark in found["remarks"][0]["text"]


def test_securities_of_a_partly_repaid_bond_are_not_taken_for_lots(officer):
    officer.desk('lot_size = 10\nface_value = "1000"')
    assert "check lot_size" in officer.refusal(orders({"Объем": "22 367,25"}))  # 30 of 750


def test_table_with_no_rows_fails_the_day_in_its_name(officer):
    idle = officer.save(QUIK_ORDERS, "заявки 22.12.2026.csv")
    assert officer.verdicts(orders({}), idle) == ["met", "failed"]
