"""The desk file's sections. docs/configuration.md explains every key."""

import re
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from mmbot.bonds.basis import SpreadKind
from mmbot.bonds.flows import HIGHEST_YIELD, LOWEST_YIELD
from mmbot.fix.session_types import HEARTBEAT_SECONDS
from mmbot.rules.calendar import OwnDays
from mmbot.rules.readings import Reading
from mmbot.trading.settings import MAX_QUANTITY, Amount, Quoting, Risk, Section, Size
from mmbot.words import Language, Phrase

MAX_INSTRUMENTS = 5000
LOOPBACK = "127.0.0.1"
SESSIONS = GATEWAY, MARKET_DATA, DROP_COPY = "gateway", "market_data", "drop_copy"


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError(Phrase("bad_value.control"))
    return text.strip()


def _seconds_of_day(value: object) -> int:
    text = value.isoformat("seconds") if isinstance(value, time) else str(value).strip()
    if match := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text):
        seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
        if seconds <= 86_400:
            return seconds
    raise ValueError(Phrase("bad_value.time"))


def _in_order(periods: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
    edges = [edge for period in periods for edge in period]
    if not periods or edges != sorted(edges) or any(start == end for start, end in periods):
        raise ValueError(Phrase("bad_value.periods"))
    return periods


def _divides_a_year(months: int) -> int:
    if months < 1 or 12 % months:
        raise ValueError(Phrase("bad_value.months"))
    return months


Text = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
Port = Annotated[int, Field(ge=1, le=65_535)]
Tag = Annotated[int, Field(ge=0, le=99_999)]
TimeOfDay = Annotated[int, BeforeValidator(_seconds_of_day)]
Periods = Annotated[tuple[tuple[TimeOfDay, TimeOfDay], ...], AfterValidator(_in_order)]
Rate = Annotated[Decimal, Field(ge=0, le=100)]
Percent = Annotated[Decimal, Field(ge=LOWEST_YIELD, le=HIGHEST_YIELD, decimal_places=10)]
BasisPoints = Annotated[Decimal, Field(ge=-10_000, le=1_000_000, decimal_places=10)]
Paths = Annotated[tuple[Path, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
NO_SECRET = SecretStr("")


class DeskSection(Section):
    member: Text = ""
    account: Text = ""
    state_dir: Path = Path("state")
    client_code: Text = ""
    short_code: Text = ""
    account_is_exclusive: bool = False
    language: Language = "en"


class Tls(Section):
    tls: bool = False
    tls_ca_file: Path | None = None
    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None


class FixSession(Tls):
    """The keys of connection and session, which each of the desk's FIX sessions has."""

    dialect: Literal["fix44", "moex-asts", "fix44-quotes"] = "fix44"
    host: Text = LOOPBACK
    port: Port = 9878
    backup_host: Text = ""
    backup_port: Port | None = None
    sender_comp_id: Text = ""
    target_comp_id: Text = ""
    sender_sub_id: Text = ""
    target_sub_id: Text = ""
    session_hours: tuple[TimeOfDay, TimeOfDay] | None = None  # always open, unless set
    dictionary: Path | None = None
    heartbeat_seconds: Annotated[int, Field(ge=1, le=3600)] = HEARTBEAT_SECONDS
    max_messages_per_second: Annotated[int, Field(ge=1, le=1_000_000)] = 30
    answer_timeout_seconds: Annotated[float, Field(gt=0, le=600)] = 3
    username: Text = ""
    password: SecretStr = NO_SECRET
    password_file: Path | None = None
    new_password: SecretStr = NO_SECRET
    new_password_file: Path | None = None
    reset_sequence: Literal["daily", "never", "logon"] = "daily"


class DropCopy(FixSession):
    agree_seconds: Annotated[float, Field(gt=0, le=3600)] = 10


class Gateway(FixSession):
    cancel_on_disconnect: bool = True
    status_requests: bool | None = None  # the dialect's habit, unless set
    market_data: bool = False
    crossing_tag: Tag = 58
    crossing_value: Text = "ALLOW_CROSSING"


class ProgrammeSection(Section):
    rules: str
    terms: dict[str, Any] = Field(default_factory=dict)
    status_start: date | None = None
    strict: frozenset[Reading] = frozenset()
    all_instruments: bool = False
    reference_data: Path | None = None
    reporting_period_months: Annotated[int, AfterValidator(_divides_a_year)] = 1
    reporting_period_first_day: Annotated[int, Field(ge=1, le=28)] = 1


class BondsSection(Section):
    schedules: Paths = ()
    curve: Path | None = None


class DaysSection(Section):
    """In a desk file's [schedule], and in a programme file's [calendar]."""

    years: frozenset[Annotated[int, Field(ge=1990, le=2200)]] = frozenset()
    extra_trading_days: frozenset[date] = frozenset()
    closed_days: frozenset[date] = frozenset()
    extra_settlement_days: frozenset[date] = frozenset()
    no_settlement_days: frozenset[date] = frozenset()

    @property
    def own_days(self) -> OwnDays:
        return OwnDays(**{key: getattr(self, key) for key in DaysSection.model_fields})


class ScheduleSection(DaysSection):
    timezone: str
    periods: Periods
    start_tolerance_seconds: Annotated[float, Field(ge=0, le=600)] = 5

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(Phrase("bad_value.zone")) from None
        return name


class JournalSection(Section):
    sync: bool = True
    url: SecretStr = NO_SECRET  # of a PostgreSQL database, in place of SQLite
    url_file: Path | None = None
    signing_key_file: Path | None = None
    lease_seconds: Annotated[float, Field(ge=0.5, le=300)] = 3


class Fees(Section):
    exchange_percent: Rate = Decimal(0)
    vat_percent: Rate = Decimal(0)


class Status(Section):
    """What the letters to the exchange need."""

    granted: date | None = None  # `[programme] status_start` unless set
    until: date | None = None
    client: Text = ""
    signatory: Text = ""
    signatory_title: Text = ""
    contact: Text = ""


class Mqtt(Tls):
    host: Annotated[Text, Field(min_length=1)] = LOOPBACK
    client_id: Text = ""
    port: Port = 1883
    prefix: Annotated[str, Field(pattern=r"^[^#+$\x00-\x1f][^#+\x00-\x1f]{0,99}$")] = "mmbot"
    username: Text = ""
    password: SecretStr = NO_SECRET
    password_file: Path | None = None
    commands: bool = False
    command_key: SecretStr = NO_SECRET
    command_key_file: Path | None = None


class Web(Section):
    host: Annotated[Text, Field(min_length=1)] = LOOPBACK
    port: Annotated[int, Field(ge=0, le=65_535)] = 8750
    allowed_hosts: tuple[Text, ...] = ()
    token: SecretStr = NO_SECRET
    token_file: Path | None = None


class Alerts(Section):
    urls: SecretStr = NO_SECRET
    urls_file: Path | None = None


class InstrumentDefaults(Section):
    rules: str | None = None
    account: Text | None = None
    tick: Amount | None = None
    face_value: Amount | None = None
    lot_size: Size = 1
    position: Annotated[int, Field(ge=-MAX_QUANTITY, le=MAX_QUANTITY)] = 0
    reference_price: Amount | None = None
    reference_yield: Percent | None = None
    curve_spread_bp: BasisPoints | None = None
    curve_spread_kind: SpreadKind = "z"
    dv01: Annotated[Decimal, Field(ge=0, le=10**9, decimal_places=10)] | None = None
    periods: Periods | None = None
    status_start: date | None = None
    listed: date | None = None
    maturity: date | None = None
    no_trade_days: frozenset[date] = frozenset()
    skip_buy: frozenset[date] = frozenset()
    skip_sell: frozenset[date] = frozenset()
    terms: dict[str, Any] = Field(default_factory=dict)
    mode: Text = ""
    mode_tag: Tag = 336
    settlement_code: Text = ""
    settlement_code_tag: Tag = 63
    settlement_date_tag: Tag = 64
    market_maker_flag: Text = "5"
    market_maker_tag: Tag = 529
    extra_tags: dict[Tag, Text] = Field(default_factory=dict)


class InstrumentSection(InstrumentDefaults):
    symbol: Annotated[Text, Field(min_length=1, max_length=64)]
    name: Text = ""
    quoting: Quoting = Field(default_factory=Quoting)
    risk: Risk = Field(default_factory=Risk)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="MMBOT_", env_nested_delimiter="__", extra="forbid", frozen=True
    )

    programme: ProgrammeSection
    schedule: ScheduleSection
    desk: DeskSection = Field(default_factory=DeskSection)
    gateway: Gateway = Field(default_factory=Gateway)
    market_data: FixSession | None = None
    drop_copy: DropCopy | None = None
    quoting: Quoting = Field(default_factory=Quoting)
    risk: Risk = Field(default_factory=Risk)
    bonds: BondsSection = Field(default_factory=BondsSection)
    journal: JournalSection = Field(default_factory=JournalSection)
    fees: Fees = Field(default_factory=Fees)
    status: Status = Field(default_factory=Status)
    mqtt: Mqtt | None = None
    web: Web | None = None
    alerts: Alerts = Field(default_factory=Alerts)
    instrument_defaults: InstrumentDefaults = Field(default_factory=InstrumentDefaults)
    instruments: list[InstrumentSection] = Field(default_factory=list, max_length=MAX_INSTRUMENTS)

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings
