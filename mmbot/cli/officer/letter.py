"""`mmbot letter`: drafts to the exchange, in Russian with an English version."""

import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli.language import say
from mmbot.cli.officer.audit_options import (
    DayOption,
    FirstOption,
    InstrumentsOption,
    JournalOption,
    LastOption,
    Tongue,
    day_range,
    open_evidence,
    option,
    parse_at,
    print_paragraphs,
)
from mmbot.cli.shared import ConfigOption, day_option, load
from mmbot.errors import InputError
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.config.desk_file import Config
    from mmbot.files.sheets import Language
    from mmbot.reports.letters.frame import Draft
    from mmbot.reports.words import Voice

app = typer.Typer(
    help="Draft a letter to the exchange.", no_args_is_help=True, rich_markup_mode=None
)

OnlyOption = Annotated[
    Tongue | None,
    typer.Option("--language", "-l", case_sensitive=False, help="Only this one; else both."),
]
OutputOption = Annotated[Path | None, option("--output -o", "FILE", "A new text file.")]
DatedOption = Annotated[date | None, day_option("--dated", "The day it is sent; else today.")]
_RULE = "\n" + "=" * 72 + "\n\n"


@app.command()
def failure(
    config_path: ConfigOption,
    journal: JournalOption = None,
    day: Annotated[date | None, day_option("--date", "Its day; else the latest one's.")] = None,
    cause: Annotated[str, option("--cause", "TEXT", "Instead of the operator's words.")] = "",
    dated: DatedOption = None,
    language: OnlyOption = None,
    output: OutputOption = None,
) -> None:
    """The notice of a technical failure."""
    from mmbot.reports.letters.failure import failures_on, notice

    config = load(config_path)
    with open_evidence(config_path, journal) as evidence:
        failures, sent = failures_on(evidence, day), dated or evidence.today
    _deliver(config, language, output, lambda say: [notice(config, failures, say, sent, cause)])


@app.command()
def answer(
    config_path: ConfigOption,
    received: Annotated[date, day_option("--received", "The day the request reached us.")],
    reference: Annotated[str, option("--reference", "TEXT", "The request's number.")] = "",
    moments: Annotated[
        list[str] | None, option("--at", "TIME", "A moment asked about; may be repeated.")
    ] = None,
    day: DayOption = None,
    first: FirstOption = None,
    last: LastOption = None,
    instrument: InstrumentsOption = None,
    journal: JournalOption = None,
    dated: DatedOption = None,
    language: OnlyOption = None,
    output: Annotated[
        Path | None, option("--output -o", "FOLDER", "A new folder; else answer-DATE.")
    ] = None,
) -> None:
    """The answer to the exchange's request, with its evidence.

    Say what was asked about with --at, --date, or --from and --to. It fills a folder with the
    letter, a report and an extract of the journal, and prints the due date.
    """
    from mmbot.reports.letters.answer import Answer, Request

    config, folder = load(config_path), output or Path(f"answer-{received}")
    _refuse_existing(folder)
    with open_evidence(config_path, journal) as evidence:
        times = [parse_at("--at", text, evidence, day) for text in moments or ()]
        days = [*map(evidence.schedule.day_of, times)]
        if asked := day_range(day, first, last):
            evidence.require(*asked)
            days += max(asked[0], evidence.first_day), day or last or evidence.last_day
        if not days:
            raise InputError(Phrase("usage.asked_about"))
        symbols = evidence.symbols(instrument or ())
        request = Request(received, reference, min(days), max(days), times, symbols)
        answers = {code: Answer(evidence, config, request, code) for code in _languages(language)}
        if doubts := [*answers.values()][-1].report.doubts:
            print_paragraphs([*doubts, say("usage.no_answer")])
            raise typer.Exit(1)
        sent = dated or max(received, evidence.today)
        drafts = {code: each.draft(sent) for code, each in answers.items()}
        folder.mkdir(parents=True)
        for code, each in answers.items():
            _save(folder / f"answer-{code}.txt", drafts[code].text)
            print(folder / f"answer-{code}.txt", *each.enclose(folder), sep="\n")
    print_paragraphs([*drafts.values()][-1].notes)


@app.command()
def application(
    config_path: ConfigOption,
    start: Annotated[date | None, day_option("--from", "The first day; else the earliest.")] = None,
    until: Annotated[date | None, day_option("--until", "The last day; else the earliest.")] = None,
    instrument: InstrumentsOption = None,
    dated: DatedOption = None,
    language: OnlyOption = None,
    output: OutputOption = None,
) -> None:
    """The application for a status on the Belarusian exchange."""
    from mmbot.reports.letters import status

    config = load(config_path)
    symbols, filed = _regulated(config, instrument), dated or datetime.now(config.zone).date()
    _deliver(
        config,
        language,
        output,
        lambda say: [status.application(config, s, say, filed, start, until) for s in symbols],
    )


@app.command()
def resignation(
    config_path: ConfigOption,
    start: Annotated[
        date | None, day_option("--from", "The first day without it; else the earliest.")
    ] = None,
    instrument: InstrumentsOption = None,
    dated: DatedOption = None,
    language: OnlyOption = None,
    output: OutputOption = None,
) -> None:
    """The resignation of a status on the Belarusian exchange."""
    from mmbot.reports.letters import status
    from mmbot.reports.standing import granted_on

    config = load(config_path)
    symbols, filed = _regulated(config, instrument), dated or datetime.now(config.zone).date()
    grants = {symbol: day for symbol in symbols if (day := granted_on(config, symbol))}
    if len(grants) < len(symbols):
        raise InputError(Phrase("usage.granted", config_path=config_path))
    _deliver(
        config,
        language,
        output,
        lambda say: [status.resignation(config, s, say, filed, grants[s], start) for s in symbols],
    )


def _languages(only: Tongue | None) -> list["Language"]:
    return [only.code] if only else ["ru", "en"]


def _regulated(config: "Config", typed: Sequence[str] | None) -> list[str]:
    """A status is granted, and given up, for each issue apart."""
    from mmbot.reports.standing import is_regulated

    known = {s.casefold(): s for s, mandate in config.mandates.items() if is_regulated(mandate)}
    if not known:
        raise InputError(Phrase("usage.bcse_letter", name=config.programme.name))
    for text in typed or ():
        if text.casefold() not in known:
            raise InputError(Phrase("usage.no_instrument", path=config.path, text=repr(text)))
    return list(dict.fromkeys(known[text.casefold()] for text in typed or known))


def _deliver(
    config: "Config",
    only: Tongue | None,
    output: Path | None,
    write: Callable[["Voice"], list["Draft"]],
) -> None:
    from mmbot.reports.words import Voice

    mandate = next(iter(config.mandates.values()))
    versions = [write(Voice.of(mandate, code)) for code in _languages(only)]
    text = _RULE.join(draft.text for drafts in versions for draft in drafts)
    if output:
        _refuse_existing(output)
        _save(output, text)
    print(output or text)
    with redirect_stdout(sys.stderr):
        print_paragraphs(dict.fromkeys(note for draft in versions[-1] for note in draft.notes))


def _refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(Phrase("usage.draft_exists", path=path))


def _save(path: Path, text: str) -> None:
    """As Notepad and Word expect it."""
    if path.suffix.lower() in (".doc", ".docx", ".pdf", ".odt"):
        raise InputError(Phrase("usage.draft_name", path=path))
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
