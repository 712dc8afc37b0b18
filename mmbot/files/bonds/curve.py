"""The zero-coupon curve's zcyc.json."""

from datetime import datetime
from decimal import Decimal
from pathlib import Path

from mmbot.bonds.curve import PARAMETERS, Curve
from mmbot.errors import InputError
from mmbot.files.bonds.cells import number_in, required_date_in
from mmbot.files.iss import MOSCOW, Record, Response, read_response, text_in
from mmbot.files.values import parse_time
from mmbot.words import Phrase, located

MOST_PLACES = 14  # each request in the journal carries them


def read_curve(path: Path | str) -> Curve:
    return latest_curve(read_response(path))


def latest_curve(response: Response) -> Curve:
    """The exchange's history has a row for each moment."""
    records = response.records("params", ("TRADEDATE", "TRADETIME", *PARAMETERS))
    if not records:
        raise InputError(Phrase("bad_iss.no_params", name=response.name))
    try:
        latest = max(records, key=_moment)
        return curve_of(latest, _moment(latest))
    except ValueError as error:
        raise InputError(located(response.name, "params", error)) from None


def curve_of(record: Record, moment: datetime) -> Curve:
    b1, b2, b3, t1, *g = (_parameter(record, name) for name in PARAMETERS)
    return Curve(moment, b1, b2, b3, t1, tuple(g))


def _parameter(record: Record, name: str) -> Decimal:
    if (number := number_in(record, name)) is None:
        raise ValueError(Phrase("bad_iss.no_param", name=name))
    return round(number, MOST_PLACES) if int(number.as_tuple().exponent) < -MOST_PLACES else number


def _moment(record: Record) -> datetime:
    day, time = required_date_in(record, "TRADEDATE"), parse_time(text_in(record, "TRADETIME"))
    return datetime.combine(day, time, time.tzinfo or MOSCOW)
