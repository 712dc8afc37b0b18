"""An order log's ordinary titles and edges, none of which may make a failed day a met one."""

import pytest

RUSSIAN = "Дата;Время;Инструмент;Событие;Номер заявки;Направление;Цена"


def log(more_titles, bid, offer=None, time="10:00:00", header=RUSSIAN):
    return (
        f"{header};{more_titles}\n"
        f"21.12.2026;{time};BOND;новая;1;покупка;99,41;{bid}\n"
        f"21.12.2026;{time};BOND;новая;2;продажа;100,59;{offer or bid}\n"
    )


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (log("Количество, шт.;Объем", "3;3000,00"), "failed"),
        (log("Объем;Кол-во (шт)", "3,00;300"), "met"),
        (log("Объем", "300"), "met"),
        (log("Кол-во, лотов", "30"), "met"),
        (log("Кол-во (лоты)", "29"), "failed"),
        (
            log("qty", "300", time="09:00:00", header=RUSSIAN.replace("Время", "Time (UTC)")),
            "failed",
        ),
        (log("qty", "300", time="07:00:00", header=RUSSIAN.replace("Дата", "Дата (UTC)")), "met"),
        (log("qty", "300", header=RUSSIAN.replace("Время", "Время (МСК)")), "met"),
        (log("qty;Часовой пояс", "300;UTC", time="09:00:00"), "failed"),
        (log("qty", "300", time="95959"), "met"),
        (log("qty;Код класса", "300;TQCB", "300;PSOB"), "failed"),
        (log("qty;BOARDID", "300;TQCB", "300;PSOB"), "failed"),
        (log("qty;Торговый счёт", "300;MM", "300;CLIENT"), "failed"),
        (log("qty;Код клиента", "300;OWN", "300;CLIENT"), "failed"),
        (log("qty;Статус", "300;Принята", "300;Отклонена"), "failed"),
        (log("qty;Статус", "300;Принята", "300;Не принята ТС"), "failed"),
        (log("qty;Status", "300;OK", "300;Pending New"), "failed"),
        (log("qty;Market price", "300;99", "300;100"), "met"),
        ("Время указано в UTC+3\n" + log("qty", "300"), "met"),
        ("# times in UTC\n" + log("qty", "300", time="07:00:00Z"), "met"),
        (log("qty;Тип заявки", "300;Лимитная", "300;Стоп-лимит"), "failed"),
        (log("qty;Код бумаги", "300;BOND").replace(";BOND;новая", ";Выпуск 1;новая"), "met"),
        (log("qty", "300") + "Итого заявок: 2;;;;;;;600\n\nКонтролёр;________;21.12.2026\n", "met"),
    ],
)
def test_table_is_read_as_its_titles_say(officer, text, verdict):
    officer.desk('lot_size = 10\nmode = "TQCB"', desk='client_code = "OWN"')
    assert officer.verdicts(text) == [verdict]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (log("Объем", "3000,00"), "'Объем' looks like money"),
        (log("Объем", "29823", "30177"), "'Объем' looks like money"),
        (log("qty;Площадка", "300;ММВБ", "300;СПБ"), "varies, and may be the mode"),
        (log("qty;SecBoard", "300;TQCB", "300;PSOB"), "varies, and may be the mode"),
        (log("qty;AccountNo", "300;A", "300;B"), "varies, and may be the account"),
        (log("qty;Клиент", "300;A", "300;B"), "varies, and may be the client_code"),
        (log("qty;Номинал, тыс. руб.", "300;1"), "its unit is not understood"),
        ("Время указано в UTC\n" + log("qty", "300", time="09:00:00"), "mentions UTC;"),
        ("Times are GMT+5\n" + log("qty", "300"), "mentions GMT+5;"),
        (log("Объем;Количество в заявке", "3000;3"), "'Объем' looks like money"),
        (log("qty;Код класса", "300;TQCB", "300;PSOB"), "both 'TQCB' and 'PSOB' as mode"),
        (log("qty;Код клиента", "300;A", "300;B"), "both 'A' and 'B' as client_code"),
        (
            log("qty;Счёт участника", "300;A", "300;B"),
            "'Счёт участника' varies, and may be the acc",
        ),
        (log("qty;Часовой пояс", "300;Марс"), "'Марс' is not a time zone"),
        (
            log("qty", "300").replace("300\n", "300\nСчёт клиента\n", 1),
            "row 3: 'Счёт клиента' stands",
        ),
        (log("qty", "300") + "21.12.2026,11:00:00,BOND,снятие,1,покупка\n", "row 4"),
        (log("qty", "300") + "21.12.2026;11:0", "row 4"),
        (log("qty", "300", header="Дата (UTC);Время (МСК)" + RUSSIAN[10:]), "different time zones"),
    ],
)
def test_doubtful_table_is_refused(officer, text, reason):
    assert reason in officer.refusal(text)


def test_user_may_name_a_doubtful_column_or_say_that_there_is_none(officer):
    text = log("Объем;Счёт участника", "300,00;MM", "300,00;B")
    for account, verdict in (("Счёт участника", "failed"), ("-", "met")):
        options = "--column", "quantity=Объем", "--column", f"account={account}"
        assert officer.verdicts(text, options=options) == [verdict]


def test_reading_is_told_on_the_screen_and_in_the_json(officer):
    text = "Составлено в 18:00 UTC\n" + log("Кол-во;Объем;Счет", "300;1,00;MM", "300;1,00;B")
    result = officer.assess(path := officer.save(text))
    (file,), (left_out,), (remark,) = map(result.json.get, ("files", "left_out", "remarks"))
    assert (file["columns"]["quantity"], file["unused_columns"]) == ("Кол-во", ["Объем"])
    rows = [{"file": str(path), "row": 4}]
    assert left_out == {"reason": "account", "value": "B", "count": 1, "rows": rows}
    assert "mentions UTC" in remark["text"]
    for said in ("quantity='Кол-во'", "not used: 'Объем'", "1 left out for account 'B'"):
        assert said in " ".join(result.err.split())
    assert "взяты столбцы" in officer.assess(path, options=["--lang", "ru"]).err
