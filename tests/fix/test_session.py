import pytest

from mmbot.clock import Now
from mmbot.fix.message import parse
from mmbot.fix.session import (
    Closed,
    GapFilled,
    InStep,
    LocalProtocolError,
    LoggedOn,
    Session,
    SessionConfig,
)
from tests.fix.wire import (
    NOW,
    STAMP,
    START,
    at,
    bot,
    framed,
    from_exchange,
    kinds,
    logged_on_bot,
    numbers,
    said,
)

LOGON = "98=0|108=30|"


def acceptor(**settings):
    session = Session(SessionConfig("acceptor", "BOT", "EX", **settings), next_in=5, next_out=7)
    session.connected(NOW)
    return session


def test_logon_goes_on_from_the_stored_numbers():
    session = bot(next_in=4, next_out=9, logon_fields=[(554, "pw")])
    assert said(session) == ["35=A|34=9|98=0|108=30|554=pw"]
    events = session.receive(from_exchange("A", 4, LOGON), NOW)
    assert (numbers(events), events[1:]) == ([4], [LoggedOn(False, START), InStep()])
    assert (session.next_in, session.next_out, session.in_step) == (5, 10, True)


@pytest.mark.parametrize("asked", [True, False])
def test_reset_flag_answering_logon_one_leaves_the_next_number_at_two(asked):
    session = bot(next_in=40, next_out=50 if asked else 1, reset=asked)
    assert said(session) == ["35=A|34=1|98=0|108=30" + "|141=Y" * asked]
    events = session.receive(from_exchange("A", 1, LOGON + "141=Y|"), NOW)
    assert LoggedOn(True, START) in events
    assert (said(session), session.next_in, session.next_out) == ([], 2, 2)


def test_reset_that_the_peer_begins_is_confirmed_once_even_if_echoed():
    session = logged_on_bot()
    session.receive(from_exchange("0", 2), NOW)
    events = session.receive(from_exchange("A", 1, LOGON + "141=Y|") * 3, NOW)
    assert kinds(events) == ["Received", "LoggedOn", "InStep"]
    assert said(session) == ["35=A|34=1|98=0|108=30|141=Y"]
    assert (session.next_in, session.next_out) == (2, 2)


def test_nothing_of_a_dead_connection_reaches_the_next():
    session = logged_on_bot()
    session.receive(from_exchange("8", 9) + from_exchange("8", 2)[:30], NOW)
    session.send("D", [(11, "stale")], NOW)
    session.disconnected()
    session.connected(NOW)
    assert said(session) == ["35=A|34=4|98=0|108=30"]
    events = session.receive(from_exchange("A", 2, LOGON), NOW)
    assert kinds(events) == ["Received", "LoggedOn", "InStep"]


def test_order_that_the_peer_asks_for_is_gap_filled():
    session = logged_on_bot()
    session.send("D", [(11, "old")], NOW)
    session.take_output()
    events = session.receive(from_exchange("2", 2, "7=1|16=999999|"), NOW)
    assert GapFilled(1, 2) in events
    assert said(session) == ["35=4|34=1|43=Y|123=Y|36=3"]


def test_stored_message_is_repeated_byte_for_byte_with_its_first_time():
    stored = {}
    config = SessionConfig("initiator", "BOT", "EX", text_encoding="cp1251")
    session = Session(config, resendable=stored.get)
    stored[1] = session.set_aside("8", [(58, "цена")], NOW).raw
    session.connected(at(5))
    session.receive(from_exchange("A", 1, LOGON) + from_exchange("2", 2, "7=1|16=1|"), at(5))
    logon, repeat = session.take_output()
    header = f"35=8|49=BOT|56=EX|34=1|52=20261221-16:30:05.000|43=Y|122={STAMP}|"
    assert repeat.raw == framed(header + "58=цена|", "cp1251")
    assert (logon.resent, repeat.resent) == (False, True)


@pytest.mark.parametrize("value", ["a\x0144=1", ""])
def test_unsendable_value_is_refused_and_takes_no_number(value):
    session = logged_on_bot()
    with pytest.raises(LocalProtocolError):
        session.send("D", [(11, value)], NOW)
    assert (said(session), session.next_out) == ([], 2)


def test_sending_before_logon_is_our_error():
    with pytest.raises(LocalProtocolError):
        bot().send("D", [(11, "early")], NOW)


def test_password_is_in_no_repr():
    session = bot(logon_fields=[(554, "s3cret")], password="s3cret")
    assert "s3cret" not in repr(session.config) + repr(session.take_output())


def test_silent_peer_is_tested_then_dropped_whatever_the_wall_clock_does():
    session = logged_on_bot()
    story = []
    while session.deadline is not None:
        now = Now(at(3600 * (-1) ** len(story)).utc, session.deadline)
        story.append((now.monotonic, kinds(session.tick(now)), said(session)))
    assert story == [
        (30, [], ["35=0|34=2"]),
        (36, [], ["35=1|34=3|112=TEST"]),
        (66, ["Closed"], []),
    ]


def test_any_message_answers_a_test_request():
    session = logged_on_bot()
    session.tick(at(36))
    session.receive(from_exchange("8", 2), at(37))
    assert session.tick(at(66)) == []


def test_unanswered_logon_times_out():
    session = bot()
    assert session.deadline == 10
    assert session.tick(at(10)) == [Closed("no Logon came in time", False)]


def test_fill_between_our_logout_and_its_answer_is_handed_over():
    session = logged_on_bot()
    session.logout("stopping", NOW)
    events = session.receive(from_exchange("8", 2) + from_exchange("5", 3), NOW)
    assert (numbers(events), events[-1]) == ([2, 3], Closed("logged out", False))
    assert said(session) == ["35=5|34=2|58=stopping"]


def test_unanswered_logout_times_out():
    session = logged_on_bot()
    session.logout("", NOW)
    assert kinds(session.tick(at(session.deadline))) == ["Closed"]


@pytest.mark.parametrize(
    "header", ["49=EX|56=BOT|52=20261221-16:32:01", f"49=OTHER|56=BOT|52={STAMP}"]
)
def test_wrong_clock_or_name_ends_the_session_without_using_up_the_fill(header):
    session = logged_on_bot()
    events = session.receive(framed(f"35=8|34=2|{header}|"), NOW)
    assert (kinds(events), events[-1].fatal) == (["Discarded", "Closed"], False)
    assert [sent.msg_type for sent in session.take_output()] == ["3", "5"]
    assert session.next_in == 2


def test_clock_is_not_checked_when_switched_off():
    session = logged_on_bot(max_clock_skew_seconds=None)
    assert numbers(session.receive(from_exchange("8", 2), at(9999))) == [2]


@pytest.mark.parametrize("body", ["58=|", "43=Y|", "43=Y|122=20261221-16:31:00|", "17=E|57=X|"])
def test_untidy_fill_is_taken_by_the_bot_and_rejected_by_an_acceptor(body):
    assert numbers(logged_on_bot().receive(from_exchange("8", 2, body), NOW)) == [2]
    strict = acceptor()
    events = strict.receive(from_exchange("A", 5, LOGON) + from_exchange("8", 6, body), NOW)
    assert (numbers(events), strict.take_output()[1].msg_type) == ([5], "3")


def test_rejected_message_that_uses_its_number_is_shown_to_the_owner():
    session = logged_on_bot()
    raw = from_exchange("2", 2, "7=x|16=0|")
    [event] = session.receive(raw, NOW)
    assert (event.message.raw, session.next_in) == (raw, 3)
    assert said(session)[0].startswith("35=3|34=2|45=2|371=7|372=2|373=6")


def test_wrong_password_is_refused_before_it_can_reset_the_numbers():
    session = acceptor(password="right")
    events = session.receive(from_exchange("A", 1, LOGON + "141=Y|554=wrong|"), NOW)
    assert (kinds(events), session.next_in) == (["Closed"], 5)
    assert said(session) == ["35=5|34=7|58=Invalid username or password"]


def test_acceptor_told_to_leave_before_logon_takes_no_orders():
    session = acceptor(password="right")
    session.logout("", NOW)
    assert session.receive(from_exchange("D", 5), NOW) == []
    assert kinds(session.tick(at(session.deadline))) == ["Closed"]


def test_flood_of_test_requests_draws_a_bounded_answer_and_the_last_is_not_forgotten():
    session = logged_on_bot()
    session.receive(b"".join(from_exchange("1", n, f"112=T{n}|") for n in range(2, 2000)), NOW)
    assert len(session.take_output()) == 100
    session.tick(at(session.deadline))
    assert [parse(sent.raw).get(112) for sent in session.take_output()] == ["T1999"]


@pytest.mark.parametrize(
    ("msg_type", "body"), [("2", "7=1|16=0|"), ("2", "7=x|"), ("4", "36=1|"), ("*", "")]
)
def test_flood_of_demands_ends_the_session(msg_type, body):
    session = logged_on_bot()
    events = session.receive(b"".join(from_exchange(msg_type, n, body) for n in range(2, 999)), NOW)
    assert events[-1] == Closed("too many messages that each need an answer", False)
    assert len(session.take_output()) == 101


def test_flood_of_garbage_gives_few_events_and_no_traffic():
    session = logged_on_bot()
    events = session.receive(b"8=FIX.4.4\x019=3\x01junk" * 5000 + from_exchange("8", 2), NOW)
    assert kinds(events) == ["Discarded"] * 10 + ["Received"]
    assert said(session) == []
