import json
import os
import re
import shlex
import subprocess
import sys
import tempfile

import pytest

MONDAY = ("--date", "2026-12-21")
ASSESS_ONLY = """
[programme]
rules = "own.toml"
[schedule]
timezone = "Europe/Minsk"
periods = [["10:00", "12:00"]]
[[instruments]]
symbol = "OWN"
tick = "0.05"
position = 500
"""
OWN_RULES = """
name = "own"
title = "Own rules"
exchange = "Any"
document = "An agreement"
country = "BY"
currency = "BYN"
[terms]
min_size = 10
max_spread_percent = "3"
requote_window_seconds = 60
window_after = ["withdrawal", "full_fill", "partial_fill"]
"""


@pytest.fixture
def mmbot(tmp_path):
    def run(*arguments, status=0, **environment):
        done = subprocess.run(
            [sys.executable, "-m", "mmbot", *map(str, arguments)],
            env=os.environ | {"TMPDIR": str(tmp_path), "COLUMNS": "80"} | environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout if status < 2 else done.stderr

    return run


def verdicts(document):
    ours = [
        {key: day[key] for key in ("date", "instrument", "verdict")} for day in document["days"]
    ]
    assert ours == document["exchange_days"]
    return [day["verdict"] for day in ours]


def test_with_no_arguments_a_days_story_fits_one_screen_and_its_audit_command_works(mmbot):
    lines = mmbot("--dry-run").splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines[:-3])) <= 80  # the last three hold the temporary folder's path
    for word in ("Quote", "Fill", "Requote", "Step down", "(clause 6.", "Profit", "exchange: met"):
        assert any(word in line for line in lines), word
    assert "AVANGARD19" in mmbot(*shlex.split(lines[-1])[1:])


def test_the_last_line_fits_80_columns_wherever_the_reports_path_does(mmbot):
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="a-long-temporary-dir") as folder:
        lines = mmbot("--dry-run", TMPDIR=folder).splitlines()
    assert len(lines[-1].replace(" -c ", " --config ")) > 80 >= max(map(len, lines))


def test_a_month_on_avangard_shows_the_position_cap_and_skip_days(mmbot):
    output = mmbot("--dry-run", "--days", 21, *MONDAY)
    for words in ("cap ", "skip day", "mmbot: 21 met", "exchange: 21 met"):
        assert words in output


def test_a_seed_repeats_exactly_and_another_differs(mmbot):
    options = ("--dry-run", "--json", "--programme", "bcse-bond", "--days", 2, *MONDAY)
    runs = [
        json.loads(mmbot(*options, "--seed", seed)) | {"config": "", "report": ""}
        for seed in (5, 5, 6)
    ]
    assert runs[0] == runs[1] != runs[2]
    assert verdicts(runs[0]) == ["met", "met"]


def test_a_bare_desk_file_runs_and_nothing_of_the_real_desk_is_touched(mmbot, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "own.toml").write_text(OWN_RULES)
    (home / "desk.toml").write_text(ASSESS_ONLY + '[gateway]\npassword_file = "absent"\n')
    real = {"MMBOT_DESK__STATE_DIR": str(home / "state"), "MMBOT_GATEWAY__PASSWORD_FILE": "absent"}
    document = json.loads(mmbot("--dry-run", "--json", "--config", home / "desk.toml", **real))
    assert (verdicts(document), document["trades"] > 0) == (["met"], True)
    assert sorted(path.name for path in home.iterdir()) == ["desk.toml", "own.toml"]
    assert "OWN" in mmbot("audit", "show", "--config", document["config"])


def test_a_bare_moex_desk_file_needs_no_board(mmbot, tmp_path):
    desk = ASSESS_ONLY.replace("own.toml", "moex-evening-bonds").replace("OWN", "RU000A109L49")
    desk = desk.replace("12:00", "14:45").replace("500", "50000").replace("0.05", "0.01")
    (tmp_path / "desk.toml").write_text(desk + 'face_value = "1000"\n')
    output = mmbot("--dry-run", "--json", "--config", tmp_path / "desk.toml", *MONDAY)
    assert verdicts(json.loads(output)) == ["met"]


def test_a_desk_that_cannot_deliver_fails_by_both_judges_and_exits_1(mmbot, tmp_path):
    (tmp_path / "own.toml").write_text(OWN_RULES)
    (tmp_path / "desk.toml").write_text(ASSESS_ONLY.replace("500", "0"))
    output = mmbot("--dry-run", "--json", "--config", tmp_path / "desk.toml", status=1)
    assert verdicts(json.loads(output)) == ["failed"]
    assert "holds too little" in mmbot("--dry-run", "-c", tmp_path / "desk.toml", status=1)


def test_a_desk_that_the_daemon_would_refuse_is_refused_against_its_own_file(mmbot, tmp_path):
    (tmp_path / "own.toml").write_text(OWN_RULES)
    (path := tmp_path / "desk.toml").write_text(ASSESS_ONLY + '[quoting]\nspread_percent = "4"\n')
    complaint = mmbot("--dry-run", "--config", path, status=2)
    assert str(path) in complaint
    assert "over the 3% limit" in complaint


def test_a_day_without_a_trade_says_what_would_bring_one(mmbot, tmp_path):
    (tmp_path / "own.toml").write_text(OWN_RULES)
    (tmp_path / "desk.toml").write_text(ASSESS_ONLY)
    (tmp_path / "tape.csv").write_text("time,price,quantity\n10:00:00,100,5\n10:30:00,100,5\n")
    output = mmbot("--dry-run", "-c", tmp_path / "desk.toml", "--tape", tmp_path / "tape.csv")
    assert "no trades; a tighter [quoting] spread_percent" in output


def test_a_narrow_terminal_wraps_the_story_and_keeps_the_command_fit_to_paste(mmbot):
    narrow = {"COLUMNS": "60", "TTY_COMPATIBLE": "1", "TERM": "xterm"}
    *lines, start, path = re.sub(r"\x1b\[[\d;]*m", "", mmbot("--dry-run", **narrow)).splitlines()
    assert max(len(line) for line in lines if "/" not in line) <= 60
    assert start == "mmbot audit show --config \\"
    assert path.endswith("/desk.toml")


def test_a_tape_gives_its_day_symbol_and_fills(mmbot, tmp_path):
    rows = [f"2025-03-15 11:{n:02}:00,ACME,{7 + n % 3 * 0.004:.3f},50" for n in range(30)]
    (tmp_path / "tape.csv").write_text("\n".join(["time,symbol,price,quantity", *rows]))
    document = json.loads(mmbot("--dry-run", "--json", "--tape", tmp_path / "tape.csv"))
    assert document["exchange_days"] == [
        {"date": "2025-03-15", "instrument": "ACME", "verdict": "met"}
    ]
    assert (verdicts(document), document["trades"] > 0) == (["met"], True)


def test_all_81_live_moex_bonds_are_met_on_one_screen_with_the_reward(mmbot):
    output = mmbot("--dry-run", "--programme", "moex-evening-bonds", *MONDAY)
    assert len(output.splitlines()) <= 24
    for words in ("mmbot: 81 met", "exchange: 81 met", "19 matured", "RUB"):
        assert words in output


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--dry-run", "--programme", "nothing"], "bcse-bond"),
        (["--dry-run", "--days", "0"], "--days"),
        (["--dry-run", "--config", "absent.toml"], "absent.toml"),
        (["--seed", "3"], "--dry-run"),
    ],
)
def test_bad_input_is_named_and_exits_2(mmbot, arguments, complaint):
    assert complaint in mmbot(*arguments, status=2)


def test_bare_mmbot_prints_help(mmbot):
    assert "--dry-run" in mmbot()
