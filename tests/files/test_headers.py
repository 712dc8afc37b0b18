from datetime import datetime, timedelta

import pytest

from mmbot.errors import InputError
from mmbot.files.tables import Column, open_table
from mmbot.files.units import PRICE, lots_or_securities, time_zone

COLUMNS = (
    Column("time", ("время", "дата"), units=time_zone),
    Column("date", ("дата заключения", "дата"), required=False, units=time_zone),
    Column("price", ("цена",), units=PRICE),
    Column("quantity", ("количество|кол-во", "объем"), units=lots_or_securities),
)


@pytest.fixture
def table(tmp_path):
    def read(*header, **mapping):
        (tmp_path / "t").write_text("\n".join([*header, "1;2;3"]), "utf-8")
        with open_table(tmp_path / "t", COLUMNS, mapping=mapping) as found:
            assert [row.number for row in found] == [len(header) + 1]
            return found

    return read


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("Time (UTC)", 0),
        ("time_utc", 0),
        ("TimeUTC", 0),
        ("Время, GMT", 0),
        ("Время МСК", 3),
        ("Время (по Москве)", 3),
        ("Время [UTC+5]", 5),
        ("Time (GMT-03:30)", -3.5),
        ("Время (МСК+2)", 5),
        ("Time (Asia/Tokyo)", 9),
        ("Время, чч:мм:сс (UTC)", 0),
    ],
)
def test_title_gives_its_time_zone(table, title, hours):
    zone = table(f"{title};price;quantity").unit("time")
    assert zone.utcoffset(datetime(2026, 12, 21)) == timedelta(hours=hours)


@pytest.mark.parametrize(
    ("header", "titles"),
    [
        ("Время;Цена;Объем;Количество, шт.", {"quantity": "Количество, шт."}),
        ("Время;Цена;Объем, шт.;Кол-во лотов", {"quantity": "Кол-во лотов"}),
        ("Дата;Время (МСК);Цена;Объем", {"time": "Время (МСК)", "date": "Дата"}),
        ("Время;Время (нс);Цена, % от номинала;Объем", {"time": "Время"}),
    ],
)
def test_best_name_wins_whatever_the_units(table, header, titles):
    assert titles.items() <= table(header).titles().items()


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ("Time (EST);Цена;Кол-во", r"'Time \(EST\)' would be time, but its unit"),
        ("Время (местное);Цена;Кол-во", "unit is not understood"),
        ("Time (UTC, МСК);Цена;Кол-во", "unit is not understood"),
        ("Time (UTC+99);Цена;Кол-во", "unit is not understood"),
        ("Время;Цена, коп.;Кол-во", "would be price"),
        ("Время;Цена;Объем, руб.", "would be quantity"),
        ("Время;Цена;Количество, тыс. шт.;Объем", "'Количество, тыс. шт.' would be"),
        ("Время;Цена;Кол-во;Количество", "could be quantity, 'Кол-во' and 'Количество'"),
        ("Время (UTC);Время (МСК);Цена;Кол-во", "two columns could be time"),
    ],
)
def test_doubtful_header_is_refused_with_its_titles(table, header, reason):
    with pytest.raises(InputError, match=reason):
        table(header)


def test_users_own_name_keeps_its_unit_and_cannot_vouch_for_a_zone(table):
    assert table("ts_utc;Цена;Штук (всего)", time="ts_utc", quantity="Штук (всего)").unit("time")
    with pytest.raises(InputError, match="unit is not understood"):
        table("ts (NY);Цена;Кол-во", time="ts (NY)")


@pytest.mark.parametrize(
    ("upper", "lower", "titles"),
    [
        ("Время;Сделка;", ";Цена;Кол-во", ["Время", "Цена", "Кол-во"]),
        ("Время;Цена;Кол-во", "UTC;руб.;лот", ["Время, UTC", "Цена, руб.", "Кол-во, лот"]),
        ("Время;Цена;Кол-во", "(UTC);;", ["Время, (UTC)", "Цена", "Кол-во"]),
        ("Момент (UTC);Сделка;", "Время;Цена;Кол-во", ["Время (UTC)", "Цена", "Кол-во"]),
        ("Счет:;общий;", "Время;Цена;Кол-во;Прочее", ["Время", "Цена", "Кол-во"]),
        (
            "Дата;;Время;Цена;Объем",
            "расчетов;заключения;;;",
            ["Время", "Дата, заключения", "Цена", "Объем"],
        ),
    ],
)
def test_header_of_two_rows(table, upper, lower, titles):
    assert list(table(upper, lower).titles().values()) == titles


def test_strange_unit_in_a_second_row_is_refused(table):
    with pytest.raises(InputError, match="unit is not understood"):
        table("Время;Цена;Кол-во", ";руб.;тыс.")
