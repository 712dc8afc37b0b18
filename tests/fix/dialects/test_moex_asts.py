"""The expected messages are written out by hand from the notes on the gateway."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from mmbot.errors import InputError
from mmbot.fix.dialect import DialectOptions, Routing, UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import LocalProtocolError, parse
from tests.fix import wire
from tests.fix.wire import NOW, STAMP, START, dialect, read, sent_bytes, to_exchange

PARTY = "453=1|448=K7|447=D|452=3|"


def asts(**routing):
    return dialect("moex-asts", lot_size=10, mode="TQCB", client_code="K7", **routing)


@pytest.mark.parametrize(
    ("command", "msg_type", "body"),
    [
        (
            wire.PLACE,
            "D",
            f"11=C1|{PARTY}1=ACC|386=1|336=TQCB|55=BOND|54=1|60={STAMP}|"
            "38=30|40=2|44=99.50|59=0|529=5|",
        ),
        (
            wire.REPLACE,
            "G",
            f"11=C2|41=C1|37=X1|1=ACC|{PARTY}55=BOND|44=99.75|38=20|386=1|336=TQCB|"
            f"40=2|54=2|60={STAMP}|",
        ),
        (wire.CANCEL, "F", f"41=C1|37=X1|11=C3|54=1|60={STAMP}|"),
        (wire.CANCEL_ONE, "q", f"11=C5|530=1|336=TQCB|55=BOND|60={STAMP}|1=ACC|"),
        (wire.CANCEL_EVERY, "q", f"11=C6|530=7|60={STAMP}|1=ACC|"),
    ],
)
def test_command_has_the_gateways_fields_in_its_order(command, msg_type, body):
    assert sent_bytes(*asts().encode(command, NOW)) == to_exchange(msg_type, body)


def test_optional_tags_go_where_the_gateway_has_them():
    speaker = asts(extra_tags={9619: "Y", 526: "note"})
    place, change = (sent_bytes(*speaker.encode(c, NOW)) for c in (wire.PLACE, wire.REPLACE))
    assert b"\x011=ACC\x01526=note\x01386=1\x01" in place
    assert b"9619" not in place
    assert b"\x0138=20\x01526=note\x019619=Y\x01386=1\x01" in change


def test_logon_has_no_username_and_asks_for_english():
    options = {"username": "u", "password": "old", "new_password": "new"}
    fields = dialect("moex-asts", options).logon_fields()
    assert fields == [(554, "old"), (925, "new"), (6936, "E"), (6867, "A")]
    assert dialect("moex-asts", {"cancel_on_disconnect": False}).logon_fields() == [(6936, "E")]


@pytest.mark.parametrize(
    "change",
    [
        {"request_id": "x" * 21},
        {"request_id": "#1"},
        {"quantity": 305},
        {"price": Decimal("1234567.8901")},
    ],
)
def test_order_that_the_gateway_would_refuse_is_never_sent(change):
    with pytest.raises(LocalProtocolError):
        asts().encode(replace(wire.PLACE, **change), NOW)


def test_price_too_long_only_by_its_zeros_is_shortened():
    order = replace(wire.PLACE, price=Decimal("100.000000000"))
    assert (44, "100") in asts().encode(order, NOW)[1]


def test_long_account_is_refused_at_start():
    with pytest.raises(InputError, match="12 characters"):
        asts(account="x" * 13)


def test_fill_comes_in_securities_with_its_microseconds():
    body = "35=8|34=2|11=C1|150=F|55=BOND|32=3|31=99|151=27|14=3|851=2|60=20261221-16:30:00|"
    raw = wire.framed(body.replace("|", "\x01").encode() + b"9412=4500\x0117=7|B\x01")
    [report] = asts().decode(parse(raw))
    assert (report.fill_quantity, report.unfilled, report.traded) == (30, 270, 30)
    assert (report.at, report.liquidity) == (START.replace(microsecond=4500), "active")
    assert report.report_id == "7|B"


def test_lots_are_never_guessed_when_the_symbol_is_missing():
    routings = {"A": Routing("ACC", lot_size=1), "B": Routing("ACC", lot_size=10)}
    speaker = DIALECTS["moex-asts"](DialectOptions(routings))
    assert read(speaker, "8", "11=C1|150=0|151=3|")[0].unfilled is None
    with pytest.raises(UnreadableMessageError):
        read(speaker, "8", "11=C1|150=F|32=3|31=99|")
    assert read(asts(), "8", "11=C1|150=F|32=3|31=99|")[0].fill_quantity == 30


def test_pending_cancel_does_not_empty_the_order():
    [report] = read(asts(), "8", "11=C3|41=C1|150=6|39=6|55=BOND|151=0|")
    assert (report.change, report.standing, report.unfilled) == ("pending", "live", None)


def test_replacement_brings_its_new_order_id():
    [report] = read(asts(), "8", "37=X2|9945=X1|11=C2|41=C1|150=5|39=0|55=BOND|151=20|")
    assert (report.change, report.exchange_id, report.previous_client_id) == (
        "replaced",
        "X2",
        "C1",
    )


def test_removal_at_the_sessions_end_is_not_our_cancel():
    [report] = read(asts(), "8", "11=C2|41=C1|150=4|39=4|378=98|58=Снята|", "cp1251")
    assert (report.change, report.text) == ("removed", "Снята")


@pytest.mark.parametrize("state", [100, 101, 102, 103, 104, 999])
def test_link_is_up_only_when_the_gateway_says_so(state):
    [event] = read(asts(), "h", f"340={state}|")
    assert event.up is (state == 101)
