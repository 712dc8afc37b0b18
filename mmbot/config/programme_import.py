"""Reading an exchange's table of instruments, and telling how it differs from the one in use."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import product
from pathlib import Path

from stdnum import isin

from mmbot.errors import InputError
from mmbot.files.tables import Column, Row, all_of, open_table
from mmbot.files.units import PERCENT, PIECES, only
from mmbot.files.values import fold, parse_whole, shown
from mmbot.rules.programme import LISTED_TERMS, Listing
from mmbot.words import Phrase, message_of

MAX_INSTRUMENTS = 10_000

_COLUMNS = (
    Column("symbol", ("торговый код инструмента", "торговый код", "isin", "secid", "ticker",
                      "код инструмента", "код", "instrument", "инструмент")),
    Column("name", ("наименование инструмента", "наименование", "название"), required=False),
    Column("maturity", ("дата погашения", "погашение", "maturity date", "matdate")),
    Column("max_spread_percent", ("предельный спред двусторонней котировки", "предельный спред",
                                  "спред", "спрэд", "max spread", "spread limit", "spread"),
           units=PERCENT),
    Column("min_size", ("мдо", "минимальный допустимый объем", "minimum size", "mdo"),
           units=PIECES),
    Column("presence_minutes", ("период поддержания котировок", "период поддержания", "presence"),
           units=only("мин минут минуты минутах min minutes")),
    Column("sufficient_volume", ("до", "достаточный объем"), units=PIECES),
)  # fmt: skip

_LIKE_AN_ISIN = re.compile(r"\b[^\W\d]{2}(?=\w*\d)\w{9,11}\b")
_GOVERNMENT_BOND_CODE = re.compile(r"SU\d{5}RMFS\d")
_TICKER = re.compile(r"[A-Z0-9][A-Z0-9._-]{0,31}", re.A)
_LOOK_ALIKES = dict(zip("АВСЕНКМРТХУЗ", "ABCEHKMPTXY3", strict=True)) | {"О": "O0"}
_NOTHING = {"", "нет", "none", "бессрочные", "бессрочная", "perpetual"}  # folded: a dash is ""


@dataclass
class Imported:
    listings: dict[str, Listing] = field(default_factory=dict)
    mended: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # text below the header that is no instrument


@dataclass(frozen=True)
class Change:
    symbol: str
    field: str
    old: str | int | Decimal | date | None
    new: str | int | Decimal | date | None


@dataclass(frozen=True)
class Difference:
    added: list[Listing]
    removed: list[Listing]
    changed: list[Change]


def read_listings(
    path: Path, mapping: Mapping[str, str] | None = None, *, tickers: bool = False
) -> Imported:
    """Names every row that it cannot read. `tickers` lets by symbols that are not ISINs."""
    imported = Imported()
    rows: dict[str, int] = {}
    problems = []

    def set_aside(number: int, cells: Sequence[str]) -> bool:
        filled = [cell.strip() for cell in cells if cell.strip()]
        if _is_note(filled):
            imported.notes.append(f"row {number}: {shown(' '.join(filled))}")
        return _is_note(filled) or _numbers_the_columns(filled)

    with open_table(
        path, _COLUMNS, mapping=mapping, max_rows=MAX_INSTRUMENTS, skip=set_aside
    ) as table:
        for row in table:
            try:
                listing = _listing(row, _symbol(row, tickers, imported.mended))
                if rows.setdefault(listing.symbol, row.number) != row.number:
                    raise row.error(
                        "symbol",
                        Phrase(
                            "bad_programme.in_two_rows",
                            symbol=listing.symbol,
                            symbol2=rows[listing.symbol],
                        ),
                    )
                imported.listings[listing.symbol] = listing
            except InputError as error:
                problems.append(message_of(error))
    if problems:
        raise all_of(problems)
    if not imported.listings:
        raise InputError(Phrase("bad_programme.empty", path=path))
    return imported


def difference(old: Mapping[str, Listing], new: Mapping[str, Listing]) -> Difference:
    return Difference(
        added=[listing for symbol, listing in new.items() if symbol not in old],
        removed=[listing for symbol, listing in old.items() if symbol not in new],
        changed=[
            Change(symbol, name, getattr(old[symbol], name), getattr(listing, name))
            for symbol, listing in new.items()
            if symbol in old
            for name in ("maturity", *LISTED_TERMS)
            if getattr(old[symbol], name) != getattr(listing, name)
        ],
    )


def _is_note(cells: list[str]) -> bool:
    """A footnote, a heading or a page number: no ISIN, and hardly a figure."""
    figures = sum(cell[0].isdigit() for cell in cells)
    return figures < 2 and not _LIKE_AN_ISIN.search(" ".join(cells))


def _numbers_the_columns(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _listing(row: Row, symbol: str) -> Listing:
    spread = row.decimal("max_spread_percent")
    if not 0 < spread < 100:
        raise row.error("max_spread_percent", Phrase("bad_programme.spread", spread=spread))
    presence_minutes = row.positive_whole("presence_minutes")
    if presence_minutes > 24 * 60:
        raise row.error(
            "presence_minutes", Phrase("bad_programme.minutes", presence_minutes=presence_minutes)
        )
    return Listing(
        symbol=symbol,
        name=" ".join(row.text("name").split()),
        maturity=None if _says_none(row, "maturity") else row.date("maturity"),
        max_spread_percent=spread,
        min_size=_size(row, "min_size"),
        presence_minutes=presence_minutes,
        sufficient_volume=(
            0 if _says_none(row, "sufficient_volume") else _size(row, "sufficient_volume")
        ),
    )


def _size(row: Row, column: str) -> int:
    """3,000 is not taken for 3, whatever the table's decimal mark: every day would be met."""
    size = row.positive_whole(column)
    return row.parse(column, parse_whole) if size < 1000 else size


def _says_none(row: Row, column: str) -> bool:
    """An empty cell does not: it may be an oversight."""
    return bool(row.text(column)) and fold(row.text(column)) in _NOTHING


def _symbol(row: Row, tickers: bool, mended: list[str]) -> str:
    typed = row.required_text("symbol")
    symbol = "".join(typed.split()).upper()
    if _is_isin(symbol) or _GOVERNMENT_BOND_CODE.fullmatch(symbol):
        return symbol
    if tickers and _TICKER.fullmatch(symbol) and not _LIKE_AN_ISIN.fullmatch(symbol):
        return symbol
    if len(symbol) != 12:
        advice = (
            "" if tickers or _LIKE_AN_ISIN.fullmatch(symbol) else Phrase("bad_programme.tickers")
        )
        raise row.error(
            "symbol", Phrase("bad_programme.not_isin", typed=shown(typed), advice=advice)
        )
    if symbol.isascii():
        raise row.error("symbol", Phrase("bad_programme.isin_check", typed=shown(typed)))
    spellings = map("".join, product(*(_LOOK_ALIKES.get(letter, letter) for letter in symbol)))
    valid = list(filter(_is_isin, spellings))
    if len(valid) != 1:
        raise row.error("symbol", Phrase("bad_programme.not_latin", typed=shown(typed)))
    mended.append(Phrase("bad_programme.cyrillic", number=row.number, valid=valid[0]))
    return valid[0]


def _is_isin(symbol: str) -> bool:
    return symbol.isascii() and bool(isin.is_valid(symbol))
