from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from mmbot.errors import InputError
from mmbot.files import sheets
from mmbot.files.sheets import write_table
from mmbot.files.tables import Column, open_table

ZONE = ZoneInfo("Europe/Minsk")
HEADER = ("text", "price", "quantity", "day", "at")
AT = datetime(2026, 2, 1, 10, 0, 1, 250_000, ZONE)
TEXTS = ("=1+1", "+7", "-x", "@a", "'=1", "# 5", 'a;b,"c"\nd', "Я", "<r>&</r>", "http://x", "007")


@pytest.mark.parametrize("language", ["en", "ru"])
@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize("price", ["1.234", "-0.0001", "123456789012345678.25"])
def test_what_is_written_reads_back_the_same(tmp_path, name, language, price):
    rows = [(text, Decimal(price), -3000, AT.date(), AT) for text in TEXTS]
    write_table(tmp_path / name, HEADER, iter(rows), language=language)
    with open_table(tmp_path / name, [Column(name) for name in HEADER]) as table:
        read = [
            (
                r.text("text"),
                r.decimal("price"),
                r.whole("quantity"),
                r.date("day"),
                r.moment("at", ZONE),
            )
            for r in table
        ]
    assert read == rows


@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("en", "'=1+1,-1000.50,,2026-02-01,2026-02-01 10:00:01"),
        ("ru", "'=1+1;-1000,50;;01.02.2026;01.02.2026 10:00:01"),
    ],
)
def test_csv_is_in_the_form_that_each_excel_expects(tmp_path, language, line):
    row = ("=1+1", Decimal("-1000.50"), None, AT.date(), AT.replace(microsecond=0))
    write_table(tmp_path / "t.csv", HEADER, [row], language=language)
    data = (tmp_path / "t.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf")
    assert data.endswith(f"\r\n{line}\r\n".encode())


def test_xlsx_cells_are_typed_and_none_is_a_formula(tmp_path):
    write_table(tmp_path / "t.xlsx", HEADER, [("=1+1", Decimal("1.50"), 3, date(2026, 2, 1), AT)])
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2]
    assert [(cell.data_type, cell.value) for cell in cells] == [
        ("s", "=1+1"),
        ("n", 1.5),
        ("n", 3),
        ("d", datetime(2026, 2, 1)),
        ("d", AT.replace(tzinfo=None)),
    ]


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_failure_midway_leaves_the_old_file_and_no_draft(tmp_path, name):
    def rows():
        yield from [("a",)] * 300
        raise InputError("the journal is damaged")

    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match="damaged"):
        write_table(tmp_path / name, ["text"], rows())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_more_than_excel_holds_is_refused_not_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_XLSX_ROWS", 3)
    with pytest.raises(InputError, match="at most 3 rows"):
        write_table(tmp_path / "t.xlsx", ["n"], [(1,), (2,), (3,)])
    with pytest.raises(InputError, match="row 2: Excel holds at most 32,767 characters"):
        write_table(tmp_path / "t.xlsx", ["n"], [("x" * 40_000,)])


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_missing_folder_is_named(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}: cannot be written"):
        write_table(tmp_path / "absent" / name, ["n"], [])
