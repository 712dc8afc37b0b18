import openpyxl
import pytest

from tests.support.command_line import mmbot

CALC = ("repo", "calc", "--sum", "1 000 000,50", "--price", "1000", "--yield", "36,5")
SECURITIES = """Бумага;Вид;Категория;Рейтинг;Соответствие;Дата допуска;Сроки;Желаемая дата начала
BILL;ГЦБ;;;;;;
NOTE;government;;;;;;
SHARE;Акция;первая;;да;02.11.2026;5, 30 дней;
BOND;rated debt;;BB-;yes;;;21.12.2026
"""
REPOS = """id,date,security,direction,sum,price,yield,term
=1+1,2026-11-09,BILL,borrow,1000000,1000,36.5,7
R2,2026-11-11,share,lend,500000,100,73,5
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "securities.csv").write_text(SECURITIES, "cp1251")
    (tmp_path / "repos.csv").write_text(REPOS)


def test_calc_json_has_both_legs_as_exact_strings():
    result = mmbot(*CALC, "--term", "1", "--date", "13.11.2026", "--json")
    assert result.json.items() >= {
        "quantity": 1001,
        "opening_price": "1000.0000",
        "opening_sum": "1001000.00",
        "closing_date": "2026-11-16",
        "days": 3,
        "closing_price": "1003.0000",
        "closing_sum": "1004003.00",
    }.items()  # fmt: skip


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--term 1 --date 2026-11-13", "1,000.0005, rounded up to a whole number: 1,001"),
        ("--term 1 --date 2026-12-15", "2026-12-16, a holiday (Independence Day)"),
        ("--term 1 --date 2026-11-09 --closed-day 2026-11-10", "so 2 days count (clause 15)"),
        ("--term 1 --date 2026-11-13 --extra-trading-day 2026-11-14", "2026-11-14, a working day"),
        ("--term 1 --date 2026-11-09 --yield 12,125", "x 12.125 / 100"),
        ("--term Intraday --date 2026-11-13", "counts as 1 day (clause 12)"),
        ("--term 7 --date 2026-11-14", "is a Saturday: no repo opens"),
        ("--term 10 --date 2026-11-09 --collateral other", "10 days from 2026-11-09"),
    ],
)
def test_calc_shows_its_working_within_80_columns(options, words):
    result = mmbot(*CALC, *options.split())
    assert words in result.prose
    assert max(map(len, result.out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--term 10", "Intraday, 1, 2, 3, 7, 14, 28 days (clause 4)"),
        ("--term 7 --terms 5,30", "allows 5, 30 days"),
        ("--term soon", "--term: 'soon' is not a term"),
        ("--term 7 --currency USD", "clause 7"),
        ("--term 7 --sum -5", "clause 10"),
        ("--term 7 --price 1,234", "--price: '1,234' could mean 1234 or 1.234"),
    ],
)
def test_calc_refuses_with_status_2(options, words):
    result = mmbot(*CALC, *options.split())
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_securities_are_judged_from_a_russian_file():
    command = ("repo", "securities", "securities.csv", "--date", "2026-11-09")
    bill, _, share, bond = mmbot(*command, "--json").json["securities"]
    assert (bill["status"], bill["substitutable"]) == ("eligible", True)
    assert (share["terms"], share["lapses_after"]) == ([5, 30], "2027-02-02")
    assert (bond["status"], bond["apply_by"]) == ("needs_decision", "2026-12-18T13:00:00+05:00")
    assert "Apply by 2026-12-18 13:00 Almaty time" in mmbot(*command).prose
    mmbot(*command, "--output", "out.xlsx", "--language", "ru")
    assert openpyxl.load_workbook("out.xlsx")["Бумаги"]["B5"].value == "нужно решение"


def test_blank_that_decides_eligibility_is_asked_for_not_assumed(tmp_path):
    (tmp_path / "securities.csv").write_text("security,kind,category\nA,share,1\n")
    assert "row 2: compliant is missing" in mmbot("repo", "securities", "securities.csv").err


@pytest.mark.parametrize(("new", "status"), [("note", 0), ("SHARE", 1), ("ABSENT", 2)])
def test_substitute_answers_by_exit_status(new, status):
    assert mmbot("repo", "substitute", "securities.csv", "BILL", new).status == status


def test_book_gives_cash_by_date_on_screen_and_in_sheets(tmp_path):
    command = ("repo", "book", "repos.csv", "--securities", "securities.csv")
    due = {"date": "2026-11-16", "received": "505000.00", "paid": "1007000.00", "net": "-502000.00"}
    assert mmbot(*command, "--json").json["cash"][-1] == due
    assert "2026-11-16 505,000.00 1,007,000.00 -502,000.00" in mmbot(*command).prose
    mmbot(*command, "--output", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert (book["Repos"]["A2"].data_type, book["Cash"]["D4"].value) == ("s", -502000)
    mmbot(*command, "--output", "out.csv", "--cash", "--language", "ru")
    assert "16.11.2026;505000,00;1007000,00;-502000,00" in (tmp_path / "out.csv").read_text("utf-8")


def test_book_names_every_bad_row_and_writes_nothing(tmp_path):
    (tmp_path / "repos.csv").write_text(REPOS.replace("BILL", "BOND").replace("73,5", "73,7"))
    result = mmbot("repo", "book", "repos.csv", "--securities", "securities.csv", "-o", "out.csv")
    assert "row 2, column security: 'BOND' may not be used" in result.err
    assert "row 3: a term of 7 days is not allowed" in result.err
    assert not (tmp_path / "out.csv").exists()


def test_output_never_replaces_the_input(tmp_path):
    result = mmbot("repo", "book", "repos.csv", "--securities", "securities.csv", "-o", "repos.csv")
    assert (result.status, (tmp_path / "repos.csv").read_text()) == (2, REPOS)
