import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from mmbot.journal.records import kind_of
from mmbot.reports.audit_log import EVERY_KIND
from tests.reports.journals import copy_of, tamper
from tests.support.command_line import mmbot

JOURNAL_PAGE = (Path(__file__).parents[2] / "docs/journal.md").read_text(encoding="utf-8")
FLATTER = """UPDATE records SET body = replace(body, '"verdict":"failed"', '"verdict":"met"')
    WHERE kind = 'day_judged'"""


@pytest.fixture
def copy(troubled, tmp_path):
    return copy_of(troubled, tmp_path)


def verify(path, *arguments):
    return mmbot("audit", "verify", "--journal", path, "--json", *arguments)


def test_an_untouched_journal_with_failed_days_is_intact(troubled):
    result = mmbot("audit", "verify", "--config", troubled.config.path)
    assert result.status == 0
    assert "intact" in result.out and "from the facts: 3." in result.prose


@pytest.mark.parametrize(
    "statements",
    [
        ["UPDATE records SET body = body || ' ' WHERE number IN (40, 90)"],
        ["UPDATE records SET recorded = '2025-12-01T00:00:00Z' WHERE number = 40"],
        ["UPDATE records SET body = x'ff00' WHERE number = 40"],
        ["DELETE FROM records WHERE number = 40"],
        [
            "UPDATE records SET number = -number WHERE number IN (40, 41)",
            "UPDATE records SET number = 81 + number WHERE number < 0",
        ],
    ],
    ids=["changed", "redated", "garbled", "removed", "reordered"],
)
def test_the_first_record_that_was_touched_is_named(copy, statements):
    tamper(copy, *statements)
    result = verify(copy)
    assert (result.status, result.json["first_bad_record"]) == (1, 40)


@pytest.mark.parametrize("keep", [0, 100, 20_000])
def test_a_damaged_file_fails_without_a_traceback(copy, keep):
    copy.write_bytes(copy.read_bytes()[:keep])
    result = mmbot("audit", "verify", "--journal", copy)
    assert result.status == 1
    assert "damaged" in result.prose


def test_an_emptied_journal_fails(copy):
    tamper(copy, "DELETE FROM records")
    assert verify(copy).status == 1


def test_a_cut_tail_is_exposed_only_by_a_known_head(copy):
    head = verify(copy).json["head"]
    assert verify(copy, "--head", head).status == 0
    tamper(copy, "DELETE FROM records WHERE number > 100")
    alone, against_head = verify(copy), verify(copy, "--head", head)
    assert (alone.status, alone.json["ends_abruptly"]) == (0, True)
    assert (against_head.status, against_head.json["first_bad_record"]) == (1, 101)


def test_a_rewritten_chain_is_exposed_by_a_known_head(copy):
    head = verify(copy).json["head"]
    tamper(copy, "UPDATE records SET body = replace(body, 'feed check', 'x')", rechain=True)
    assert verify(copy).status == 0
    assert "rewritten" in verify(copy, "--head", head).json["problems"][0]


def test_a_flattered_verdict_is_exposed_by_its_facts_even_in_a_rewritten_chain(copy):
    tamper(copy, FLATTER, rechain=True)
    result = verify(copy)
    assert result.status == 1
    assert "2025-12-01 is stored as met, but its facts give failed" in result.json["problems"][0]


def test_a_changed_journal_yields_no_clean_report_and_no_answer(troubled, copy, tmp_path):
    tamper(copy, FLATTER)
    source = "-c", troubled.config.path, "--journal", copy, "--date", "2025-12-01"
    assert mmbot("report", *source, "-o", tmp_path / "r.html").status == 1
    assert "Do not rely on this report" in (tmp_path / "r.html").read_text(encoding="utf-8")
    folder = tmp_path / "answer"
    assert mmbot("letter", "answer", *source, "--received", "2025-12-05", "-o", folder).status == 1
    assert not folder.exists()


def test_a_missing_journal_or_a_mistyped_head_is_bad_input(copy, tmp_path):
    assert verify(tmp_path / "none.sqlite").status == 2
    assert verify(copy, "--head", "12:abc").status == 2


def documented(language):
    return JOURNAL_PAGE.split(f"```{language}\n")[1].split("```")[0]


def test_the_documented_script_and_query_work_without_mmbot(troubled, copy):
    script = [sys.executable, "-I", "-c", documented("python"), copy]
    assert subprocess.check_output(script, text=True).strip() == verify(copy).json["head"]
    with closing(sqlite3.connect(copy)) as database:
        traded = sum(row[3] for row in database.execute(documented("sql")))
    assert traded == troubled.verdicts[0].bought + troubled.verdicts[0].sold > 0


def test_every_kind_of_record_is_documented():
    kinds = {kind_of(kind) for kind in EVERY_KIND} - {"log_ended", "face_value_set"}  # of logs
    assert {kind for kind in kinds if f"`{kind}`" not in JOURNAL_PAGE} == set()
