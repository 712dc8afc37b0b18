"""An order that is only presumed gone earns nothing that its true fate might not."""

import io

import pytest

from mmbot.compliance import facts
from mmbot.compliance.assess import assess
from mmbot.fix.dialects import DIALECTS
from mmbot.imports.log import read_events
from mmbot.imports.scope import Scope
from mmbot.reports.order_log_writer import write_events
from tests.support.order_facts import fill, gone, rest
from tests.support.rig import desk_file, minsk

STRICT = ["own_withdrawal_opens_window"]
AVANGARD = {"rules": "bcse-avangard-19", "terms": {"skip_days_buy": 0, "skip_days_sell": 0}}


QUOTES = [rest("10:00", "B", "100"), rest("10:00", "S", "102")]
UNSEEN = [*QUOTES, gone("11:00", "B", presumed=True)]
BEING_WITHDRAWN = [
    *QUOTES,
    rest("10:00", "B2", "100"),
    gone("11:00", "B2", presumed=True, own=True),
]
ANEW = rest("11:03", "B3", "100")


@pytest.fixture
def breaches(tmp_path):
    """Of the facts, which must be those of their order log too."""

    def judge(log, strict=()):
        changes = {"programme": {"strict": list(strict)}, "instrument_defaults": {"position": 1000}}
        config = desk_file(tmp_path, changes)
        (verdict,) = assess(config.mandates, log)
        write_events(log, config.zone, text := io.StringIO())
        (path := tmp_path / "log.csv").write_text(text.getvalue())
        options = config.dialect_options()
        read = read_events(path, Scope(options.routings, config.zone), DIALECTS["fix44"](options))
        assert assess(config.mandates, read) == [verdict]
        return [(breach.fault, breach.start, breach.end) for breach in verdict.breaches]

    return judge


def test_its_window_shuts_when_we_withdraw_it_by_the_strict_reading(breaches):
    log = [*UNSEEN, gone("11:02", "B"), ANEW]
    assert breaches(log, STRICT) == [("buy", minsk("11:02"), minsk("11:03"))]
    assert breaches(log) == []


def test_its_window_stands_if_the_exchange_removed_it(breaches):
    assert breaches([*UNSEEN, gone("11:02", "B", by_exchange=True), ANEW], STRICT) == []


def test_its_true_end_does_not_renew_the_window(breaches):
    log = [*UNSEEN, gone("11:04", "B", by_exchange=True), rest("11:06", "B3", "100")]
    assert breaches(log) == [("buy", minsk("11:05"), minsk("11:06"))]


@pytest.mark.parametrize("told", [[gone("11:01", "B", by_exchange=True)], []])
def test_its_window_shuts_if_it_may_have_left_during_a_suspension(breaches, told):
    suspended = [facts.Suspended(minsk("11:01"), "BOND"), *told]
    log = [*UNSEEN, *suspended, facts.Resumed(minsk("11:02"), "BOND"), ANEW]
    assert breaches(log) == [("buy", minsk("11:02:05"), minsk("11:03"))]


def test_its_window_shuts_if_a_bust_raises_the_size_that_it_must_cover(tmp_path):
    changes = {"programme": AVANGARD, "instrument_defaults": {"position": 1000}}
    bought = fill("10:30", "B", 3, "T1")
    bust = facts.TradeBusted(minsk("11:01"), "BOND", "T1", "buy", 3)
    quotes = [rest("10:00", "B", "100", 4), rest("10:00", "S", "102", 4)]
    log = [*quotes, bought, gone("11:00", "B", presumed=True), bust, ANEW]
    (verdict,) = assess(desk_file(tmp_path, changes).mandates, log)
    (breach,) = verdict.breaches
    assert (breach.start, breach.end) == (minsk("11:01"), minsk("11:03"))
    assert (breach.cause, breach.since, breach.clause) == ("requirement", minsk("11:01"), "4.2")


def test_a_fill_opens_no_window_while_we_may_be_withdrawing_what_covers_the_side(breaches):
    log = [*BEING_WITHDRAWN, fill("11:01", "B", 1), ANEW]
    assert breaches(log, STRICT) == [("buy", minsk("11:01"), minsk("11:03"))]
    assert breaches(log) == []


@pytest.mark.parametrize("settled", [gone("11:00:30", "B2"), rest("11:00:30", "B4", "100", 1)])
def test_it_opens_one_again_once_that_is_settled(breaches, settled):
    assert breaches([*BEING_WITHDRAWN, settled, fill("11:01", "B", 2), ANEW], STRICT) == []


@pytest.mark.parametrize(("counted", "released"), [(1000, True), (700, False)])
def test_what_a_count_finds_missing_may_be_its_fill_and_nets_off_a_release(
    breaches, counted, released
):
    count = facts.PositionCorrected(minsk("11:01"), "BOND", counted)
    lost = [gone("11:00", "S", presumed=True), count, rest("11:01", "S2", "102")]
    assert (breaches([*QUOTES, *lost, fill("12:00", "B", 300)]) == []) == released


def test_a_transfer_with_no_order_out_of_sight_costs_no_release(breaches):
    count = facts.PositionCorrected(minsk("11:01"), "BOND", 700)
    assert breaches([*QUOTES, count, fill("12:00", "B", 300)]) == []


def test_nor_does_one_after_the_side_was_quoted_anew(breaches):
    blip = [gone("10:30", "S", presumed=True), rest("10:31", "S2", "102")]
    count = facts.PositionCorrected(minsk("11:01"), "BOND", 700)
    assert breaches([*QUOTES, *blip, count, fill("12:00", "B", 300)]) == []
