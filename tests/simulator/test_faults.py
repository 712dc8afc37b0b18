"""The fault simulation, and proof that it can fail. scripts/fault_seeds.py runs many more seeds."""

import pytest

from mmbot.engine.sessions.link import Link
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.imports.fix import log as fix_log
from mmbot.orders.blotter import Blotter
from mmbot.orders.ledger import Ledger
from mmbot.simulator.faults.kinds import KINDS, SPELLS, mix_of
from mmbot.simulator.faults.promises import BrokenPromiseError
from mmbot.simulator.faults.spells import BOOK
from mmbot.simulator.faults.trial import run_trial, trial_world
from mmbot.words import phrases
from tests.support.command_line import mmbot

BOND, AVANGARD, MOEX, QUOTES = 10, 11, 12, 13  # seeds, by their programme
ROUGH = ["link cut", "crash between commit and send", "report repeated", "sellers come"]


@pytest.mark.parametrize("first", range(3, 123, 30))
def test_every_promise_holds_under_seeded_faults(first):
    worlds = [run_trial(seed) for seed in range(first, first + 30)]
    assert sum(len(world.dice.faults) for world in worlds) > 200
    assert sum(world.exchange.trade_count for world in worlds) > 50


def test_every_kind_comes_up_has_its_spell_and_has_its_words():
    assert {kind for seed in range(3, 123) for kind in mix_of(seed)} == set(KINDS)
    assert list(BOOK) == list(SPELLS)
    assert {f"mishap.{kind}" for kind in KINDS} <= set(phrases())


def test_switching_one_kind_off_leaves_the_rest_of_the_mix():
    others = [kind for kind in KINDS if kind != "crash"]
    for seed in range(50):
        assert mix_of(seed, others) == [kind for kind in mix_of(seed) if kind != "crash"]


def test_a_seed_replays_the_same_faults_and_verdicts():
    first, second = run_trial(7), run_trial(7)
    assert (first.dice.faults, first.verdicts) == (second.dice.faults, second.verdicts)


@pytest.mark.parametrize("seed", [BOND, QUOTES])
def test_the_unusual_forms_are_legal(tmp_path, standard_messages, seed):
    mix = ["report in an unusual form", "pending reports", "suspension", "market halted", "rejects"]
    mix += ["order removed", "order suspended", "order restated", "orders that do not rest"]
    world = trial_world(seed, tmp_path, [*mix, "trade undone", "sellers come"], days=4)
    world.run()
    standard_messages += [line for line in world.network.fix_log if b"\x0149=EXCH" in line]
    assert sum(fault.kind == mix[0] for fault in world.dice.faults) > 20


@pytest.mark.parametrize("seed", [BOND, MOEX, QUOTES])
def test_a_month_of_a_gateways_life_needs_no_operator(tmp_path, seed):
    mix = ["session closed for the night", "clearing pause", "password changed", "price band"]
    world = trial_world(seed, tmp_path, mix, days=22)
    world.run()
    logons = [line for line in world.network.fix_log if b"\x0135=A\x0149=MEMBER" in line]
    assert sum(b"\x01141=Y" in logon for logon in logons) >= 29
    assert [b"\x01554=second" in logon for logon in logons] == [False] + [True] * (len(logons) - 1)
    assert any("market is closed" in why or "no link" in why for why in world.exchange.refusals)
    assert world.attendant.calls == 0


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
    patch.setattr(Ledger, "new_trade_id", lambda _, order, report: report.report_id)


def quote_before_an_orders_fate_is_known(patch):
    def planted(blotter, order, now, **_):
        order.state, order.request = "ended", None
        blotter.save(order, now)

    patch.setattr(Blotter, "doubt", planted)


def pass_over_halts(patch):
    decode = Fix44.decode
    patch.setattr(Fix44, "decode", lambda self, m: () if m.msg_type == "h" else decode(self, m))


def read_no_suspensions_in_a_log(patch):
    patch.setattr(fix_log, "MESSAGE_TYPES", fix_log.MESSAGE_TYPES - {"f"})


@pytest.mark.parametrize(
    ("plant", "mix", "symptom"),
    [
        (drop_resent_fills, [*ROUGH, "gateway closed"], "we hold|we have orders|monitor sees"),
        (send_before_the_commit, ["crash before a commit", "clearing pause"], "used twice"),
        (book_repeated_fills, ROUGH, "we hold|we have orders|monitor sees|a double"),
        (quote_before_an_orders_fate_is_known, ["gateway closed"], "a double|monitor sees"),
        (pass_over_halts, ["market halted"], "by the journal: .* unexplained"),
        (read_no_suspensions_in_a_log, ["suspension"], "by the FIX log"),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, tmp_path, plant, mix, symptom):
    plant(monkeypatch)
    with pytest.raises(BrokenPromiseError, match=symptom):
        for seed in range(10, 70):
            (folder := tmp_path / str(seed)).mkdir()
            trial_world(seed, folder, mix).run()


def test_a_user_can_watch_one():
    result = mmbot("--dry-run", "--faults", "--programme", "bcse-bond", "--date", "2026-12-21")
    assert "Fault" in result.out
    assert "our orders and position equal the exchange's" in result.prose
    assert max(map(len, result.out.splitlines()[:-3])) <= 80


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(19790, id="our test of the link is lost in a gap"),
        pytest.param(19895, id="a stop order that is said to be working"),
        pytest.param(19900, id="another's order at a price that we move on and off"),
        pytest.param(20448, id="a withdrawal takes Quotes stamped ahead of our clock"),
    ],
)
def test_a_seed_that_once_broke_a_promise_keeps_it(seed):
    assert run_trial(seed).verdicts
