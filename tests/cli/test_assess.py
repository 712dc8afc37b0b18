import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from tests.support.command_line import mmbot

CASES = Path(__file__).parents[1] / "cases"
SAMPLE = CASES / "moex-sufficient-volume-and-reward"
RUSSIAN = {"new": "Новая", "fill": "СДЕЛКА", "buy": "Покупка", "sell": "продажа"}
RUSSIAN |= {"active": "активная", "passive": "пассивная"}


def assess(log, *options, case=SAMPLE):
    return mmbot("assess", "--config", case / "desk.toml", log, *options)


def like(found, expected):
    """`found`, less the fields that `expected` does not mention."""
    if isinstance(expected, dict):
        return {key: like(found[key], value) for key, value in expected.items()}
    if isinstance(expected, list) and len(found) == len(expected):
        return [like(*pair) for pair in zip(found, expected, strict=True)]
    return found


def sample_rows():
    header, *rows = csv.reader((SAMPLE / "events.csv").read_text().splitlines())
    return header, [[datetime.fromisoformat(row[0]), *row[1:]] for row in rows]


def assert_as_the_sample(result):
    expected = json.loads((SAMPLE / "expected.json").read_text())
    assert like(result.json, expected) == expected


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_case_gets_its_expected_verdicts_and_exit_status(case):
    expected = json.loads((case / "expected.json").read_text())
    result = assess(case / "events.csv", "--json", case=case)
    assert like(result.json, expected) == expected
    assert result.status == any(day["verdict"] == "failed" for day in expected["days"])


def test_log_saved_by_a_russian_excel_gets_the_same_verdicts(tmp_path):
    lines = [
        "Журнал заявок",
        "",
        "Дата;Время;Инструмент;Событие;Номер заявки;Направление;Цена;Штук;Ликвидность",
    ]
    for at, symbol, event, order, side, price, quantity, liquidity in sample_rows()[1]:
        figures = f"{price.replace('.', ',')};{int(quantity):,}".replace(",000", "\u00a0000")
        words = f"{symbol.lower()};{RUSSIAN[event]};{order};{RUSSIAN[side]}"
        lines.append(f"{at:%d.%m.%Y;%H:%M:%S};{words};{figures};{RUSSIAN.get(liquidity, '')}")
    (tmp_path / "log.csv").write_bytes("\r\n".join(lines).encode("cp1251"))
    assert_as_the_sample(assess(tmp_path / "log.csv", "--json", "--column", "quantity=Штук"))


def test_workbook_with_typed_cells_gets_the_same_verdicts(tmp_path):
    header, rows = sample_rows()
    book = openpyxl.Workbook()
    for row in [header, *([*r[:5], float(r[5]), int(r[6]), r[7]] for r in rows)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert_as_the_sample(assess(tmp_path / "log.xlsx", "--json"))


def test_from_and_to_add_days_that_have_no_rows():
    result = assess(SAMPLE / "events.csv", "--from", "2026-12-18", "--to", "22.12.2026", "--json")
    assert [(day["date"], day["verdict"]) for day in result.json["days"]] == [
        ("2026-12-18", "failed"),
        ("2026-12-21", "met"),
        ("2026-12-22", "failed"),
    ]


def test_log_without_rows_is_never_called_compliant(tmp_path):
    (tmp_path / "log.csv").write_text(",".join(sample_rows()[0]))
    assert assess(tmp_path / "log.csv").status == 2
    assert assess(tmp_path / "log.csv", "--from", "2026-12-21").status == 1


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--from", "2026-12-22", "--to", "2026-12-21"], "is after --to"),
        (["--column", "price"], "ours=theirs"),
    ],
)
def test_bad_option_exits_2(options, reason):
    result = assess(SAMPLE / "events.csv", *options)
    assert result.status == 2
    assert reason in result.err


def test_piped_log_shows_progress_on_a_terminal_and_keeps_json_clean():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", "from mmbot.cli import main; main()", "assess", "--json"]
    done = subprocess.run(
        [*command, "--config", SAMPLE / "desk.toml", "/dev/stdin"],
        input=(SAMPLE / "events.csv").read_bytes(),
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as stream, suppress(OSError):
        while chunk := stream.read(4096):
            shown += chunk
    assert b"Judging" in shown
    assert json.loads(done.stdout)["days"][0]["verdict"] == "met"
