"""What the commands that read the journal share."""

from calendar import monthrange
from collections.abc import Iterable
from contextlib import AbstractContextManager
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli import language
from mmbot.cli.language import say
from mmbot.cli.shared import day_option, parse_day
from mmbot.errors import InputError
from mmbot.files.text import one_line
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.files.sheets import Language
    from mmbot.journal.database import Place
    from mmbot.reports.evidence import Evidence


class Tongue(StrEnum):
    en = "en"
    ru = "ru"

    @property
    def code(self) -> "Language":
        return "ru" if self is Tongue.ru else "en"


def _or_the_desks(context: typer.Context, given: Tongue) -> Tongue:
    source = context.get_parameter_source("language")
    if source and source.name == "COMMANDLINE":
        language.insist(given.code)
    return Tongue(language.current())


def option(name: str, metavar: str, help: str) -> object:
    return typer.Option(*name.split(), metavar=metavar, help=help, show_default=False)


def parse_month(text: str) -> date:
    try:
        return parse_day(f"01.{text}" if "." in text else f"{text}-01")
    except typer.BadParameter:
        raise typer.BadParameter(say("usage.month", text=repr(text))) from None


MonthOption = Annotated[
    date | None,
    typer.Option("--month", parser=parse_month, metavar="MONTH", help="Such as 2026-12."),
]
DeskOption = Annotated[Path | None, option("--config -c", "FILE", "The desk file.")]
JournalOption = Annotated[
    Path | None, option("--journal", "FILE", "An archive or a backup, instead of the desk's own.")
]
InstrumentsOption = Annotated[
    list[str] | None, option("--instrument -i", "SYMBOL", "Only this one; may be repeated.")
]
DayOption = Annotated[date | None, day_option("--date", "One day.")]
FirstOption = Annotated[date | None, day_option("--from", "The first day.")]
LastOption = Annotated[date | None, day_option("--to", "The last day.")]
KindsOption = Annotated[
    list[str] | None,
    option(
        "--kind -k",
        "KIND",
        "Only orders, trades, counters, rights, breaches, verdicts, alerts, risk, link, commands "
        "or fix; or all. May be repeated.",
    ),
]
LanguageOption = Annotated[
    Tongue,
    typer.Option(
        "--language",
        "-l",
        case_sensitive=False,
        callback=_or_the_desks,
        show_default=False,
        help="As --lang, and also for the sentences in JSON.",
    ),
]


def journal_path(desk_file: Path | None, journal: Path | None) -> "Place":
    from mmbot.engine.desk_journal import journal_to_read

    if journal:
        return journal
    if desk_file is None:
        raise InputError(Phrase("usage.no_journal"))
    return journal_to_read(desk_file)


def open_evidence(
    desk_file: Path | None, journal: Path | None
) -> AbstractContextManager["Evidence"]:
    from mmbot.reports.evidence import Evidence

    return Evidence.open(journal_path(desk_file, journal), archive=journal is not None)


def day_range(day: date | None, first: date | None, last: date | None) -> tuple[date, date] | None:
    """None where no day is named."""
    if day and (first or last):
        raise InputError(Phrase("usage.date_or_range"))
    if not (day or first or last):
        return None
    return day or first or date.min, day or last or date.max


def period_of(
    evidence: "Evidence",
    day: date | None,
    month: date | None,
    first: date | None,
    last: date | None,
) -> tuple[date, date, str]:
    """The days that the options name, or else the journal's last; and a name for their file."""
    days = day_range(day, first, last)
    if month and days:
        raise InputError(Phrase("usage.month_or_days"))
    if month:
        return month, month.replace(day=monthrange(month.year, month.month)[1]), f"{month:%Y-%m}"
    evidence.require(*days or (date.min, date.max))
    first = day or first or (evidence.first_day if last else evidence.last_day)
    last = day or last or max(first, evidence.last_day)
    return first, last, f"{first}" if first == last else f"{first}-to-{last}"


def parse_at(name: str, text: str, evidence: "Evidence", day: date | None = None) -> datetime:
    """In exchange time; a time alone is on `day`, or else the journal's last."""
    from mmbot.files.values import is_time_of_day, parse_moment

    try:
        whole = f"{day or evidence.last_day} {text}" if is_time_of_day(text) else text
        return parse_moment(whole, evidence.zone)
    except ValueError as error:
        raise InputError(Phrase("usage.moment", name=name, error=error)) from None


def print_wrapped(text: str, first: str = "", rest: str = "") -> None:
    """Folded to the terminal under a hanging indent."""
    import shutil
    import textwrap

    width = max(len(first) + 20, shutil.get_terminal_size().columns)
    print(
        textwrap.fill(
            one_line(text),
            width,
            initial_indent=first,
            subsequent_indent=rest or " " * len(first),
            break_on_hyphens=False,
            break_long_words=False,
        )
    )


def print_paragraphs(paragraphs: Iterable[str], indent: str = "") -> None:
    for paragraph in paragraphs:
        print_wrapped(paragraph, indent)


def refuse_to_clobber(output: Path | None, *inputs: Path | None) -> None:
    """A slip in --output must not cost a file that is being read, or any journal."""
    from mmbot.files.sheets import refuse_to_overwrite

    if output is None or not output.is_file():
        return
    refuse_to_overwrite(output, *(path for path in inputs if path and path.exists()))
    with output.open("rb") as file:
        is_database = file.read(16) == b"SQLite format 3\0"
    if is_database or output.name.endswith(("-wal", "-shm")):
        raise InputError(Phrase("usage.journal_file", output=output))


def check_report_name(output: Path | None, *inputs: Path | None) -> None:
    if output and output.suffix.lower() in (".pdf", ".xlsx", ".docx"):
        raise InputError(Phrase("usage.html_only", output=output))
    refuse_to_clobber(output, *inputs)
