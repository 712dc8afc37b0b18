"""`mmbot reconcile`: the journal's trades and positions against someone else's file."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmbot.cli.officer.audit_options import (
    JournalOption,
    LanguageOption,
    Tongue,
    open_evidence,
    option,
    print_paragraphs,
    print_wrapped,
    refuse_to_clobber,
)
from mmbot.cli.officer.reading import print_notes, progress_bar
from mmbot.cli.shared import ConfigOption, JsonOption, day_option, load, print_json
from mmbot.cli.tables import ColumnOption
from mmbot.errors import InputError
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.imports.statements import Trade
    from mmbot.reports.reconcile import Mismatch
    from mmbot.reports.words import Voice

MOST_SHOWN = 100


def command(
    config_path: ConfigOption,
    trades: Annotated[
        Path | None, typer.Argument(help="Their trades: a statement, QUIK's table or SEM03.")
    ] = None,
    positions: Annotated[
        Path | None, option("--positions", "FILE", "Their closing positions: CSV or XLSX.")
    ] = None,
    day: Annotated[
        date | None, day_option("--date", "The day; else the file's, or the journal's last.")
    ] = None,
    journal: JournalOption = None,
    column: ColumnOption = None,
    language: LanguageOption = Tongue.en,
    output: Annotated[
        Path | None, option("--output -o", "FILE", "Also write the differences as CSV or XLSX.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare trades and positions with a statement.

    Trades need the columns instrument, side, price and quantity, and positions need instrument and
    position; Russian headers will do. Exits 1 if anything differs.
    """
    from mmbot.files.tables import parse_mapping
    from mmbot.imports.statements import Statements
    from mmbot.reports.reconcile import compare_positions, compare_trades, our_trades

    if not (trades or positions):
        raise InputError(Phrase("usage.nothing_to_reconcile"))
    refuse_to_clobber(output, config_path, trades, positions)
    config = load(config_path)
    agreeing: dict[str, int] = {}
    found: list[Mismatch] = []
    with open_evidence(config_path, journal) as evidence, progress_bar() as progress:
        statements = Statements(config, parse_mapping(column or ()), progress)
        theirs = statements.trades(trades, day or evidence.last_day) if trades else []
        if trades and day:
            theirs = statements.of_one_day(trades, theirs, day)
        days = [day] if day else sorted({trade.day for trade in theirs})
        closed = max(days, default=None)
        if positions:
            closed, stated = statements.positions(positions, closed)
        days = days or [closed or evidence.last_day]
        evidence.require(days[0], days[-1])
        if trades:
            ours = our_trades(evidence.days(days[0], days[-1]))
            agreeing["trades"], found = compare_trades(ours, theirs)
        if positions:
            closing = evidence.days(days[-1], days[-1])
            held = {past.day.mandate.symbol: past.day.tally.holding for past in closing}
            agreeing["positions"], more = compare_positions(days[-1], held, stated)
            found += more
        say = evidence.voice(language.code)
    if output:
        _write(output, found, say)
    print_notes(statements.scope, "left_out.statement")
    if as_json:
        differences = [_json(mismatch) for mismatch in found]
        compared = {
            "from": days[0],
            "to": days[-1],
            "agreeing": agreeing,
            "differences": differences,
        }
        print_json(compared | statements.scope.document())
    else:
        _print(days, agreeing, found, say)
    raise typer.Exit(int(bool(found)))


def _shown(value: "Trade | int | None", say: "Voice") -> str:
    if value is None:
        return "–"
    return say.number(value) if isinstance(value, int) else value.text(say)


def _finding(mismatch: "Mismatch", say: "Voice") -> str:
    return say(f"mismatch.{mismatch.kind}", fields=say.listed("field", mismatch.fields))


def _print(
    days: Sequence[date], agreeing: dict[str, int], found: Sequence["Mismatch"], say: "Voice"
) -> None:
    for mismatch in found[:MOST_SHOWN]:
        print_wrapped(f"{say.day(mismatch.day)} {mismatch.symbol}: {_finding(mismatch, say)}")
        if mismatch.ours is not None:
            print_wrapped(f"{say('reconcile.ours')}: {_shown(mismatch.ours, say)}", "  ")
        if mismatch.theirs is not None:
            place = f"{say('reconcile.theirs')}, {say('reconcile.row').lower()} {mismatch.row}"
            print_wrapped(f"{place}: {_shown(mismatch.theirs, say)}", "  ")
    if len(found) > MOST_SHOWN:
        print(say("reconcile.more", count=len(found) - MOST_SHOWN))
    period = " – ".join(dict.fromkeys(say.day(day) for day in (days[0], days[-1])))
    counts = (say(f"reconcile.{what}", count=count) for what, count in agreeing.items())
    outcome = say("reconcile.differences", count=len(found)) if found else say("reconcile.agreed")
    print_paragraphs([*[""] * bool(found), f"{period}: {outcome} {' '.join(counts)}"])


def _write(output: Path, found: Sequence["Mismatch"], say: "Voice") -> None:
    from mmbot.files.sheets import write_table

    keys = ("heading.day", "column.instrument", "reconcile.finding", "reconcile.ours")
    header = [say(key) for key in (*keys, "reconcile.theirs", "reconcile.row")]
    rows = (
        (m.day, m.symbol, _finding(m, say), _shown(m.ours, say), _shown(m.theirs, say), m.row)
        for m in found
    )
    write_table(output, header, rows, language=say.language)


def _json(mismatch: "Mismatch") -> dict[str, Any]:
    return {
        name: value._asdict() if hasattr(value, "_asdict") else value
        for name, value in mismatch._asdict().items()
    }
