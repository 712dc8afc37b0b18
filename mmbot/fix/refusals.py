"""Why the peer logged us out, and whether trying again can help."""

import re
from typing import Final

from mmbot.fix.message import MASK, SECRET_TAGS, Message
from mmbot.fix.session_types import Closed, SessionConfig
from mmbot.words import Phrase

# SessionStatus (1409): a new password refused, a wrong one, a locked account, an expired password.
_PASSWORD_STATUSES: Final = frozenset("3568")
_CHANGED_STATUS: Final = "1"
NEW_PASSWORD_DECLINED: Final = "3"
_NUMBER_STATUSES: Final = frozenset({"9", "10"})
_NOT_NOW_STATUS: Final = "7"

_NOT_NOW: Final = re.compile(r"already|in use|outside|(session|logon) time|\bуже\b|\bвне\b")
_WRONG: Final = r"(invalid|unknown|wrong|incorrect|bad|неверн|неправильн|некорректн|неизвестн)"
_WRONG_PASSWORD: Final = re.compile(rf"{_WRONG}.{{0,30}}(passw|парол)")
_PASSING: Final = re.compile(
    r"later|temporar|unavailable|time[d ]*out|позже|позднее|временно|недоступ"
    r"|maintenance|at this time|(session|market|system|gateway|exchange).{0,10}(closed|not open)"
    r"|регламент|(сесси|торг|систем|шлюз).{0,20}закрыт"
)
_ABOUT_LOGIN: Final = re.compile(
    r"passw|\bpwd\b|credential|authenticat|\b(un|not )authori[sz]ed|access denied"
    r"|(account|user|login).{0,30}\bb?locked|парол|аутентифик|авториз|заблокирован"
    rf"|{_WRONG}.{{0,10}}(user|login|польз|логин)"
)
_ABOUT_NEW_PASSWORD: Final = re.compile(r"new ?passw|нов\w+ парол")
_CHANGED: Final = re.compile(
    r"password (has been |was |is |successfully )*(changed|updated)|new ?password (was )?accepted"
    r"|пароль (был |успешно )*измен[её]н"
)
_ABOUT_NUMBER: Final = re.compile(r"seq|номер|последовательн")
_TOO_LOW: Final = re.compile(
    r"too (low|small)|\b(lower|less|smaller) than|be (greater|higher)"
    r"|\bмал|меньше|ниже|низк|быть (больше|выше)"
)
_TOO_HIGH: Final = re.compile(r"too (high|big|large)|слишком (велик|больш)")
_WRONG_NUMBER: Final = re.compile(rf"{_WRONG}.{{0,20}}(seq|порядков|номер сообщ)")
_EXPECTED: Final = re.compile(r"(?:expect|ожида)\D{0,30}(\d{1,18})")
_LONGEST_TEXT: Final = 300


def read_logout(message: Message, config: SessionConfig, logon_sequence: int | None) -> Closed:
    """`logon_sequence` is the number of the Logon that this answers; None in mid-session."""
    said, status = message.get(58) or message.get(355), message.get(1409)
    text, words = _fit_for_log(said, config), said[:_LONGEST_TEXT].lower()
    reason = Phrase("session.logged_out" if logon_sequence is None else "session.logon_refused")
    if text or status:
        reason = Phrase(
            "session.saying", what=reason, text=text or f"SessionStatus {status[:10]!r}"
        )
    expected = _EXPECTED.search(words)
    wanted = int(expected[1]) if expected else None
    if status in _NUMBER_STATUSES or _says_too_low(words, wanted, logon_sequence):
        return Closed(reason, True, _sequence_advice(config.name, wanted), "numbers")
    if logon_sequence is None:
        return Closed(reason, False)
    changed = status == _CHANGED_STATUS or (not status and bool(_CHANGED.search(words)))
    if changed or _says_login_is_wrong(words, status):
        variable = f"MMBOT_{config.name.upper()}__PASSWORD"
        advice = Phrase("session.check_password", variable=variable, session=config.name)
        if changed:
            return Closed(reason, True, advice, "password", password_changed=True)
        is_new = status == NEW_PASSWORD_DECLINED or _ABOUT_NEW_PASSWORD.search(words)
        return Closed(reason, True, advice, "new_password" if is_new else "password")
    too_high = _TOO_HIGH.search(words) or (wanted or logon_sequence) < logon_sequence
    return Closed(
        reason, False, about="restart" if too_high and _ABOUT_NUMBER.search(words) else ""
    )


def number_too_low(expected: int, received: int, session: str = "gateway") -> Closed:
    """The peer's own number went back."""
    reason = Phrase("session.too_low", expected=expected, received=received)
    return Closed(reason, True, _sequence_advice(session, None), "restart")


def without_secrets(text: str, config: SessionConfig) -> str:
    """A peer may echo a password."""
    secrets = [value for tag, value in config.logon_fields if tag in SECRET_TAGS]
    for secret in sorted(secrets, key=len, reverse=True):  # one may hold the other
        text = text.replace(secret, MASK)
    return text


def _says_too_low(words: str, wanted: int | None, logon_sequence: int | None) -> bool:
    if not _ABOUT_NUMBER.search(words):
        return False
    if _TOO_LOW.search(words):
        return True
    if logon_sequence is None:
        return False
    # The standard refuses a Logon for its number only when that is too low.
    return wanted > logon_sequence if wanted else bool(_WRONG_NUMBER.search(words))


def _says_login_is_wrong(words: str, status: str) -> bool:
    """From the surest sign to the vaguest: to retry a wrong password may lock the account."""
    if status == _NOT_NOW_STATUS or _NOT_NOW.search(words):
        return False
    if status in _PASSWORD_STATUSES or _WRONG_PASSWORD.search(words):
        return True
    return bool(_ABOUT_LOGIN.search(words)) and not _PASSING.search(words)


def _sequence_advice(session: str, next_out: int | None) -> str:
    option = "" if session == "gateway" else f" --session {session}"
    return Phrase("session.check_numbers", option=option, next_out=str(next_out or "N"))


def _fit_for_log(text: str, config: SessionConfig) -> str:
    """Short, on one line, and without a password."""
    text = without_secrets(text, config)
    return "".join(c if c.isprintable() else " " for c in text[:_LONGEST_TEXT])
