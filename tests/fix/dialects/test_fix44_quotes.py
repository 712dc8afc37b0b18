from decimal import Decimal

import pytest
from msgspec.structs import replace

from mmbot.orders.events import CounterReceived, RequestRefused
from tests.fix import wire
from tests.fix.wire import NOW, STAMP, START, dialect, read, sent_bytes, to_exchange

PARTY = "453=1|448=MM1|447=D|452=35|1=ACC|55=BOND|"


def quotes(**options):
    return dialect("fix44-quotes", {"short_code": "MM1"} | options)


@pytest.mark.parametrize(
    ("command", "msg_type", "body"),
    [
        (wire.PLACE, "S", f"117=C1|537=0|{PARTY}54=1|132=99.50|134=300|60={STAMP}|"),
        (
            replace(wire.PLACE, side="sell"),
            "S",
            f"117=C1|537=0|{PARTY}54=2|133=99.50|135=300|60={STAMP}|",
        ),
        (wire.CANCEL, "Z", "131=C3|117=C1|298=1|295=1|55=BOND|"),
        (wire.CANCEL_EVERY, "Z", "131=C6|117=C6|298=4|"),
        (wire.ASK, "a", "649=C4|117=C1|55=BOND|"),
        (wire.DECLINE, "AJ", f"693=K1|117=C1|694=6|55=BOND|54=1|60={STAMP}|"),
        (wire.ACCEPT, "D", f"11=C7|526=K1|117=C1|40=D|{PARTY}54=1|38=100|44=99.50|60={STAMP}|"),
    ],
)
def test_command_follows_the_mapping(command, msg_type, body):
    assert sent_bytes(*quotes().encode(command, NOW)) == to_exchange(msg_type, body)


def test_crossing_flag_is_sent_when_allowed():
    assert (58, "ALLOW_CROSSING") in quotes(allow_crossing=True).encode(wire.PLACE, NOW)[1]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("297=0|54=2|133=101|135=50", {"change": "accepted", "price": 101, "unfilled": 50}),
        ("297=0|133=101|135=50", {"side": "sell", "standing": "live", "unfilled": 50}),
        ("297=5|58=Crosses another Quote", {"change": "rejected", "crossing": True}),
        ("297=5|58=Not category A", {"change": "rejected", "crossing": False}),
        ("297=1|131=C3", {"change": "cancelled", "standing": "ended"}),
        ("297=6", {"change": "removed"}),
        ("297=7", {"change": "removed"}),
        ("297=6|693=K1", {"change": "cancelled", "counter_id": "K1"}),
        ("297=8|649=C4|54=1|134=20", {"change": "status", "standing": "live", "unfilled": 20}),
        ("297=9|649=C4", {"change": "status", "standing": "unknown"}),
        ("297=7|649=C4", {"change": "status", "standing": "ended"}),
    ],
)
def test_quote_status_is_classified(body, expected):
    [report] = read(quotes(), "AI", f"117=C1|55=BOND|{body}|")
    assert report.client_id == "C1"
    assert {name: getattr(report, name) for name in expected} == expected


@pytest.mark.parametrize(("status", "standing"), [(9, "unknown"), (5, "")])
def test_refused_cancel_does_not_end_the_quote(status, standing):
    assert read(quotes(), "AI", f"131=C3|117=C1|297={status}|") == [
        RequestRefused(at=START, request_id="C3", client_id="C1", standing=standing)
    ]


def test_counter_order_is_reported_on_the_quotes_side():
    assert read(quotes(), "AJ", "693=K1|117=C1|694=1|55=BOND|54=2|38=100|44=99.5|") == [
        CounterReceived(
            at=START,
            symbol="BOND",
            counter_id="K1",
            quote_id="C1",
            side="buy",
            price=Decimal("99.5"),
            quantity=100,
        )
    ]


def test_trade_is_booked_to_the_quote_and_a_refusal_to_the_request():
    ids = "11=C7|526=K1|37=C1|"
    [fill] = read(quotes(), "8", ids + "150=F|39=1|32=100|31=99.5|151=200|14=100|")
    assert (fill.client_id, fill.counter_id, fill.fill_quantity, fill.unfilled) == (
        "C1",
        "K1",
        100,
        200,
    )
    refusal = RequestRefused(at=START, request_id="C7", text="no")
    assert read(quotes(), "8", ids + "150=8|39=8|58=no|") == [refusal]
    assert read(quotes(), "8", ids + "150=0|39=0|") == []
