"""`mmbot assess`: judge an order log, from this bot or any other."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli.officer.audit_options import LanguageOption, Tongue, check_report_name, option
from mmbot.cli.shared import ConfigOption, JsonOption, console, day_option, load, print_json
from mmbot.cli.tables import ColumnOption
from mmbot.errors import InputError

if TYPE_CHECKING:
    from mmbot.files.text import Progress


def command(
    config_path: ConfigOption,
    events: Annotated[Path, typer.Argument(help="An order log: CSV, XLSX or raw FIX messages.")],
    first: Annotated[date | None, day_option("--from", "The first day to judge.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day to judge.")] = None,
    column: ColumnOption = None,
    report: Annotated[Path | None, option("--report", "FILE", "Also write an HTML report.")] = None,
    language: LanguageOption = Tongue.en,
    as_json: JsonOption = False,
) -> None:
    """Judge an order log; exit 1 if a day failed.

    A table has the columns time, instrument, event, order_id, side, price and quantity, in time
    order. The desk file needs only [programme], [schedule] and [[instruments]].
    """
    from mmbot.cli.officer.verdicts import exit_status, print_verdicts, verdicts_json
    from mmbot.compliance.assess import assess
    from mmbot.files.tables import parse_mapping
    from mmbot.fix.dialects import DIALECTS
    from mmbot.reports.order_log import Scope, read_events
    from mmbot.reports.page import Dossier, log_report

    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    check_report_name(report, config_path, events)
    config = load(config_path)
    dossier = Dossier(config.mandates, language.code)
    options = config.dialect_options()
    scope = Scope(options.routings, config.zone)
    dialect = DIALECTS[config.settings.gateway.dialect](options)
    mapping = parse_mapping(column or ())
    with _progress_bar() as progress:
        facts = read_events(events, scope, dialect, mapping=mapping, progress=progress)
        judge = dossier.assess if report else partial(assess, config.mandates)
        verdicts = judge(facts, first, last)
    if not (scope.counted or first or last):
        raise InputError(f"{events}: no rows under the header; name the days with --from and --to")
    for remark in scope.remarks():
        console(stderr=True).print(f"note: {remark}", style="yellow")
    if report:
        log_report(dossier, config, events).write(report)
        console(stderr=True).print(f"Report: {report.absolute()}", soft_wrap=True)
    if as_json:
        remarks = [remark._asdict() for remark in scope.remarked]
        said = {"remarks": remarks, "more_remarks": scope.more_remarks}
        print_json(verdicts_json(config, verdicts) | said)
    else:
        print_verdicts(console(), config, verdicts)
    raise typer.Exit(exit_status(verdicts))


@contextmanager
def _progress_bar() -> Iterator["Progress | None"]:
    terminal = console(stderr=True)
    if not terminal.is_terminal:
        yield None
        return
    from rich.progress import Progress as Bar

    with Bar(console=terminal, transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task("Judging", total=None)
        yield lambda done, whole: bar.update(task, completed=done, total=whole)
