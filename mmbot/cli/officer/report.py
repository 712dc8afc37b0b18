"""`mmbot report`: a day's or a month's compliance, as one page to read or print."""

from calendar import monthrange
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.officer.audit_options import (
    DayOption,
    FirstOption,
    InstrumentsOption,
    JournalOption,
    LanguageOption,
    LastOption,
    MonthOption,
    Tongue,
    check_report_name,
    day_range,
    open_evidence,
    option,
    print_paragraphs,
)
from mmbot.cli.shared import ConfigOption, load
from mmbot.errors import InputError
from mmbot.words import Phrase


def command(
    config_path: ConfigOption,
    journal: JournalOption = None,
    day: DayOption = None,
    month: MonthOption = None,
    first: FirstOption = None,
    last: LastOption = None,
    instrument: InstrumentsOption = None,
    language: LanguageOption = Tongue.en,
    output: Annotated[
        Path | None, option("--output -o", "FILE", "Else report-DATE.html, in this folder.")
    ] = None,
) -> None:
    """Write the compliance report of a day or a month.

    It is one HTML page, of the journal's last day unless others are named. Exits 1 only if the
    journal fails verification.
    """
    from mmbot.reports.page import journal_report

    days = day_range(day, first, last)
    if month and days:
        raise InputError(Phrase("usage.month_or_days"))
    config = load(config_path)
    with open_evidence(config_path, journal) as evidence:
        if month:
            first, last = month, month.replace(day=monthrange(month.year, month.month)[1])
            name = f"{month:%Y-%m}"
        else:
            evidence.require(*days or (date.min, date.max))
            first = day or first or (evidence.first_day if last else evidence.last_day)
            last = day or last or max(first, evidence.last_day)
            name = f"{first}" if first == last else f"{first}-to-{last}"
        output = output or Path(f"report-{name}{'-ru' * (language is Tongue.ru)}.html")
        check_report_name(output, config_path)
        symbols = evidence.symbols(instrument or ())
        report = journal_report(evidence, config, first, last, language.code, symbols)
    report.write(output)
    verdict = f"{report.period}. {report.headline}. {report.summary}"
    print_paragraphs([*report.doubts, verdict, *report.notes])
    print(output.absolute())
    raise typer.Exit(int(bool(report.doubts)))
