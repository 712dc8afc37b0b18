"""Fills the report's template."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, get_args

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from mmbot.compliance.reward import PeriodReward, period_rewards
from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.files.sheets import replacing
from mmbot.reports import sentences
from mmbot.reports.page import chart, figures
from mmbot.reports.page.dossier import Dossier, Sheet
from mmbot.reports.timeline import State
from mmbot.reports.words import Voice, keeps_quotes
from mmbot.rules.calendar import DAY
from mmbot.words import capital

MOST_ROWS = 300  # of breaches, and of circumstances
MOST_LARGE_CHARTS = 4
_HERE = Path(__file__).parent


class Circumstance(NamedTuple):
    at: datetime
    symbol: str
    sentence: str
    number: int


@dataclass
class Report:
    config: Config
    dossier: Dossier
    first: date
    last: date
    known: Sequence[Verdict]  # earlier days' too, for the calendar and the period's reward
    source: str
    head: str = ""  # the journal's
    digest: str = ""  # the order log's
    doubts: Sequence[str] = ()  # reasons not to trust the source
    notes: Sequence[str] = ()
    circumstances: Sequence[Circumstance] = ()
    signed: str = ""  # the journal's latest signed head
    changes: Sequence[str] = ()  # edits, and whatever was done to these days afterwards
    reading: Sequence[str] = ()  # how the order log's files were read

    def write(self, path: Path) -> None:
        templates = Environment(
            loader=FileSystemLoader([_HERE, _HERE.parent]),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters["capital"] = capital
        page = templates.get_template("report.html").render(self._context())
        with replacing(path) as draft:
            draft.write_text(page, encoding="utf-8")

    @cached_property
    def say(self) -> Voice:
        return Voice.of(next(iter(self.dossier.mandates.values())), self.dossier.language)

    @cached_property
    def sheets(self) -> list[Sheet]:
        return self.dossier.sheets()

    @cached_property
    def by_presence(self) -> bool:
        return bool(self.sheets) and all(sheet.terms.presence_minutes for sheet in self.sheets)

    @property
    def period(self) -> str:
        say, first, last = self.say, self.first, self.last
        if first == last:
            return say.long_day(first)
        if first == last.replace(day=1) and (last + DAY).day == 1:
            return capital(say.month(first))
        if first.replace(day=1) == last.replace(day=1):
            return f"{first.day}–{say.long_day(last)}"
        return f"{say.long_day(first)} – {say.long_day(last)}"

    @cached_property
    def standing(self) -> str:
        found = Counter(sheet.standing for sheet in self.sheets)
        if found["failed"]:
            return "partly" if self.by_presence and found["met"] else "failed"
        if found["not_observed"]:
            return "partly" if self.by_presence and found["met"] else "not_observed"
        return next((name for name in ("running", "met") if found[name]), "no_duty")

    @property
    def headline(self) -> str:
        return self.say(f"headline.{self.standing}")

    @property
    def summary(self) -> str:
        """The verdict in a sentence or two."""
        say, bound = self.say, [sheet for sheet in self.sheets if sheet.on_duty]
        if not bound:
            reasons = dict.fromkeys(sheet.verdict.exemption for sheet in self.sheets)
            return capital(say.listed("exemption", reasons) or say("page.no_trading")) + "."
        days = figures.by_day(sheet.verdict for sheet in bound).values()
        standings = Counter(figures.desk_standing(d, by_presence=self.by_presence) for d in days)
        parts = []
        if len(days) > 1:
            met = standings["met"] + standings["partly"]
            parts.append(say("page.days_met", met=met, of=len(days)))
        if len(bound) > len(days):
            met = sum(sheet.standing == "met" for sheet in bound)
            key = "page.instruments_met" if len(days) == 1 else "page.instrument_days_met"
            parts.append(say(key, met=met, of=len(bound)))
        if self.standing == "partly":
            parts.append(say("page.one_is_enough"))
        if not self.by_presence:
            parts.append(self._breaches_in_brief())
        elif len(bound) == 1:
            parts.append(capital("; ".join(sentences.remarks(bound[0].verdict, say))) + ".")
        if any(sheet.verdict.unobserved or sheet.verdict.depends_on for sheet in bound):
            parts.append(say("unobserved.summary"))
        if any(sheet.standing == "running" for sheet in bound):
            parts.append(say("page.not_over"))
        if figures.reliance(bound):
            parts.append(say("page.relies"))
        return " ".join(part for part in parts if part != ".")

    def start_of(self, period: PeriodReward) -> date:
        return date.fromisoformat(f"{period.month}-{self.config.reporting_period.first_day:02}")

    def _breaches_in_brief(self) -> str:
        spans = [b.end - b.start for sheet in self.sheets for b in sheet.verdict.breaches]
        if not spans:
            unseen = self.standing == "not_observed"
            return self.say("unobserved.no_breach" if unseen else "page.no_breach")
        return self.say("page.breach_count", count=len(spans), longest=max(spans))

    def _rewards(self) -> list[PeriodReward]:
        period = self.config.reporting_period
        since = period.start(self.first)
        verdicts = [verdict for verdict in self.known if verdict.date >= since]
        return period_rewards([verdicts], self.dossier.mandates, period)

    def _context(self) -> dict[str, Any]:
        sheets, mandates = self.sheets, self.dossier.mandates.values()
        charted = [sheet for sheet in sheets if sheet.chart]
        drawn = {state for sheet in charted if sheet.chart for state in sheet.chart.states}
        bound = [sheet for sheet in sheets if sheet.on_duty]
        return {
            "report": self,
            "say": self.say,
            "words": sentences,
            "settings": self.config.settings,
            "programmes": self.config.programmes.values(),
            "version": version("mmbot"),
            "timedelta": timedelta,
            "geometry": chart,
            "most_rows": MOST_ROWS,
            "days": sorted({sheet.verdict.date for sheet in sheets}),
            "many": len({sheet.mandate.symbol for sheet in bound}) > 1,
            "quotes": any(map(keeps_quotes, mandates)),
            "calendars": figures.calendars(
                self.known, self.first, self.last, by_presence=self.by_presence
            ),
            "ticks": self.dossier.axis.ticks(),
            "charted": sorted(charted, key=self._place),
            "large": len(charted) <= MOST_LARGE_CHARTS,
            "legend": [state for state in get_args(State) if state in drawn],
            "breaches": [(s.mandate, b) for s in sheets for b in s.verdict.breaches],
            "reliance": figures.reliance(sheets),
            "strict": sorted({reading for sheet in sheets for reading in sheet.mandate.strict}),
            "tolerance": max(
                (
                    sheet.mandate.schedule.start_tolerance_seconds
                    for sheet in bound
                    if not sheet.terms.presence_minutes
                    and "start_tolerance" not in sheet.mandate.strict
                ),
                default=0,
            ),
            "allowances": figures.allowances(sheets, self.known),
            "requotes": figures.pace(
                [time for sheet in sheets for time in sheet.requotes],
                (sheet.terms.requote_window_seconds for sheet in bound),
            ),
            "answers": figures.pace(
                [time for sheet in sheets for time in sheet.answers],
                (sheet.terms.counter_answer_seconds for sheet in sheets if sheet.answers),
            ),
            "counter_orders": sum(sheet.verdict.counter_orders for sheet in sheets),
            "declined": sum(sheet.verdict.declined for sheet in sheets),
            "bills": figures.bills(sheets, self.config.settings.fees),
            "rewards": self._rewards(),
            "earned": sum(sheet.verdict.reward for sheet in sheets),
            "currency": next(iter(mandates)).currency,
            "tallies": figures.tallies(sheets),
            "exemptions": figures.exemptions(sheets),
        }

    @staticmethod
    def _place(sheet: Sheet) -> tuple[date, bool]:
        """Within a day, failures come first."""
        return sheet.verdict.date, sheet.standing != "failed"
