"""A journal opened for the officer: what time it is there, and which days it holds."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime

from mmbot.compliance.verdict import Verdict
from mmbot.errors import InputError
from mmbot.files.sheets import Language
from mmbot.files.values import shown
from mmbot.journal.database import Place
from mmbot.journal.history import History, PastDay
from mmbot.journal.reader import Reader
from mmbot.record import Record
from mmbot.reports.sentences import said
from mmbot.reports.words import Voice
from mmbot.rules.calendar import DAY
from mmbot.rules.mandate import Mandate
from mmbot.words import Phrase

MOST_SYMBOLS_NAMED = 5


class EmptyJournalError(InputError):
    pass


class Evidence:
    def __init__(self, reader: Reader, now: datetime | None = None) -> None:
        """Without `now` it stands as at its last record. It is never taken to be earlier."""
        self.reader, self.history, self.head = reader, History(reader, now), reader.head()
        last_alive = self.history.last_alive
        if last_alive is None or self.history.first_day is None:
            raise EmptyJournalError(Phrase("usage.no_day_yet", path=reader.path))
        self.mandates = self.history.mandates.latest
        self.schedule = next(iter(self.mandates.values())).schedule
        self.zone = self.schedule.zone
        self.now = max(now or last_alive, last_alive)
        # What the journal can speak for: a running daemon may be silent for hours.
        self.reaches = self.now if self.history.is_attended else last_alive
        self.first_day = self.history.first_day
        self.last_day = self._last_day_by(self.reaches)
        self.last_begun = self._last_day_by(self.now)

    @classmethod
    @contextmanager
    def open(cls, path: Place, *, archive: bool = False) -> Iterator["Evidence"]:
        """The desk's own journal answers for the time since it was last written, when nothing
        was quoted. An archive or a backup says nothing of later times."""
        with Reader.open(path) as reader:
            yield cls(
                reader, None if archive and not reader.daemon_is_running else datetime.now(UTC)
            )

    @property
    def today(self) -> date:
        return self.schedule.day_of(self.now)

    @property
    def has_lapsed(self) -> bool:
        """Whether a day of duty has begun since the journal's last, with no daemon to record it."""
        return self.last_day < self.last_begun

    @property
    def every_mandate(self) -> dict[str, Mandate]:
        """The latest of each instrument, those since given up included."""
        known = self.history.mandates
        latest = {symbol: m for each in known.editions for symbol, m in each.mandates.items()}
        return {symbol: known.with_past_terms(mandate) for symbol, mandate in latest.items()}

    def voice(self, language: Language, symbol: str = "") -> Voice:
        mandate = self.history.mandates.on(symbol or next(iter(self.mandates)), date.max)
        return Voice.of(mandate, language)

    def symbols(self, typed: Collection[str]) -> list[str]:
        """As the journal spells them."""
        known = self.every_mandate
        spelt = {symbol.casefold(): symbol for symbol in known}
        for text in typed:
            if text.casefold() not in spelt:
                some = ", ".join([*known][:MOST_SYMBOLS_NAMED])
                more = ", ..." * (len(known) > MOST_SYMBOLS_NAMED)
                raise InputError(
                    Phrase("usage.not_in_journal", text=shown(text), some=some, more=more)
                )
        return [text if text in known else spelt[text.casefold()] for text in typed]

    def require(self, first: date, last: date) -> None:
        """That the journal can speak for some of these days."""
        if first > last:
            raise InputError(Phrase("usage.from_after_to", first=first, last=last))
        if last < self.first_day or first > self.today:
            asked = f"{first}" if first == last else Phrase("usage.days", first=first, last=last)
            raise InputError(
                Phrase(
                    "usage.no_such_days",
                    path=self.reader.path,
                    asked=asked,
                    first_day=self.first_day,
                    last_day=self.last_day,
                )
            )

    def days(self, first: date, last: date, symbols: Collection[str] = ()) -> Iterator[PastDay]:
        """Every calendar day, each folded again from its facts."""
        return self.history.days(first, last, self.now, symbols)

    def verdicts(self, last: date) -> list[Verdict]:
        """Of every trading day: the daemon's, and ours for the days since its latest."""
        stored = {key: entry.record.verdict for key, entry in self.history.judged.items()}
        since = max((day for day, _ in stored), default=self.first_day)
        for past in self.days(since, last):
            if not past.stored and past.day.gets_verdict:
                stored[past.day.date, past.day.mandate.symbol] = past.verdict
        return [stored[key] for key in sorted(stored) if key[0] <= last]

    def _last_day_by(self, at: datetime) -> date:
        """The latest that has been judged, or whose duty had begun."""
        latest = self.schedule.day_of(at)
        judged = max((day for day, _ in self.history.judged), default=None)
        day = latest
        while day >= self.first_day and day != judged:
            hours = (mandate.hours(day) for mandate in self.mandates.values())
            if any(spans and spans[0][0] <= at for spans in hours):
                return day
            day -= DAY
        return judged or latest


class Speaker:
    """Sentences for a journal's records, each in its own instrument's words."""

    def __init__(self, evidence: Evidence, language: Language) -> None:
        self.say = evidence.voice(language)
        self._voices = {symbol: evidence.voice(language, symbol) for symbol in evidence.mandates}

    def __call__(self, record: Record) -> str:
        return said(record, self._voices.get(record.symbol, self.say))
