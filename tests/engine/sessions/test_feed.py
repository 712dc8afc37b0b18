"""Market data on its own session, beside the rig's order session."""

import pytest
import simplefix

from mmbot.config.checks import check_for_trading
from mmbot.errors import InputError
from tests.support.rig import desk_file, minsk

TABLE = {"sender_comp_id": "MEMBER", "target_comp_id": "PRICES", "heartbeat_seconds": 3600}
BOOK = [
    (269, 0),
    (270, 98),
    (271, 5),
    (269, 0),
    (270, 97),
    (271, 5),
    (269, 1),
    (270, 102),
    (271, 5),
]
AT_100 = [("buy", "99.41", 300), ("sell", "100.59", 300)]


class Prices:
    """The market data gateway."""

    def __init__(self, rig):
        self.rig, self.sent, self.next_out, self.linked = rig, [], 1, False
        self._parser = simplefix.FixParser()

    def write(self, data):
        self._parser.append_buffer(data)
        while message := self._parser.get_message():
            self.sent.append({int(tag): value.decode() for tag, value in message.pairs})

    def close(self):
        self.linked = False

    def log_on(self):
        self.linked = True
        self.rig.engine.connected(self, "market_data")
        if self.sent[-1].get(141):
            self.next_out = 1
        return self.say("A", (98, 0), (108, 3600))

    def cut(self):
        self.rig.engine.disconnected("cut", session="market_data")
        self.rig.serve()

    def say(self, msg_type, *fields):
        message = simplefix.FixMessage()
        head = [(8, "FIX.4.4"), (35, msg_type), (49, "PRICES"), (56, "MEMBER"), (34, self.next_out)]
        self.rig.seconds += 0.001
        for tag, value in [*head, (52, self.rig.stamp()), *fields]:
            message.append_pair(tag, value)
        self.next_out += 1
        self.rig.engine.received(message.encode(), "market_data")
        self.rig.serve()
        return self

    def snapshot(self):
        return self.say("W", (55, "BOND"), (268, 3), *BOOK)

    def of(self, msg_type):
        return [message for message in self.sent if message[35] == msg_type]


@pytest.fixture
def prices(make):
    rig = make(market_data=TABLE, instrument_defaults={"reference_price": None})
    prices = Prices(rig.quoting()).log_on().snapshot()
    assert rig.resting() == AT_100
    rig.records.clear()
    return prices


def test_prices_come_on_their_own_session_and_a_delete_by_position_moves_them(prices):
    prices.say("X", (268, 1), (279, 2), (269, 0), (55, "BOND"), (290, 1))
    assert str(prices.rig.status().reference_price) == "99.5"
    assert [message[35] for message in prices.sent] == ["A", "V"]
    assert "V" not in {message[35] for message in prices.rig.sent}


def test_a_lost_feed_makes_prices_stale_and_leaves_order_entry_alone(prices):
    rig = prices.rig
    prices.cut()
    prices.cut()
    assert (rig.wait(1).sizes(), rig.linked, rig.engine.link.trouble) == ([], True, "")
    assert rig.engine.wants("market_data")
    prices.log_on().snapshot()
    assert rig.resting() == AT_100
    assert rig.alerts() == ["session_lost", "stale_price", "session_back"]
    assert len(prices.of("V")) == 2


def test_a_price_from_elsewhere_outlives_the_feed(prices):
    prices.rig.wait(1).feed("100.00")
    prices.cut()
    assert prices.rig.wait(1).resting() == AT_100


def test_its_numbers_outlive_a_crash_and_restart_with_the_day(prices):
    rig = prices.rig
    rig.restart().serve()
    prices.log_on()
    assert [int(message[34]) for message in prices.sent] == list(range(1, len(prices.sent) + 1))
    prices.cut()
    rig.wait_until("09:00", 22)
    prices.log_on()
    assert [logon.get(141) for logon in prices.of("A")] == ["Y", None, "Y"]


def test_a_feed_that_has_lost_its_numbers_needs_no_person(prices):
    prices.cut()
    prices.next_out = 1
    assert not prices.log_on().linked
    assert prices.log_on().snapshot().rig.resting() == AT_100


@pytest.mark.parametrize("gap_fill", [False, True])
def test_a_book_that_we_lost_track_of_is_asked_for_again(prices, gap_fill):
    if gap_fill:
        prices.say("4", (123, "Y"), (36, prices.next_out + 1))
    else:
        prices.say("X", (268, 1), (279, 2), (269, 0), (55, "BOND"), (290, 9))
    prices.say("X", (268, 1), (279, 2), (269, 0), (55, "BOND"), (290, 1))
    assert prices.rig.status().reference_price == 100
    assert [request[263] for request in prices.of("V")] == ["1", "0"]
    prices.snapshot().say("X", (268, 1), (279, 2), (269, 0), (55, "BOND"), (290, 1))
    assert str(prices.rig.status().reference_price) == "99.5"


def test_a_refused_subscription_is_asked_for_again(make):
    prices = Prices(make(market_data=TABLE).quoting()).log_on()
    prices.say("Y", (262, prices.sent[-1][262]), (58, "busy")).rig.wait(2)
    assert (len(prices.of("V")), prices.rig.alerts()) == (2, ["subscription_refused"])


def test_a_refused_password_stops_that_session_alone_and_names_its_own_secret(prices):
    prices.cut()
    prices.rig.engine.connected(prices, "market_data")
    prices.say("5", (58, "Invalid password"))
    engine = prices.rig.engine
    assert (engine.wants("market_data"), engine.link.trouble) == (False, "")
    assert "MMBOT_MARKET_DATA__PASSWORD" in engine.channels["market_data"].trouble
    prices.rig.obey("reconnect")
    assert engine.wants("market_data")


def test_a_stop_logs_it_out(prices):
    prices.rig.engine.stop()
    assert prices.rig.serve().engine.finished
    assert (prices.sent[-1][35], prices.linked) == ("5", False)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"market_data": TABLE, "gateway": {"market_data": True}}, "remove it"),
        ({"market_data": TABLE | {"target_comp_id": "EXCH"}}, "each session only once"),
    ],
)
def test_sessions_that_clash_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        check_for_trading(desk_file(tmp_path, changes), minsk("10:00").date())


def test_the_end_of_a_suspension_counts_though_it_comes_by_a_resend(prices):
    prices.say("f", (55, "BOND"), (326, 2)).cut()
    missed, prices.next_out = prices.next_out, prices.next_out + 1
    prices.log_on().next_out = missed
    prices.say("f", (43, "Y"), (55, "BOND"), (326, 17))
    assert not prices.rig.engine.desk.posts["BOND"].monitor.day.duty.suspended


def test_the_same_book_under_the_same_stamp_is_a_price_after_a_reconnect(prices, monkeypatch):
    stamp = prices.rig.wait(1).stamp()[:-4]
    monkeypatch.setattr(prices.rig, "stamp", lambda: stamp)
    prices.snapshot().cut()
    assert prices.log_on().snapshot().rig.resting() == AT_100
