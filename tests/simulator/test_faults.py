"""The fault simulation, and proof that it can fail. scripts/fault_seeds.py runs many more seeds."""

import pytest
from mmbot.trading.blotter import Blotter
from mmbot.trading.fills import Fills

from mmbot.engine.link import Link
from mmbot.simulator.faults.checks import BrokenPromiseError
from mmbot.simulator.faults.trial import run_trial
from tests.support.command_line import mmbot


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_every_promise_holds_under_seeded_faults(first):
    worlds = [run_trial(seed) for seed in range(first, first + 25)]
    assert sum(len(world.dice.faults) for world in worlds) > 500
    assert sum(world.exchange.trade_count for world in worlds) > 50


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(5263, id="new Quotes pile up on old ones"),
        pytest.param(5496, id="a bust lowers the total that dates a fill"),
        pytest.param(5788, id="a notice is confirmed for a Quote that is gone"),
        pytest.param(6467, id="a gap fill goes unrecorded on a full disk"),
    ],
)
def test_a_rare_seed_keeps_every_promise(seed):
    assert run_trial(seed).verdicts


def test_a_seed_replays_the_same_faults_and_verdicts():
    first, second = run_trial(7), run_trial(7)
    assert (first.dice.faults, first.verdicts) == (second.dice.faults, second.verdicts)


def drop_resent_fills(patch):
    take = Link._take

    def planted(link, message):
        if not (message.get(43) == "Y" and message.get(150) == "F"):
            take(link, message)

    patch.setattr(Link, "_take", planted)
    # Otherwise the order's total would expose the fill, and the bot would book it after all.
    patch.setattr(Blotter, "infer_fill", lambda _, order, now: setattr(order, "reported", 0))


def send_before_the_commit(patch):
    take_output = Link.take_output

    def planted(link, **options):
        output = take_output(link, **options)
        if link.wire and output:
            link.wire.write(b"".join(sent.raw for sent in output))
        return []

    patch.setattr(Link, "take_output", planted)


def book_repeated_fills(patch):
    patch.setattr(Fills, "new_trade_id", lambda _, order, report: report.report_id)


def quote_before_an_orders_fate_is_known(patch):
    def planted(blotter, order, now, **_):
        order.state, order.request = "ended", None
        blotter.save(order, now)

    patch.setattr(Blotter, "doubt", planted)


@pytest.mark.parametrize(
    ("plant", "symptom"),
    [
        (drop_resent_fills, "we hold|we have orders|monitor sees"),
        (send_before_the_commit, "used twice"),
        (book_repeated_fills, "we hold|we have orders|monitor sees|offers what it lacks"),
        (quote_before_an_orders_fate_is_known, "a double|wide|cross"),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, plant, symptom):
    plant(monkeypatch)
    with pytest.raises(BrokenPromiseError, match=symptom):
        for seed in range(60):
            run_trial(seed)


def test_a_user_can_watch_one():
    result = mmbot("--dry-run", "--faults", "--programme", "bcse-bond", "--date", "2026-12-21")
    assert "Fault" in result.out
    assert "our orders and position equal the exchange's" in result.prose
    assert max(map(len, result.out.splitlines()[:-3])) <= 80
