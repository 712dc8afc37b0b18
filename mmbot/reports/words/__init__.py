"""Everything that the officer reads, in English and Russian.

The phrases are in the TOML files beside this one, each as `key = [English, Russian]`.
"""

import tomllib
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from pathlib import Path
from typing import Self

from mmbot.files.sheets import Language
from mmbot.rules.mandate import Mandate

LANGUAGES: tuple[Language, ...] = ("en", "ru")
CENT = Decimal("0.01")

_RUSSIAN_FIGURES = str.maketrans({",": "\N{NO-BREAK SPACE}", ".": ","})


@cache
def phrases() -> dict[str, list[str]]:
    """By `table.key`."""
    return {
        f"{table}.{key}": texts
        for path in Path(__file__).parent.glob("*.toml")
        for table, entries in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for key, texts in entries.items()
    }


def keeps_quotes(mandate: Mandate) -> bool:
    """Only a Quote draws counter orders."""
    return bool(mandate.terms_on(date.max).counter_answer_seconds)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


class Voice:
    """A language, the exchange's time zone, and whether the desk keeps orders or Quotes."""

    def __init__(self, language: Language = "en", zone: tzinfo = UTC, *, quotes: bool = False):
        self.language, self.zone = language, zone
        self._column = LANGUAGES.index(language)
        self._russian = language == "ru"
        kept = "quote" if quotes else "order"
        self._nouns = {
            f"order{form}": phrases()[f"noun.{kept}{form}"][self._column]
            for form in ("", "_object", "_of", "s")
        }

    @classmethod
    def of(cls, mandate: Mandate | None, language: Language) -> Self:
        if mandate is None:
            return cls(language)
        return cls(language, mandate.schedule.zone, quotes=keeps_quotes(mandate))

    def __call__(self, key: str, /, **values: object) -> str:
        shown = {name: self.show(value) for name, value in values.items()}
        return phrases()[key][self._column].format_map(self._nouns | shown)

    def knows(self, key: str) -> bool:
        return key in phrases()

    def show(self, value: object) -> str:
        match value:
            case datetime():
                return self.clock(value)
            case date():
                return self.day(value)
            case timedelta():
                return self.duration(value)
            case int() | Decimal():
                return self.number(value)
        return "" if value is None else str(value)

    def number(self, value: int | Decimal, places: int | None = None) -> str:
        exact = Decimal(value)
        if places is not None:
            exact = exact.quantize(Decimal(10) ** -places, ROUND_HALF_UP)
        return f"{exact:,f}".translate(_RUSSIAN_FIGURES) if self._russian else f"{exact:,f}"

    def money(self, value: int | Decimal, currency: str = "") -> str:
        return f"{self.number(value, 2)} {currency}".rstrip()

    def working(self, arithmetic: str) -> str:
        """The monitor's own figures, such as `4 - 1 = 3`."""
        return arithmetic.replace(", ", "; ").replace(".", ",") if self._russian else arithmetic

    def day(self, day: date) -> str:
        return f"{day:%d.%m.%Y}" if self._russian else day.isoformat()

    def long_day(self, day: date) -> str:
        return f"{day.day} {self('calendar.of_months').split()[day.month - 1]} {day.year}"

    def weekday(self, day: date) -> str:
        return self("calendar.weekdays").split()[day.weekday()]

    def month(self, day: date) -> str:
        return f"{self('calendar.months').split()[day.month - 1]} {day.year}"

    def clock(self, at: datetime, *, exact: bool = False) -> str:
        return at.astimezone(self.zone).time().isoformat("milliseconds" if exact else "seconds")

    def moment(self, at: datetime, *, exact: bool = False) -> str:
        return f"{self.day(at.astimezone(self.zone).date())} {self.clock(at, exact=exact)}"

    @property
    def zone_name(self) -> str:
        key = f"zone.{self.zone}"
        return self(key) if self.knows(key) else self("zone.other", name=self.zone)

    def duration(self, span: timedelta) -> str:
        if timedelta() < span < timedelta(seconds=1):
            return self("unit.milliseconds", n=max(1, span // timedelta(milliseconds=1)))
        minutes, seconds = divmod(span // timedelta(seconds=1), 60)
        parts = [self("unit.minutes", n=minutes)] if minutes else []
        return " ".join(parts + [self("unit.seconds", n=seconds)] * bool(seconds or not minutes))

    def clause(self, clause: str) -> str:
        """A programme's file cites a number, or a document by a word."""
        if clause[:1].isdigit():
            return self("clause.several" if "," in clause else "clause.one", number=clause)
        word, _, rest = clause.partition(" ")
        return (
            f"{self(f'clause.{word}')} {rest}".strip() if self.knows(f"clause.{word}") else clause
        )

    def cite(self, clause: str) -> str:
        """To follow a statement; nothing where there is no clause."""
        return f" ({self.clause(clause)})" if clause else ""

    def name(self, english: str) -> str:
        """A bundled programme's own words; a desk's file keeps those that it was written in."""
        return self(f"name.{english}") if self.knows(f"name.{english}") else english

    def listed(self, table: str, keys: Iterable[str]) -> str:
        return ", ".join(self(f"{table}.{key}") for key in keys)
