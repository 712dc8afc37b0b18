"""Time that was not observed is neither presence nor a breach, and no day that needs it is met."""

from decimal import Decimal

import pytest

from mmbot.compliance import facts
from mmbot.compliance.chronicle import Chronicle
from tests.support.command_line import mmbot
from tests.support.rig import minsk

DESK = """
[programme]
rules = "{rules}"
[schedule]
timezone = "Europe/Minsk"
periods = {periods}
[[instruments]]
symbol = "{symbol}"
tick = "0.01"
face_value = "1000"
position = {position}
"""
BOND = {
    "rules": "bcse-bond",
    "periods": [["10:00", "13:00"], ["14:00", "16:00"]],
    "symbol": "BOND",
    "position": 1000,
}
AVANGARD = BOND | {"rules": "bcse-avangard-19"}
MOEX = BOND | {
    "rules": "moex-evening-bonds",
    "periods": [["19:05", "23:50"]],
    "symbol": "RU000A109L49",
}


def quotes(time, buy=300, sell=300):
    sides = (("B", "buy", "100.00", buy), ("S", "sell", "100.50", sell))
    return [f"{time},new,{name}{time[-5:]},{s},{price},{n}" for name, s, price, n in sides if n]


def gap(start, end=None):
    return [f"{start},unobserved,,,,", *([f"{end},observed,,,,"] if end else [])]


def assess(folder, desk, rows, *options):
    """A row's time is on 21 December, unless it begins with another day."""
    (folder / "desk.toml").write_text(DESK.format(**desk))
    lines = ["time,event,order_id,side,price,quantity,instrument"]
    lines += [f"2026-12-{'21 ' * (row[2] == ':')}{row},{desk['symbol']}" for row in rows]
    (folder / "log.csv").write_text("\n".join(lines))
    return mmbot("assess", "--config", folder / "desk.toml", folder / "log.csv", *options)


def days(folder, desk, rows):
    return assess(folder, desk, rows, "--json").json["days"]


def clock(spans):
    return [f"{start[11:16]}-{end[11:16]}" for start, end in spans]


@pytest.mark.parametrize(
    ("rows", "verdict", "unobserved"),
    [
        ([*gap("00:00", "09:00"), *quotes("10:00")], "met", []),
        ([*gap("00:00", "10:00:02"), *quotes("10:00:02")], "met", []),
        ([*gap("00:00", "09:00"), *quotes("10:30")], "failed", []),
        ([*gap("00:00", "11:00"), *quotes("11:00")], "not_observed", ["10:00-11:00"]),
        ([*gap("00:00", "11:00"), *quotes("11:40")], "not_observed", ["10:00-11:40"]),
        ([*quotes("10:00"), *gap("15:59")], "not_observed", ["15:59-16:00"]),
        ([*quotes("10:00"), *gap("16:00")], "met", []),
        # A cancel may have been missed in the break.
        ([*quotes("10:00"), *gap("13:10", "13:11")], "not_observed", ["14:00-16:00"]),
        ([*quotes("10:00"), *gap("13:10", "13:11"), *quotes("14:00")], "met", []),
        # So may the end of a suspension.
        (
            [*quotes("10:00"), "15:00,suspend,,,,", *gap("15:10", "15:20")],
            "not_observed",
            ["15:10-16:00"],
        ),
        # A breach that was seen stands.
        (
            [*gap("00:00", "11:00"), *quotes("11:00"), "12:00,cancel,B11:00,,,"],
            "failed",
            ["10:00-11:00"],
        ),
        # A window that was still open when sight was lost is no breach.
        (
            [*quotes("10:00"), "15:50,cancel,B10:00,,,", *gap("15:52")],
            "not_observed",
            ["15:52-16:00"],
        ),
    ],
)
def test_a_day_is_met_only_if_all_its_duty_was_seen(tmp_path, rows, verdict, unobserved):
    result = assess(tmp_path, BOND, rows, "--json")
    (day,) = result.json["days"]
    assert (day["verdict"], clock(day["unobserved"])) == (verdict, unobserved)
    assert result.status == (verdict != "met")


def test_a_gap_runs_on_over_midnight(tmp_path):
    rows = [*quotes("10:00"), *gap("17:00", "23 09:00"), *quotes("23 10:00")]
    assert [day["verdict"] for day in days(tmp_path, BOND, rows)] == ["met", "not_observed", "met"]


@pytest.mark.parametrize(
    ("joined", "verdict", "minutes"), [("20:20", "met", 210), ("20:21", "not_observed", 209)]
)
def test_presence_counts_only_what_was_seen_and_may_still_meet_the_day(
    tmp_path, joined, verdict, minutes
):
    early = quotes("19:05", 3000, 3000)
    (day,) = days(tmp_path, MOEX, [*gap("00:00"), *early, f"{joined},observed,,,,"])
    assert (day["verdict"], day["presence_seconds"]) == (verdict, minutes * 60)
    assert bool(Decimal(day["reward"])) == (verdict == "met")


@pytest.mark.parametrize(("back", "verdict"), [("18", "met"), ("21", "not_observed")])
def test_a_skip_day_is_not_granted_if_unseen_days_may_have_used_all_five(tmp_path, back, verdict):
    rows = [*gap("14 00:00", f"{back} 09:00"), *quotes(f"{back} 10:00", buy=0, sell=4)]
    last = days(tmp_path, AVANGARD, rows)[-1]
    assert (last["verdict"], last["skipped"]) == (verdict, ["buy"])
    assert last["depends_on"] == ([] if verdict == "met" else ["skip_days"])


@pytest.mark.parametrize(
    ("position", "stated", "verdict"),
    [(2, [], "not_observed"), (2, ["22 09:00,position,,,,2"], "met"), (1000, [], "met")],
)
def test_a_size_cut_by_the_position_needs_that_to_be_known(tmp_path, position, stated, verdict):
    rows = [*gap("00:00", "17:00"), *stated, *quotes("22 10:00", 4, min(4, position))]
    assert days(tmp_path, AVANGARD | {"position": position}, rows)[-1]["verdict"] == verdict


def test_the_report_says_what_was_not_observed(tmp_path):
    page = tmp_path / "report.html"
    result = assess(tmp_path, BOND, [*gap("00:00", "11:00"), *quotes("11:00")], "--report", page)
    assert "not observed unseen 10:00:05 to 11:00:00" in result.prose
    assert "Not all of the duty was observed" in page.read_text()
    assert "10:00:00–11:00:00 (60 min): not observed" in page.read_text()


def test_a_resend_strikes_out_its_gap_and_a_fuller_log_all_that_the_source_said():
    rested = facts.OrderRested(minsk("10:00"), "BOND", "B", "buy", Decimal(100), 300)
    stated = facts.PositionCorrected(minsk("12:00"), "BOND", 5)
    first, second = (facts.SightLost(minsk(time), "BOND") for time in ("11:00", "13:00"))
    chronicle = Chronicle([rested, first, stated, second, facts.SightMended(first.at, "BOND")])
    assert chronicle.facts == [rested, stated, second]
    chronicle.add(facts.Superseded(minsk("09:00"), "BOND", minsk("12:30")))
    assert chronicle.facts == [stated, second]
