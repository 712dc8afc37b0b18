"""Each lenient reading is named when a day relies on it, and fails the day when made strict."""

from datetime import date

import pytest

from mmbot.compliance import facts
from mmbot.compliance.assess import assess
from tests.support.order_facts import fill, gone, rest
from tests.support.rig import desk_file, minsk

NO_SKIP_DAYS = {"skip_days_buy": 0, "skip_days_sell": 0}
AVANGARD = {"rules": "bcse-avangard-19", "terms": NO_SKIP_DAYS}


def quotes(size, time="10:00", day=21):
    return [rest(time, "B", "100", size, day), rest(time, "S", "102", size, day)]


def judge(folder, log, position=1000, **programme):
    changes = {"programme": programme, "instrument_defaults": {"position": position}}
    return assess(desk_file(folder, changes).mandates, log)


CASES = {
    "spread_at_depth": ({}, [*quotes(300), rest("11:00", "S2", "103", 1)]),
    "reductions_add_up": (
        AVANGARD | {"position": 3},
        [rest("10:00", "B", "100", 4), rest("10:00", "S", "102", 3), fill("11:00", "S", 1)],
    ),
    "window_covers_spread": (
        {},
        [
            *quotes(300),
            rest("11:00", "S2", "103", 300),
            fill("11:00", "S", 1),
            rest("11:01", "S", "102", 300),
        ],
    ),
    "own_withdrawal_opens_window": (
        {},
        [*quotes(300), gone("11:00", "B"), rest("11:01", "B2", "100", 300)],
    ),
    "skip_day_afterwards": ({"rules": "bcse-avangard-19"}, [*quotes(4), gone("11:00", "B")]),
    "start_tolerance": ({}, quotes(300, "10:00:05")),
}


@pytest.mark.parametrize("reading", CASES)
def test_a_day_that_relies_on_a_reading_names_it_and_fails_when_it_is_strict(tmp_path, reading):
    programme, log = CASES[reading]
    (lenient,) = judge(tmp_path, log, **programme)
    (strict,) = judge(tmp_path, log, **programme, strict=[reading])
    assert (lenient.verdict, strict.verdict) == ("met", "failed")
    assert reading in lenient.relies_on


def test_a_spotless_day_relies_on_nothing(tmp_path):
    assert judge(tmp_path, quotes(300))[0].relies_on == ()


def test_a_removal_by_the_exchange_has_its_window_by_either_reading(tmp_path):
    log = [*quotes(300), gone("11:00", "B", by_exchange=True), rest("11:01", "B2", "100", 300)]
    assert judge(tmp_path, log, strict=["own_withdrawal_opens_window"])[0].verdict == "met"


def test_a_withdrawal_in_the_break_opens_no_window(tmp_path):
    log = [*quotes(300), gone("13:59", "B"), rest("14:01", "B2", "100", 300)]
    (breach,) = judge(tmp_path, log)[0].breaches
    assert (breach.start, breach.end, breach.clause) == (minsk("14:00:05"), minsk("14:01"), "6.2")


def test_a_bust_takes_a_release_back_with_no_window(tmp_path):
    bust = facts.TradeBusted(minsk("15:00"), "BOND", "T1", "sell", 300)
    (verdict,) = judge(tmp_path, [*quotes(300), fill("11:00", "S", 300, "T1"), bust])
    assert (verdict.released, verdict.position) == ((), 1000)
    assert [(breach.start, breach.end) for breach in verdict.breaches] == [
        (bust.at, minsk("16:00"))
    ]


def test_a_day_on_which_a_sale_settles_is_no_zero_position_day(tmp_path):
    log = [rest("10:00", "S", "102", 2), fill("11:00", "S", 2), rest("10:00", "B", "100", 4, 23)]
    verdicts = judge(tmp_path, log, position=2, rules="bcse-avangard-19")
    assert [verdict.charged[-1] for verdict in verdicts] == ["sell", "sell", "zero_position"]


@pytest.mark.parametrize(("rules", "outcome"), [("bcse-bond", "no_duty"), ("bcse-share", "failed")])
def test_an_issuers_no_trade_day_frees_only_the_bond_programmes(tmp_path, rules, outcome):
    idle = {"no_trade_days": [date(2026, 12, 21)]}
    config = desk_file(tmp_path, {"programme": {"rules": rules}, "instrument_defaults": idle})
    assert assess(config.mandates, [rest("10:00", "B", "100", 1)])[0].verdict == outcome


def test_each_day_is_judged_by_the_terms_in_force_on_it(tmp_path):
    (tmp_path / "own.toml").write_text(
        'name = "own"\ncountry = "BY"\n'
        '[terms]\nmin_size = { value = 10, clause = "1.1" }\nmax_spread_percent = 2\n'
        "[[changes]]\nfrom = 2026-12-22\nterms.min_size = 20\n"
    )
    first, second = judge(tmp_path, [*quotes(10), *quotes(10, day=22)], rules="own.toml")
    assert (first.verdict, second.verdict, second.breaches[0].clause) == ("met", "failed", "1.1")
