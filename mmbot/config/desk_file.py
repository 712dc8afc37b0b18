"""The desk file, checked and joined with its programmes."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import SecretStr, ValidationError
from pydantic_settings import SettingsError

from mmbot.compliance.reward import ReportingPeriod
from mmbot.config.instruments import Binder
from mmbot.config.problems import explain
from mmbot.config.programme_file import bundled_names
from mmbot.config.settings import (
    DROP_COPY,
    GATEWAY,
    SESSIONS,
    FixSession,
    InstrumentSection,
    Settings,
)
from mmbot.config.toml_file import beside, read_secret, read_toml
from mmbot.errors import InputError
from mmbot.fix.dialect import DialectOptions, Routing
from mmbot.fix.message import Fields
from mmbot.fix.session_types import SessionConfig
from mmbot.rules.calendar import Schedule
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Programme
from mmbot.trading.settings import Instrument, Section
from mmbot.words import Phrase

SECRETS = {
    **dict.fromkeys(SESSIONS, ("password", "new_password")),
    "journal": ("url",),
    "mqtt": ("password", "command_key"),
    "web": ("token",),
    "alerts": ("urls",),
}


@dataclass(frozen=True)
class Config:
    path: Path
    settings: Settings
    programmes: dict[str, Programme]  # by name, the desk's main one first
    instruments: dict[str, Instrument]
    sections: dict[str, InstrumentSection]  # as written, with defaults and reference data applied
    last_prices: dict[str, Decimal]  # from reference data: for a dry run, never a live price
    warnings: tuple[str, ...]
    watched: str = ""  # under `monitor`: drop_copy, or the path of the log that it follows

    @property
    def programme(self) -> Programme:
        return next(iter(self.programmes.values()))

    @property
    def mandates(self) -> dict[str, Mandate]:
        return {symbol: instrument.mandate for symbol, instrument in self.instruments.items()}

    @property
    def schedule(self) -> Schedule:
        """The first instrument's. Their hours may differ, but their days begin and end together."""
        return next(iter(self.instruments.values())).mandate.schedule

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.schedule.timezone)

    @property
    def state_dir(self) -> Path:
        return self.file(self.settings.desk.state_dir)

    @property
    def reporting_period(self) -> ReportingPeriod:
        programme = self.settings.programme
        return ReportingPeriod(
            programme.reporting_period_months, programme.reporting_period_first_day
        )

    @property
    def sessions(self) -> dict[str, FixSession]:
        """By the name of each one's table. `gateway` is always there, if only with its defaults."""
        tables = {name: table for name in SESSIONS if (table := getattr(self.settings, name))}
        if (copy := tables.get(DROP_COPY)) and "dialect" not in copy.model_fields_set:
            # It copies the gateway's reports, so it counts lots as they do.
            tables[DROP_COPY] = copy.model_copy(update={"dialect": tables[GATEWAY].dialect})
        return tables

    @property
    def only_watches(self) -> bool:
        """Whether the file has a drop copy and no login for orders."""
        return bool(self.settings.drop_copy) and not self.settings.gateway.sender_comp_id

    @property
    def reads_books(self) -> bool:
        """Whether prices come from FIX market data, on either session."""
        return bool(self.settings.market_data or self.settings.gateway.market_data)

    def file(self, path: Path) -> Path:
        return beside(self.path, path)

    def secret(self, section: Section, key: str) -> str:
        """From the environment, or from the file that `<key>_file` names."""
        given: SecretStr = getattr(section, key)
        path: Path | None = getattr(section, f"{key}_file")
        secret = given.get_secret_value()
        if not secret and path:
            secret = read_secret(self.file(path))
        if key == "urls":  # a list, which may take several lines
            secret = " ".join(secret.split())
        if not secret.isprintable():
            raise InputError(Phrase("bad_desk.secret_lines", path=self.path, key=key))
        return secret

    def session_config(self, name: str, logon_fields: Fields = ()) -> SessionConfig:
        section, dictionary = self.sessions[name], None
        if section.dictionary:
            from mmbot.config.dictionary_file import read_dictionary

            dictionary = read_dictionary(self.file(section.dictionary))
        return SessionConfig(
            "initiator",
            section.sender_comp_id,
            section.target_comp_id,
            section.heartbeat_seconds,
            logon_fields,
            max_clock_skew_seconds=None,  # the timekeeper's business
            name=name,
            sender_sub_id=section.sender_sub_id,
            target_sub_id=section.target_sub_id,
            dictionary=dictionary,
        )

    def dialect_options(
        self, *, with_secrets: bool = False, session: str = GATEWAY
    ) -> DialectOptions:
        gateway, login = self.settings.gateway, self.sessions[session]
        return DialectOptions(
            routings={symbol: self._routing(symbol) for symbol in self.instruments},
            username=login.username,
            password=self.secret(login, "password") if with_secrets else "",
            new_password=self.secret(login, "new_password") if with_secrets else "",
            cancel_on_disconnect=session == GATEWAY and gateway.cancel_on_disconnect,
            short_code=self.settings.desk.short_code,
            allow_crossing=self.settings.quoting.allow_crossing,
            crossing_tag=gateway.crossing_tag,
            crossing_value=gateway.crossing_value,
        )

    def _routing(self, symbol: str) -> Routing:
        instrument, section = self.instruments[symbol], self.sections[symbol]
        return Routing(
            account=instrument.account,
            lot_size=instrument.lot_size,
            client_code=self.settings.desk.client_code,
            mode=section.mode,
            mode_tag=section.mode_tag,
            settlement_code=section.settlement_code,
            settlement_code_tag=section.settlement_code_tag,
            settlement_date_tag=section.settlement_date_tag,
            market_maker_flag=section.market_maker_flag,
            market_maker_tag=section.market_maker_tag,
            extra_tags=section.extra_tags,
        )


def load_config(path: Path, changes: Mapping[str, Any] | None = None) -> Config:
    """`changes` outrank the file key by key, as `{"quoting": {"step_down": False}}` does."""
    written = read_toml(path)
    _refuse_secrets(path, written)
    _refuse_unknown_variables()
    for name, change in (changes or {}).items():
        both_tables = isinstance(change, dict) and isinstance(written.get(name), dict)
        written[name] = written[name] | change if both_tables else change
    if reserved := [name for name in written if name.startswith("_")]:
        raise InputError(Phrase("bad_desk.reserved", path=path, reserved=reserved[0]))
    try:
        settings = Settings(**written)
    except ValidationError as error:
        raise explain(path, error, Settings) from None
    except SettingsError as error:
        raise InputError(Phrase("bad_desk.variable", path=path, error=error)) from None
    if settings.drop_copy and not settings.gateway.model_fields_set:
        # A monitor's desk file: every command that reads reports then reads them as it does.
        copied = settings.drop_copy.model_dump(include={"dialect"}, exclude_unset=True)
        settings = settings.model_copy(update={GATEWAY: settings.gateway.model_copy(update=copied)})
    binder = Binder(path, settings)
    return Config(
        path,
        settings,
        binder.programmes,
        binder.instruments,
        binder.sections,
        binder.last_prices,
        tuple(binder.warnings),
    )


def example_desk_file(programme: str) -> Path:
    """The commented desk file of a bundled programme."""
    if programme not in bundled_names():
        raise InputError(
            Phrase(
                "bad_desk.not_bundled",
                programme=repr(programme),
                bundled_names=", ".join(bundled_names()),
            )
        )
    installed = Path(__file__).with_name("desks")  # a wheel's copy of the checkout's config/
    folder = installed if installed.is_dir() else Path(__file__).parents[2] / "config"
    return folder / f"{programme}.toml"


def _refuse_unknown_variables() -> None:
    """pydantic-settings passes over a misspelt section, and with it a limit or a password."""
    for variable in os.environ:
        named = re.match(r"mmbot_(\w+?)__", variable.lower())
        if named and named[1] not in Settings.model_fields:
            raise InputError(Phrase("bad_desk.variable_section", variable=variable, named=named[1]))


def _refuse_secrets(path: Path, written: dict[str, Any]) -> None:
    for name, keys in SECRETS.items():
        section = written.get(name)
        for key in keys:
            if isinstance(section, dict) and key in section:
                variable = f"MMBOT_{name}__{key}".upper()
                raise InputError(
                    Phrase(
                        "bad_desk.secret_in_file", path=path, name=name, key=key, variable=variable
                    )
                )
