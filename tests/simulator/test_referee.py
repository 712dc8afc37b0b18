import csv
import json
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from mmbot.config.desk_file import load_config
from mmbot.simulator.referee import Entry, Referee

CASES = Path(__file__).parents[1] / "cases"
EVENTS = {"new": "rest", "replace": "rest", "cancel": "withdrawn"}
BOND, AVANGARD = "bond-spread-exactly-at-the-limit", "avangard-size-falls-with-volume"
QUOTED = ["10:00:01 rest B buy 100 300", "10:00:01 rest S sell 101 300"]


def judged(mandate, entries, last_day):
    schedule = mandate.schedule
    referee = Referee(mandate, schedule.moment(schedule.day_of(entries[0].at)))
    for entry in entries:
        referee.note(entry)
    return referee.rulings(schedule.moment(last_day + timedelta(days=1)))


def entries_in(path, zone):
    for number, row in enumerate(csv.DictReader(path.read_text().splitlines())):
        at = datetime.fromisoformat(row["time"])
        yield Entry(
            at if at.tzinfo else at.replace(tzinfo=zone),
            EVENTS.get(row["event"], row["event"]),
            row["order_id"],
            row["side"],
            Decimal(row["price"] or 0),
            int(row["quantity"] or 0),
            str(number),
            row.get("liquidity") == "self",
        )


@pytest.mark.parametrize("case", sorted(CASES.glob("*/")), ids=lambda case: case.name)
def test_each_worked_case_gets_its_expected_verdicts(case):
    config = load_config(case / "desk.toml")
    (mandate,) = config.mandates.values()
    entries = list(entries_in(case / "events.csv", config.zone))
    expected = json.loads((case / "expected.json").read_text())["days"]
    rulings = judged(mandate, entries, entries[-1].at.date())
    for ruling, day in zip(rulings, expected, strict=True):
        found = ruling._asdict() | {
            "date": str(ruling.date),
            "released": list(ruling.released),
            "skipped": list(ruling.skipped),
            "breaches": [
                {"fault": offence.fault}
                | {
                    edge: getattr(offence, edge).astimezone(config.zone).isoformat()
                    for edge in ("start", "end")
                }
                for offence in ruling.offences
            ],
        }
        assert {key: found[key] for key in day} == day


def offences(case, lines, changes=None):
    """Each line is a time, an event, and perhaps an order, side, price, quantity and trade."""
    config = load_config(CASES / case / "desk.toml", changes)
    entries = []
    for line in lines:
        clock, event, *rest = line.split()
        at = datetime.fromisoformat(f"2026-12-21T{clock}+03:00")
        figures = (*rest[:2], Decimal(rest[2]), int(rest[3]), *rest[4:]) if rest[1:] else rest
        entries.append(Entry(at, event, *figures))
    (ruling,) = judged(config.mandates["BOND"], entries, at.date())
    local = [(o.fault, o.start.astimezone(config.zone)) for o in ruling.offences]
    return [f"{fault} {start:%H:%M:%S}" for fault, start in local], ruling.skipped


def test_a_bust_takes_back_a_release_at_its_own_time_with_no_window():
    lines = [*QUOTED, "11:00:00 fill B buy 100 300 T", "15:00:00 correct B buy 100 0 T"]
    assert offences(BOND, lines[:-1]) == ([], ())
    assert offences(BOND, lines) == (["buy 15:00:00"], ())


def test_a_withdrawal_in_the_break_opens_no_window():
    lines = [*QUOTED, "13:59:00 withdrawn B", "14:02:00 rest C buy 100 300"]
    assert offences(BOND, lines) == (["buy 14:00:05"], ())


def test_a_technical_failure_is_no_excuse_under_the_model_specification():
    lines = [*QUOTED, "15:00:00 outage", "15:00:00 removed B"]
    assert offences(BOND, lines) == (["buy 15:05:00"], ())


def test_a_declared_skip_day_is_charged_and_lifts_the_duty():
    instrument = {"symbol": "BOND", "tick": "0.01", "position": 9, "skip_sell": ["2026-12-21"]}
    lines = ["10:00:01 rest B buy 100 4", "10:00:01 rest S sell 200 4"]
    assert offences(AVANGARD, lines, {"instruments": [instrument]}) == ([], ("sell",))


@pytest.mark.parametrize(
    ("reading", "lines", "offence"),
    [
        ("start_tolerance", [], "buy 10:00:00"),
        ("spread_at_depth", ["15:00:00 rest F sell 103 1"], "spread 15:00:00"),
        ("own_withdrawal_opens_window", ["15:58:00 withdrawn B"], "buy 15:58:00"),
        (
            "window_covers_spread",
            ["15:00:00 rest F sell 103 300", "15:58:00 withdrawn S"],
            "spread 15:58:00",
        ),
    ],
)
def test_a_strict_reading_fails_a_day_that_ours_passes(reading, lines, offence):
    assert offences(BOND, QUOTED + lines) == ([], ())
    assert offence in offences(BOND, QUOTED + lines, {"programme": {"strict": [reading]}})[0]
