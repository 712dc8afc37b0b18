import copy
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import msgspec
import pytest

from mmbot.errors import InputError
from mmbot.journal.records import decode
from mmbot.record import Alert
from mmbot.words import Phrase, Voice, joined, phrases

MINSK = ZoneInfo("Europe/Minsk")
AT = datetime(2026, 12, 21, 7, 30, tzinfo=UTC)
RUSSIAN = Voice("ru", MINSK)


@pytest.fixture(autouse=True)
def sample_phrases(monkeypatch):
    samples = {
        "t.outer": ["{why}: {price} at {at}, {left}", "{why}: {price} в {at}, {left}"],
        "t.count": ["{n} {n:order|orders}", "{n} {n:заявка|заявки|заявок}"],
    }
    for key, texts in samples.items():
        monkeypatch.setitem(phrases(), key, texts)


def stored(text):
    return decode(msgspec.json.encode(Alert(AT, "", "code", text)))


def test_an_alert_is_stored_as_english_and_a_code_and_worded_when_shown():
    why = joined("; ", [Phrase("t.count", n=2), "{as typed}"])
    values = {"price": Decimal("1500.50"), "at": AT.astimezone(MINSK)}
    alert = stored(Phrase("t.outer", why=why, left=timedelta(seconds=90), **values))
    assert alert.text == "2 orders; {as typed}: 1,500.50 at 10:30:00, 1 min 30 s"
    assert RUSSIAN.show(alert.said) == "2 заявки; {as typed}: 1\xa0500,50 в 10:30:00, 1 мин 30 с"


@pytest.mark.parametrize(
    ("count", "word"),
    [(0, "заявок"), (1, "заявка"), (4, "заявки"), (11, "заявок"), (81, "заявка"), (112, "заявок")],
)
def test_russian_nouns_agree_with_their_number(count, word):
    assert RUSSIAN("t.count", n=count) == f"{count} {word}"


@pytest.mark.parametrize(
    "phrase",
    [
        None,
        {"code": "of.a.later.release", "values": {}},
        {"code": "t.count", "values": {"renamed": 1}},
        {"code": "t.count", "values": {"n": {"new kind": 1}}},
    ],
)
def test_what_another_release_stored_shows_as_it_was_stored(phrase):
    assert RUSSIAN.show(Alert(AT, "", "code", "as stored", phrase).said) == "as stored"


def test_a_phrase_outlives_an_error_and_a_copy():
    error = InputError(copy.deepcopy(Phrase("t.count", n=5)))
    assert (str(error), RUSSIAN.show(error)) == ("5 orders", "5 заявок")


def test_a_missing_phrase_warns_and_still_says_something():
    with pytest.warns(UserWarning, match="the phrase t.none"):
        assert "t.none" in Phrase("t.none", n=1)
