"""A requote that was worked out beforehand is the very one that the usual turn would make."""

import sqlite3
from datetime import timedelta

import pytest

from mmbot.compliance.facts import OrderFilled
from mmbot.journal.reader import Reader
from mmbot.journal.records import FixReceived, FixSent
from mmbot.risk.records import Halted
from mmbot.simulator.faults.kinds import CHANCES, KINDS, OVERNIGHT, mix_of
from mmbot.simulator.faults.trial import trial_world
from mmbot.trading.records import RequestSent
from tests.engine.sessions.test_witness import COPY, Copy
from tests.support.command_line import mmbot

NO_RELEASE = {"programme": {"terms": {"step_down": "none"}}}
# These strike at a commit or a write, of which a ready answer makes one more.
BY_THE_WRITE = {kind for kind in CHANCES if not kind.startswith(("report", "order", "subscr"))}


class Died(BaseException):
    pass


def think(rig):
    while rig.engine.would_think:
        rig.engine.think()
    return rig


def ahead(rig):
    return [request for request in rig.of(RequestSent) if request.ahead]


def stored(rig):
    with Reader.open(rig.config.state_dir) as reader:
        return [entry.record for entry in reader.entries([FixReceived, FixSent, OrderFilled])]


@pytest.fixture
def ready(make):
    return lambda **changes: think(make(**NO_RELEASE | changes).quoting().wait(60))


def test_the_same_messages_and_verdicts_come_with_and_without_it(tmp_path):
    used = 0
    for seed in range(3, 18):
        mix = ["sellers come", *mix_of(seed, set(KINDS) - BY_THE_WRITE - OVERNIGHT)]
        runs = []
        for thinks in (False, True):
            (folder := tmp_path / f"{seed}-{thinks}").mkdir()
            world, records = trial_world(seed, folder, mix), []
            world.bot.thinks = thinks
            world.bot.listeners.append(records.extend)
            world.run()
            runs.append((world.network.fix_log, world.verdicts))
            used += sum(isinstance(record, RequestSent) and record.ahead for record in records)
        assert runs[0] == runs[1], seed
    assert used >= 10


def test_the_fill_and_its_answer_are_stored_before_the_wire_and_the_booking_after(ready):
    rig, at_the_wire = ready(), []
    write = rig.write
    rig.write = lambda data: (at_the_wire.extend(stored(rig)[-2:]), write(data))
    rig.hit("buy", 300)
    received, sent = at_the_wire
    assert "\x01150=F\x01" in received.message and "\x0135=D\x01" in sent.message
    assert (type(stored(rig)[-1]), len(ahead(rig))) == (OrderFilled, 1)
    assert rig.serve().resting() == [("buy", "99.41", 300), ("sell", "100.59", 300)]
    shown = mmbot("audit", "show", "-c", rig.config.path, "-k", "all", "--date", "2026-12-21")
    assert "In answer to the fill" in shown.out


@pytest.mark.parametrize("reset", ["never", "logon"])
@pytest.mark.parametrize("away", [timedelta(seconds=1), timedelta(days=1)])
def test_a_start_books_the_fill_that_a_crash_left_and_books_it_once(ready, reset, away):
    rig = ready(gateway={"reset_sequence": reset})
    write = rig.write

    def write_and_die(data):
        write(data)
        raise Died

    rig.write = write_and_die
    with pytest.raises(Died):
        rig.hit("buy", 300)
    rig.write = write
    rig.do(rig.unread.pop())
    assert OrderFilled not in map(type, stored(rig))
    for seconds in (away.total_seconds(), 1):
        rig.restart(seconds).serve().wait(10)
        assert (rig.status().position, len(rig.of(OrderFilled))) == (1300, 1)
    assert (rig.sizes(), rig.of(Halted)) == ([("buy", 300), ("sell", 300)], [])


def test_nothing_is_sent_that_could_not_be_stored(ready, monkeypatch):
    def full(values):
        raise sqlite3.OperationalError("database or disk is full")

    rig = ready()
    monkeypatch.setattr(rig.engine.journal.store, "write", full)
    rig.hit("buy", 300)
    assert "D" not in rig.kinds() and "journal_failed" in rig.alerts()


def test_a_start_books_and_witnesses_the_fill_whose_booking_met_a_full_disk(ready):
    def full(values):
        raise sqlite3.OperationalError("database or disk is full")

    rig = ready(drop_copy=COPY)
    copy, bid, write = Copy(rig).log_on(), rig.order("buy"), rig.write
    rig.write = lambda data: (write(data), setattr(rig.engine.journal.store, "write", full))
    rig.tell(rig.fill(bid, 300) | {17: "T1"})
    assert (rig.kinds()[0], rig.serve().wait(5).resting()) == ("D", [])
    rig.write = write
    rig.restart().serve()
    copy.log_on().trade(bid, "T1", 300)
    assert (rig.wait(60).status().position, len(rig.of(OrderFilled))) == (1300, 1)
    assert (rig.sizes(), rig.of(Halted)) == ([("buy", 300), ("sell", 300)], [])


@pytest.mark.parametrize(
    "odd",
    [
        {31: "99.40"},
        {14: 600},
        {39: 1},
        {151: 5},
        {54: 2},
        {37: "ANOTHER"},
        {1: "OTHER"},
        {40: 4},
        {20: 1},
        {60: "20261220-07:00:00"},
        {554: "secret"},
    ],
    ids=str,
)
def test_any_other_report_takes_the_usual_turn(ready, odd):
    rig = ready()
    assert not ahead(rig.tell(rig.fill(rig.order("buy"), 300) | odd))


def test_a_new_price_throws_it_away(ready):
    rig = ready()
    rig.feed("100.30")
    rig.serve().hit("buy", 300)
    assert not ahead(rig) and rig.serve().order("buy").price > 99.5


def test_it_lapses_with_the_price_even_if_no_timer_has_run(ready):
    rig = ready()
    rig.feed("100.00")
    think(rig).seconds += 31
    rig.hit("buy", 300)
    assert rig.kinds() == ["F"]


def test_the_gate_sees_what_other_instruments_have_spent_since(ready):
    rig = ready(instruments=[{"symbol": "BOND"}, {"symbol": "OTHER"}], risk={"max_cash": 900_000})
    rig.hit("buy", 300, "OTHER")
    rig.serve().hit("buy", 300)
    assert [request.symbol for request in ahead(rig)] == ["OTHER"]
    assert (rig.kinds(), rig.alerts()) == ([], ["risk_refused"])


def test_a_fill_that_is_one_too_many_is_not_answered(ready):
    rig = ready(risk={"max_fills_per_minute": 1})
    rig.hit("buy", 300)
    think(rig.serve()).hit("sell", 300)
    assert (len(ahead(rig)), rig.kinds()) == (1, ["F"])


def test_nothing_is_placed_after_the_session_has_closed_even_if_no_timer_has_run(ready):
    rig = ready(gateway={"session_hours": ["09:00", "10:05"]})
    think(rig.wait_until("10:04:59.9")).seconds += 0.101
    rig.hit("buy", 300)
    assert rig.kinds() == ["F"]


def test_nothing_is_placed_once_the_drop_copy_is_overdue_even_if_no_timer_has_run(ready):
    rig = ready(drop_copy=COPY)
    Copy(rig).log_on().trade(rig.order("sell"), "T1", 100)
    think(rig.wait(9.9)).seconds += 0.101
    rig.hit("buy", 300)
    assert (rig.kinds(), [halted.reason for halted in rig.of(Halted)]) == (["F"], ["witness"])
