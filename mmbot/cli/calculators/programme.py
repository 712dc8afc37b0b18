"""`mmbot programme`: the rules that a desk can be bound to."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.shared import JsonOption, console, day_option, print_json
from mmbot.cli.tables import ColumnOption

app = typer.Typer(help="List, show and import the exchanges' programmes.", no_args_is_help=True)


@app.command("list")
def list_programmes(as_json: JsonOption = False) -> None:
    """List the bundled programmes."""
    from mmbot.cli.calculators import programme_output as output
    from mmbot.config.programme_file import bundled_names, load_programme, programme_path

    programmes = [load_programme(programme_path(name)) for name in bundled_names()]
    if as_json:
        print_json({"programmes": [output.about(programme) for programme in programmes]})
    else:
        output.print_list(console(), programmes)


@app.command()
def show(
    name: Annotated[str, typer.Argument(help="A bundled programme's name, or a programme file.")],
    as_json: JsonOption = False,
    as_toml: Annotated[
        bool, typer.Option("--toml", help="Print its file, to start your own from.")
    ] = False,
) -> None:
    """Show a programme's terms, each with its clause."""
    from mmbot.cli.calculators import programme_output as output
    from mmbot.config.programme_file import load_programme, programme_path
    from mmbot.config.toml_file import MAX_BYTES
    from mmbot.files.text import read_text

    path = programme_path(name)
    programme = load_programme(path)
    if as_json:
        print_json(output.programme_json(programme))
    elif as_toml:
        typer.echo(read_text(path, max_bytes=MAX_BYTES).encode(), nl=False)
    else:
        output.print_programme(console(), programme)


@app.command("import")
def import_table(
    file: Annotated[Path, typer.Argument(help="The exchange's table, as text, CSV or XLSX.")],
    against: Annotated[
        str, typer.Option(metavar="NAME", help="The current programme: a bundled one, or a file.")
    ] = "moex-evening-bonds",
    target: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a programme file.")
    ] = None,
    since: Annotated[
        date | None, day_option("--from", "The new table's first day; earlier days keep the old.")
    ] = None,
    tickers: Annotated[
        bool, typer.Option("--tickers", help="Allow codes other than ISINs.")
    ] = False,
    column: ColumnOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read a table of instruments, and show what it changes."""
    from mmbot.cli.calculators import programme_output as output
    from mmbot.config.programme_file import load_programme, programme_path
    from mmbot.config.programme_import import difference, read_listings
    from mmbot.config.programme_writer import write_programme
    from mmbot.files.sheets import refuse_to_overwrite
    from mmbot.files.tables import parse_mapping

    base = programme_path(against)
    imported = read_listings(file, parse_mapping(column or ()), tickers=tickers)
    changes = difference(load_programme(base).listings, imported.listings)
    if target:
        refuse_to_overwrite(target, file)
        write_programme(base, imported.listings, target, since)
    if as_json:
        print_json(output.import_json(imported, changes))
    else:
        output.print_import(console(), imported, changes, against, target)
