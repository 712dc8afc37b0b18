"""What a header may say of its column after the name: a time zone, lots, a currency.

Each reader of units gives what the text changes, or None if it changes nothing, and raises
ValueError for a text that it does not understand.
"""

import re
from collections.abc import Callable
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from mmbot.files.words import plain

Units = Callable[[str], object]

LOTS, SECURITIES = "lots", "securities"

_FILLERS = "в по за на in of per"
_PIECES = "шт штук штуки штуках ед единиц единицах pcs pieces units shares bonds securities"
_PAPERS = "цб ценных бумаг бумаги бумагах облигаций акций"
_CURRENCIES = (
    "₽ ₸ $ € р руб рубли рублей рублях бел rub rur sur byn br тг тенге kzt usd eur cny "
    "валюте валюта вал цены расчетов currency"
)
_PERCENT = "% проц процент процентах процентов percent pct"
_PATTERNS = (
    "время времени time date дата и and zone tz биржи биржевое exchange unix epoch iso 8601 "
    "чч мм сс дд гг гггг hh mm ss dd yy yyyy ччммсс hhmmss ггггммдд yyyymmdd fff sss ms мс s"
)
_ZONES = {
    **dict.fromkeys(("utc", "gmt", "z"), "UTC"),
    **dict.fromkeys(("мск", "msk", "moscow", "москва", "москве", "московское"), "Europe/Moscow"),
    **dict.fromkeys(("minsk", "минск", "минску", "минское"), "Europe/Minsk"),
}
_OFFSET = re.compile(r"(utc|gmt|мск|msk)? ?([+-]) ?(\d\d?)(?::?(\d\d))?\b", re.I)
_AREA_AND_CITY = re.compile(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_]+")


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+|[%₽₸$€]", plain(text).casefold().replace("ё", "е")))


def only(*vocabularies: str) -> Units:
    """For a column with one unit, which these words may name."""
    known = set(" ".join((_FILLERS, *vocabularies)).split())

    def read(text: str) -> None:
        if not _words(text) <= known:
            raise ValueError(text)

    return read


PIECES = only(_PIECES, _PAPERS)
MONEY = only(_CURRENCIES)
PRICE = only(_CURRENCIES, _PERCENT, _PIECES, "1 единицу бумагу цб от номинала unit par face")
PERCENT = only(_PERCENT, "годовых год annum year a p pa")
_LOT_WORDS = frozenset({"лот", "лоты", "лотов", "лотах", "lot", "lots"})
_ANY_COUNT = only(_PIECES, _PAPERS, *_LOT_WORDS)
_ANY_PATTERN = only(_PATTERNS, *_ZONES)


def lots_or_securities(text: str) -> str | None:
    _ANY_COUNT(text)
    words = _words(text)
    return LOTS if words & _LOT_WORDS else SECURITIES if words & set(_PIECES.split()) else None


def time_zone(text: str) -> tzinfo | None:
    text = plain(text)
    zones: list[tzinfo]
    if found := _OFFSET.search(text):
        offset = timedelta(hours=int(found[3]), minutes=int(found[4] or 0))
        base = timedelta(hours=3 * ((found[1] or "").lower() in ("мск", "msk")))
        zones = [timezone(base - offset if found[2] == "-" else base + offset)]
    elif found := _AREA_AND_CITY.search(text):
        try:
            zones = [ZoneInfo(found[0])]
        except (ZoneInfoNotFoundError, OSError):
            raise ValueError(text) from None
    else:
        zones = [ZoneInfo(name) for name in {_ZONES[w] for w in _words(text) & _ZONES.keys()}]
    _ANY_PATTERN(text.replace(found[0], " ") if found else text)
    if len(zones) > 1:
        raise ValueError(text)
    return zones[0] if zones else None
