"""In 2026 Belarus rests on 20 and 21 April, and works on Saturday the 25th."""

import openpyxl
import pytest

from mmbot.config.desk_file import example_desk_file
from tests.reports.journals import crash, order, world_in
from tests.support.command_line import mmbot


@pytest.fixture
def desk(tmp_path):
    path = tmp_path / "desk.toml"
    status = '\n[status]\ngranted = 2026-01-28\nclient = "Example Fund"\ncontact = "the desk"\n'
    path.write_text(example_desk_file("bcse-avangard-19").read_text(encoding="utf-8") + status)
    return path


def test_an_application_waits_two_working_days_and_runs_three_months(desk):
    result = mmbot("letter", "application", "-c", desk, "--dated", "2026-04-17")
    assert result.out.index("ЗАЯВЛЕНИЕ") < result.out.index("APPLICATION")
    assert "considers it by 2026-04-23" in " ".join(result.err.split())
    fields = ("Example Securities", "AVANGARD19", "за счёт клиента Example Fund", "S-T+1", "М.П.")
    for field in (*fields, "с 24.04.2026 по 23.07.2026", "форвардные сделки", "the desk"):
        assert field in result.out


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["application", "--from", "2026-04-23"], "Regulation 13"),
        (["application", "--until", "2026-07-22"], "until 2026-07-23 at the least"),
        (["resignation", "--from", "2026-04-27"], "the earliest is 2026-04-28"),
    ],
)
def test_a_date_that_the_regulation_forbids_is_refused(desk, arguments, reason):
    result = mmbot("letter", *arguments, "-c", desk, "--dated", "2026-04-17")
    assert (result.status, result.out) == (2, "")
    assert reason in result.err


@pytest.mark.parametrize(
    ("filed", "ends"), [("2026-03-02", "2026-04-28"), ("2026-04-30", "2026-05-05")]
)
def test_a_resignation_waits_for_the_term_and_for_one_working_day(desk, filed, ends):
    said = mmbot("letter", "resignation", "-c", desk, "--dated", filed, "-l", "en").out
    assert f"with effect from {ends}" in said


def test_a_draft_is_never_overwritten(desk, tmp_path):
    arguments = "letter", "resignation", "-c", desk, "-o", tmp_path / "letter.txt"
    assert [mmbot(*arguments).status for _ in range(2)] == [0, 2]


def test_a_confirmed_failures_notice_has_its_times_its_cause_and_the_clause(tmp_path):
    world = world_in(tmp_path, "bcse-avangard-19")
    crash(world, "10:02", "10:40")
    order(world, "10:41", "outage", reason="отключение питания", since="10:02", until="10:40")
    world.run()
    result = mmbot("letter", "failure", "-c", world.config.path, "-l", "ru")
    assert result.out.count("Сбой начался") == 1
    assert (
        "начался 01.12.2025 в 10:02:00 и был устранён 01.12.2025 в 10:40:00 (минское" in result.out
    )
    assert "Причина: отключение питания." in result.out and "(п.\xa012)" in result.out
    assert result.err == ""


def test_an_unconfirmed_failure_is_drafted_with_a_warning_and_a_kill_is_none(troubled):
    letter = "letter", "failure", "-c", troubled.config.path
    assert "not confirmed as a technical failure" in " ".join(mmbot(*letter).err.split())
    assert "no technical failure on 2025-12-01" in mmbot(*letter, "--date", "2025-12-01").err


def test_an_answer_comes_with_its_due_date_its_evidence_and_no_settings(troubled, tmp_path):
    folder = tmp_path / "answer"
    asked = "--received", "2026-04-24", "--reference", "07/15", "--at", "2025-12-01 10:10"
    result = mmbot("letter", "answer", "-c", troubled.config.path, *asked, "-o", folder)
    assert "due by 2026-04-27" in result.prose
    text = (folder / "answer-ru.txt").read_text(encoding="utf-8-sig")
    for fact in ("№ 07/15", "Обязанности не выполнены", "с 10:06:00 до 10:31:00", "report-ru.html"):
        assert fact in text
    assert mmbot("audit", "verify", "-c", troubled.config.path, "--json").json["head"] in text
    assert (folder / "report-ru.html").is_file()
    kinds = {row[10] for row in openpyxl.load_workbook(folder / "journal-ru.xlsx").active.values}
    assert {"fix_received", "breach_began"} <= kinds and "settings_changed" not in kinds
