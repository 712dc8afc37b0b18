"""Knowing a FIX log when it comes, and joining its rotated files."""

import gzip
import random
from datetime import datetime
from decimal import Decimal

import pytest
import simplefix

from mmbot.imports.fix import files as fix_files
from mmbot.imports.fix.lines import messages_in
from tests.support.layouts import Event, fix


def at(hour):
    return datetime(2026, 12, 21, hour)


EVENTS = [
    Event(at(10), "new", 1, "buy", Decimal("99.41"), 400),
    Event(at(10), "new", 2, "sell", Decimal("100.59"), 300),
    Event(at(11), "fill", 1, "buy", Decimal("99.41"), 50, 7),
    Event(at(12), "cancel", 1, "buy", Decimal("99.41"), 350),
    Event(at(15), "new", 3, "buy", Decimal("99.41"), 400),
]
LINES = list(fix(EVENTS))
HEARTBEAT = "8=FIX.4.4\x019=0\x0135=0\x0110=000\x01"


def assert_read(officer, *files):
    (day,) = officer.days(*files)
    assert (day["bought"], [each["start"][11:16] for each in day["breaches"]]) == (50, ["12:05"])


@pytest.mark.parametrize(
    "separator", [";", " ", "\t", ",", "~", " | ", "\\u0001", "&#x1;", "[SOH]"]
)
def test_any_separator_is_learnt_from_the_message(officer, separator):
    text = "".join(LINES).replace("\x0160=", "\x0158=so; it, went\x0160=")
    assert_read(officer, text.replace("\x01", separator))


@pytest.mark.parametrize(
    "before",
    [
        "2026-12-21 09:00:00 INFO загрузка: time, price, quantity\n" * 30_000,
        "\0" * 5000,
        '<?xml version="1.0"?>\n',
        HEARTBEAT * 50_000,
    ],
    ids=["an application's log", "zeros", "XML", "no line ends"],
)
def test_messages_are_found_after_whatever_comes_first(officer, before):
    assert_read(officer, [before, *LINES])


def test_error_names_the_right_file_and_line(officer):
    late = officer.save(["noise\n" * 60_000, LINES[3][:-20]], "late.log")
    assert "late.log, line 60001: unreadable message" in officer.refusal(LINES[:3], late)


def test_search_for_the_first_message_has_a_limit(officer, monkeypatch):
    monkeypatch.setattr(fix_files, "MAX_CHARACTERS_BEFORE", 300_000)
    assert "found no header" in officer.refusal(["x" * 999 + "\n"] * 2000 + LINES)


def test_table_that_quotes_a_message_is_still_a_table(officer):
    text = "time,instrument,event,order_id,side,price,quantity,note\n"
    text += f"2026-12-21 10:00:00,BOND,new,B,buy,99.41,300,{LINES[0]}"
    assert officer.assess(text).json["files"][0]["layout"] == "events"


def test_rotated_files_may_overlap_be_packed_or_hold_only_heartbeats(officer):
    packed = gzip.compress("".join(LINES[:4]).encode())
    assert_read(officer, LINES[2:], HEARTBEAT, packed)


def test_missing_file_is_remarked_on(officer):
    assert officer.assess(LINES[3:], LINES[:3]).json["remarks"] == []
    (remark,) = officer.assess(LINES[4:], LINES[:2]).json["remarks"]
    assert "the messages 3 to 4 from X are in none of the files" in remark["text"]


def test_report_whose_header_is_out_of_order_is_not_passed_over(officer):
    cancel = LINES[3].replace("35=8\x0134=4", "34=4\x0135=8")
    assert "line 4: unreadable message" in officer.refusal([*LINES[:3], cancel])


@pytest.mark.parametrize("separator", ["\x01", "|", "^A", " | ", "]"])
def test_fields_are_those_that_simplefix_finds(separator):
    dice = random.Random(separator)
    for _ in range(150):
        tags = dice.choices([1, 11, 58, 448, 448, 9412], k=3)
        pairs = [(tag, dice.choice(["7", "a b", "x=y", "5^", "a|b"])) for tag in tags]
        fields = ["8=FIX.4.4", "9=0", "35=8", *(f"{t}={v}" for t, v in pairs), "10=000", ""]
        (parser := simplefix.FixParser()).append_buffer("\x01".join(fields))
        theirs = parser.get_message()
        (ours,) = messages_in(separator.join(fields), {"8"})
        assert [ours.get(tag) for tag in tags] == [theirs.get(tag).decode() for tag in tags]
