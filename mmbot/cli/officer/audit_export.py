"""`mmbot audit export`: the journal for Excel, for a program, or for `assess`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TextIO

import typer

from mmbot.cli.language import in_json, say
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
    open_evidence,
    option,
    refuse_to_clobber,
)
from mmbot.errors import InputError
from mmbot.words import Phrase


class Format(StrEnum):
    jsonl = "jsonl"
    csv = "csv"
    xlsx = "xlsx"
    events = "events"


def command(
    config: DeskOption = None,
    journal: JournalOption = None,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="`events` is an order log for `assess`. By --output's ending, or else jsonl.",
        ),
    ] = None,
    output: Annotated[Path | None, option("--output -o", "FILE", "Else standard output.")] = None,
    day: DayOption = None,
    first: FirstOption = None,
    last: LastOption = None,
    instrument: InstrumentsOption = None,
    kind: KindsOption = None,
    language: LanguageOption = Tongue.en,
) -> None:
    """Export the journal for Excel, a program or `assess`.

    It gives every day, unless some are named.
    """
    from mmbot.reports import export
    from mmbot.reports.audit_log import EVERY_KIND, USUAL_KINDS, Selection, kinds_named
    from mmbot.reports.evidence import Speaker

    form = _format_for(form, output)
    refuse_to_clobber(output, config)
    if form is Format.events and (day or first or kind):
        raise InputError(Phrase("usage.whole_log"))
    days = day_range(day, first, last) or (date.min, date.max)
    with open_evidence(config, journal) as evidence:
        evidence.require(*days)
        symbols = evidence.symbols(instrument or ())
        kinds = kinds_named(kind or ()) or (EVERY_KIND if form is Format.jsonl else USUAL_KINDS)
        entries = Selection(*days, symbols, kinds).entries(evidence)
        speaker = Speaker(evidence, in_json() if form is Format.jsonl else language.code)
        if form is Format.xlsx and output:
            export.write_workbook(entries, speaker, output)
        else:
            with _text_stream(output, for_excel=form is Format.csv) as stream:
                if form is Format.csv:
                    export.write_table(entries, speaker, stream)
                elif form is Format.jsonl:
                    export.write_json_lines(entries, speaker, stream)
                else:
                    export.write_order_log(evidence, days[1], symbols, stream)
    if output:
        print(say("terminal.exported", path=output, head=str(evidence.head)), file=sys.stderr)


def _format_for(named: Format | None, output: Path | None) -> Format:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    form = named or (Format(ending) if ending in ("csv", "xlsx") else Format.jsonl)
    if form is Format.xlsx and output is None:
        raise InputError(Phrase("usage.workbook_file"))
    if ending in ("xls", "xlsm", "ods") or (form is Format.xlsx) != (ending == "xlsx"):
        raise InputError(Phrase("usage.workbook_name"))
    return form


@contextmanager
def _text_stream(output: Path | None, *, for_excel: bool) -> Iterator[TextIO]:
    """Without the byte order mark, Excel takes UTF-8 for the local code page."""
    from mmbot.files.sheets import replacing

    if output is None:
        sys.stdout.write("\N{ZERO WIDTH NO-BREAK SPACE}" * (for_excel and not sys.stdout.isatty()))
        yield sys.stdout
        return
    encoding = "utf-8-sig" if for_excel else "utf-8"
    with replacing(output) as draft, draft.open("w", encoding=encoding, newline="") as stream:
        yield stream
