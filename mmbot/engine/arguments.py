"""A command's arguments, read from their text. Each refusal quotes what was typed."""

from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal, InvalidOperation

from mmbot.errors import InputError
from mmbot.market import KOPECK, SIDES, Side
from mmbot.trading.prices import usable
from mmbot.trading.settings import MAX_QUANTITY
from mmbot.words import Phrase

MAX_CASH = 10**18


def price(text: str) -> Decimal:
    try:
        if usable(number := Decimal(text)):
            return number
    except InvalidOperation:
        pass
    raise InputError(Phrase("command.bad_price", text=repr(text)))


def amount(text: str) -> Decimal:
    try:
        if 0 <= (number := Decimal(text)) <= MAX_CASH:
            return number.quantize(KOPECK)
    except InvalidOperation:
        pass
    raise InputError(Phrase("command.bad_amount", text=repr(text)))


def whole(name: str, text: str, least: int) -> int:
    try:
        if least <= (number := int(text)) <= MAX_QUANTITY:
            return number
    except ValueError:
        pass
    raise InputError(
        Phrase("command.bad_number", name=name, text=repr(text), least=least, most=MAX_QUANTITY)
    )


def day(text: str) -> date:
    try:
        if (named := date.fromisoformat(text)).year <= 2100:
            return named
    except ValueError:
        pass
    raise InputError(Phrase("command.bad_day", text=repr(text)))


def side(text: str) -> Side:
    for known in SIDES:
        if known == text:
            return known
    raise InputError(Phrase("command.bad_side", text=repr(text)))


def moment(text: str, today: date, zone: tzinfo) -> datetime:
    """A time of today, or a date and time; in `zone` unless it names another."""
    try:
        if has_date(text):
            at = datetime.fromisoformat(text)
        else:
            at = datetime.combine(today, time.fromisoformat(text))
        return at.replace(tzinfo=at.tzinfo or zone).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(Phrase("command.bad_time", text=repr(text))) from None


def has_date(moment: str) -> bool:
    return "-" in moment[:5]
