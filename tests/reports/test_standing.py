"""Expected dates are counted by hand from the Regulation and Belarus's calendar."""

from datetime import UTC, date, datetime

import pytest

from mmbot.compliance.verdict import Breach, Verdict
from mmbot.config.desk_file import example_desk_file, load_config
from mmbot.journal.reader import Reader
from mmbot.reports.standing import Binding, revocation_warnings, standings
from mmbot.reports.words import Voice
from tests.reports import journals
from tests.support.command_line import mmbot

GRANTED = date(2026, 1, 15)


def desk(**instrument):
    changes = journals.instruments("BOND") | {"status": {"granted": GRANTED}}
    changes["instruments"][0] |= instrument
    return load_config(example_desk_file("bcse-bond"), changes)


def warning(as_of, *failures):
    at = datetime(2026, 1, 1, tzinfo=UTC)
    breach = Breach("buy", at, at, "6.3", "open", at)
    verdicts = [
        Verdict(
            date=date.fromisoformat(day), instrument="BOND", verdict="failed", breaches=(breach,)
        )
        for day in failures
    ]
    (standing,) = standings(desk(), verdicts, GRANTED, date.fromisoformat(as_of))
    return standing.warning(Voice())


def test_the_first_failure_is_warned_of_for_a_month():
    assert "Another by 2026-03-09" in warning("2026-03-09", "2026-02-10")
    assert warning("2026-03-10", "2026-02-10") == ""


def test_two_in_a_month_counted_from_the_grant_are_grounds():
    said = warning("2026-02-14", "2026-01-15", "2026-02-14")
    assert "2 failures in the month from 2026-01-15 to 2026-02-14" in said


def test_two_less_than_a_month_apart_are_warned_of_across_the_months_edge():
    assert "less than a month apart" in warning("2026-02-16", "2026-02-13", "2026-02-16")
    assert "Another by" in warning("2026-03-13", "2026-02-13", "2026-03-13")


def test_a_failure_before_the_grant_does_not_count():
    assert warning("2026-01-20", "2026-01-14") == ""


@pytest.mark.parametrize(
    ("granted", "bond", "free_from", "whole_life"),
    [
        (GRANTED, {}, date(2026, 4, 15), False),
        (date(2025, 11, 30), {}, date(2026, 3, 1), False),
        (
            GRANTED,
            {"listed": date(2026, 1, 1), "maturity": date(2026, 7, 1)},
            date(2026, 4, 15),
            False,
        ),
        (
            GRANTED,
            {"listed": date(2026, 1, 1), "maturity": date(2026, 6, 30)},
            date(2026, 6, 30),
            True,
        ),
        (
            GRANTED,
            {"listed": date(2020, 1, 1), "maturity": date(2026, 6, 30)},
            date(2026, 4, 15),
            False,
        ),
        (GRANTED, {"maturity": date(2026, 6, 30)}, date(2026, 6, 30), True),
    ],
)
def test_a_status_binds_for_three_months_or_a_short_bonds_life(
    granted, bond, free_from, whole_life
):
    binding = Binding.of(desk(**bond), "BOND", granted)
    assert (binding.free_from, binding.whole_life) == (free_from, whole_life)


def test_each_breach_in_the_journal_counts_as_a_failure(troubled):
    result = mmbot("standing", "-c", troubled.config.path, "--json")
    (bond,) = result.json["instruments"]
    assert (result.status, bond["failures_this_month"]) == (1, 4)  # both sides, on two days
    assert (bond["earliest_resignation"], bond["barred_until"]) == ("2026-03-01", "2026-12-02")
    assert (
        "биржа вправе лишить статуса"
        in mmbot("standing", "-c", troubled.config.path, "-l", "ru").prose
    )
    with Reader.open(journals.journal_of(troubled)) as reader:
        (line,) = revocation_warnings(troubled.config, reader, troubled.timeline.utc())
    assert line.startswith("BOND: WARNING: 4 failures")
