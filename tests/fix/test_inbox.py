import random

import pytest

from mmbot.fix.session import Closed, InStep, MessagesLost, Received, Session, SessionConfig
from tests.fix.wire import NOW, at, bot, from_exchange, kinds, logged_on_bot, numbers, said


def reports(sequences, body=""):
    return b"".join(from_exchange("8", sequence, body) for sequence in sequences)


def test_gap_is_asked_for_once_and_messages_come_in_order():
    session = logged_on_bot()
    assert session.receive(reports([4, 5, 6]), NOW) == []
    assert (said(session), session.next_in, session.in_step) == (["35=2|34=2|7=2|16=0"], 2, False)
    events = session.receive(reports(range(2, 7), "43=Y|"), NOW)
    assert (numbers(events), events[-1], said(session)) == ([2, 3, 4, 5, 6], InStep(), [])


def test_gaps_in_both_directions_at_logon_take_one_request_each_way():
    session = bot(next_in=3, next_out=8)
    session.take_output()
    events = session.receive(from_exchange("A", 5) + from_exchange("2", 6, "7=6|16=0|"), NOW)
    assert kinds(events) == ["LoggedOn", "GapFilled"]
    assert said(session) == ["35=2|34=9|7=3|16=0", "35=4|34=6|43=Y|123=Y|36=10"]
    events = session.receive(reports([3], "43=Y|") + from_exchange("4", 4, "43=Y|123=Y|36=7|"), NOW)
    assert (numbers(events), events[-1], said(session)) == ([3, 4, 5, 6], InStep(), [])


def test_gap_fill_over_a_held_fill_does_not_lose_it():
    session = logged_on_bot()
    events = session.receive(reports([5]) + from_exchange("4", 2, "123=Y|36=9|"), NOW)
    assert (numbers(events), session.next_in) == ([2, 5], 9)
    assert "MessagesLost" not in kinds(events)


def test_hard_reset_reports_only_what_never_came():
    session = logged_on_bot()
    events = session.receive(reports([5]) + from_exchange("4", 2, "123=N|36=9|"), NOW)
    assert kinds(events) == ["Received", "MessagesLost", "Received", "MessagesLost", "InStep"]
    assert (events[1], events[3], session.next_in) == (MessagesLost(2, 4), MessagesLost(6, 8), 9)


def test_restart_of_numbers_during_a_gap_reports_the_loss():
    session = logged_on_bot()
    events = session.receive(reports([4]) + from_exchange("A", 1, "141=Y|"), NOW)
    assert (events[0], numbers(events), session.in_step) == (MessagesLost(2, 3), [4, 1], True)


def test_long_gap_is_asked_for_in_chunks():
    session = logged_on_bot()
    session.receive(reports([5000]), NOW)
    session.receive(from_exchange("4", 2, "123=Y|36=2002|"), NOW)
    session.receive(from_exchange("4", 2002, "123=Y|36=4002|"), NOW)
    asked = [text.split("|", 2)[2] for text in said(session)]
    assert asked == ["7=2|16=2001", "7=2002|16=4001", "7=4002|16=0"]


@pytest.mark.parametrize("cap", [{"max_queued_messages": 2}, {"max_queued_bytes": 150}])
def test_messages_past_the_queue_cap_are_asked_for_again(cap):
    session = logged_on_bot(**cap)
    assert numbers(session.receive(reports([3, 4, 5, 6, 2]), NOW)) == [2, 3, 4]
    assert (said(session)[-1], session.in_step) == ("35=2|34=3|7=5|16=0", False)


def test_ignored_resend_request_is_repeated_twice_and_then_the_session_ends():
    session = logged_on_bot()
    events = session.receive(reports([3]), NOW)
    while session.deadline is not None:
        events += session.tick(at(session.deadline))
    assert [sent.msg_type for sent in session.take_output()] == ["2", "2", "2", "5"]
    assert events == [Closed("message 2 was asked for and never resent", False)]


def test_endless_small_gaps_draw_a_bounded_number_of_requests():
    session = logged_on_bot()
    events = session.receive(reports(n ^ 1 for n in range(2, 2000)), NOW)
    assert numbers(events) == list(range(2, 2000))
    assert len(session.take_output()) == 100


@pytest.mark.parametrize("seed", range(40))
def test_two_sessions_on_a_bad_link_lose_and_double_no_fill(seed):
    rng = random.Random(seed)
    caps = {"resend_chunk": rng.choice([3, 2000]), "max_queued_messages": rng.choice([2, 100])}
    stored = {}
    desk = Session(SessionConfig("initiator", "BOT", "EX", **caps))
    venue = Session(SessionConfig("acceptor", "EX", "BOT", **caps), resendable=stored.get)
    got, in_flight = {desk: [], venue: []}, {desk: b"", venue: b""}

    def pump(session, other, now, loss):
        cut = rng.randrange(400) if loss else None
        data = in_flight[session][:cut]
        in_flight[session] = in_flight[session][len(data) :]
        for event in session.receive(data, now) + session.tick(now):
            assert not isinstance(event, MessagesLost)
            assert not (isinstance(event, Closed) and event.fatal)
            if isinstance(event, Received) and not event.message.is_admin:
                got[session].append(int(event.message.get(11)))
        for sent in session.take_output():
            if session is venue and not sent.resent:
                stored[sent.sequence] = sent.raw
            if rng.random() >= loss:
                in_flight[other] += sent.raw

    for step in range(300):
        now, loss = at(step), 0.15 if step < 150 else 0
        if None in (desk.deadline, venue.deadline) or rng.random() < loss / 4:
            for session in (desk, venue):
                in_flight[session] = b""
                session.connected(now)
        if loss:
            if venue.logged_on:
                venue.send("8", [(11, str(step))], now)
            else:
                fill = venue.set_aside("8", [(11, str(step))], now)
                stored[fill.sequence] = fill.raw
            if desk.logged_on:
                desk.send("D", [(11, str(step))], now)
        pump(desk, venue, now, loss)
        pump(venue, desk, now, loss)
    assert got[desk] == list(range(150))
    assert got[venue] == sorted(set(got[venue]))
    assert desk.in_step and venue.in_step


@pytest.mark.parametrize("role", ["initiator", "acceptor"])
def test_random_session_messages_never_raise_or_move_the_numbers_back(role):
    rng = random.Random(1)
    session = Session(SessionConfig(role, "BOT", "EX", max_queued_messages=5))
    handed_over = 0
    for step in range(8000):
        now = at(step / 100)
        if session.deadline is None:
            session.connected(now, reset=True)
            session.receive(from_exchange("A", 1, "108=1|"), now)
        before = session.next_in
        near = [str(before + shift) for shift in (0, 0, 0, 1, 2, 5, -1)]
        choices = [*near, "Y", "Y", "Y", "N", "", "0", "-1", "9" * 18, "я"]
        tags = rng.sample([7, 16, 36, 43, 58, 108, 112, 122, 123, 141], rng.randrange(7))
        body = "".join(f"{tag}={rng.choice(choices)}|" for tag in tags)
        raw = from_exchange(rng.choice("01223444888A*5"), rng.choice(near), body)
        events = session.receive(raw, now) + session.tick(now)
        assert session.next_in >= before or "LoggedOn" in kinds(events)
        assert session.deadline is None or session.deadline > now.monotonic
        handed_over += len(numbers(events))
    assert handed_over > 500
