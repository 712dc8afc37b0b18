"""A daemon outlives a desk file that is broken. Its journal then says what the desk is."""

from decimal import Decimal
from pathlib import Path

from pydantic import SecretStr

from mmbot.config.desk_file import Config, load_config
from mmbot.config.settings import (
    DeskSection,
    InstrumentSection,
    JournalSection,
    ProgrammeSection,
    ScheduleSection,
    Settings,
    Status,
)
from mmbot.config.toml_file import journal_url_of, state_dir_among_lines, state_dir_of
from mmbot.engine.desk_journal import open_journal
from mmbot.errors import InputError
from mmbot.journal.errors import NoJournalError
from mmbot.journal.mandates import Mandates
from mmbot.journal.records import Snapshot
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase


def desk_to_watch(given: Path) -> Config:
    """From a desk file, sound or not, or from a state folder. Not a desk to trade with."""
    if given.is_dir():
        return _recalled(given, given, ())
    try:
        return load_config(given)
    except InputError as broken:
        warnings = (Phrase("on_record.instead", error=broken),)
        try:
            place, state_dir = given, state_dir_of(given)
        except InputError:
            if (named := state_dir_among_lines(given)) is None or not named.is_dir():
                raise InputError(Phrase("on_record.give_the_folder", error=broken)) from None
            place = state_dir = named
        try:
            return _recalled(place, state_dir, warnings)
        except NoJournalError:
            raise broken from None


def _recalled(given: Path, state_dir: Path, warnings: tuple[str, ...]) -> Config:
    with open_journal(given) as reader:
        mandates, snapshot = Mandates(reader).latest, reader.last(Snapshot)
        if not (mandates and snapshot):
            raise NoJournalError(Phrase("usage.no_day_yet", path=reader.path))
    flat, schedule = snapshot.record.settings, next(iter(mandates.values())).schedule

    def table(*prefixes: str, keys: str) -> dict[str, str]:
        return {k: flat[p + k] for p in prefixes for k in keys.split() if flat.get(p + k)}

    sections = {
        symbol: InstrumentSection.model_validate(
            table("instrument_defaults.", f"instruments.{symbol}.", keys="reference_price listed")
            | {"symbol": symbol}
        )
        for symbol in mandates
    }
    periods = "reporting_period_months reporting_period_first_day"
    settings = Settings.model_construct(
        programme=ProgrammeSection.model_validate(
            table("programme.", keys=f"rules status_start {periods}")
        ),
        schedule=ScheduleSection.model_construct(
            timezone=schedule.timezone, periods=schedule.periods
        ),
        desk=DeskSection(member=flat.get("desk.member", ""), state_dir=state_dir.absolute()),
        journal=JournalSection(url=SecretStr(journal_url_of(given))),
        status=Status.model_validate(table("status.", keys="granted")),
    )
    instruments = {
        symbol: Instrument(mandate, Decimal(1), reference_price=sections[symbol].reference_price)
        for symbol, mandate in mandates.items()
    }
    return Config(given, settings, {}, instruments, sections, {}, warnings)
