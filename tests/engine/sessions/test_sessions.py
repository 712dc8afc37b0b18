"""A gateway's life over days: its hours, its numbers, its passwords and its backup."""

import pytest

from mmbot.compliance.facts import OrderGone
from mmbot.config.checks import check_for_trading
from mmbot.journal.records import Interrupted
from tests.support.rig import desk_file, minsk

HOURS = {"session_hours": ["06:50", "23:55:30"]}
ALL_DAY = {"periods": [["00:00", "24:00"]]}


def dial(rig):
    """Connects, and returns our Logon unanswered."""
    assert rig.engine.wants_link
    rig.linked = True
    rig.engine.connected(rig)
    return rig.take()[-1]


def refuse(rig, text, status=None):
    logon = dial(rig)
    rig.say("5", {58: text, 1409: status}, number=1)
    return logon


def answer_as_if_restarted(rig):
    dial(rig)
    rig.say("A", {98: 0, 108: 3600}, number=1)
    rig.take()


def logons(rig):
    return [message for message in rig.sent if message[35] == "A"]


def passwords(rig):
    return [(logon.get(554), logon.get(925)) for logon in logons(rig)]


def test_the_session_keeps_its_hours_and_restarts_its_numbers_at_the_opening(make):
    rig = make(gateway=HOURS).quoting().wait_until("23:55:29")
    assert rig.linked
    rig.wait(2)
    assert (rig.linked, rig.sent[-1][35]) == (False, "5")
    assert rig.engine.link.trouble == "the session is closed until 06:50"
    assert not rig.wait_until("06:49:59", 22).engine.wants_link
    assert rig.wait(2).engine.wants_link
    rig.log_on().wait_until("10:01", 22)
    assert [(logon[34], logon[141]) for logon in logons(rig)] == [("1", "Y"), ("1", "Y")]
    assert (rig.sizes(), rig.alerts()) == ([("buy", 300), ("sell", 300)], [])
    assert rig.of(Interrupted) == []


def test_a_session_that_runs_over_midnight_keeps_its_numbers_there(make):
    rig = make(at="20:00:00", gateway={"session_hours": ["19:00", "18:50"]}).log_on()
    rig.wait_until("01:00", 22).cut()
    rig.log_on().wait_until("18:55", 22)
    assert not (rig.linked or rig.engine.wants_link)
    rig.wait_until("19:00:01", 22).log_on()
    assert [logon.get(141) for logon in logons(rig)] == ["Y", None, "Y"]


def test_hours_do_not_restart_numbers_that_never_restart(make):
    rig = make(gateway=HOURS | {"reset_sequence": "never"}).quoting().wait_until("07:00", 22)
    assert 141 not in dial(rig)


def test_a_gateway_that_restarts_its_numbers_a_minute_after_the_opening_is_followed(make):
    rig = make(at="06:50:00", gateway=HOURS).log_on().wait(60)
    rig.cut()
    answer_as_if_restarted(rig)
    assert dial(rig)[141] == "Y"


@pytest.mark.parametrize("reset", ["daily", "never"])
def test_numbers_that_go_back_in_mid_session_need_a_person_until_they_restart(make, reset):
    rig = make(gateway=HOURS | {"reset_sequence": reset}).quoting()
    rig.cut()
    answer_as_if_restarted(rig)
    assert not rig.wait_until("23:00").engine.wants_link
    assert "mmbot ctl sequence" in rig.engine.link.trouble
    assert rig.wait_until("07:00", 22).engine.wants_link == (reset == "daily")


@pytest.mark.parametrize(("at", "sides"), [("17:00", 2), ("11:00", 0)])
def test_the_next_days_numbers_bring_quotes_back_unless_a_fill_may_be_lost(make, at, sides):
    rig = make(gateway=HOURS).quoting().wait_until(at)
    rig.cut()
    rig.book.clear()
    refuse(rig, "MsgSeqNum too low, expecting 900")
    rig.wait_until("07:00", 22).log_on().serve().wait_until("10:01", 22)
    assert (len(rig.sizes()), "halt" in rig.alerts()) == (sides, not sides)


def test_a_wrong_password_is_not_tried_again_the_next_day(make):
    rig = make(gateway=HOURS)
    refuse(rig, "Invalid password")
    assert not rig.wait_until("07:00", 22).engine.wants_link


@pytest.mark.parametrize(
    ("hours", "warned"),
    [(["09:00", "16:00"], False), (["10:01", "17:00"], True), (["14:00", "13:00"], False)],
)
def test_duty_outside_the_sessions_hours_is_warned_of(tmp_path, hours, warned):
    config = desk_file(tmp_path, {"gateway": {"session_hours": hours}})
    warnings = check_for_trading(config, minsk("10:00").date())
    assert any("session_hours" in warning for warning in warnings) == warned


@pytest.mark.parametrize("crash", [False, True])
def test_a_link_that_stayed_up_over_midnight_is_not_reset_later_that_day(make, crash):
    rig = make(at="23:00:00", schedule=ALL_DAY).quoting().wait_until("11:00", 22)
    rig.cut()
    rig.hit("buy", 120)
    (rig.restart() if crash else rig.log_on()).serve()
    assert (logons(rig)[-1].get(141), rig.status().position) == (None, 1120)


def test_if_the_gateway_does_restart_such_numbers_the_reset_is_made_after_all(make):
    rig = make(at="23:00:00", schedule=ALL_DAY).quoting().wait_until("00:05", 22)
    rig.cut()
    answer_as_if_restarted(rig)
    rig.log_on().serve()
    assert (logons(rig)[-1][141], rig.sizes()) == ("Y", [("buy", 300), ("sell", 300)])


def test_a_message_that_waited_for_us_proves_only_the_moment_at_which_it_was_sent(rig):
    rig.wait(60)
    sent_at, stamp = rig.now, rig.stamp()
    rig.seconds += 7
    rig.say("5", {52: stamp})
    assert [gone.at for gone in rig.of(OrderGone)] == [sent_at, sent_at]


@pytest.mark.parametrize("stamp", [None, "soon"])
def test_one_with_no_time_proves_only_the_moment_at_which_we_stopped_reading(rig, stamp):
    rig.wait(60).engine.tick()
    rig.seconds += 7
    rig.say("0", {52: stamp})
    rig.wait(5).cut()
    assert {gone.at for gone in rig.of(OrderGone)} == {minsk("10:01")}


def test_sub_ids_are_on_every_message(make):
    rig = make(gateway={"sender_sub_id": "DESK1", "target_sub_id": "BONDS"}).quoting()
    rig.say("2", {7: 1, 16: 0})
    assert {message[35] for message in rig.sent} == {"A", "D", "4"}
    assert {(message[50], message[57]) for message in rig.sent} == {("DESK1", "BONDS")}


@pytest.fixture
def changing(make, monkeypatch):
    monkeypatch.setenv("MMBOT_GATEWAY__PASSWORD", "old-horse")
    monkeypatch.setenv("MMBOT_GATEWAY__NEW_PASSWORD", "new-horse")
    return make()


ASKING, NEW, OLD = ("old-horse", "new-horse"), ("new-horse", None), ("old-horse", None)


def test_an_accepted_password_is_used_from_then_on_and_stored_nowhere(changing):
    rig = changing.quoting()
    rig.say("5", {58: "your password is new-horse, not old-horse"})
    rig.log_on().restart().wait_until("09:00", 22).restart()
    assert passwords(rig) == [ASKING, NEW, NEW, NEW]
    assert rig.alerts().count("password_changed") == 1
    assert not [file for file in rig.config.state_dir.iterdir() if b"horse" in file.read_bytes()]


def test_a_change_whose_answer_was_lost_is_found_out(changing):
    dial(changing)
    changing.cut()
    refuse(changing, "Invalid password")
    changing.log_on().cut()
    dial(changing)
    assert passwords(changing) == [ASKING, ASKING, NEW, NEW]


def test_a_gateway_that_ignored_the_change_is_asked_again(changing):
    changing.log_on().cut()
    refuse(changing, "Invalid password")
    changing.log_on()
    assert passwords(changing) == [ASKING, NEW, ASKING]


def test_a_wrong_password_is_tried_once_or_each_of_two_once(changing):
    refuse(changing, "Invalid password")
    assert not changing.engine.wants_link
    changing.obey("reconnect")
    changing.log_on().cut()
    refuse(changing, "Invalid password")
    refuse(changing, "Invalid password")
    assert not changing.engine.wants_link


@pytest.mark.parametrize("lets_us_in", [False, True])
def test_a_declined_password_leaves_the_old_one_in_use(changing, lets_us_in):
    dial(changing)
    changing.say("A" if lets_us_in else "5", {1409: 3}, number=1)
    changing.cut()
    dial(changing)
    assert passwords(changing) == [ASKING, OLD]
    assert "password_declined" in changing.alerts()


@pytest.fixture
def twin(make):
    rig = make(gateway={"port": 1001, "backup_port": 1002}).quoting().wait(60)
    rig.cut()
    rig.engine.disconnected("the primary is down")
    assert rig.engine.link.address == ("127.0.0.1", 1002)
    return rig


@pytest.mark.parametrize("text", ["MsgSeqNum too low, expecting 900", "Invalid password"])
def test_the_primary_is_still_tried_when_the_backup_refuses_us(twin, text):
    refuse(twin, text)
    for _ in range(3):
        assert (twin.engine.wants_link, twin.engine.link.address[1]) == (True, 1001)
        twin.engine.disconnected("the primary is down")
    assert twin.log_on().serve().sizes() == [("buy", 300), ("sell", 300)]
    assert twin.alerts().count("logon_refused") == 1


def test_when_both_refuse_our_number_a_person_is_needed(twin):
    refuse(twin, "MsgSeqNum too low, expecting 900")
    refuse(twin, "MsgSeqNum too low, expecting 900")
    assert not twin.engine.wants_link


def test_a_password_that_the_primary_refuses_is_not_tried_at_the_backup(make):
    rig = make(gateway={"backup_port": 1002})
    refuse(rig, "Invalid password")
    assert not rig.engine.wants_link


@pytest.mark.parametrize("number", [None, "x", "-1"])
def test_a_fill_with_no_number_ends_the_session_and_comes_again(rig, number):
    fill = rig.fill(rig.order("buy"), 120)
    rig.say("8", fill | {34: number})
    assert (rig.linked, rig.take()[-1][35], rig.alerts()[0]) == (False, "5", "bad_message")
    rig.stored[rig.next_out - 1] = "8", fill
    assert rig.log_on().serve().status().position == 1120


def test_times_with_twelve_fraction_digits_are_read(rig):
    stamp = rig.wait(5).stamp() + "456789012"
    rig.tell(rig.fill(rig.order("buy"), 120) | {52: stamp, 60: stamp})
    assert (rig.status().position, rig.alerts()) == (1120, [])


@pytest.mark.parametrize("answering", [True, False])
def test_quotes_that_rest_at_the_sessions_close_are_withdrawn_before_the_logout(make, answering):
    rig = make(gateway={"session_hours": ["09:00", "11:00"]}).quoting().wait_until("10:59:59")
    rig.answering = answering
    kinds = [message[35] for message in rig.wait(10).sent if message["at"] >= 3600]
    assert ([kind for kind in kinds if kind != "0"][:2], kinds[-1]) == (["F", "F"], "5")
    assert not rig.linked


def test_a_gateway_that_opens_late_is_tried_until_it_takes_the_new_numbers(make):
    rig = make(at="06:50:00", gateway=HOURS)
    for _ in range(3):
        refuse(rig.wait(8), "MsgSeqNum too low, expecting 900")
    assert dial(rig)[141] == "Y"


@pytest.mark.parametrize(
    ("text", "follows"),
    [("MsgSeqNum too high, expecting 1", True), ("MsgSeqNum too low, expecting 900", False)],
)
def test_numbers_that_ran_over_midnight_restart_only_if_the_gateways_have(make, text, follows):
    rig = make(at="23:00:00", schedule=ALL_DAY).quoting().wait_until("00:05", 22)
    rig.cut()
    refuse(rig, text)
    assert (rig.engine.wants_link and dial(rig).get(141) == "Y") == follows


def test_a_gateway_that_hangs_up_on_the_old_password_is_offered_the_new_one(changing):
    for _ in range(4):
        dial(changing)
        changing.cut()
    assert passwords(changing) == [ASKING, ASKING, ASKING, NEW]


@pytest.mark.parametrize(
    ("text", "status"),
    [(None, 1), ("Password successfully changed", None), ("Пароль изменён", None)],
)
def test_a_gateway_may_confirm_the_change_with_a_logout(changing, text, status):
    refuse(changing, text, status)
    changing.log_on()
    assert (passwords(changing), changing.alerts().count("password_changed")) == ([ASKING, NEW], 1)


def test_a_password_that_someone_else_changed_needs_a_person(make):
    refuse(rig := make(), "Password has been changed")
    assert not rig.engine.wants_link


def test_a_refusal_after_two_hang_ups_is_followed_by_the_other_password(changing):
    for _ in range(2):
        dial(changing)
        changing.cut()
    refuse(changing, "Invalid password")
    assert dial(changing)[554] == "new-horse"


def test_a_gateway_that_says_not_yet_is_sent_the_same_password_each_time(changing):
    changing.log_on().crash()
    changing.boot()
    for _ in range(5):
        refuse(changing, "Logon outside session time")
    assert passwords(changing) == [ASKING, *[NEW] * 5]


def test_a_second_change_is_made_at_a_gateway_that_hangs_up_on_a_wrong_password(
    changing, monkeypatch
):
    monkeypatch.setenv("MMBOT_GATEWAY__PASSWORD", "new-horse")
    monkeypatch.setenv("MMBOT_GATEWAY__NEW_PASSWORD", "newer-horse")
    changing.log_on().crash()
    changing.config = desk_file(changing.folder)
    changing.boot()
    for _ in range(4):
        dial(changing)
        changing.cut()
    assert passwords(changing)[-1] == ("new-horse", "newer-horse")


def test_a_backup_that_has_not_heard_of_the_change_does_not_undo_it(changing):
    rig = changing.restart(gateway={"port": 1001, "backup_port": 1002}).serve().wait(60)
    rig.cut()
    rig.engine.disconnected("the primary is down")
    refuse(rig, "Invalid password")
    refuse(rig, "try again later")
    dial(rig)
    assert passwords(rig) == [ASKING, NEW, NEW, ASKING]
