"""The desk of a dry run: a copy of the user's, cut off from everything real.

The copy is written beside the dry run's journal, so that the other commands can open that.
"""

import tempfile
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path

import tomli_w

from mmbot.config.desk_file import Config, example_desk_file, load_config
from mmbot.config.programme_file import bundled_names
from mmbot.config.settings import LOOPBACK, NO_SECRET, JournalSection
from mmbot.config.toml_file import beside, read_toml
from mmbot.errors import InputError
from mmbot.imports.tape import TapeTrade, read_tape
from mmbot.simulator.tape_desk import Document, day_of_tape, fit_to_tape, stand_ins
from mmbot.words import Phrase

DEFAULT_PROGRAMME = "bcse-avangard-19"
TAPE_PROGRAMME = "bcse-share"
_REAL_WORLD_SECTIONS = ("mqtt", "web", "market_data", "drop_copy")
_REAL_WORLD_KEYS = (
    *("host", "port", "backup", "tls", "dictionary"),
    *("username", "password", "new_password"),
)
_HEADER = "# Written by a dry run, to open its journal with. It is not for `mmbot run`.\n\n"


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
    config = load_config(source, changes | (stand_ins(desk) if tape_file else {}))
    if programme:
        desk.get("gateway", {}).pop("dialect", None)  # the programme brings its own
    today = datetime.now(config.zone).date()
    trades: list[TapeTrade] = []
    if tape_file:
        tape = read_tape(tape_file, config.zone)
        day, trades = day_of_tape(tape, config, day)
        fit_to_tape(desk, config, replace(tape, trades=trades), day or today, own=bool(desk_file))
        load_config(source, desk)
    day = day or today
    if show_rights:
        _start_empty(desk, config, day)
    _cut_off(desk, config)
    desk["gateway"] |= changes.get("gateway", {})
    _settle_in(desk, source, day)
    folder = folder or Path(tempfile.mkdtemp(prefix="mmbot-"))
    path = folder / "desk.toml"
    path.write_text(_HEADER + tomli_w.dumps(desk), encoding="utf-8")
    return DryDesk(_deaf_to_the_environment(load_config(path)), day, trades)


def edited(config: Config, desk: Document) -> Config:
    """A dry run's desk, as if its file said this."""
    return _deaf_to_the_environment(load_config(config.path, desk))


def _example(programme: str) -> Path:
    if programme and programme not in bundled_names() and Path(programme).is_file():
        raise InputError(Phrase("bad_desk.needs_desk", programme=programme))
    return example_desk_file(programme or DEFAULT_PROGRAMME)


def _merged(desk: Document, changes: Document) -> Document:
    for name, change in changes.items():
        both_tables = isinstance(change, dict) and isinstance(desk.get(name), dict)
        desk[name] = desk[name] | change if both_tables else change
    return desk


def _start_empty(desk: Document, config: Config, day: date) -> None:
    if any(mandate.terms_on(day).skip_days_zero_position for mandate in config.mandates.values()):
        for instrument in desk["instruments"]:
            instrument["position"] = 0


def _cut_off(desk: Document, config: Config) -> None:
    """From the gateway, the broker, the state folder and the secrets."""
    for section in _REAL_WORLD_SECTIONS:
        desk.pop(section, None)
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
    bonds = desk.get("bonds", {})
    for key, paths in bonds.items():
        each = [str(beside(source, p)) for p in (paths if isinstance(paths, list) else [paths])]
        bonds[key] = each if isinstance(paths, list) else each[0]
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
        "journal": JournalSection(sync=False),
        **dict.fromkeys(_REAL_WORLD_SECTIONS),
    }
    return replace(config, settings=settings.model_copy(update=safe))
