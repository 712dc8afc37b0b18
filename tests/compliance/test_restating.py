"""A bust or a correction that comes on a later day, under Avangard's cap by position."""

import io
from decimal import Decimal

import pytest

from mmbot.compliance.assess import assess
from mmbot.compliance.facts import OrderFilled, OrderRested, PositionCorrected
from mmbot.compliance.restating import restated
from mmbot.reports.order_log_writer import write_events
from tests.support.command_line import mmbot
from tests.support.rig import desk_file, minsk

PRICE = Decimal(100)


def quotes(at, sell):
    return [
        OrderRested(at, "BOND", "B", "buy", PRICE, 4),
        OrderRested(at, "BOND", "S", "sell", PRICE + 1, sell),
    ]


def story(tmp_path, side, left, *tuesday, position=4, **terms):
    """Monday's trade of 3 is changed to `left` at noon on Tuesday."""
    programme = {"rules": "bcse-avangard-19", "terms": {"skip_days_sell": 0} | terms}
    changes = {"programme": programme, "instrument_defaults": {"position": position}}
    mandates = desk_file(tmp_path, changes).mandates
    trade = OrderFilled(minsk("11:00"), "BOND", "", side, PRICE, 3, trade_id="T")
    news = restated(trade, PRICE, left, minsk("12:00", 22), mandates["BOND"].schedule)
    log = [*quotes(minsk("10:00"), 4), trade, *news, *tuesday]
    return mandates, sorted(log, key=lambda fact: fact.at)


def starts(verdict):
    return [breach.start for breach in verdict.breaches][:1]


@pytest.mark.parametrize("left", [0, 1])
def test_the_size_rises_when_the_news_comes_and_not_from_the_open(tmp_path, left):
    monday, tuesday = assess(*story(tmp_path, "sell", left, *quotes(minsk("10:00", 22), 1)))
    assert (monday.sold, monday.position, tuesday.position) == (left, 1, 4 - left)
    assert starts(tuesday) == [minsk("12:00", 22)]


def test_a_busted_purchase_does_not_excuse_the_morning(tmp_path):
    _, tuesday = assess(*story(tmp_path, "buy", 0, *quotes(minsk("10:00", 22), 1), position=1))
    assert [(b.start, b.end) for b in tuesday.breaches] == [
        (minsk("10:00:05", 22), minsk("12:00", 22))
    ]


def test_a_trade_that_has_not_settled_leaves_the_settled_position_alone(tmp_path):
    offer = quotes(minsk("10:00", 22), 1)
    _, tuesday = assess(*story(tmp_path, "buy", 0, *offer, position=1, settlement_days=3))
    assert (tuesday.verdict, tuesday.position) == ("met", 1)


def test_a_bust_reaches_a_position_that_was_corrected_meanwhile(tmp_path):
    corrected = PositionCorrected(minsk("11:00", 22), "BOND", 35)
    assert assess(*story(tmp_path, "buy", 0, corrected))[1].position == 32


def test_the_exported_log_gives_the_same_positions(tmp_path):
    mandates, log = story(tmp_path, "sell", 1, position=1000)
    write_events(log, mandates["BOND"].schedule.zone, rows := io.StringIO())
    (tmp_path / "log.csv").write_text(rows.getvalue())
    days = mmbot("assess", "-c", tmp_path / "desk.toml", tmp_path / "log.csv", "--json").json
    assert [(day["sold"], day["position"]) for day in days["days"]] == [(1, 997), (0, 999)]
