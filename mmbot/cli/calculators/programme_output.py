"""Programmes and imports, as JSON and as lines on a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from msgspec import structs
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmbot.cli.tables import print_table
from mmbot.config.programme_import import Difference, Imported
from mmbot.files.text import one_line
from mmbot.rules.programme import Listing, Programme, Terms

# By term: its label, and the wording of its value.
_TERMS = {
    "mode": ("Trading mode", "{}"),
    "settlement_days": ("Settlement", "T+{}"),
    "duty_time": ("Duty time", "{}"),
    "issuer_no_trade_days": ("Issuer's no-trade days", "no duty"),
    "min_size": ("Minimum size", "{:,} on each side"),
    "max_spread_percent": ("Spread limit", "{}% of the bid"),
    "requote_window_seconds": ("Requote window", "{}"),
    "window_after": ("A window opens after", "{}"),
    "step_down": ("Step down", "a side is released by its {} volume today"),
    "step_down_volume": ("Step-down volume", "{:,}"),
    "size_falls_with_volume": ("Size falls with volume", "yes"),
    "sell_capped_by_position": ("Sell size", "capped by the position"),
    "skip_days_buy": ("Skip days, buy side", "{} a month"),
    "skip_days_sell": ("Skip days, sell side", "{} a month"),
    "skip_days_zero_position": ("Skip days, no position", "{} more a month for the sell side"),
    "technical_failure_excused": ("Technical failure", "excused"),
    "technical_failure_grace_seconds": ("Grace after a failure", "{}"),
    "counter_answer_seconds": ("Answer a counter order in", "{}"),
    "presence_minutes": ("Presence", "{} min a day"),
    "sufficient_volume": ("Sufficient volume", "{:,} a day"),
    "min_met_days_percent": ("Days to meet", "{}% of a period's trading days"),
    "reward_per_day": ("Reward", "{:,} for each instrument's met day"),
    "reward_rate": ("Reward on passive value", "{:f} of it"),
    "reward_factor": ("Liquidity factor", "{}"),
    "reward_cap": ("Reward cap", "{:,} a period"),
}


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
    rows = [(p.name, f"{p.exchange}: {p.title}") for p in programmes]
    out.print(_wrapping(("Programme", "What it is"), rows))
    out.print("\nSee one with: mmbot programme show NAME")


def print_programme(out: Console, programme: Programme) -> None:
    out.print(one_line(f"{programme.name}: {programme.title}"), style="bold")
    for line in filter(None, (programme.exchange, programme.document)):
        out.print(one_line(line))
    for edition in programme.editions:
        if edition.since != date.min:
            out.print(f"\nFrom {edition.since}", style="bold")
        out.print()
        out.print(_wrapping(("Term", "Value", "Clause"), _term_rows(edition.terms)))
    if programme.listings:
        count = len(programme.listings)
        out.print(f"\n{count} instruments, whose own figures outrank those above:\n")
        _print_listings(out, programme.listings.values())


def print_import(
    out: Console, imported: Imported, changes: Difference, against: str, target: Path | None
) -> None:
    out.print(f"Read {len(imported.listings)} instruments.")
    for mend in imported.mended:
        out.print(f"Mended {mend}.", style="yellow")
    for note in imported.notes:
        out.print(f"Passed over {note}", style="dim")
    counts = (len(changes.added), len(changes.removed), len({c.symbol for c in changes.changed}))
    summary = "{} added, {} removed, {} changed".format(*counts) if any(counts) else "no change"
    out.print(f"\nAgainst {against}: {summary}.", style="bold")
    for title, listings in (("Added", changes.added), ("Removed", changes.removed)):
        if listings:
            out.print(f"\n{title}:")
            _print_listings(out, listings)
    if changes.changed:
        out.print("\nChanged:")
        rows = (
            (c.symbol, c.field, str(c.old or "none"), str(c.new or "none")) for c in changes.changed
        )
        print_table(out, ("Symbol", "Figure", "Was", "Now"), rows)
    if target:
        out.print(f"\nWrote {target}. Name it as `rules` under [programme] in the desk file.")
    else:
        out.print("\nNothing was written: add --output FILE for a programme file.")


def _print_listings(out: Console, listings: Iterable[Listing]) -> None:
    header = ("Symbol", "Name", "Matures", "Spread %", "Size", "Minutes", "Volume")
    print_table(out, header, map(structs.astuple, listings))


def _term_rows(terms: Terms) -> Iterator[tuple[str, str, str]]:
    """Terms left at their defaults grant nothing, and are not shown."""
    defaults = {field.name: field.default for field in structs.fields(Terms)}
    unworded = {name: (name, "{}") for name in defaults if name not in (*_TERMS, "clauses")}
    for name, (label, wording) in (_TERMS | unworded).items():
        value = getattr(terms, name)
        clauses = dict.fromkeys(terms.clause(name, side) for side in ("buy", "sell"))
        if value == defaults[name] and not (name == "settlement_days" and any(clauses)):
            continue
        if name.endswith("_seconds"):
            value = f"{value} s" if value % 60 else f"{value // 60} min"
        elif isinstance(value, tuple):
            value = ", ".join(value).replace("_", " ")
        yield label, wording.format(value), ", ".join(filter(None, clauses))


def _wrapping(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(*header, box=None, pad_edge=False)
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    return table
