"""Repos and securities, as JSON and as lines on a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from rich.console import Console
from rich.text import Text

from mmbot.cli.language import say, worded
from mmbot.cli.tables import print_hanging, print_table
from mmbot.files.text import one_line
from mmbot.imports.repo_files import Deal
from mmbot.repo import Calendar, CashDay, Repo, Standing, warnings, working
from mmbot.repo.collateral import MAX_DECIDED_TERMS, MAX_TERM_DAYS, terms_text
from mmbot.words import located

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
    opening, closing, interest = say("repo_view.legs").split("|")
    legs = [
        (opening, repo.opening_date, repo.quantity, repo.opening_price, repo.opening_sum),
        (closing, repo.closing_date, repo.quantity, repo.closing_price, repo.closing_sum),
        (interest, None, None, None, repo.interest),
    ]
    print_table(out, say("repo_view.leg_columns").split("|"), legs)
    out.print(f"\n{say('repo_view.working')}", style="bold")
    for number, step in enumerate(working(repo, calendar), start=1):
        print_hanging(out, f"{number}. ", worded(step))
    for warning in warnings(repo, calendar):
        out.print(f"\n{worded(warning)}", style="yellow")


def print_warnings(out: Console, deals: Sequence[Deal]) -> None:
    for deal in deals:
        for warning in deal.warnings:
            out.print(
                one_line(say("terminal.warning", text=located(deal.id, warning))), style="yellow"
            )


def print_book(out: Console, deals: Sequence[Deal], cash: Sequence[CashDay]) -> None:
    if deals:
        header = say("repo_view.book_columns").split("|")
        print_table(out, header, (row for deal in deals for row in _legs(deal)))
        out.print()
    rows = ((day.date, day.received, day.paid, day.net) for day in cash)
    print_table(out, say("repo_view.cash_columns").split("|"), rows)


def _legs(deal: Deal) -> Iterator[tuple[Any, ...]]:
    repo = deal.repo
    yield deal.id, repo.opening_date, None, repo.quantity, repo.opening_price, repo.opening_sum
    closing = "  " + say(f"repo_view.{deal.direction}")
    yield closing, repo.closing_date, repo.days, None, repo.closing_price, repo.closing_sum


def print_standings(out: Console, standings: Mapping[str, Standing], on: date) -> None:
    out.print(say("repo_view.as_of", day=on))
    for symbol, standing in standings.items():
        status = Text(say(f"repo_status.{standing.status}"), _STYLES[standing.status])
        out.print(Text.assemble("\n", (one_line(symbol), "bold"), "  ", status))
        for label, text in _particulars(standing, on):
            print_hanging(out, f"  {say(f'repo_row.{label}'):<14}", one_line(worded(text)))


def _particulars(standing: Standing, on: date) -> Iterator[tuple[str, str]]:
    yield "why", standing.reason
    if standing.status == "not_eligible":
        return
    limits = say("repo_view.decided", most=MAX_DECIDED_TERMS, longest=MAX_TERM_DAYS)
    yield (
        "terms",
        say("repo_view.terms", terms=terms_text(standing.terms) if standing.terms else limits),
    )
    kind = "government" if standing.substitutable else "other"
    yield "instrument", say(f"repo_view.instrument_{kind}")
    yield "substitution", say(f"repo_view.substitution_{kind}")
    if standing.substitutable:
        yield "lapses", say("repo_view.never_lapses")
        return
    if standing.lapses_after and standing.status != "lapsed":
        yield "lapses", say("repo_view.lapses", day=standing.lapses_after)
    if by := standing.apply_by:
        text = say(
            "repo_view.apply_by", day=by.date(), time=f"{by:%H:%M}", start=standing.first_day
        )
        yield "apply_by", text + say("repo_view.passed") * (by.date() < on)
