import os
import threading
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from mmbot.errors import InputError
from mmbot.files.tables import Column, open_table, parse_mapping

COLUMNS = (
    Column("day", ("дата",)),
    Column("price", ("цена",)),
    Column("note", required=False, free_text=True),
)
EXPECTED = [(date(2026, 12, 21), Decimal("1000.5")), (date(2026, 12, 22), Decimal("1.234"))]


def read(path, **options):
    with open_table(path, COLUMNS, **options) as table:
        return [(row.date("day"), row.decimal("price")) for row in table]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(*sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for number, rows in enumerate(sheets, start=1):
            sheet = book.create_sheet(f"S{number}")
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "day,price\n2026-12-21,1000.5\n2026-12-22,1.234",
        "sep=;\r\nЦена, руб.;ДАТА;\r\n1 000,50;21.12.2026;\r\n;;\r\n1,234;22.12.2026;\r\n",
        '"A report, by day\n\nDay\tPrice (RUB)\n2026-12-21\t1000.5\n\n2026-12-22\t1.234\n',
        'day, price\n# a comment\n2026-12-21, "1,000.50"\nday, price\n2026-12-22, 1.234\n',
        "| day | price |\n|---|---|\n| 2026-12-21 | 1000.5 |\n| 2026-12-22 | 1.234 |\n",
        '"day";"Цена\n(руб)";note\n21.12.2026;1000,5;"two\nlines"\n22.12.2026;1,234\n',
        "day;price;note\n21.12.2026;1000,500;4.2\n22.12.2026;1,234;6.1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
def test_layouts_that_people_save_read_alike(saved, text, encoding):
    assert read(saved(text, encoding)) == EXPECTED


def test_mapping_outranks_our_own_names(saved):
    path = saved("day,price,Px\n2026-12-21,7,1000.5\n")
    assert read(path, mapping=parse_mapping(["Price = px"])) == EXPECTED[:1]


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("title\nday,Цена\n\n2026-12-21,x\n", {}, "t.csv, row 4, column Цена: 'x' is not a number"),
        ("day,price\n2026-12-21\n", {}, "row 2, column price: price is missing"),
        ("day,price\n2026-12-21,100,5\n", {}, "row 2: 3 cells under a header of 2; if 100,5 is"),
        (",day,price,\n1,2026-12-21,270,52,\n", {}, "if 270,52 is one number, its decimal comma"),
        ("day,price,note\n2026-12-21,270,52,\n", {}, "decimal comma"),
        ("day;price\n2026-12-21;1;2\n", {}, "a value that holds ';' must be in quotes"),
        ('day,price,note\n2026-12-21,1,"a\n2026-12-22,2,b\n', {}, "row 2: a quote is opened"),
        ("day,cost\n", {}, "row 1: no column for price among 'day', 'cost'"),
        ("1,2\n3,4\n", {}, "no header with the columns day, price"),
        ("day,price,PRICE\n", {}, "two columns could be price"),
        ("day,price\n", {"mapping": {"cost": "price"}}, "the columns here are day, price, note"),
        ("day,price\n", {"mapping": {"note": "memo"}}, "no column for memo"),
        ("day,price\n" + "2026-12-21,1\n" * 3, {"max_rows": 2}, "limit of 2"),
        ("\n \n", {}, "the file is empty"),
        ("PK\x03\x04 and no more", {}, "not an Excel workbook"),
    ],
)
def test_bad_table_is_refused_with_its_place(saved, text, options, reason):
    with pytest.raises(InputError, match=reason):
        read(saved(text), **options)


def test_pipe_is_read_and_reports_progress_without_a_total(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    text = "day,price\n" + "2026-12-21,1000.5\n" * 20_000
    writer = threading.Thread(target=pipe.write_text, args=[text])
    writer.start()
    seen = []
    assert read(pipe, progress=lambda *done: seen.append(done)) == EXPECTED[:1] * 20_000
    writer.join()
    assert len(seen) > 1
    assert seen[-1] == (len(text), None)


def test_workbook_is_found_behind_a_cover_and_its_numbers_are_never_ambiguous(workbook):
    table = [
        [],
        [None, "Дата", "Цена"],
        [None, date(2026, 12, 21), "1000,5"],
        [None, "22.12.2026", 1.234],
    ]
    assert read(workbook([["Cover"]], [], table)) == EXPECTED


def test_workbook_error_names_the_row_that_excel_shows(workbook):
    with pytest.raises(InputError, match="sheet 'S1', row 4, column price"):
        read(workbook([[], [], ["day", "price"], [date(2026, 12, 21), "x"]]))


def test_cell_reads_as_it_shows_without_binary_noise_or_percent_scaling(workbook):
    def as_percent(book):
        book["S1"]["C3"].number_format = "0.00%"

    day = date(2026, 12, 21)
    rows = [[], [None, "day", "price"], [None, day, 0.0125], [None, day, 0.1 + 0.2]]
    assert read(workbook(rows, change=as_percent)) == [
        (day, Decimal("1.25")),
        (day, Decimal("0.3")),
    ]


def test_two_sheets_with_the_table_are_refused_unless_one_is_hidden(workbook):
    table = [["day", "price"], EXPECTED[0]]
    with pytest.raises(InputError, match="'S1', 'S2' each hold"):
        read(workbook(table, table))
    path = workbook(table, table, change=lambda book: setattr(book["S2"], "sheet_state", "hidden"))
    assert read(path) == EXPECTED[:1]


def test_stray_cell_in_the_far_corner_is_refused_before_it_takes_all_memory(workbook):
    path = workbook([["day", "price"]], change=lambda book: book["S1"].cell(1_000_000, 16_000, "x"))
    with pytest.raises(InputError, match="stray cell"):
        read(path)
