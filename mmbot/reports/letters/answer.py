"""The answer to an exchange's request, with the documents that go with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.files.sheets import Language
from mmbot.journal.records import Configured, SettingsChanged
from mmbot.reports import export
from mmbot.reports.audit_log import GROUPS, USUAL_KINDS, Selection
from mmbot.reports.evidence import Evidence, Speaker
from mmbot.reports.explain import explain_moment
from mmbot.reports.letters.frame import BLANK, Draft, framed, member, named
from mmbot.reports.page import Report, journal_report
from mmbot.reports.sentences import breach_text, remarks, standing_of
from mmbot.reports.standing import working_days_after
from mmbot.reports.words import Voice

ANSWER_WORKING_DAYS = 2
MOST_LISTED = 20  # the enclosed report has the rest
# The desk's settings hold its limits and its strategy, which the exchange has not asked for.
ENCLOSED_KINDS = (
    *(kind for kind in USUAL_KINDS if kind not in (SettingsChanged, Configured)),
    *GROUPS["fix"],
)


@dataclass(frozen=True)
class Request:
    received: date
    reference: str
    first: date
    last: date
    moments: Sequence[datetime] = ()
    symbols: Sequence[str] = ()


class Answer:
    def __init__(self, evidence: Evidence, config: Config, request: Request, language: Language):
        self._evidence, self._config, self._request = evidence, config, request
        self._say = evidence.voice(language)
        self.due = working_days_after(evidence.schedule, request.received, ANSWER_WORKING_DAYS)
        self.report: Report = journal_report(
            evidence, config, request.first, request.last, language, request.symbols
        )
        self._report_name, self._extract_name = (
            f"report-{language}.html",
            f"journal-{language}.xlsx",
        )

    def draft(self, dated: date) -> Draft:
        say, request, report = self._say, self._request, self.report
        symbols = request.symbols or list(self._evidence.mandates)
        few = len(symbols) <= MOST_LISTED
        body = [
            say(
                "answer.opening",
                member=member(self._config),
                reference=request.reference or BLANK,
                received=request.received,
                period=report.period,
                securities=named(self._config, symbols) if few else say("answer.all"),
                zone=say.zone_name,
            ),
            " ".join([f"{report.headline}.", report.summary, *report.notes]),
            _listed([line for verdict in self._verdicts() for line in _day(verdict, say)], say),
            *self._moments(),
            *self._reasons(),
            say("answer.evidence", head=report.head),
            say("answer.enclosures", report=self._report_name, extract=self._extract_name),
        ]
        text = framed(self._config, say, dated, say("answer.title"), body)
        return Draft(text, [say("answer.late" if dated > self.due else "answer.due", day=self.due)])

    def enclose(self, folder: Path) -> list[Path]:
        request, say = self._request, self._say
        page, extract = folder / self._report_name, folder / self._extract_name
        self.report.write(page)
        selection = Selection(request.first, request.last, request.symbols, ENCLOSED_KINDS)
        speaker = Speaker(self._evidence, say.language)
        export.write_workbook(selection.entries(self._evidence), speaker, extract)
        return [page, extract]

    def _verdicts(self) -> list[Verdict]:
        """Failures first, so that a long list cannot bury one."""
        bound = (sheet.verdict for sheet in self.report.sheets if sheet.on_duty)
        return sorted(bound, key=lambda verdict: verdict.verdict != "failed")

    def _moments(self) -> Iterator[str]:
        say, request = self._say, self._request
        for at in request.moments:
            for explanation in explain_moment(self._evidence, at, request.symbols, say.language):
                lines = [f"{part.heading}. {' '.join(part.lines)}" for part in explanation.parts()]
                proofs = explanation.proofs()
                numbers = sorted({n for p in proofs for n in (p.number, p.message_number) if n})
                if numbers:
                    lines.append(say("answer.records", numbers=", ".join(map(str, numbers))))
                yield "\n".join([f"{explanation.title}:", *(f"– {line}" for line in lines)])

    def _reasons(self) -> Iterator[str]:
        say, report, verdicts = self._say, self.report, self._verdicts()
        if report.circumstances:
            lines = [
                ": ".join(filter(None, (say.moment(each.at), each.symbol, each.sentence)))
                for each in report.circumstances
            ]
            yield f"{say('explain.circumstances')}:\n{_listed(lines, say)}"
        if any(standing_of(verdict) == "failed" for verdict in verdicts):
            yield say("answer.measures", blank=BLANK)
        if relied := dict.fromkeys(r for verdict in verdicts for r in verdict.relies_on):
            yield say("answer.readings", readings="; ".join(say(f"reading.{r}") for r in relied))


def _day(verdict: Verdict, say: Voice) -> Iterator[str]:
    outcome = "; ".join([say(f"verdict.{standing_of(verdict)}"), *remarks(verdict, say)])
    trades = say("page.trades", bought=verdict.bought, sold=verdict.sold, position=verdict.position)
    yield f"{say.day(verdict.date)}, {verdict.instrument}: {outcome}. {trades}"
    yield from (breach_text(breach, say) for breach in verdict.breaches)


def _listed(lines: Sequence[str], say: Voice) -> str:
    more = [say("answer.more")] * (len(lines) > MOST_LISTED)
    return "\n".join(f"– {line}" for line in (*lines[:MOST_LISTED], *more))
