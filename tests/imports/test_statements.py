"""`mmbot reconcile` on the files that brokers, QUIK and the exchange give."""

import io
import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest

from mmbot.config.desk_file import load_config
from mmbot.imports.statements import Statements
from tests.reports import journals
from tests.support import layouts
from tests.support.command_line import mmbot

DAY = "02.12.2025"  # not the journal's last


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return journals.troubled(tmp_path_factory.mktemp("troubled"))


@pytest.fixture(scope="module")
def fills(world):
    """From the exchange's own messages."""
    shown = mmbot("audit", "show", "-c", world.config.path, "--date", DAY, "-k", "fix_received")
    found = []
    for line in shown.out.splitlines():
        if "|150=F|" in line:
            tags = dict(field.split("=") for field in line.split("|")[1:-1])
            at = datetime.strptime(f"{DAY} {line[11:19]}", "%d.%m.%Y %H:%M:%S")
            side = "buy" if tags["54"] == "1" else "sell"
            figures = Decimal(tags["31"]), int(tags["32"])
            found.append(layouts.Event(at, "fill", tags["37"], side, *figures, tags["17"]))
    assert len(found) >= 2
    return found


@pytest.fixture
def reconcile(world, tmp_path):
    def run(content, *options):
        account = world.config.instruments["BOND"].account
        if not isinstance(content, bytes):
            text = "".join(content).replace("MM", account).replace("TQCB", "")
            content = text.encode("cp1251")
        (tmp_path / "file").write_bytes(content)
        return mmbot("reconcile", "-c", world.config.path, tmp_path / "file", "--json", *options)

    return run


def statement(header, row, fills):
    def line(fill):
        figures = f"{layouts.comma(fill.price)};{fill.quantity}"
        side = "К" if fill.side == "buy" else "П"
        return row.format(n=fill.trade, at=f"{fill.at:%H:%M:%S}", day=DAY, deal=f"{side};{figures}")

    return "\n".join([header, *map(line, fills)]) + "\n"


def assert_agrees(result, fills):
    assert result.status == 0, result.err
    assert (result.json["from"], result.json["agreeing"]) == ("2025-12-02", {"trades": len(fills)})


PLAIN = "Номер;Дата торгов;Время;Бумага;Операция;Цена;Количество", "{n};{day};{at};BOND;{deal}"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        PLAIN,
        (
            "№ п/п;№ сделки;Дата расчётов;Дата заключения;Инструмент;ISIN;Вид сделки;Цена, %;"
            "Количество, шт.;Объём, руб.",
            "1;{n};03.12.2025;{day} {at};Выпуск 1;BOND;{deal};100,00",
        ),
        (
            "Отчёт брокера\nДата;;Бумага;Сделка;;\nрасчётов;заключения;;Вид;Цена;Кол-во\n"
            "1;2;3;4;5;6\nПлощадка: фондовый рынок",
            "03.12.2025;{day};BOND;{deal}",
        ),
    ],
)
@pytest.mark.parametrize(
    "foot",
    [
        "",
        "Итого оборот, шт.;;;;;1 250\nИтого по BOND;;BOND;К;99,5;7\n2.12.2025;Всего\n\n"
        "Бухгалтер;____;/Ф. И. О./;3.12.2025",
    ],
)
def test_statement_agrees_whatever_its_titles_and_edges(reconcile, fills, header, row, foot):
    result = reconcile(statement(header, row, fills) + foot)
    assert_agrees(result, fills)
    assert ("Бухгалтер" in str(result.json["left_out"])) == bool(foot)


def test_row_with_no_instrument_or_side_is_an_edge_unless_it_may_be_a_trade(reconcile, fills):
    text = statement(*PLAIN, fills)
    assert_agrees(reconcile(text + "Оборот, руб.;;;;;12,5;1 250\n03.12.2025;;;;;;\n"), fills)
    assert reconcile(text + f"77;{DAY};11:00:00;;;99,5;7\n").status == 2


def test_quiks_trades_and_sem03_agree_alone_and_in_one_archive(reconcile, fills):
    assert_agrees(reconcile(layouts.quik_trades(fills)), fills)
    assert_agrees(reconcile(layouts.sem03(fills)), fills)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
        files.writestr("noon", statement(*PLAIN, fills[:1]))
        files.writestr("close", statement(*PLAIN, fills))
    assert_agrees(reconcile(archive.getvalue()), fills)


def test_workbook_with_a_merged_header_agrees(reconcile, fills):
    book = openpyxl.Workbook()
    book.active.append(["Дата", "Бумага", "Сделка"])
    book.active.append([None, None, "Операция", "Цена", "Количество"])
    for cells in ("A1:A2", "B1:B2", "C1:E1"):
        book.active.merge_cells(cells)
    for fill in fills:
        book.active.append([fill.at, "BOND", fill.side, fill.price, fill.quantity])
    book.save(data := io.BytesIO())
    assert_agrees(reconcile(data.getvalue()), fills)


def test_code_outranks_a_display_name_so_a_missing_trade_is_found(reconcile, fills):
    header = "Номер;Дата;Инструмент;Код инструмента;Операция;Цена;Количество"
    text = statement(header, "{n};{day};Выпуск 1;BOND;{deal}", fills)
    result = reconcile(text + f"77;{DAY};Выпуск 1;BOND;П;1,5;-7\n78;{DAY};Акция;SBER;П;1,5;7\n")
    assert result.status == 1
    assert [each["theirs"]["id"] for each in result.json["differences"]] == ["77"]
    assert result.json["files"][0]["columns"]["instrument"] == "Код инструмента"
    (left_out,) = result.json["left_out"]
    assert (left_out["value"], left_out["rows"][0]["row"]) == ("SBER", len(fills) + 3)


@pytest.mark.parametrize(
    ("header", "row", "options", "reason"),
    [
        (PLAIN[0], "{n};{day};{at};Выпуск 1;{deal}", [], "left out for instrument 'Выпуск 1'"),
        (PLAIN[0], "", [], "nothing in it is the desk's"),
        (*PLAIN, ["--date", "2025-12-03"], "it says nothing of 2025-12-03"),
        (
            PLAIN[0].replace("Дата торгов", "Дата регистрации"),
            PLAIN[1],
            [],
            "may be the trades' date",
        ),
        (PLAIN[0], PLAIN[1] + "\n5;{day};{at};BOND", [], "row 3, column Операция"),
        (layouts.QUIK_ORDERS, "", [], "these are orders, not trades"),
    ],
)
def test_file_that_is_not_understood_is_never_a_success(
    reconcile, fills, header, row, options, reason
):
    result = reconcile(statement(header, row, fills), *options)
    assert result.status == 2
    assert reason in " ".join(result.err.split())


@pytest.mark.parametrize(
    ("header", "quantity"),
    [
        ("Код бумаги;Код класса;Операция;Цена;Кол-во", 30),
        ("Код бумаги;Код класса;Операция;Цена;Кол-во, шт.", 3),
        ("Код бумаги;Режим;Операция;Цена;Кол-во", 3),
        ("Код бумаги;Режим;Операция;Цена;Количество лотов", 30),
    ],
)
def test_only_quiks_table_or_a_title_that_says_so_counts_lots(officer, header, quantity):
    officer.desk("lot_size = 10")
    path = officer.save(f"{header}\nBOND;TQCB;Купля;99,5;3\n")
    statements = Statements(load_config(officer.config), {})
    assert [trade.quantity for trade in statements.trades(path, datetime.now().date())] == [
        quantity
    ]


def test_positions_with_none_of_the_desks_are_refused(world, tmp_path):
    (path := tmp_path / "positions").write_text(
        "Бумага;Остаток\nВыпуск 1;100\nИтого;100\n", "utf-8"
    )
    result = mmbot("reconcile", "-c", world.config.path, "--positions", path)
    assert (result.status, "nothing in it is the desk's" in " ".join(result.err.split())) == (
        2,
        True,
    )
