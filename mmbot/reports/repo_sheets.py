"""Worked repos and judged securities, for a spreadsheet."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mmbot.files.sheets import Cell, Language, write_table, write_workbook
from mmbot.imports.repo_files import Deal
from mmbot.repo import CashDay, Standing
from mmbot.words import Voice


def write_book(
    path: Path, deals: Sequence[Deal], cash: Sequence[CashDay], language: Language
) -> None:
    """A workbook holds both tables; a CSV file the repos, or the cash if no repos are given."""
    sheets: dict[str, tuple[list[str], list[list[Cell]]]] = {}
    say = Voice(language)
    if deals:
        rows = [_deal_row(deal, language) for deal in deals]
        sheets[say("repo_sheet.repos")] = say("repo_sheet.repo_columns").split("|"), rows
    rows = [[day.date, day.received, day.paid, day.net] for day in cash]
    sheets[say("repo_sheet.cash")] = say("repo_sheet.cash_columns").split("|"), rows
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, sheets, language=language)
    else:
        write_table(path, *next(iter(sheets.values())), language=language)


def write_standings(path: Path, standings: Mapping[str, Standing], language: Language) -> None:
    say = Voice(language)
    rows = (
        [
            symbol,
            say(f"repo_status.{standing.status}"),
            say.show(standing.reason),
            "; ".join(map(str, standing.terms)),
            "; ".join(map(say.show, standing.instruments)),
            standing.substitutable,
            standing.lapses_after,
            standing.first_day,
            standing.apply_by,
        ]
        for symbol, standing in standings.items()
    )
    header, title = say("repo_sheet.security_columns").split("|"), say("repo_sheet.securities")
    write_table(path, header, rows, language=language, title=title)


def _deal_row(deal: Deal, language: Language) -> list[Cell]:
    repo = deal.repo
    return [
        deal.id,
        deal.security,
        Voice(language)(f"repo_sheet.{deal.direction}"),
        repo.opening_date,
        repo.asked_sum,
        repo.opening_price,
        repo.yield_percent,
        repo.term,
        repo.quantity,
        repo.opening_sum,
        repo.closing_date,
        repo.days,
        repo.closing_price,
        repo.closing_sum,
        repo.interest,
    ]
