"""The desk of a dry run: a copy of the user's, cut off from everything real.

The copy is written beside the dry run's journal, so that the other commands can open that.
"""

import tempfile
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomli_w

from mmbot.config.desk_file import Config, example_desk_file, load_config
from mmbot.config.programme_file import bundled_names
from mmbot.config.settings import LOOPBACK, NO_SECRET
from mmbot.config.toml_file import beside, read_toml
from mmbot.errors import InputError
from mmbot.files.tape import Tape, TapeTrade, read_tape
from mmbot.simulator.for_desk import PRICE_FOR_WANT_OF_ANY

DEFAULT_PROGRAMME = "bcse-avangard-19"
TAPE_PROGRAMME = "bcse-share"
_SIZES_HELD = 30  # of an instrument that only the tape names
_REAL_WORLD_KEYS = ("host", "port", "backup", "tls", "username", "password", "new_password")
_HEADER = "# Written by a dry run, to open its journal with. It is not for `mmbot run`.\n\n"

Document = dict[str, Any]


@dataclass(frozen=True)
class DryDesk:
    config: Config
    first_day: date
    tape: list[TapeTrade] = field(default_factory=list)


def prepare(
    desk_file: Path | None = None,
    programme: str | None = None,
    day: date | None = None,
    tape_file: Path | None = None,
    *,
    changes: Document | None = None,
    folder: Path | None = None,
    show_rights: bool = False,
) -> DryDesk:
    """`changes` are as for `load_config`. The folder is a fresh temporary one unless given.

    With `show_rights`, a desk that has skip days for a zero position starts with one.
    """
    source = desk_file or _example(programme or (TAPE_PROGRAMME if tape_file else ""))
    changes = dict(changes or {})
    if programme:
        rules = programme if programme in bundled_names() else str(Path(programme).absolute())
        changes["programme"] = changes.get("programme", {}) | {"rules": rules}
    desk = _merged(read_toml(source), changes)
    # The first load checks the user's own file, so that a mistake is reported against it.
    config = load_config(source, changes | (_stand_ins(desk) if tape_file else {}))
    if programme:
        desk.get("gateway", {}).pop("dialect", None)  # the programme brings its own
    trades: list[TapeTrade] = []
    if tape_file:
        tape = read_tape(tape_file, config.zone)
        day, trades = _day_of_tape(tape, config, day)
        _fit_to_tape(desk, config, replace(tape, trades=trades), day, own=bool(desk_file))
        load_config(source, desk)
    day = day or _today(config)
    if show_rights:
        _start_empty(desk, config, day)
    _cut_off(desk, config)
    _settle_in(desk, source, day)
    folder = folder or Path(tempfile.mkdtemp(prefix="mmbot-"))
    path = folder / "desk.toml"
    path.write_text(_HEADER + tomli_w.dumps(desk), encoding="utf-8")
    return DryDesk(_deaf_to_the_environment(load_config(path)), day, trades)


def _example(programme: str) -> Path:
    if programme and programme not in bundled_names() and Path(programme).is_file():
        raise InputError(f"{programme}: a programme file needs a desk file too: add --config")
    return example_desk_file(programme or DEFAULT_PROGRAMME)


def _merged(desk: Document, changes: Document) -> Document:
    for name, change in changes.items():
        both_tables = isinstance(change, dict) and isinstance(desk.get(name), dict)
        desk[name] = desk[name] | change if both_tables else change
    return desk


def _today(config: Config) -> date:
    return datetime.now(UTC).astimezone(config.zone).date()


def _start_empty(desk: Document, config: Config, day: date) -> None:
    if any(mandate.terms_on(day).skip_days_zero_position for mandate in config.mandates.values()):
        for instrument in desk["instruments"]:
            instrument["position"] = 0


def _cut_off(desk: Document, config: Config) -> None:
    """From the gateway, the broker, the state folder and the secrets."""
    desk.pop("mqtt", None)
    desk.pop("web", None)
    written = desk.get("gateway", {})
    gateway = {key: value for key, value in written.items() if not key.startswith(_REAL_WORLD_KEYS)}
    names = {"dialect": _dialect(config), "sender_comp_id": "MEMBER", "target_comp_id": "EXCH"}
    # Heartbeats and unchanged prices would be nearly all of a dry run's work.
    desk["gateway"] = names | gateway | {"heartbeat_seconds": 3600, "market_data": False}
    desk["risk"] = desk.get("risk", {}) | {"stale_price_seconds": 86_400}
    desk["journal"] = {"sync": False}
    member = {"account": "MM001", "short_code": "EXMM"}
    desk["desk"] = member | desk.get("desk", {}) | {"state_dir": "state"}


def _dialect(config: Config) -> str:
    if config.programme.name in bundled_names():
        return str(read_toml(example_desk_file(config.programme.name))["gateway"]["dialect"])
    return "fix44-quotes" if config.programme.keeps == "quotes" else "fix44"


def _settle_in(desk: Document, source: Path, first_day: date) -> None:
    """Makes the copy hold in another folder, and for a history that begins with the run."""
    programme, defaults = desk["programme"], desk.setdefault("instrument_defaults", {})
    for table in (programme, defaults, *desk.get("instruments", [])):
        if "rules" in table and table["rules"] not in bundled_names():
            table["rules"] = str(beside(source, table["rules"]))
        if str(table.get("status_start", first_day)) < str(first_day):
            del table["status_start"]
    if "reference_data" in programme:
        programme["reference_data"] = str(beside(source, programme["reference_data"]))
        defaults.pop("reference_price", None)  # each security's last price is nearer the mark


def _deaf_to_the_environment(config: Config) -> Config:
    """MMBOT_ variables outrank the file, but not where they lead to something real."""
    settings = config.settings
    secrets = {"password": NO_SECRET, "new_password": NO_SECRET}
    files = {"password_file": None, "new_password_file": None}
    safe = {
        "desk": settings.desk.model_copy(update={"state_dir": Path("state")}),
        "gateway": settings.gateway.model_copy(update={"host": LOOPBACK, **secrets, **files}),
        "mqtt": None,
        "web": None,
    }
    return replace(config, settings=settings.model_copy(update=safe))


# A tape


def _stand_ins(desk: Document) -> Document:
    """For what a desk file may leave to the tape, which cannot be read before the file is."""
    defaults, programme = desk.get("instrument_defaults", {}), desk.get("programme")
    changes: Document = {}
    if isinstance(defaults, dict) and "tick" not in defaults:
        changes["instrument_defaults"] = {"tick": PRICE_FOR_WANT_OF_ANY}
    listed = isinstance(programme, dict) and programme.get("all_instruments")
    if not desk.get("instruments") and not listed:
        changes["instruments"] = [{"symbol": "TAPE"}]
    return changes


def _day_of_tape(tape: Tape, config: Config, wanted: date | None) -> tuple[date, list[TapeTrade]]:
    """The trades of the day asked for if it has any, and otherwise those of its first day."""
    days: dict[date, list[TapeTrade]] = {}
    for trade in tape.trades:
        days.setdefault(trade.at.astimezone(config.zone).date(), []).append(trade)
    own_day = wanted if wanted and wanted in days else min(days)
    return wanted or (own_day if tape.dated else _today(config)), days[own_day]


def _fit_to_tape(desk: Document, config: Config, tape: Tape, day: date, *, own: bool) -> None:
    """`own`: the desk file is the user's, so what it says stands."""
    written = {table["symbol"]: table for table in desk.get("instruments", [])}
    instrument = dict(written.get(tape.symbol) or next(iter(written.values()), {}))
    from_tape = {"symbol": tape.symbol, "tick": f"{tape.tick:f}"}
    if own and "tick" in desk.get("instrument_defaults", {}):
        del from_tape["tick"]
    instrument = from_tape | instrument if own else instrument | from_tape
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


def clock_text(seconds: int) -> str:
    """A time of day as a desk file has it."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")


def _hours(tape: Tape, config: Config, periods: tuple[tuple[int, int], ...]) -> list[list[str]]:
    """The periods as far as the tape covers them, or the tape's span if it covers none."""
    first, last = (
        timedelta(hours=at.hour, minutes=at.minute, seconds=at.second).seconds
        for at in (tape.trades[index].at.astimezone(config.zone) for index in (0, -1))
    )
    covered = [(max(start, first), min(end, last + 1)) for start, end in periods]
    spans = [span for span in covered if span[0] < span[1]] or [(first, last + 1)]
    return [[clock_text(start), clock_text(end)] for start, end in spans]


def _tradable_spread_percent(tape: Tape) -> Decimal:
    """Half of it is a move that the tape makes about one time in four."""
    prices = [trade.price for trade in tape.trades]
    moves = sorted(abs(later - price) for price, later in pairwise(prices) if later != price)
    half = moves[len(moves) * 3 // 4] if moves else tape.tick
    return max((2 * half + tape.tick / 2) * 100 / max(prices), Decimal("1e-10"))
