"""`mmbot audit`: read the journal, live or archived, without disturbing the daemon."""

import sys
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.language import in_json, say
from mmbot.cli.officer import audit_export, audit_signing
from mmbot.cli.officer.audit_options import (
    DayOption,
    DeskOption,
    FirstOption,
    InstrumentsOption,
    JournalOption,
    KindsOption,
    LanguageOption,
    LastOption,
    Tongue,
    day_range,
    journal_path,
    open_evidence,
    option,
    parse_at,
)
from mmbot.cli.shared import JsonOption, day_option, print_json
from mmbot.errors import InputError
from mmbot.words import Phrase, message_of

app = typer.Typer(
    help="Read, explain, verify and export the journal.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def show(
    config: DeskOption = None,
    journal: JournalOption = None,
    day: DayOption = None,
    first: FirstOption = None,
    last: LastOption = None,
    instrument: InstrumentsOption = None,
    kind: KindsOption = None,
    language: LanguageOption = Tongue.en,
    keep_on: Annotated[
        bool, typer.Option("--follow", "-f", help="Go on printing new records, until Ctrl-C.")
    ] = False,
) -> None:
    """Say what happened, in plain sentences.

    It shows the journal's last day, unless others are named.
    """
    from mmbot.cli.officer.audit_output import EntryPrinter
    from mmbot.reports.audit_log import USUAL_KINDS, Selection, follow, kinds_named

    if keep_on and (day or last):
        raise InputError(Phrase("usage.follow"))
    with open_evidence(config, journal) as evidence:
        days = day_range(day, first, last) or (evidence.last_day, date.max)
        evidence.require(*days)
        symbols = evidence.symbols(instrument or ())
        selection = Selection(*days, symbols, kinds_named(kind or ()) or USUAL_KINDS)
        printer = EntryPrinter(evidence, language.code, symbols)
        for entry in selection.entries(evidence):
            printer.print(entry)
    if keep_on:
        sys.stdout.flush()
        with suppress(KeyboardInterrupt):
            for entry in follow(evidence.reader.path, selection, evidence.head.number):
                printer.print(entry)
                sys.stdout.flush()
    elif not printer.count:
        print(say("usage.no_match"), file=sys.stderr)


@app.command()
def explain(
    when: Annotated[str, option("--at", "TIME", "Exchange time: '2026-12-21 10:30', or 10:30.")],
    config: DeskOption = None,
    journal: JournalOption = None,
    day: Annotated[
        date | None, day_option("--date", "The day of a time alone; else the journal's last.")
    ] = None,
    instrument: InstrumentsOption = None,
    language: LanguageOption = Tongue.en,
    as_json: JsonOption = False,
) -> None:
    """Say what was owed at a moment, what rested, and why.

    Each side comes with its clause, its arithmetic and the exchange's own messages as proof.
    """
    from mmbot.cli.officer.audit_output import explanations_json, print_explanations
    from mmbot.reports.explain import explain_moment

    with open_evidence(config, journal) as evidence:
        at, symbols = parse_at("--at", when, evidence, day), evidence.symbols(instrument or ())
        explanations = explain_moment(
            evidence, at, symbols, in_json() if as_json else language.code
        )
        if as_json:
            print_json(explanations_json(at.astimezone(evidence.zone), explanations))
        else:
            print_explanations(explanations, evidence.voice(language.code), brief=not symbols)


@app.command()
def verify(
    config: DeskOption = None,
    journal: JournalOption = None,
    head: Annotated[
        str | None, option("--head", "NUMBER:HASH", "The head that an earlier report carries.")
    ] = None,
    as_json: JsonOption = False,
    public_keys: Annotated[
        list[Path] | None,
        option("--public-key", "FILE", "Check the signatures too. Repeat it for a changed key."),
    ] = None,
) -> None:
    """Check that no record was changed; exit 1 if one was.

    It also judges every day again from its facts. Only --public-key or --head can show that the
    whole chain was rewritten, and only --head that the last records were cut off.
    """
    from mmbot.cli.officer.audit_output import findings_json, print_findings
    from mmbot.journal.errors import DamagedJournalError
    from mmbot.journal.keys import read_public
    from mmbot.journal.reader import Reader
    from mmbot.reports import verify as checks

    path = journal_path(config, journal)
    known_head = None if head is None else checks.parse_head(head)
    keys = [read_public(file) for file in public_keys or ()]
    try:
        with Reader.open(path) as reader:
            findings = checks.verify(reader, known_head, keys)
    except DamagedJournalError as error:
        findings = checks.Findings(problems=[message_of(error)])
    if as_json:
        print_json(findings_json(findings))
    else:
        print_findings(findings, known_head)
    raise typer.Exit(int(bool(findings.problems)))


app.command("export")(audit_export.command)
app.command()(audit_signing.bundle)
app.command()(audit_signing.keygen)
