"""The bot against the exchange, with both judges."""

from datetime import date, timedelta
from itertools import product

import pytest

from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World, pace_for, trading_days
from mmbot.trading.counters import Counters
from mmbot.trading.quoter import Quoter, Touch

FIRST_DAY = date(2026, 1, 5)
HOURS = {"schedule": {"periods": [["10:00", "10:40"], ["10:50", "11:20"]]}}
ACCEPTING = {"quoting": {"accept_counter_orders": True}}


def world_for(folder, programme, days, changes=None, **options):
    config = prepare(
        None, programme, FIRST_DAY, changes=HOURS | (changes or {}), folder=folder
    ).config
    hours = next(iter(trading_days(config, FIRST_DAY, 1).values()))
    return World(config, FIRST_DAY, days, pace=pace_for(hours, steps=6, takers=10), **options)


def agreed(world):
    """The verdicts, once both judges are seen to have found the very same things."""
    ours = [
        (v.date, v.verdict, v.skipped, sorted((b.start, b.fault, b.end) for b in v.breaches))
        for v in world.verdicts
    ]
    assert ours == [(r.date, r.verdict, r.skipped, [*r.offences]) for r in world.rulings]
    return [verdict.verdict for verdict in world.verdicts]


@pytest.mark.parametrize(
    ("programme", "changes"),
    [("bcse-avangard-19", {}), ("bcse-bond", {}), ("bcse-share", {}), ("spb-quotes", ACCEPTING)],
)
def test_200_seeded_days_are_met_by_both_judges_with_trades(tmp_path, programme, changes):
    world = world_for(tmp_path, programme, 200, changes, seed=len(programme))
    world.run()
    assert agreed(world) == ["met"] * 200
    assert sum(verdict.bought + verdict.sold > 0 for verdict in world.verdicts) > 150
    (market,) = world.exchange.markets.values()
    assert world.verdicts[-1].position == market.position
    assert not world.exchange.second_answers


def test_200_days_of_declined_counter_orders_are_met_with_no_trades(tmp_path):
    world = world_for(tmp_path, "spb-quotes", 200)
    world.run()
    assert agreed(world) == ["met"] * 200
    assert sum(verdict.declined for verdict in world.verdicts) > 200
    assert (world.exchange.trade_count, world.exchange.second_answers) == (0, [])


def test_moex_bonds_are_met_with_the_same_presence_by_both_judges(tmp_path):
    bonds = [{"symbol": "RU000A109L49"}, {"symbol": "RU000A105YH8", "lot_size": 10}]
    changes = {"programme": {"all_instruments": False}, "instruments": bonds}
    config = prepare(None, "moex-evening-bonds", FIRST_DAY, changes=changes, folder=tmp_path).config
    world = World(config, FIRST_DAY, 5)
    world.run()
    found = [(verdict.verdict, verdict.presence_seconds) for verdict in world.verdicts]
    assert found == [("met", ruling.presence_seconds) for ruling in world.rulings]
    assert {ruling.verdict for ruling in world.rulings} == {"met"}
    assert world.exchange.trade_count


class LateToOpen(Quoter):
    def levels(self, day, side, touch, room, now):
        asleep = now.day % 2 and now < day.duty.hours[0][0] + timedelta(minutes=1)
        return [] if asleep else super().levels(day, side, touch, room, now)


class LateToRequote(Quoter):
    """On odd dates, it comes back from a fill long after any window."""

    def cool_off_ends(self, day, side):
        ends = super().cool_off_ends(day, side)
        late = ends != day.starts and day.starts.day % 2
        return ends + timedelta(minutes=25) if late else ends


class TooWide(Quoter):
    def levels(self, day, side, touch, room, now):
        if now.day % 2:
            touch = Touch(touch.bid, round(touch.bid * (1 + day.terms.max_spread_percent / 95), 2))
        return super().levels(day, side, touch, room, now)


class TooSmall(Quoter):
    def size(self, day, side):
        return max(0, super().size(day, side) - day.starts.day % 2)


@pytest.mark.parametrize(
    ("programme", "quoter"),
    [
        *product(["bcse-avangard-19", "bcse-bond", "spb-quotes"], [LateToOpen, TooWide, TooSmall]),
        # Avangard's skip days absorb its few late requotes.
        *product(["bcse-bond", "bcse-share", "spb-quotes"], [LateToRequote]),
    ],
)
def test_a_faulty_quoter_fails_the_same_days_by_both_judges(tmp_path, programme, quoter):
    changes = {"quoting": {"cool_off_seconds": 1, "accept_counter_orders": True}}
    world = world_for(tmp_path, programme, 30, changes, quoter=quoter)
    world.run()
    assert set(agreed(world)) == {"met", "failed"}


def test_a_bot_that_ignores_counter_orders_fails_the_same_days_by_both(tmp_path, monkeypatch):
    world = world_for(tmp_path, "spb-quotes", 10)
    unanswered = Counters.unanswered
    monkeypatch.setattr(
        Counters,
        "unanswered",
        lambda self: [] if world.timeline.utc().day % 2 else unanswered(self),
    )
    world.run()
    assert set(agreed(world)) == {"met", "failed"}
    assert {offence.fault for day in world.rulings for offence in day.offences} == {"counter"}


@pytest.mark.parametrize("programme", ["bcse-bond", "spb-quotes"])
def test_a_cut_link_and_a_crash_are_mended_inside_the_window(tmp_path, programme):
    world = world_for(tmp_path, programme, 1)
    world.timeline.after(600, lambda: world.bot.link.cut())
    world.timeline.after(1200, world.bot.crash)
    world.timeline.after(1205, world.start)
    notices = []
    world.exchange.floor.on_notice = notices.append
    world.run()
    assert agreed(world) == ["met"]
    assert notices.count("MEMBER logged on") == 3
