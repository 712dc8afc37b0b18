"""A programme is data: numbers and switches, each with the clause behind it."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct, structs

from mmbot.rules.calendar import OwnDays

Trigger = Literal["withdrawal", "full_fill", "partial_fill"]


class Terms(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The terms in force for one instrument on one day. A default grants no right."""

    min_size: int
    max_spread_percent: Decimal
    mode: str = ""
    settlement_days: int = 0
    duty_time: str = ""
    requote_window_seconds: int = 0
    window_after: tuple[Trigger, ...] = ()
    step_down: Literal["none", "gross", "net"] = "none"
    step_down_volume: int = 0
    size_falls_with_volume: bool = False
    sell_capped_by_position: bool = False
    skip_days_buy: int = 0
    skip_days_sell: int = 0
    skip_days_zero_position: int = 0
    issuer_no_trade_days: bool = False
    technical_failure_excused: bool = False
    technical_failure_grace_seconds: int = 0
    counter_answer_seconds: int = 0
    # Above zero, the day is judged by time present instead of by breaches.
    presence_minutes: int = 0
    sufficient_volume: int = 0
    reward_per_day: Decimal = Decimal(0)
    reward_rate: Decimal = Decimal(0)
    reward_factor: Decimal = Decimal(1)
    reward_cap: Decimal | None = None
    min_met_days_percent: Decimal = Decimal(0)
    # By the term's name, or by "name.side" where each side has a clause of its own.
    clauses: dict[str, str] = {}

    @property
    def has_skip_days(self) -> bool:
        return bool(self.skip_days_buy or self.skip_days_sell or self.skip_days_zero_position)

    def clause(self, term: str, side: str = "") -> str:
        return self.clauses.get(f"{term}.{side}") or self.clauses.get(term, "")


class Listing(Struct, frozen=True, kw_only=True):
    """A row of a programme's table of instruments; its figures outrank the general terms."""

    symbol: str
    name: str = ""
    maturity: date | None = None
    max_spread_percent: Decimal | None = None
    min_size: int | None = None
    presence_minutes: int | None = None
    sufficient_volume: int | None = None

    def applied_to(self, terms: Terms) -> Terms:
        figures = {name: getattr(self, name) for name in LISTED_TERMS}
        return structs.replace(terms, **{k: v for k, v in figures.items() if v is not None})


LISTED_TERMS = ("max_spread_percent", "min_size", "presence_minutes", "sufficient_volume")


class Edition(Struct, frozen=True):
    """The whole programme as it stands from one day on."""

    since: date
    terms: Terms
    listings: dict[str, Listing]


class Programme(Struct, frozen=True, kw_only=True):
    name: str
    title: str
    exchange: str
    document: str
    country: str
    currency: str
    keeps: Literal["orders", "quotes"]
    editions: tuple[Edition, ...]  # oldest first
    calendar: OwnDays = OwnDays()

    @property
    def listings(self) -> dict[str, Listing]:
        """The latest table of instruments; empty where the programme takes any instrument."""
        return self.editions[-1].listings

    def terms_for(self, symbol: str) -> tuple[tuple[date, Terms | None], ...]:
        """The terms from each date on; None while the table leaves the instrument out."""
        return tuple((edition.since, _terms_in(edition, symbol)) for edition in self.editions)


def _terms_in(edition: Edition, symbol: str) -> Terms | None:
    if not edition.listings:
        return edition.terms
    listing = edition.listings.get(symbol)
    return listing.applied_to(edition.terms) if listing else None
