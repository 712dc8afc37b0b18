"""Repos and securities, as JSON and as lines on a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from rich.console import Console
from rich.text import Text

from mmbot.cli.tables import print_hanging, print_table
from mmbot.files.text import one_line
from mmbot.repo import Calendar, CashDay, Repo, Standing, warnings, working
from mmbot.repo.collateral import MAX_DECIDED_TERMS, MAX_TERM_DAYS, terms_text
from mmbot.reports.repo_files import Deal

_STYLES = {
    "eligible": "green",
    "needs_decision": "yellow",
    "lapsed": "yellow",
    "not_eligible": "red",
}


def calc_json(repo: Repo, calendar: Calendar) -> dict[str, Any]:
    explained = {"working": working(repo, calendar), "warnings": warnings(repo, calendar)}
    return _repo_json(repo) | explained


def book_json(deals: Sequence[Deal], cash: Sequence[CashDay]) -> dict[str, Any]:
    repos = [vars(deal) | _repo_json(deal.repo) for deal in deals]
    for repo in repos:
        del repo["repo"]
    return {"repos": repos, "cash": cash}


def standings_json(standings: Mapping[str, Standing], on: date) -> dict[str, Any]:
    rows = [{"security": symbol} | vars(standing) for symbol, standing in standings.items()]
    return {"date": on, "securities": rows}


def _repo_json(repo: Repo) -> dict[str, Any]:
    return vars(repo) | {"interest": repo.interest}


def print_calc(out: Console, repo: Repo, calendar: Calendar) -> None:
    legs = [
        ("Opening", repo.opening_date, repo.quantity, repo.opening_price, repo.opening_sum),
        ("Closing", repo.closing_date, repo.quantity, repo.closing_price, repo.closing_sum),
        ("Interest", None, None, None, repo.interest),
    ]
    print_table(out, ("", "Date", "Quantity", "Price, KZT", "Sum, KZT"), legs)
    out.print("\nWorking", style="bold")
    for number, step in enumerate(working(repo, calendar), start=1):
        print_hanging(out, f"{number}. ", step)
    for warning in warnings(repo, calendar):
        out.print(f"\n{warning}", style="yellow")


def print_warnings(out: Console, deals: Sequence[Deal]) -> None:
    for deal in deals:
        for warning in deal.warnings:
            out.print(one_line(f"warning: {deal.id}: {warning}"), style="yellow")


def print_book(out: Console, deals: Sequence[Deal], cash: Sequence[CashDay]) -> None:
    if deals:
        header = ("Repo", "Date", "Days", "Quantity", "Price, KZT", "Sum, KZT")
        print_table(out, header, (row for deal in deals for row in _legs(deal)))
        out.print()
    rows = ((day.date, day.received, day.paid, day.net) for day in cash)
    print_table(out, ("Cash due", "To receive", "To pay", "Net"), rows)


def _legs(deal: Deal) -> Iterator[tuple[Any, ...]]:
    repo = deal.repo
    yield deal.id, repo.opening_date, None, repo.quantity, repo.opening_price, repo.opening_sum
    closing = "  we repay" if deal.direction == "borrow" else "  we collect"
    yield closing, repo.closing_date, repo.days, None, repo.closing_price, repo.closing_sum


def print_standings(out: Console, standings: Mapping[str, Standing], on: date) -> None:
    out.print(f"As of {on}:")
    for symbol, standing in standings.items():
        status = Text(standing.status.replace("_", " "), _STYLES[standing.status])
        out.print(Text.assemble("\n", (one_line(symbol), "bold"), "  ", status))
        for label, text in _particulars(standing, on):
            print_hanging(out, f"  {label:<14}", one_line(text))


def _particulars(standing: Standing, on: date) -> Iterator[tuple[str, str]]:
    yield "Why", standing.reason
    if standing.status == "not_eligible":
        return
    limits = f"as the board decides: at most {MAX_DECIDED_TERMS}, none over {MAX_TERM_DAYS} days"
    yield "Terms", f"{terms_text(standing.terms) if standing.terms else limits} (clause 4)"
    if standing.substitutable:
        yield "Instrument", "one for each term, shared by all government securities (clause 6)"
        yield (
            "Substitution",
            (
                "by any other government security, in the cases that the exchange's Repo Rules "
                "list, which mmbot does not know (clause 16)"
            ),
        )
        yield "Lapses", "never (clause 3)"
        return
    yield "Instrument", "one of its own for each term (clause 6)"
    yield "Substitution", "never (clause 16)"
    if standing.lapses_after and standing.status != "lapsed":
        yield "Lapses", f"unless it has a repo by {standing.lapses_after} (clause 3)"
    if standing.apply_by:
        passed = "; that day has passed" if standing.apply_by.date() < on else ""
        yield (
            "Apply by",
            (
                f"{standing.apply_by:%Y-%m-%d %H:%M} Almaty time, to start on "
                f"{standing.first_day} (clause 5){passed}"
            ),
        )
