import csv
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from mmbot.imports.statements import Trade
from mmbot.reports.reconcile import compare_trades
from tests.support.command_line import mmbot

HEADER = "Номер сделки;Дата;Время;Инструмент;Направление;Цена;Количество"


@pytest.fixture
def rows(troubled):
    """Wednesday's trades as a back office saves them, from the exchange's own messages."""
    arguments = "-c", troubled.config.path, "--date", "2025-12-03", "-k", "fix_received"
    found = []
    for line in mmbot("audit", "show", *arguments).out.splitlines():
        if "|150=F|" in line:
            tags = dict(field.split("=") for field in line.split("|")[1:-1])
            side = "Купля" if tags["54"] == "1" else "Продажа"
            price = tags["31"].replace(".", ",")
            found.append([tags["17"], "03.12.2025", line[11:19], "bond", side, price, tags["32"]])
    assert len(found) >= 3
    return found


def reconcile(world, folder, rows, *arguments):
    path = folder / "trades.csv"
    path.write_text("\n".join(["Реестр сделок", HEADER, *map(";".join, rows)]), encoding="cp1251")
    return mmbot("reconcile", "-c", world.config.path, path, *arguments)


def test_the_same_trades_agree_and_other_instruments_are_left_out(troubled, tmp_path, rows):
    foreign = ["9", "03.12.2025", "11:00:00", "OTHER", "Купля", "1", "1"]
    result = reconcile(troubled, tmp_path, [*reversed(rows), foreign])
    assert result.status == 0
    assert f"everything agrees. Trades that agree: {len(rows)}." in result.prose
    assert "'OTHER': 1" in result.err


@pytest.mark.parametrize("numbering", ["", "X"], ids=["our numbers", "their own numbers"])
def test_each_missing_extra_or_different_trade_is_named(troubled, tmp_path, rows, numbering):
    dropped, changed, *rest = ([numbering + row[0], *row[1:]] for row in rows)
    changed[-1] = str(int(changed[-1]) + 1)
    unknown = ["77", "03.12.2025", "13:30:00", "BOND", "Купля", "1,5", "7"]
    arguments = "--json", "-o", tmp_path / "out.csv"
    result = reconcile(troubled, tmp_path, [changed, unknown, *rest], *arguments)
    found = {each["kind"]: each for each in result.json["differences"]}
    assert (result.status, len(result.json["differences"])) == (1, 3)
    assert found["extra"]["ours"]["id"] == dropped[0].removeprefix(numbering)
    assert (found["different"]["fields"], found["different"]["row"]) == (["quantity"], 3)
    assert (found["missing"]["theirs"]["id"], found["missing"]["row"]) == ("77", 4)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 3


def test_a_trade_listed_twice_is_missing_once(troubled, tmp_path, rows):
    said = reconcile(troubled, tmp_path, [*rows, rows[0]], "-l", "ru").out
    assert said.count("сделки нет в журнале") == 1


def test_of_equal_trades_the_one_at_the_missing_time_is_named():
    def trade(hour):
        at = datetime(2025, 12, 3, hour, tzinfo=UTC)
        return Trade(date(2025, 12, 3), "A", "buy", Decimal(100), 5, at)

    agreeing, (extra,) = compare_trades([trade(8), trade(9), trade(10)], [trade(9), trade(10)])
    assert (agreeing, extra.ours) == (2, trade(8))


def test_closing_positions_are_compared(troubled, tmp_path):
    held = 10_000 + sum(verdict.bought - verdict.sold for verdict in troubled.verdicts)
    path = tmp_path / "positions.csv"
    for stated, status in ((held, 0), (held - 1, 1)):
        path.write_text(f"Бумага;Остаток\nBOND;{stated:_}\n".replace("_", " "), encoding="utf-16")
        assert mmbot("reconcile", "-c", troubled.config.path, "--positions", path).status == status


def test_positions_alone_are_compared_on_the_files_own_day(troubled, tmp_path):
    monday = troubled.verdicts[0]
    path = tmp_path / "positions.csv"
    path.write_text(f"date,symbol,position\n01.12.2025,BOND,{10_000 + monday.bought - monday.sold}")
    result = mmbot("reconcile", "-c", troubled.config.path, "--positions", path)
    assert (result.status, result.prose.split(".")[0]) == (0, "2025-12-01: everything agrees")


def test_a_line_of_totals_is_no_trade(troubled, tmp_path, rows):
    total = ["Итого по счёту:", "", "", "", "", "", "1 250"]
    assert reconcile(troubled, tmp_path, [*rows, total]).status == 0
    trade = ["Итого", "03.12.2025", "13:30:00", "BOND", "Купля", "", "7"]
    assert reconcile(troubled, tmp_path, [*rows, trade]).status == 2


def test_an_unreadable_row_is_named(troubled, tmp_path, rows):
    rows[1][4] = "обмен"
    result = reconcile(troubled, tmp_path, rows)
    assert result.status == 2
    assert "row 4, column Направление" in result.err
