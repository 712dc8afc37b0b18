"""For each check, a gateway that breaks just that one."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.rehearsal.gateway import Gateway
from tests.support.command_line import mmbot
from tests.support.daemon import free_port, write_desk

PASSWORD = "s3cret-word"
BOOK = {"gateway": {"market_data": True}}
LOTS = {"instrument_defaults": {"lot_size": 10}}
IMPATIENT = {"gateway": {"answer_timeout_seconds": 1}}


@pytest.fixture(autouse=True)
def short_absences(monkeypatch):
    monkeypatch.setattr("mmbot.rehearsal.stage.AWAY_SECONDS", 0.01)
    monkeypatch.setattr("mmbot.rehearsal.line._GLANCE_SECONDS", 0.005)
    monkeypatch.setenv("MMBOT_GATEWAY__PASSWORD", PASSWORD)


def rehearse(folder, port, *options, **changes):
    brisk = {"answer_timeout_seconds": 20, "max_messages_per_second": 1000}
    changes["gateway"] = brisk | changes.get("gateway", {})
    desk = write_desk(folder, port, **changes)
    return mmbot("rehearse", "--config", desk, "--test-system", *options)


def failures(result):
    return {c["name"]: c["advice"] for c in result.json["checks"] if c["result"] == "failed"}


class WrongPassword(Gateway):
    def log_on(self, logon):
        self.send("5", {58: f"Invalid password {logon[554]}"})


class NumberTooLow(Gateway):
    def log_on(self, logon):
        if int(logon[34]) < 40:
            self.write(1, "5", {58: f"MsgSeqNum too low, expecting 40 but received {logon[34]}"})
        else:
            super().log_on(logon)


class UnknownMember(Gateway):
    def log_on(self, logon):
        raise ConnectionError


class FastClock(Gateway):
    clock_offset = timedelta(seconds=40)


class LocalTransactTime(Gateway):
    def send(self, msg_type, fields):
        local = f"{datetime.now(UTC) + timedelta(hours=3):%Y%m%d-%H:%M:%S}"
        super().send(msg_type, fields | ({60: local} if 60 in fields else {}))


class NoMarketData(Gateway):
    def subscribe(self, request):
        self.send("Y", {262: request[262], 58: "Not on this session"})


def refusing_orders(text):
    class Refusing(Gateway):
        def request(self, fields):
            self.reject(fields, text)

    return Refusing


class NoSuchTag(Gateway):
    def request(self, fields):
        self.send("3", {45: fields[34], 371: 529, 373: 2, 58: "Tag not defined"})


class TradesTheBid(Gateway):
    def request(self, fields):
        super().request(fields)
        for order in self.exchange.orders:
            self.exchange.fill(order, order.unfilled)


class LotOfTen(Gateway):
    lot = 10


class ReportsLots(Gateway):
    def send(self, msg_type, fields):
        super().send(msg_type, fields | ({151: fields[151] // 10} if 151 in fields else {}))


class CountsLots(Gateway):
    def size_in_book(self, order):
        return order.unfilled * 10


def refusing(kind):
    class Refusing(Gateway):
        def request(self, fields):
            if fields[35] == kind:
                self.send("j", {45: fields[34], 372: kind, 380: 3, 58: "Unsupported"})
            else:
                super().request(fields)

    return Refusing


def deaf_to(kind):
    class Deaf(Gateway):
        def request(self, fields):
            if fields[35] != kind:
                super().request(fields)

    return Deaf


class FillsGaps(Gateway):
    def resend(self, first):
        self.write(first, "4", {43: "Y", 122: self.stamp(), 123: "Y", 36: len(self._sent) + 1})


class NeverResends(Gateway):
    def resend(self, first):
        pass


class VagueRefusals(Gateway):
    def send(self, msg_type, fields):
        super().send(msg_type, fields | ({39: "A", 102: 99, 58: "No"} if msg_type == "9" else {}))


class KeepsOrders(Gateway):
    cancels_on_disconnect = False


class RestartsNumbers(Gateway):
    def log_on(self, logon):
        self._sent.clear()
        super().log_on(logon)


@pytest.mark.parametrize(
    ("broken", "desk", "check", "advice"),
    [
        (WrongPassword, {}, "logon", "MMBOT_GATEWAY__PASSWORD"),
        (NumberTooLow, {"gateway": {"reset_sequence": "never"}}, "logon", "--next-out"),
        (UnknownMember, {}, "logon", "sender_comp_id"),
        (FastClock, {}, "clock", "NTP"),
        (LocalTransactTime, {}, "clock", "UTC in tag 60"),
        (NoMarketData, BOOK, "market_data", "market_data = false"),
        (refusing_orders("Unknown account"), {}, "order", "[desk] account"),
        (refusing_orders("Цена вне коридора"), {}, "order", "--price"),
        (refusing_orders("The market is closed"), {}, "order", "hours"),
        (NoSuchTag, {}, "order", "market_maker_tag"),
        (LotOfTen, {}, "order", "lot_size"),
        (TradesTheBid, {}, "order", "lower --price"),
        (deaf_to("D"), IMPATIENT, "order", "answer_timeout_seconds"),
        (ReportsLots, LOTS, "lots", "lot_size"),
        (CountsLots, LOTS | BOOK, "lots", "lot_size"),
        (CountsLots, LOTS, "lots", "lot_size"),
        (refusing("H"), {}, "status", "status_requests = false"),
        (deaf_to("H"), IMPATIENT, "status", "status_requests = false"),
        (refusing("G"), {}, "replace", "until a replace works"),
        (FillsGaps, {}, "resend", "switch resends on"),
        (NeverResends, IMPATIENT, "resend", "switch resends on"),
        (refusing("F"), {}, "cancel", "until a cancel works"),
        (VagueRefusals, {}, "refusals", "send us the transcript"),
        (KeepsOrders, {}, "disconnect", "cancel_on_disconnect = false"),
        (Gateway, {"gateway": {"cancel_on_disconnect": False}}, "disconnect", "= true"),
        (RestartsNumbers, {}, "disconnect", 'reset_sequence = "logon"'),
    ],
)
def test_one_fault_fails_one_check_with_its_advice(tmp_path, broken, desk, check, advice):
    with broken() as gateway:
        result = rehearse(tmp_path, gateway.port, "--json", **desk)
        assert gateway.exchange.orders == []
    assert (result.status, list(failures(result))) == (1, [check]), result.out
    assert advice in failures(result)[check]
    written = [path.read_text() for path in (tmp_path / "state").rglob("*.*")]
    assert written
    assert not any(PASSWORD in text for text in (*written, result.out, result.err))


@pytest.mark.parametrize(
    ("mended", "desk", "options"),
    [
        (LotOfTen, LOTS, ()),
        (LotOfTen, LOTS | BOOK, ()),
        (refusing("H"), {"gateway": {"status_requests": False}}, ()),
        (KeepsOrders, {"gateway": {"cancel_on_disconnect": False}}, ()),
        (RestartsNumbers, {"gateway": {"reset_sequence": "logon"}}, ()),
        (NumberTooLow, {"gateway": {"reset_sequence": "never"}}, ("--next-out", 40)),
    ],
)
def test_taking_the_advice_mends_it(tmp_path, mended, desk, options):
    with mended() as gateway:
        result = rehearse(tmp_path, gateway.port, "--json", *options, **desk)
    assert (result.status, failures(result)) == (0, {})


def test_a_closed_port_fails_the_logon_and_nothing_else_is_tried(tmp_path):
    checks = rehearse(tmp_path, free_port(), "--json").json["checks"]
    assert "host, port" in checks[0]["advice"]
    assert [check["result"] for check in checks[:-1]] == ["failed"] + ["not_tried"] * 10


def test_a_new_password_is_the_one_used_for_the_reconnect(tmp_path, monkeypatch):
    monkeypatch.setenv("MMBOT_GATEWAY__NEW_PASSWORD", "the-next-one")
    with Gateway() as gateway:
        assert rehearse(tmp_path, gateway.port).status == 0
    logons = [(m[554], m.get(925)) for m in gateway.received if m[35] == "A"]
    assert logons == [(PASSWORD, "the-next-one"), ("the-next-one", None)]


def test_market_data_is_tried_on_its_own_session(tmp_path):
    with Gateway() as gateway, NoMarketData() as feed:
        table = {"port": feed.port, "sender_comp_id": "MEMBER", "target_comp_id": "EXCH"}
        result = rehearse(tmp_path, gateway.port, "--json", market_data=table)
    assert list(failures(result)) == ["market_data"]
    assert [message[35] for message in feed.received] == ["A", "V", "5"]


def test_a_wrong_password_is_sent_once(tmp_path):
    with WrongPassword() as gateway:
        rehearse(tmp_path, gateway.port)
    assert [message[35] for message in gateway.received] == ["A"]


class NothingRemovesOrders(refusing("F")):
    cancels_on_disconnect = False


def test_an_order_that_cannot_be_removed_is_named_and_the_next_rehearsal_removes_it(tmp_path):
    with NothingRemovesOrders() as gateway:
        result = rehearse(tmp_path, gateway.port)
        (order,) = gateway.exchange.orders
        assert f"MAY STILL REST: BOND {order.id}" in result.prose
        assert "q" not in [message[35] for message in gateway.received]
        gateway.__class__ = KeepsOrders
        rehearse(tmp_path, gateway.port)
        assert gateway.exchange.orders == []


def test_an_account_that_is_ours_alone_is_cleared_by_a_mass_cancel(tmp_path):
    with NothingRemovesOrders() as gateway:
        result = rehearse(tmp_path, gateway.port, "--json", desk={"account_is_exclusive": True})
        assert (list(failures(result)), gateway.exchange.orders) == (["cancel"], [])


class ReplacesByTwoReports(KeepsOrders):
    def send(self, msg_type, fields):
        if fields.get(150) == "5":
            super().send(msg_type, fields | {150: "4", 39: "4", 151: 0})
        super().send(msg_type, fields | ({150: "0"} if fields.get(150) == "5" else {}))


class LetsACancelOvertake(KeepsOrders):
    """It books the first order only when the member says goodbye."""

    held = None

    def request(self, fields):
        if self.held is None:
            self.held = [fields]
        else:
            super().request(fields)

    def send(self, msg_type, fields):
        if msg_type == "5" and self.held:
            super().request(self.held.pop())
        super().send(msg_type, fields)


class HangsUpOnAReplace(KeepsOrders):
    def write(self, number, msg_type, fields):
        if fields.get(150) == "5" and 43 not in fields:
            raise ConnectionError
        super().write(number, msg_type, fields)


class FillsTheSecondBid(KeepsOrders):
    lot = 10

    def send(self, msg_type, fields):
        super().send(msg_type, fields)
        if fields.get(150) == "0" and any(m[35] == "F" for m in self.received):
            self.exchange.fill(self.exchange.orders[0], 4)


@pytest.mark.parametrize(
    ("odd", "desk", "ending"),
    [
        (ReplacesByTwoReports, {}, "nothing_rests"),
        (LetsACancelOvertake, IMPATIENT["gateway"], "nothing_rests"),
        (HangsUpOnAReplace, {}, "nothing_rests"),
        (FillsTheSecondBid, {}, "position_left"),
    ],
)
def test_no_order_is_left_at_a_gateway_that_keeps_them(tmp_path, odd, desk, ending):
    with odd() as gateway:
        keeps = desk | {"cancel_on_disconnect": False}
        result = rehearse(tmp_path, gateway.port, "--json", gateway=keeps, **LOTS)
        assert (gateway.exchange.orders, result.json["checks"][-1]["code"]) == ([], ending)


def test_a_disk_that_fills_up_leaves_no_order(tmp_path):
    class FillsTheDisk(KeepsOrders):
        def request(self, fields):
            if fields[35] == "D":
                (tmp_path / "state/rehearsal/state.new").symlink_to("/dev/full")
            super().request(fields)

    with FillsTheDisk() as gateway:
        result = rehearse(tmp_path, gateway.port)
        assert (result.status, gateway.exchange.orders) == (2, [])
    assert "space" in result.err


def test_the_bid_stays_under_the_book_where_that_is_lower_than_the_desks_price(tmp_path):
    with Gateway() as gateway:
        rehearse(tmp_path, gateway.port, instrument_defaults={"reference_price": "120"}, **BOOK)
    assert max(float(m[44]) for m in gateway.received if 44 in m) == 94.05


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ((), "add --test-system"),
        (("--test-system", "-i", "OTHER"), "no instrument OTHER"),
        (("--test-system", "--price", "100"), "could trade"),
        (("--test-system", "--price", "90.005"), "ticks of 0.01"),
        (("--test-system", "--price", "NaN"), "ticks of 0.01"),
    ],
)
def test_a_refused_rehearsal_sends_nothing(tmp_path, options, error):
    with Gateway() as gateway:
        result = mmbot("rehearse", "--config", write_desk(tmp_path, gateway.port), *options)
    assert (result.status, gateway.received) == (2, [])
    assert error in result.err
