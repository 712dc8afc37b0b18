"""Fits a dry run's desk file to a tape: its day, instrument, hours and spread."""

from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from mmbot.config.bonds import PRICE_KEYS
from mmbot.config.desk_file import Config
from mmbot.imports.tape import Tape, TapeTrade
from mmbot.simulator.for_desk import PRICE_FOR_WANT_OF_ANY

Document = dict[str, Any]  # a desk file, as TOML reads it

_SIZES_HELD = 30  # of an instrument that only the tape names


def stand_ins(desk: Document) -> Document:
    """For what a desk file may leave to the tape, which cannot be read before the file is."""
    defaults, programme = desk.get("instrument_defaults", {}), desk.get("programme")
    changes: Document = {}
    if isinstance(defaults, dict) and "tick" not in defaults:
        changes["instrument_defaults"] = {"tick": PRICE_FOR_WANT_OF_ANY}
    listed = isinstance(programme, dict) and programme.get("all_instruments")
    if not desk.get("instruments") and not listed:
        changes["instruments"] = [{"symbol": "TAPE"}]
    return changes


def day_of_tape(
    tape: Tape, config: Config, wanted: date | None
) -> tuple[date | None, list[TapeTrade]]:
    """The trades of the day asked for if it has any, and otherwise those of its first day.

    With them comes the day to play them on, unless neither the user nor the tape names one.
    """
    days: dict[date, list[TapeTrade]] = {}
    for trade in tape.trades:
        days.setdefault(trade.at.astimezone(config.zone).date(), []).append(trade)
    own_day = wanted if wanted and wanted in days else min(days)
    return wanted or (own_day if tape.dated else None), days[own_day]


def fit_to_tape(desk: Document, config: Config, tape: Tape, day: date, *, own: bool) -> None:
    """`own`: the desk file is the user's, so what it says stands."""
    written = {table["symbol"]: table for table in desk.get("instruments", [])}
    instrument = dict(written.get(tape.symbol) or next(iter(written.values()), {}))
    from_tape = {"symbol": tape.symbol, "tick": f"{tape.tick:f}"}
    if own and "tick" in desk.get("instrument_defaults", {}):
        del from_tape["tick"]
    instrument = from_tape | instrument if own else instrument | from_tape
    instrument = {key: value for key, value in instrument.items() if key not in PRICE_KEYS}
    instrument["reference_price"] = f"{tape.trades[0].price:f}"
    bound = config.instruments.get(instrument["symbol"]) or next(iter(config.instruments.values()))
    if not written and "position" not in desk.get("instrument_defaults", {}):
        instrument["position"] = _SIZES_HELD * bound.mandate.terms_on(day).min_size
    schedule = bound.mandate.schedule
    instrument["periods"] = _hours(tape, config, schedule.periods if own else ())
    desk["instruments"] = [instrument]
    desk["programme"]["all_instruments"] = False
    if day == tape.trades[0].at.astimezone(config.zone).date() and not schedule.is_trading_day(day):
        desk["schedule"]["extra_trading_days"] = sorted({day, *schedule.extra_trading_days})
        desk["schedule"]["closed_days"] = sorted(schedule.closed_days - {day})
    if not own:
        usual = bound.mandate.terms_on(day).max_spread_percent * bound.quoting.spread_fraction
        desk["quoting"]["spread_percent"] = f"{min(usual, _tradable_spread_percent(tape)):.10f}"


def _hours(tape: Tape, config: Config, periods: tuple[tuple[int, int], ...]) -> list[list[str]]:
    """The periods as far as the tape covers them, or the tape's span if it covers none."""
    first, last = (
        timedelta(hours=at.hour, minutes=at.minute, seconds=at.second).seconds
        for at in (tape.trades[index].at.astimezone(config.zone) for index in (0, -1))
    )
    covered = [(max(start, first), min(end, last + 1)) for start, end in periods]
    spans = [span for span in covered if span[0] < span[1]] or [(first, last + 1)]
    return [[f"{at // 3600:02}:{at // 60 % 60:02}:{at % 60:02}" for at in span] for span in spans]


def _tradable_spread_percent(tape: Tape) -> Decimal:
    """Half of it is a move that the tape makes about one time in four."""
    prices = [trade.price for trade in tape.trades]
    moves = sorted(abs(later - price) for price, later in pairwise(prices) if later != price)
    half = moves[len(moves) * 3 // 4] if moves else tape.tick
    return max((2 * half + tape.tick / 2) * 100 / max(prices), Decimal("1e-10"))
