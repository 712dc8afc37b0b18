"""A desk's files of securities and of repos."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mmbot.errors import InputError
from mmbot.files import units
from mmbot.files.tables import Column, Row, all_of, is_total, open_table
from mmbot.files.values import YES_OR_NO, Words, shown
from mmbot.repo import (
    GOVERNMENT,
    OTHER,
    Calendar,
    Collateral,
    Direction,
    Repo,
    Security,
    parse_term,
    standing,
    warnings,
    work_out,
)
from mmbot.repo.collateral import parse_terms
from mmbot.repo.ratings import parse_ratings
from mmbot.repo.securities import Kind
from mmbot.words import Phrase, message_of

T = TypeVar("T")

MAX_ROWS = 100_000

_SECURITY = ("symbol", "isin", "ticker", "бумага", "ценная бумага", "тикер", "нин")
_SECURITY_COLUMNS = (
    Column("security", (*_SECURITY, "code", "код")),
    Column("kind", ("type", "вид", "тип")),
    Column("category", ("subcategory", "категория", "подкатегория"), required=False),
    Column("rating", ("ratings", "рейтинг"), required=False),
    Column("compliant", ("соответствие", "соответствует"), required=False),
    Column("admitted", ("допущена", "дата допуска"), required=False),
    Column("terms", ("сроки",), required=False, free_text=True),
    Column("last_repo", ("последнее репо",), required=False),
    Column("wanted_first_day", ("first day", "желаемая дата начала"), required=False),
)
_REPO_COLUMNS = (
    Column("id", ("ref", "номер", "№"), required=False, free_text=True),
    Column("date", ("opening date", "дата открытия", "дата")),
    Column("sum", ("amount", "сумма"), units=units.MONEY),
    Column("price", ("opening price", "цена", "цена открытия"), units=units.PRICE),
    Column("yield", ("rate", "доходность", "ставка"), units=units.PERCENT),
    Column("term", ("срок",), units=units.only("д дн дни дней днях календарных day days")),
    Column("direction", ("side", "направление"), required=False),
    Column("security", _SECURITY, required=False),
    Column("collateral", ("обеспечение",), required=False),
    Column("currency", ("валюта",), required=False),
)
_KINDS: Words[Kind] = Words(
    {
        "government": "government, гцб, государственная",
        "meuzhkam": "meuzhkam, меужкам",
        "local": "local, local authority, municipal, мио, муниципальная",
        "share": "share, shares, акция, акции",
        "rated_debt": "rated debt, долговая с рейтингом",
        "unrated_debt": "unrated debt, долговая без рейтинга",
        "other": "other, прочая",
    }
)
_CATEGORIES = Words({1: "1, first, первая", 2: "2, second, вторая", 3: "3, third, третья"})
_DIRECTIONS: Words[Direction] = Words(
    {
        "borrow": "borrow, repo, привлечение, репо, прямое",
        "lend": "lend, reverse, reverse repo, размещение, обратное, обратное репо",
    }
)
COLLATERALS = Words({GOVERNMENT: "government, гцб, государственная", OTHER: "other, прочая"})
# What decides each kind's eligibility: a blank there is a question, not a no.
_DECIDED_BY: dict[Kind, tuple[str, ...]] = {
    "local": ("compliant",),
    "share": ("category", "compliant"),
    "rated_debt": ("rating", "compliant"),
    "unrated_debt": ("category", "compliant"),
}


@dataclass(frozen=True)
class Deal:
    id: str
    security: str
    direction: Direction
    repo: Repo
    warnings: list[str]


def read_securities(path: Path, mapping: Mapping[str, str] | None = None) -> dict[str, Security]:
    """By symbol in capitals."""
    securities: dict[str, Security] = {}

    def add(row: Row) -> None:
        security = _security(row)
        if securities.setdefault(security.symbol.upper(), security) is not security:
            raise row.error("security", Phrase("repo.twice", symbol=shown(security.symbol)))

    _each_row(path, _SECURITY_COLUMNS, mapping, add)
    return securities


def read_deals(
    path: Path,
    calendar: Calendar,
    securities: Mapping[str, Security] | None = None,
    mapping: Mapping[str, str] | None = None,
) -> list[Deal]:
    """With `securities`, each repo's security must be among them and eligible on its date."""
    return _each_row(path, _REPO_COLUMNS, mapping, lambda row: _deal(row, calendar, securities))


def _each_row(
    path: Path,
    columns: Sequence[Column],
    mapping: Mapping[str, str] | None,
    read: Callable[[Row], T],
) -> list[T]:
    results, problems = [], []
    with open_table(path, columns, mapping=mapping, max_rows=MAX_ROWS, skip=is_total) as table:
        for row in table:
            try:
                results.append(read(row))
            except InputError as error:
                placed = str(error).startswith(table.name)  # the rules know no rows
                problems.append(message_of(error if placed else row.error(None, message_of(error))))
    if problems:
        raise all_of(problems)
    if not results:
        raise InputError(Phrase("repo.no_rows", path=path))
    return results


def _security(row: Row) -> Security:
    kind = row.word("kind", _KINDS)
    for column in _DECIDED_BY.get(kind, ()):
        row.required_text(column)
    days = {
        column: row.date(column) if row.text(column) else None
        for column in ("admitted", "last_repo", "wanted_first_day")
    }
    terms = row.parse("terms", parse_terms) if row.text("terms") and kind != "government" else ()
    return Security(
        symbol=row.required_text("security"),
        kind=kind,
        category=_category(row) if kind in ("share", "unrated_debt") else None,
        ratings=row.parse("rating", parse_ratings) if kind == "rated_debt" else (),
        compliant=kind in _DECIDED_BY and row.word("compliant", YES_OR_NO),
        admitted=days["admitted"],
        terms=Collateral(government=False, decided_terms=terms).terms,
        last_repo=days["last_repo"],
        wanted_first_day=days["wanted_first_day"],
    )


def _category(row: Row) -> int:
    numbered = row.text("category")[0].isdigit()
    return row.positive_whole("category") if numbered else row.word("category", _CATEGORIES)


def _deal(row: Row, calendar: Calendar, securities: Mapping[str, Security] | None) -> Deal:
    repo = work_out(
        row.decimal("sum"),
        row.decimal("price"),
        row.decimal("yield"),
        row.parse("term", parse_term),
        row.date("date"),
        collateral=_collateral(row, calendar, securities),
        currency=row.text("currency") or "KZT",
        calendar=calendar,
    )
    return Deal(
        id=row.text("id") or f"row {row.number}",
        security=row.text("security"),
        direction=row.word("direction", _DIRECTIONS) if row.table.has("direction") else "borrow",
        repo=repo,
        warnings=warnings(repo, calendar),
    )


def _collateral(
    row: Row, calendar: Calendar, securities: Mapping[str, Security] | None
) -> Collateral:
    if securities is None:
        return row.word("collateral", COLLATERALS) if row.text("collateral") else GOVERNMENT
    symbol = row.required_text("security")
    if symbol.upper() not in securities:
        raise row.error("security", Phrase("repo.unknown", symbol=shown(symbol)))
    security = securities[symbol.upper()]
    found = standing(security, row.date("date"), calendar)
    if found.status != "eligible":
        raise row.error(
            "security", Phrase("repo.barred", symbol=shown(symbol), reason=found.reason)
        )
    return security.collateral
