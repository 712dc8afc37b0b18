import json
from datetime import UTC, datetime, time
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from mmbot.errors import InputError
from mmbot.imports.tape import Tape, TapeTrade, read_tape

MOSCOW = ZoneInfo("Europe/Moscow")
AT = datetime(2024, 2, 16, 7, 0, 1, tzinfo=UTC)


def read(tmp_path, text):
    (tmp_path / "tape").write_text(text, "utf-8")
    return read_tape(tmp_path / "tape", MOSCOW)


def iss(**changes):
    trade = {
        "TRADETIME": "10:00:01",
        "SECID": "X",
        "BOARDID": "TQBR",
        "PRICE": 150.25,
        "QUANTITY": 2,
    }
    trade |= {"VALUE": 3005, "SYSTIME": "2024-02-16 10:00:02", "BUYSELL": "S"} | changes
    return json.dumps({"trades": {"columns": list(trade), "data": [list(trade.values())]}})


def test_iss_lots_become_securities(tmp_path):
    trade = TapeTrade(AT, Decimal("150.25"), 20, "sell")
    assert read(tmp_path, iss()) == Tape("X", Decimal("0.01"), [trade], dated=True)


def test_bonds_face_value_is_not_taken_for_a_lot(tmp_path):
    assert read(tmp_path, iss(BOARDID="TQCB")).trades[0].quantity == 2


def test_trade_published_after_midnight_keeps_its_own_day(tmp_path):
    tape = read(tmp_path, iss(TRADETIME="23:59:59", SYSTIME="2024-02-17 00:00:01"))
    assert tape.trades[0].at == datetime(2024, 2, 16, 20, 59, 59, tzinfo=UTC)


def test_table_with_the_newest_first_comes_in_time_order(tmp_path):
    text = "Дата;Время;Цена;Кол-во;Операция\n16.02.2024;10:00:02;100,5;1 000;Купля\n"
    text += "16.02.2024;10:00:01;100;5;\n"
    tape = read(tmp_path, text)
    assert tape.trades == [
        (AT, 100, 5, None),
        (AT.replace(second=2), Decimal("100.5"), 1000, "buy"),
    ]
    assert (tape.symbol, tape.tick, tape.dated) == ("tape", Decimal("0.1"), True)


@pytest.mark.parametrize(
    "text",
    [
        "<TICKER>,<PER>,<DATE>,<TIME>,<LAST>,<VOL>\nX,0,20240216,100001,150.250000000,20\n",
        "<DATE>;<TIME>;<LAST>;<VOL>;<ID>\n16/02/24;10:00:01;150.25;20;7\n",
        "Дата;Время (UTC);Цена, руб.;Кол-во, шт.;Объем\n16.02.2024;70001;150,25;20;3005\n",
        "time,price,quantity\n20240216 100001000,150.25,20\n",
    ],
)
def test_finams_ticks_and_other_compact_times(tmp_path, text):
    assert read(tmp_path, text).trades == [(AT, Decimal("150.25"), 20, None)]


ISS_TABLE = (
    "TRADENO;TRADETIME;BOARDID;SECID;PRICE;QUANTITY;VALUE;SYSTIME;BUYSELL\n"
    "1;10:00:01;TQBR;X;150.25;2;3005;2024-02-16 10:00:02;S\n"
)


@pytest.mark.parametrize(
    "text",
    [
        f"trades\n\n{ISS_TABLE}\n\ndataversion\n\ndata_version;seqnum\n7;20240216\n",
        f"trades\n\n{ISS_TABLE.replace('150.25', '150,250')}",
        f"\ufefftrades;;;;;;;;\n;;;;;;;;\n{ISS_TABLE}dataversion;;;\ndata_version;;\n7;;\n",
        ISS_TABLE.replace(";", ","),
    ],
)
def test_iss_as_csv_is_the_same_as_its_json(tmp_path, text):
    assert read(tmp_path, text) == read(tmp_path, iss())


def test_times_of_day_alone_make_an_undated_tape(tmp_path):
    tape = read(tmp_path, "time,price,quantity\n10:00:01,100,5\n")
    assert not tape.dated
    assert tape.trades[0].at.astimezone(MOSCOW).time() == time(10, 0, 1)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("time,price,quantity\n", "no trades"),
        ("time,price,quantity\n10:00,0,5\n", "row 2, column price: price must be above zero"),
        ("time,price,quantity,ticker\n10:00,1,5,A\n10:00,1,5,B\n", "several: 'A', 'B'"),
        ("time,price,quantity\n10:00,1,5\n2024-02-16 10:00,1,5\n", "some trades have a date"),
        ("time,cost,quantity\n10:00,1,5\n", "no column for price .*; rename yours$"),
        ("time;price;Кол-во (лоты)\n10:00;1;5\n", "its unit is not understood"),
        (",Время,Инструмент,Цена,Кол-во,\n1,10:00:01,Сбербанк,270,52,5,\n", "270,52 .* comma"),
        (iss(PRICE=None), "trades row 1: a trade needs a PRICE"),
        (iss()[:-5], "not JSON"),
    ],
)
def test_bad_tape_is_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text)
