"""Programmes and imports, as JSON and as lines on a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from msgspec import structs
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmbot.cli.language import say
from mmbot.cli.shared import voice
from mmbot.cli.tables import print_table
from mmbot.config.programme_import import Difference, Imported
from mmbot.files.text import one_line
from mmbot.rules.programme import Listing, Programme, Terms


def about(programme: Programme) -> dict[str, Any]:
    return {key: value for key, value in structs.asdict(programme).items() if key != "editions"}


def programme_json(programme: Programme) -> dict[str, Any]:
    """The latest terms, and under `earlier` those that they replaced."""
    *earlier, latest = (
        {
            "from": None if edition.since == date.min else edition.since,
            "terms": structs.asdict(edition.terms),
            "instruments": list(edition.listings.values()),
        }
        for edition in programme.editions
    )
    return about(programme) | latest | {"earlier": earlier}


def import_json(imported: Imported, changes: Difference) -> dict[str, Any]:
    return {
        "instruments": list(imported.listings.values()),
        "added": [listing.symbol for listing in changes.added],
        "removed": [listing.symbol for listing in changes.removed],
        "changed": changes.changed,
        "mended": imported.mended,
        "notes": imported.notes,
    }


def print_list(out: Console, programmes: Sequence[Programme]) -> None:
    name = voice().name
    rows = [(p.name, f"{name(p.exchange)}: {name(p.title)}") for p in programmes]
    out.print(_wrapping(say("programme.list_columns").split("|"), rows))
    out.print(f"\n{say('programme.see_one')}")


def print_programme(out: Console, programme: Programme) -> None:
    name = voice().name
    out.print(one_line(f"{programme.name}: {name(programme.title)}"), style="bold")
    for line in filter(None, (programme.exchange, programme.document)):
        out.print(one_line(name(line)))
    for edition in programme.editions:
        if edition.since != date.min:
            out.print(f"\n{say('programme.since', day=edition.since)}", style="bold")
        out.print()
        out.print(_wrapping(say("programme.term_columns").split("|"), _term_rows(edition.terms)))
    if programme.listings:
        count = len(programme.listings)
        out.print(f"\n{say('programme.listed', count=count)}\n")
        _print_listings(out, programme.listings.values())


def print_import(
    out: Console, imported: Imported, changes: Difference, against: str, target: Path | None
) -> None:
    out.print(say("programme.read", count=len(imported.listings)))
    for mend in imported.mended:
        out.print(say("programme.mended", what=mend), style="yellow")
    for note in imported.notes:
        out.print(say("programme.passed_over", what=note), style="dim")
    added, removed, changed = (
        len(changes.added),
        len(changes.removed),
        len({c.symbol for c in changes.changed}),
    )
    key = "programme.differs" if added or removed or changed else "programme.same"
    summary = say(key, against=against, added=added, removed=removed, changed=changed)
    out.print(f"\n{summary}", style="bold")
    for title, listings in (("added", changes.added), ("removed", changes.removed)):
        if listings:
            out.print(f"\n{say(f'programme.{title}')}")
            _print_listings(out, listings)
    if changes.changed:
        out.print(f"\n{say('programme.changed')}")
        none = say("status.none")
        rows = (
            (c.symbol, c.field, str(c.old or none), str(c.new or none)) for c in changes.changed
        )
        print_table(out, say("programme.change_columns").split("|"), rows)
    out.print(f"\n{say('programme.wrote' if target else 'programme.unwritten', path=target)}")


def _print_listings(out: Console, listings: Iterable[Listing]) -> None:
    header = say("programme.listing_columns").split("|")
    print_table(out, header, map(structs.astuple, listings))


def _term_rows(terms: Terms) -> Iterator[tuple[str, str, str]]:
    """Terms left at their defaults grant nothing, and are not shown."""
    defaults = {field.name: field.default for field in structs.fields(Terms)}
    for name, default in defaults.items():
        value = getattr(terms, name)
        clauses = dict.fromkeys(terms.clause(name, side) for side in ("buy", "sell"))
        if name == "clauses" or (
            value == default and not (name == "settlement_days" and any(clauses))
        ):
            continue
        if name.endswith("_seconds"):
            value = (
                say("unit.seconds", n=value) if value % 60 else say("unit.minutes", n=value // 60)
            )
        elif isinstance(value, tuple):
            value = [say(f"term_value.{each}") for each in value]
        elif name == "step_down":
            value = say(f"term_value.{value}")
        label, _, text = say(f"term.{name}", value=value).partition("|")
        yield label, text, ", ".join(map(voice().name, filter(None, clauses)))


def _wrapping(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(*header, box=None, pad_edge=False)
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    return table
