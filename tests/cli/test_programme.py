from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from mmbot.config.programme_file import bundled_names, load_programme
from tests.support.command_line import mmbot

HEADER = (
    "Nō\tТорговый код Инструмента\tНаименование Инструмента\tДата погашения\t"
    "Предельный спред двусторонней котировки, %\tМДО, шт.\t"
    "Период поддержания котировок, мин.\tДО*, шт."
)
KEPT = "1\tRU000A109L49\tПервая\t02.09.2028\t0,80\t3 000\t210\t10 000"
ADDED = '2\tUS0378331005\tВторая "Б"\t01.02.2030\t1,5\t300\t200\t1 000'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(*rows, options=()):
    prose = ["«Программа», в которой есть МДО, спред и ДО.", "", HEADER, "\t".join("12345678")]
    Path("table.txt").write_text("\n".join([*prose, *rows, "", "* Сноска."]), "utf-8")
    return mmbot("programme", "import", "table.txt", *options)


def test_size_with_a_comma_among_decimal_commas_is_refused():
    assert "could mean 3000" in imported(KEPT.replace("3 000", "3,000")).err


def test_figures_in_another_unit_are_refused():
    Path("table.txt").write_text(f"{HEADER.replace('%', 'б.п.')}\n{KEPT}", "utf-8")
    assert "unit is not understood" in " ".join(
        mmbot("programme", "import", "table.txt").err.split()
    )


def test_import_reads_the_exchanges_layout_and_tells_what_changed():
    found = imported(KEPT, "", ADDED, options=["--json"]).json
    assert found["instruments"][1] == {
        "symbol": "US0378331005",
        "name": 'Вторая "Б"',
        "maturity": "2030-02-01",
        "max_spread_percent": "1.5",
        "min_size": 300,
        "presence_minutes": 200,
        "sufficient_volume": 1000,
    }
    change = {"symbol": "RU000A109L49", "field": "max_spread_percent", "old": "0.70", "new": "0.80"}
    assert (found["added"], len(found["removed"]), found["changed"]) == (
        ["US0378331005"],
        99,
        [change],
    )
    assert found["notes"] == ["row 9: '* Сноска.'"]
    assert "1 added, 99 removed, 1 changed" in imported(KEPT, ADDED).out


def test_workbook_with_english_headers_and_percent_cells_is_imported():
    book = openpyxl.Workbook()
    book.active.append(["ISIN", "Maturity", "Spread", "Min size", "Presence", "Sufficient volume"])
    book.active.append(["RU000A109L49", date(2028, 9, 2), 0.007, 3000, 210, 10000])
    book.active["C2"].number_format = "0.00%"
    book.save("table.xlsx")
    found = mmbot("programme", "import", "table.xlsx", "--json").json
    assert (found["added"], found["changed"], len(found["instruments"])) == ([], [], 1)


def test_cyrillic_letter_is_mended_where_the_check_digit_then_holds():
    found = imported(KEPT.replace("0A1", "0\u04101"), options=["--json"]).json
    assert found["instruments"][0]["symbol"] == "RU000A109L49"
    assert found["mended"] == ["row 5: RU000A109L49 was typed with Cyrillic letters"]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (KEPT.replace("L49", "L48"), "fails the ISIN check"),
        (KEPT.replace("0A1", "0\u04121"), "no one ISIN looks like it"),
        (KEPT.replace("L49", "L4"), "not an ISIN"),
        (KEPT.replace("RU000A109L49", ""), "symbol is missing"),
        (KEPT.replace("\t", " "), "symbol is missing"),
        (KEPT.replace("02.09", "31.09"), "no such date"),
        (KEPT.replace("0,80", "0"), "not above 0"),
        (KEPT.replace("210", "2100"), "more than a day"),
        (KEPT.removesuffix("\t10 000"), "sufficient_volume is missing"),
        (ADDED, "is in row 5 too"),
    ],
)
def test_unreadable_rows_are_all_named_and_nothing_is_written(row, reason):
    result = imported(ADDED, row, row, options=["--output", "new.toml"])
    first, second = result.err.splitlines()
    assert result.status == 2
    assert "row 6" in first
    assert "row 7" in second
    assert reason in first
    assert not Path("new.toml").exists()


def test_other_codes_need_the_tickers_option():
    row = KEPT.replace("RU000A109L49", "GAZP")
    assert (imported(row).status, imported(row, options=["--tickers"]).status) == (2, 0)


@pytest.mark.parametrize("against", ["moex-evening-bonds", "bcse-bond"])
def test_output_is_a_programme_with_the_new_table(against):
    imported(KEPT, ADDED, options=["--against", against, "--output", "new.toml"])
    programme = load_programme(Path("new.toml"))
    assert (programme.name, list(programme.listings)) == (against, ["RU000A109L49", "US0378331005"])
    assert "no change" in imported(KEPT, ADDED, options=["--against", "new.toml"]).out


def test_dated_import_leaves_earlier_days_under_the_old_table():
    options = ["--output", "new.toml", "--from", "2027-01-11"]
    imported(KEPT, options=options)
    (_, old), (since, new) = load_programme(Path("new.toml")).terms_for("RU000A109L49")
    assert (old.max_spread_percent, new.max_spread_percent) == (Decimal("0.7"), Decimal("0.8"))
    assert since == date(2027, 1, 11)
    assert "must be after" in imported(KEPT, options=[*options, "--against", "new.toml"]).err


def test_bundled_moex_table_has_the_figures_that_the_programme_states():
    bonds = mmbot("programme", "show", "moex-evening-bonds", "--json").json["instruments"]
    spreads = [Decimal(bond["max_spread_percent"]) for bond in bonds]
    assert (len(bonds), min(spreads), max(spreads)) == (100, Decimal("0.65"), 2)
    assert sum(bond["maturity"] <= "2026-12-21" for bond in bonds) == 19
    assert sum(bond["min_size"] == 300 for bond in bonds) == 2


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_programme_is_listed_and_shown_within_80_columns(name):
    assert name in mmbot("programme", "list").out
    shown = mmbot("programme", "show", name).out
    assert "Spread limit" in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_show_gives_each_term_its_clause():
    assert "Requote window 20 min 4.3" in mmbot("programme", "show", "bcse-avangard-19").prose
