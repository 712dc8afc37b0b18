"""Prices, commands and the outbox, against the engine on a virtual clock."""

import hmac
import json
from datetime import timedelta
from decimal import Decimal

import pytest

from mmbot.daemon.board import Board
from mmbot.daemon.mqtt.commands import Commands
from mmbot.daemon.mqtt.inbox import Inbox
from mmbot.daemon.mqtt.outbox import Outbox
from mmbot.daemon.mqtt.prices import read_price
from mmbot.daemon.mqtt.topics import Topics
from mmbot.journal.records import CommandGiven
from mmbot.record import Alert
from tests.daemon.surroundings import driver_of
from tests.support.rig import Rig

KEY, TOPIC, TOPICS = "a key of sixteen or more", "mmbot/commands", Topics("mmbot")
TIME = '"time": "2026-12-21T10:00:00+03:00"'


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path).quoting()
    yield rig
    rig.crash()


def inbox_of(rig):
    return Inbox(driver_of(rig), Board(rig.engine), TOPICS, None, Outbox(rig.engine, TOPICS))


def signed(rig, key=KEY, topic=TOPIC, seconds=30, **fields):
    expires = (rig.now + timedelta(seconds=seconds)).isoformat()
    body = json.dumps({"command": "kill", "id": "one", "expires": expires, **fields})
    signature = hmac.new(key.encode(), f"{topic} {body}".encode(), "sha256").hexdigest()
    return f"{signature} {body}".encode()


def take(rig, payload, retained=False):
    return Commands(driver_of(rig), TOPIC, KEY).take(payload, retained=retained)


def test_a_json_number_keeps_digits_that_a_float_would_lose():
    fed = read_price(f'{{"price": 100.10000000000000000001, "ask": 101, {TIME}}}'.encode())
    assert (fed.price, fed.best_offer) == (Decimal("100.10000000000000000001"), 101)


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"\xff\x00", "malformed"),
        (b"101", "malformed"),
        (b"[" * 4000, "malformed"),
        (b'{"price": "101"}', "malformed"),
        (b'{"price": "101", "time": "2026-12-21T10:00:00"}', "malformed"),
        *(
            (f'{{"price": {value}, {TIME}}}'.encode(), "malformed")
            for value in ("NaN", '"Infinity"', "-1", "0", "true", "null", '"1_01"', "1e999999")
        ),
        (f'{{"price": 101, "bid": 102, "offer": 101, {TIME}}}'.encode(), "malformed"),
        (f'{{"price": 101, "note": "{"x" * 4096}", {TIME}}}'.encode(), "malformed"),
        (b'{"price": "101", "time": "0001-01-01T00:00:00+03:00"}', "old"),
        (b'{"price": "101", "time": "9999-12-31T23:59:59-03:00"}', "future"),
        (f'{{"price": 150, {TIME}}}'.encode(), "jump"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_price_is_counted_and_moves_nothing(rig, payload, reason):
    inbox_of(rig).take("mmbot/prices/BOND", payload, retained=False)
    assert (rig.engine.link.refused_prices, rig.unread) == ({reason: 1}, [])


def test_a_price_for_another_instrument_is_counted(rig):
    inbox_of(rig).take("mmbot/prices/X", f'{{"price": 101, {TIME}}}'.encode(), retained=False)
    assert (rig.engine.link.refused_prices, rig.unread) == ({"unknown_symbol": 1}, [])


def test_quotes_do_not_cross_the_market_that_comes_with_a_price(rig):
    payload = f'{{"price": 100, "bid": 99.00, "offer": 99.20, {TIME}}}'.encode()
    inbox_of(rig).take("mmbot/prices/BOND", payload, retained=False)
    assert rig.serve().order("buy").price < Decimal("99.20")


def test_a_symbol_is_one_level_of_a_topic():
    assert Topics("a/b/").status("T+1/#5% Б") == "a/b/status/T%2B1%2F%235%25 Б"


def test_a_signed_command_runs_and_is_on_record(rig):
    assert "halted" in take(rig, signed(rig, who="risk desk"))["done"]
    assert rig.serve().resting() == []
    assert [given.who for given in rig.of(CommandGiven)] == ["risk desk (mqtt one)"]


@pytest.mark.parametrize(
    "change",
    [{"key": "another key entirely"}, {"topic": "other/commands"}, {"reason": "x" * 9000}],
    ids=["key", "topic", "size"],
)
def test_a_wrongly_signed_command_gets_no_answer_and_one_alert(rig, change):
    commands = Commands(driver_of(rig), TOPIC, KEY)
    answers = [commands.take(signed(rig, **change), retained=False) for _ in range(3)]
    assert (answers, rig.alerts(), rig.unread) == ([None] * 3, ["command_refused"], [])


@pytest.mark.parametrize(
    ("change", "retained", "reason"),
    [
        ({"seconds": -1}, False, "expired"),
        ({"seconds": 301}, False, "within 300 s"),
        ({"expires": "soon"}, False, "offset"),
        ({"id": ""}, False, "`id`"),
        ({"symbol": 5}, False, "text"),
        ({"command": "close"}, False, "unknown command"),
        ({}, True, "retained"),
    ],
)
def test_a_signed_command_is_refused_with_its_reason(rig, change, retained, reason):
    assert reason in take(rig, signed(rig, **change), retained)["refused"]
    assert rig.unread == []


def test_a_command_is_not_run_twice_even_after_a_crash(rig):
    commands, resume = Commands(driver_of(rig), TOPIC, KEY), signed(rig, command="resume")
    assert "done" in commands.take(resume, retained=False)
    rig.obey("kill")
    assert "has been used" in commands.take(resume, retained=False)["refused"]
    rig.serve().restart().serve()
    assert "has been used" in take(rig, resume)["refused"]
    assert rig.serve().resting() == []


def test_the_verdict_goes_out_retained_with_a_head_of_the_chain(rig):
    rig.wait_until("16:01:00")
    outbox = Outbox(rig.engine, TOPICS)
    outbox.hear(rig.records)
    ((topic, document, retain),) = outbox.letters
    assert (topic, document["day"].verdict, retain) == ("mmbot/verdicts/BOND", "met", True)
    number, digest = document["chain_head"].split(":")
    assert rig.engine.journal.reader.hash_of(int(number)) == digest


def test_without_a_broker_only_the_latest_alerts_wait(rig):
    outbox = Outbox(rig.engine, TOPICS)
    outbox.hear([Alert(rig.now, "", "clock", str(number)) for number in range(5000)])
    assert (len(outbox.letters), outbox.letters[-1].document["text"]) == (1002, "4999")
