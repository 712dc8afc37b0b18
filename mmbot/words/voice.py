"""Phrases, figures and times as one reader has them."""

from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from string import Formatter
from typing import Any

from mmbot.words.catalogue import LANGUAGES, Language, phrases
from mmbot.words.foreign import recognise

_RUSSIAN_FIGURES = str.maketrans({",": "\N{NO-BREAK SPACE}", ".": ","})
NOUNS = ("order", "order_object", "order_of", "orders")


class Wordable(str):
    """English text that knows its code and values. See `Phrase`."""

    code: str
    values: dict[str, Any]


def capital(text: str) -> str:
    return text if text.startswith("mmbot") else text[:1].upper() + text[1:]


@cache
def _parts(template: str) -> list[tuple[str, str | None, str | None, str | None]]:
    return list(Formatter().parse(template))


class Voice:
    """A language, the exchange's time zone, and whether the desk keeps orders or Quotes."""

    def __init__(
        self, language: Language = "en", zone: tzinfo | None = UTC, *, quotes: bool = False
    ):
        """With no zone, each time is shown in its own."""
        self.language, self.zone = language, zone
        self._column = LANGUAGES.index(language)
        self._russian = language == "ru"
        self._noun = "quote" if quotes else "order"

    def __call__(self, key: str, /, **values: object) -> str:
        return self.word(key, values)

    def word(self, key: str, values: Mapping[str, Any]) -> str:
        if not key:  # parts that were joined
            return self.show(values["between"]).join(map(self.show, values["parts"]))
        return "".join(
            literal + (self._filled(name, form, values) if name else "")
            for literal, name, form, _ in _parts(phrases()[key][self._column])
        )

    def _filled(self, name: str, form: str | None, values: Mapping[str, Any]) -> str:
        if name in NOUNS and name not in values:
            return self(f"noun.{name.replace('order', self._noun)}")
        if not form:
            return self.show(values[name])
        if "|" in form:
            return form.split("|")[self._plural(values[name])]
        return str(getattr(self, form)(values[name]))

    def _plural(self, count: int) -> int:
        count = abs(count)
        if not self._russian:
            return count != 1
        last = 0 if count % 100 // 10 == 1 else count % 10
        return 0 if last == 1 else 1 if 2 <= last <= 4 or count % 1 else 2

    def knows(self, key: str) -> bool:
        return key in phrases()

    def show(self, value: object) -> str:
        match value:
            case Wordable() if self._russian:
                try:
                    return self.word(value.code, value.values)
                except (LookupError, TypeError, AttributeError):  # stored by another release
                    return str(value)
            case Exception(args=(Wordable() as message,)):
                return self.show(message)
            case list() | tuple():
                return ", ".join(map(self.show, value))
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

    def plain(self, value: int | Decimal) -> str:
        """A number with no grouping of its digits."""
        return str(value).replace(".", ",") if self._russian else str(value)

    def capital(self, value: object) -> str:
        return capital(self.show(value))

    def either(self, choices: str) -> str:
        """A library's `'a' or 'b'`."""
        return choices.replace("' or '", "' или '") if self._russian else choices

    def foreign(self, value: object) -> str:
        """The system's or a library's text, which stays English only if it is not known."""
        text = self.show(value)
        return self.word(*known) if self._russian and (known := recognise(text)) else text

    def one_line(self, value: object) -> str:
        return self.show(value).replace("\n", "; ")

    def money(self, value: int | Decimal, currency: str = "") -> str:
        return f"{self.number(value, 2)} {currency}".rstrip()

    def working(self, arithmetic: str) -> str:
        """The monitor's own figures, such as `4 - 1 = 3`."""
        if not self._russian:
            return arithmetic
        return arithmetic.replace(", ", "; ").replace(".", ",").replace(" vs ", " при ")

    def day(self, day: date) -> str:
        return f"{day:%d.%m.%Y}" if self._russian else day.isoformat()

    def long_day(self, day: date) -> str:
        return f"{day.day} {self('calendar.of_months').split()[day.month - 1]} {day.year}"

    def weekday(self, day: date) -> str:
        return self("calendar.weekdays").split()[day.weekday()]

    def day_name(self, day: date) -> str:
        return self("calendar.day_names").split()[day.weekday()]

    def month(self, day: date) -> str:
        return f"{self('calendar.months').split()[day.month - 1]} {day.year}"

    def clock(self, at: datetime, *, exact: bool = False) -> str:
        return self._local(at).time().isoformat("milliseconds" if exact else "seconds")

    def moment(self, at: datetime, *, exact: bool = False) -> str:
        return f"{self.day(self._local(at).date())} {self.clock(at, exact=exact)}"

    def _local(self, at: datetime) -> datetime:
        return at.astimezone(self.zone) if self.zone else at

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

    def countdown(self, left: timedelta) -> str:
        minutes, seconds = divmod(max(0, round(left.total_seconds())), 60)
        if not minutes:
            return self("unit.seconds", n=seconds)
        return f"{self('unit.minutes', n=minutes)} {self('unit.seconds', n=f'{seconds:02}')}"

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
