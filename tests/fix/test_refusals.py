import pytest

from tests.fix.wire import NOW, bot, from_exchange, logged_on_bot, said


def refusal(body, encoding="utf-8"):
    session = bot(next_in=7, next_out=3, logon_fields=[(554, "s3cret")])
    [closed] = session.receive(from_exchange("5", 1, f"{body}|", encoding), NOW)
    assert session.next_in == 7
    return closed


@pytest.mark.parametrize(
    "body",
    [
        "1409=5",
        "1409=8|58=Logon rejected",
        "58=Invalid username or password",
        "58=Rejected Logon Attempt: Authentication failed",
        "58=Wrong password, try again later",
        "58=Account is locked",
        "58=Password must be changed",
        "58=Неверный пароль",
        "58=Пользователь заблокирован",
    ],
)
def test_wrong_login_is_fatal_and_names_the_setting(body):
    closed = refusal(body, "cp1251")
    assert closed.fatal
    assert "MMBOT_GATEWAY__PASSWORD" in closed.advice


@pytest.mark.parametrize(
    ("body", "next_out"),
    [
        ("1409=9", "N"),
        ("58=MsgSeqNum too low, expecting 58 but received 3", "58"),
        ("58=The incoming Logon has a sequence number (3) less than expected (58)", "58"),
        ("58=Bad sequence, expected 58", "58"),
        ("58=Invalid MsgSeqNum", "N"),
        ("58=Порядковый номер меньше ожидаемого", "N"),
    ],
)
def test_our_number_too_low_is_fatal_and_names_the_command(body, next_out):
    closed = refusal(body)
    assert closed.fatal
    assert f"mmbot ctl sequence --next-in N --next-out {next_out}`" in closed.advice


@pytest.mark.parametrize(
    "body",
    [
        "112=no text",
        "1409=7",
        "58=Logon outside session time",
        "1409=5|58=User already logged on",
        "58=Authentication service unavailable",
        "58=Access denied: the trading system is closed",
        "58=User is not authorized at this time",
        "58=Ошибка авторизации: сессия закрыта",
        "58=MsgSeqNum too high, expecting 1 but received 3",
        "58=Пользователь уже авторизован",
        "58=Вход вне времени сессии",
    ],
)
def test_passing_refusal_is_not_fatal(body):
    assert not refusal(body).fatal


def test_reason_holds_no_echoed_password_or_terminal_codes():
    reason = refusal("58=bad password s3cret\x1b[2J\n").reason
    assert reason == "the logon was refused: bad password *** [2J "


def test_peers_logon_with_too_low_a_number_is_fatal():
    session = bot(next_in=7)
    [closed] = session.receive(from_exchange("A", 1), NOW)
    assert closed.fatal
    assert "mmbot ctl sequence" in closed.advice
    assert said(session)[-1] == "35=5|34=2|58=MsgSeqNum too low, expecting 7 but received 1"


@pytest.mark.parametrize(
    ("text", "fatal"),
    [("End of day", False), ("Password expires soon", False), ("MsgSeqNum too low", True)],
)
def test_logout_in_mid_session_is_fatal_only_for_a_number(text, fatal):
    events = logged_on_bot().receive(from_exchange("5", 2, f"58={text}|"), NOW)
    assert events[-1].fatal is fatal
