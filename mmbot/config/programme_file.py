"""Programme files: the bundled ones, and a member's own."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import holidays
from pydantic import Field, ValidationError, field_validator, model_validator

from mmbot.config.problems import explain
from mmbot.config.settings import DaysSection
from mmbot.config.toml_file import locate, read_toml
from mmbot.errors import InputError
from mmbot.rules.calendar import OwnDays
from mmbot.rules.programme import Edition, Listing, Programme, Terms, Trigger
from mmbot.trading.settings import Count, Section, Size
from mmbot.words import Phrase

BUNDLED = Path(__file__).with_name("programmes")
Percent = Annotated[Decimal, Field(gt=0, le=100)]
Figure = Annotated[Decimal, Field(ge=0, le=10**15)]
WithinDay = Annotated[int, Field(ge=0, le=86_400)]
Days = Annotated[int, Field(ge=0, le=31)]
Minutes = Annotated[int, Field(ge=0, le=1440)]


class _TermValues(Section):
    """The bounds on each field of `Terms`."""

    min_size: Size
    max_spread_percent: Percent
    mode: str = ""
    settlement_days: Annotated[int, Field(ge=0, le=366)] = 0
    duty_time: str = ""
    requote_window_seconds: WithinDay = 0
    window_after: tuple[Trigger, ...] = ()
    step_down: Literal["none", "gross", "net"] = "none"
    step_down_volume: Count = 0
    size_falls_with_volume: bool = False
    sell_capped_by_position: bool = False
    skip_days_buy: Days = 0
    skip_days_sell: Days = 0
    skip_days_zero_position: Days = 0
    issuer_no_trade_days: bool = False
    technical_failure_excused: bool = False
    technical_failure_grace_seconds: WithinDay = 0
    counter_answer_seconds: WithinDay = 0
    presence_minutes: Minutes = 0
    sufficient_volume: Count = 0
    reward_per_day: Figure = Decimal(0)
    reward_rate: Figure = Decimal(0)
    reward_factor: Figure = Decimal(1)
    reward_cap: Figure | None = None
    min_met_days_percent: Figure = Decimal(0)


class _Row(Section):
    symbol: str
    name: str = ""
    maturity: date | None = None
    max_spread_percent: Percent | None = None
    min_size: Size | None = None
    presence_minutes: Minutes | None = None
    sufficient_volume: Count | None = None


class _Change(Section):
    since: date = Field(alias="from")
    terms: dict[str, Any] = Field(default_factory=dict)
    instruments: list[_Row] | None = None


class _Calendar(DaysSection):
    years: frozenset[Annotated[int, Field(ge=1990, le=2200)]] = Field(min_length=1)

    @model_validator(mode="after")
    def _says_one_thing_of_each_day(self) -> Self:
        both = self.extra_trading_days & self.closed_days
        if both := both | self.extra_settlement_days & self.no_settlement_days:
            raise ValueError(Phrase("calendar.both", day=str(min(both))))
        return self


class _File(Section):
    name: str
    title: str = ""
    exchange: str = ""
    document: str = ""
    country: str
    currency: str = ""
    keeps: Literal["orders", "quotes"] = "orders"
    since: date = Field(date.min, alias="from")
    terms: dict[str, Any]
    calendar: _Calendar | None = None
    instruments: list[_Row] = Field(default_factory=list)
    changes: list[_Change] = Field(default_factory=list)

    @field_validator("country")
    @classmethod
    def _has_a_calendar(cls, country: str) -> str:
        try:
            holidays.country_holidays(country)
        except (NotImplementedError, TypeError):
            raise ValueError(Phrase("bad_programme.country")) from None
        return country


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def programme_path(rules: str, folder: Path = Path()) -> Path:
    """`rules` is a bundled programme's name, or a path from `folder`."""
    if rules in bundled_names():
        return BUNDLED / f"{rules}.toml"
    path = locate(rules, folder)
    if not path.exists():
        names = ", ".join(bundled_names())
        raise InputError(Phrase("bad_programme.unknown", rules=repr(rules), names=names))
    return path


def load_programme(path: Path, overrides: Mapping[str, Any] | None = None) -> Programme:
    """`overrides` are the desk's own terms, which outrank the file's on every date."""
    try:
        file = _File.model_validate(read_toml(path))
    except ValidationError as error:
        raise explain(path, error, _File) from None
    written = dict(file.terms)
    own = dict(overrides or {})
    listings = _listings(path, file.instruments)
    editions = [Edition(file.since, read_terms(path, ("terms",), written, own), listings)]
    for index, change in enumerate(file.changes):
        if change.since <= editions[-1].since:
            raise InputError(Phrase("bad_programme.dates", path=path, index=index + 1))
        if change.instruments is not None:
            listings = _listings(path, change.instruments)
        terms = read_terms(path, ("changes", index, "terms"), written, change.terms, own)
        written = _merged(written, change.terms)
        editions.append(Edition(change.since, terms, listings))
    about = file.model_dump(include={"name", "title", "exchange", "document", "country"})
    calendar = file.calendar.own_days if file.calendar else OwnDays()
    return Programme(
        **about,
        currency=file.currency,
        keeps=file.keeps,
        editions=tuple(editions),
        calendar=calendar,
    )


def read_terms(path: Path, place: tuple[str | int, ...], *layers: Mapping[str, Any]) -> Terms:
    """Each term is a bare value or `{value, clause}`; a later layer outranks an earlier one."""
    values: dict[str, Any] = {}
    clauses: dict[str, str] = {}
    for name, term in _merged(*layers).items():
        if set(term) - {"value", "clause"} or "value" not in term:
            raise InputError(Phrase("bad_programme.term_form", path=path, name=name))
        values[name], clause = term["value"], term.get("clause", "")
        if isinstance(clause, dict):
            clauses |= {f"{name}.{side}": str(number) for side, number in clause.items()}
        elif clause:
            clauses[name] = str(clause)
    try:
        terms = Terms(**dict(_TermValues.model_validate(values)), clauses=clauses)
    except ValidationError as error:
        raise explain(path, error, _TermValues, place) from None
    if terms.step_down != "none" and not terms.step_down_volume:
        raise InputError(Phrase("bad_programme.step_down", path=path))
    return terms


def _merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for layer in layers:
        for name, term in layer.items():
            # A new value keeps its old clause unless it names another.
            merged[name] = merged.get(name, {}) | (
                term if isinstance(term, dict) else {"value": term}
            )
    return merged


def _listings(path: Path, rows: list[_Row]) -> dict[str, Listing]:
    listings: dict[str, Listing] = {}
    for row in rows:
        if row.symbol in listings:
            raise InputError(Phrase("bad_programme.twice", path=path, symbol=row.symbol))
        listings[row.symbol] = Listing(**dict(row))
    return listings
