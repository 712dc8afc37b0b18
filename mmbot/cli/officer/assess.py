"""`mmbot assess`: judge an order log, from this bot or any other."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.language import say
from mmbot.cli.officer.audit_options import LanguageOption, Tongue, check_report_name, option
from mmbot.cli.officer.reading import print_notes, progress_bar
from mmbot.cli.shared import ConfigOption, JsonOption, console, day_option, load, print_json
from mmbot.cli.tables import ColumnOption
from mmbot.errors import InputError
from mmbot.words import Phrase


def command(
    config_path: ConfigOption,
    events: Annotated[Path, typer.Argument(help="A log; more files of it may follow.")],
    first: Annotated[date | None, day_option("--from", "The first day to judge.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day to judge.")] = None,
    column: ColumnOption = None,
    report: Annotated[Path | None, option("--report", "FILE", "Also write an HTML report.")] = None,
    language: LanguageOption = Tongue.en,
    as_json: JsonOption = False,
    more: Annotated[list[Path] | None, typer.Argument(hidden=True)] = None,
) -> None:
    """Judge an order log; exit 1 if a day failed or was unobserved.

    It reads a FIX engine's log; QUIK's orders with QUIK's trades or SEM03; MOEX's order log; or a
    table of time, instrument, event, order_id, side, price and quantity. Files may overlap, come
    in any order, and be packed with gzip or zip. The desk file needs only [programme], [schedule]
    and [[instruments]].
    """
    from mmbot.cli.officer.verdicts import exit_status, print_verdicts, verdicts_json
    from mmbot.compliance.assess import assess
    from mmbot.files.tables import parse_mapping
    from mmbot.fix.dialects import DIALECTS
    from mmbot.imports.log import read_events
    from mmbot.imports.scope import Scope
    from mmbot.reports.page import Dossier, log_report

    if first and last and first > last:
        raise InputError(Phrase("usage.from_after_to", first=first, last=last))
    paths = [events, *(more or ())]
    check_report_name(report, config_path, *paths)
    config = load(config_path)
    dossier = Dossier(config.mandates, language.code)
    options = config.dialect_options()
    scope = Scope(options.routings, config.zone, config.mandates)
    dialect = DIALECTS[config.settings.gateway.dialect](options)
    mapping = parse_mapping(column or ())
    with progress_bar("read.judging") as progress:
        facts = read_events(paths, scope, dialect, mapping=mapping, progress=progress)
        judge = dossier.assess if report else partial(assess, config.mandates)
        verdicts = judge(facts, first, last)
    if not (scope.counted or first or last):
        raise InputError(Phrase("usage.no_rows", events=events))
    print_notes(scope)
    if report:
        log_report(dossier, config, *paths, notes=scope).write(report)
        console(stderr=True).print(say("terminal.report", path=report.absolute()), soft_wrap=True)
    if as_json:
        print_json(verdicts_json(config, verdicts) | scope.document())
    else:
        print_verdicts(console(), config, verdicts)
    raise typer.Exit(exit_status(verdicts))
