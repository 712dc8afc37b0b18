import random
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import pytest

from mmbot.errors import InputError
from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import LocalProtocolError
from mmbot.orders.events import OrderReported, RequestRefused, TradingSuspended
from tests.fix import wire
from tests.fix.wire import NOW, STAMP, START, dialect, read, sent_bytes, to_exchange

FILL = "37=X1|11=C1|17=E1|150=F|39=1|1=ACC|55=BOND|54=1|44=99.50|32=100|31=99.5|151=200|14=100|"


def one(msg_type, body):
    [event] = read(dialect("fix44"), msg_type, body)
    return event


def test_order_carries_every_setting():
    speaker = dialect(
        "fix44", client_code="K", mode="MM", settlement_code="2", extra_tags={528: "P", 21: "2"}
    )
    assert sent_bytes(*speaker.encode(wire.PLACE, NOW)) == to_exchange(
        "D",
        "11=C1|453=1|448=K|447=D|452=3|1=ACC|63=2|64=20261222|21=2|386=1|336=MM|55=BOND|54=1|"
        f"60={STAMP}|38=300|40=2|44=99.50|59=0|529=5|528=P|",
    )


def test_members_own_tags_take_the_standard_ones_place_and_zero_leaves_one_out():
    speaker = dialect(
        "fix44", mode="MM", mode_tag=5001, settlement_date_tag=0, market_maker_flag=""
    )
    fields = dict(speaker.encode(wire.REPLACE, NOW)[1])
    assert (fields[5001], fields[41], fields[37], fields[11]) == ("MM", "C1", "X1", "C2")
    assert not fields.keys() & {0, 64, 336, 386, 529}


def test_price_is_never_written_with_an_exponent():
    order = wire.commands.PlaceOrder("C1", "BOND", "buy", Decimal("1E+2"), 1, wire.DAY)
    assert (44, "100") in dialect("fix44").encode(order, NOW)[1]


@pytest.mark.parametrize(
    "routing",
    [
        {"extra_tags": {44: "1"}},
        {"extra_tags": {58: "a\x0144=1"}},
        {"account": "a\x01"},
        {"mode": "MM", "mode_tag": 529},
        {"market_maker_tag": 34},
    ],
)
def test_setting_that_would_corrupt_an_order_is_refused_at_start(routing):
    with pytest.raises(InputError, match="BOND"):
        dialect("fix44", **routing)


def test_command_that_the_dialect_lacks_is_our_error():
    with pytest.raises(LocalProtocolError):
        dialect("fix44").encode(wire.DECLINE, NOW)


def test_fill_is_read_whole():
    assert one("8", FILL + "6=99.5|851=1|60=20261221-16:29:59.5|") == OrderReported(
        at=START - timedelta(seconds=0.5),
        change="filled",
        client_id="C1",
        exchange_id="X1",
        report_id="E1",
        symbol="BOND",
        side="buy",
        standing="live",
        price=Decimal("99.5"),
        unfilled=200,
        traded=100,
        fill_price=Decimal("99.5"),
        fill_quantity=100,
        liquidity="passive",
    )


def test_sparse_legacy_fill_is_read_and_dated_by_its_first_sending():
    report = one("8", "122=20261221-16:00:00|11=C1|150=2|32=300.0|31=99|")
    assert (report.change, report.fill_quantity) == ("filled", 300)
    assert (report.unfilled, report.traded, report.symbol) == (None, None, "")
    assert report.at == START - timedelta(minutes=30)


@pytest.mark.parametrize(
    ("body", "change", "standing", "fill_quantity"),
    [
        ("150=0|39=0|32=0|31=0", "accepted", "live", 0),
        ("150=4|39=4|41=C0", "cancelled", "ended", 0),
        ("150=4|39=4|41=C1", "removed", "ended", 0),
        ("150=4|39=4", "removed", "ended", 0),
        ("150=C|39=C", "removed", "ended", 0),
        ("150=5|39=1|32=5|31=9", "replaced", "live", 0),
        ("150=E|39=E", "pending", "live", 0),
        ("150=8|39=8", "rejected", "ended", 0),
        ("150=I|39=2|32=5|31=9", "status", "filled", 0),
        ("150=I|39=8", "status", "unknown", 0),
        ("150=8|39=8|103=5", "status", "unknown", 0),
        ("150=2|20=3|39=2|32=5|31=9", "status", "filled", 0),
        ("150=H|19=E1", "busted", "", 0),
        ("150=2|20=1|32=5|31=9", "busted", "", 5),
        ("150=G|32=4|31=9", "corrected", "", 4),
        ("150=1|20=2|32=4|31=9", "corrected", "", 4),
    ],
)
def test_report_is_classified(body, change, standing, fill_quantity):
    report = one("8", f"11=C1|{body}|")
    assert (report.change, report.standing, report.fill_quantity) == (
        change,
        standing,
        fill_quantity,
    )


@pytest.mark.parametrize("tag", [31, 32, 44, 151, 14])
@pytest.mark.parametrize("value", ["NaN", "inf", "-1", "1e999", "1" * 13, ".", "1_0", "١"])
def test_nonsense_number_is_unreadable(tag, value):
    with pytest.raises(UnreadableMessageError, match=str(tag)):
        one("8", f"{tag}={value}|{FILL}")


@pytest.mark.parametrize(
    "body", ["150=F|31=9|", "150=F|32=1.5|31=9|", "150=F|32=1|31=0|", "150=?|"]
)
def test_fill_that_cannot_be_booked_is_unreadable(body):
    with pytest.raises(UnreadableMessageError):
        one("8", body)


@pytest.mark.parametrize(
    ("body", "standing"),
    [
        ("39=0|102=2", "live"),
        ("39=0|102=1", "unknown"),
        ("39=8|102=0", "unknown"),
        ("39=2|102=1", "filled"),
        ("39=4|102=1", "ended"),
        ("102=99", ""),
        ("39=8|102=99", "unclear"),
    ],
)
def test_cancel_reject_says_how_the_order_stands(body, standing):
    assert one("9", f"11=C2|41=C1|58=no|{body}|") == RequestRefused(
        at=START, request_id="C2", client_id="C1", standing=standing, text="no"
    )


def test_other_refusals_name_what_they_can():
    assert one("3", "45=7|371=44|58=Bad|") == RequestRefused(
        at=START, sequence=7, text="Bad (tag 44)"
    )
    assert one("j", "379=C1|58=no|") == RequestRefused(at=START, request_id="C1", text="no")
    assert one("r", "11=C5|531=0|58=no|") == RequestRefused(at=START, request_id="C5", text="no")
    assert one("Y", "262=M1|58=no|") == RequestRefused(at=START, request_id="M1", text="no")


@pytest.mark.parametrize(("status", "suspended"), [(2, True), (3, False), (17, False)])
def test_security_status_halts_and_resumes(status, suspended):
    expected = TradingSuspended(at=START, symbol="BOND", suspended=suspended)
    assert one("f", f"55=BOND|326={status}|") == expected


@pytest.mark.parametrize(
    ("msg_type", "body"), [("f", "55=BOND|326=5|"), ("B", ""), ("r", "531=7|")]
)
def test_message_of_no_concern_gives_nothing(msg_type, body):
    assert read(dialect("fix44"), msg_type, body) == []


@pytest.mark.parametrize("name", DIALECTS)
def test_random_fields_give_events_or_the_one_stated_error(name):
    rng = random.Random(2)
    tags = [6, 11, 14, 20, 31, 32, 37, 38, 39, 44, 45, 54, 55, 60, 117, 132, 134, 150, 151, 269]
    tags += [270, 271, 278, 279, 280, 297, 326, 340, 378, 649, 693, 694, 9412]
    values = ["0", "1", "1", "2", "2", "8", "F", "G", "BOND", "", "-1", "NaN", "9" * 40, STAMP]
    speaker, events = dialect(name), []
    for _ in range(3000):
        body = "".join(f"{tag}={rng.choice(values)}|" for tag in rng.choices(tags, k=25))
        with suppress(UnreadableMessageError):
            events += read(speaker, rng.choice([*"889j3fhWX", "AI", "AJ"]), body)
    assert len(events) > 500
