import pytest

from mmbot.fix.dialects.grounds import ground
from mmbot.fix.message import parse
from tests.fix.wire import from_exchange

WORDS = {
    "pause": [
        "Trading is not allowed now",
        "Exchange is not accepting orders at this time",
        "Session is inactive",
        "Outside trading hours",
        "Security is not currently trading",
        "Торги по инструменту сейчас не проводятся",
    ],
    "price_band": ["Order price must be at least 99.60", "Минимальная цена для инструмента 99.60"],
    "": [
        "Unknown account",
        "Not known",
        "Trading is not allowed for this account",
        "Price must be a multiple of the minimum price step",
        "Цена не кратна минимальному шагу цены",
        "Invalid clearing account",
    ],
}


@pytest.mark.parametrize(("text", "meant"), [(t, key) for key in WORDS for t in WORDS[key]])
def test_the_ground_of_a_refusal_is_read_from_its_words(text, meant):
    assert ground(parse(from_exchange("8", 1, f"58={text}|"))) == meant
