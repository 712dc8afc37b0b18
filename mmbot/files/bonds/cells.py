"""One value of an ISS record. Each raises ValueError, naming the column."""

from datetime import date
from decimal import Decimal

from mmbot.files.iss import Record, text_in
from mmbot.files.values import parse_date, parse_decimal, shown
from mmbot.words import Phrase, located

LARGEST = 10**12
SMALLEST_AMOUNT = Decimal("1e-6")
MOST_DAYS = 40_000


def number_in(record: Record, column: str) -> Decimal | None:
    if not (text := text_in(record, column)):
        return None
    value = record[column]
    try:
        # ISS never parts thousands, so a comma is a decimal one.
        number = value if isinstance(value, Decimal) else parse_decimal(text.replace(",", "."))
    except ValueError:
        raise ValueError(Phrase("bad_iss.not_a_number", column=column, text=shown(text))) from None
    if number.copy_abs() > LARGEST:
        raise ValueError(Phrase("bad_iss.range", column=column, text=shown(text)))
    return number


def zero_or_more_in(record: Record, column: str) -> Decimal | None:
    number = number_in(record, column)
    if number and number < SMALLEST_AMOUNT:
        raise ValueError(Phrase("bad_iss.number_range", column=column, number=shown(str(number))))
    return number


def amount_in(record: Record, column: str) -> Decimal | None:
    """None for null or zero, either of which ISS gives where it has no value."""
    return zero_or_more_in(record, column) or None


def days_in(record: Record, column: str) -> int | None:
    number = number_in(record, column)
    if number is not None and not (0 <= number <= MOST_DAYS and number == int(number)):
        raise ValueError(Phrase("bad_iss.not_days", column=column, number=shown(str(number))))
    return None if number is None else int(number)


def date_in(record: Record, column: str) -> date | None:
    text = text_in(record, column)
    try:
        return parse_date(text) if text.strip("0-./") else None
    except ValueError as error:
        raise ValueError(located(column, error)) from None


def required_date_in(record: Record, column: str) -> date:
    if (day := date_in(record, column)) is None:
        raise ValueError(Phrase("bad_iss.empty", column=column))
    return day
