"""`mmbot report`: a day's or a month's compliance, as one page to read or print."""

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
    open_evidence,
    option,
    period_of,
    print_paragraphs,
)
from mmbot.cli.shared import ConfigOption, load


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

    config = load(config_path)
    with open_evidence(config_path, journal) as evidence:
        first, last, name = period_of(evidence, day, month, first, last)
        output = output or Path(f"report-{name}{'-ru' * (language is Tongue.ru)}.html")
        check_report_name(output, config_path)
        symbols = evidence.symbols(instrument or ())
        report = journal_report(evidence, config, first, last, language.code, symbols)
    report.write(output)
    verdict = f"{report.period}. {report.headline}. {report.summary}"
    print_paragraphs([*report.doubts, verdict, *report.notes])
    print(output.absolute())
    raise typer.Exit(int(bool(report.doubts)))
