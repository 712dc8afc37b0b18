"""Worked repos and judged securities, for a spreadsheet."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mmbot.files.sheets import Cell, Language, write_table, write_workbook
from mmbot.repo import CashDay, Standing
from mmbot.reports.repo_files import Deal

_REPOS = {
    "en": "Id, Security, Direction, Opening date, Sum, Price, Yield, Term, Quantity, "
    "Opening sum, Closing date, Days, Closing price, Closing sum, Interest",
    "ru": "Номер, Бумага, Направление, Дата открытия, Сумма, Цена, Доходность, Срок, Количество, "
    "Сумма открытия, Дата закрытия, Дней, Цена закрытия, Сумма закрытия, Доход",
}
_CASH = {"en": "Date, To receive, To pay, Net", "ru": "Дата, К получению, К уплате, Сальдо"}
_STANDINGS = {
    "en": "Security, Status, Why, Terms, Instruments, Substitutable, Lapses after, First day, "
    "Apply by (Almaty)",
    "ru": "Бумага, Статус, Основание, Сроки, Инструменты, Замена допускается, Исключается после, "
    "Начало торгов, Заявление до (Алматы)",
}
_RUSSIAN = {
    "Repos": "Репо",
    "Cash": "Деньги",
    "Securities": "Бумаги",
    "borrow": "привлечение",
    "lend": "размещение",
    "eligible": "допущена",
    "needs_decision": "нужно решение",
    "lapsed": "подлежит исключению",
    "not_eligible": "не допускается",
}


def write_book(
    path: Path, deals: Sequence[Deal], cash: Sequence[CashDay], language: Language
) -> None:
    """A workbook holds both tables; a CSV file the repos, or the cash if no repos are given."""
    sheets: dict[str, tuple[list[str], list[list[Cell]]]] = {}
    if deals:
        rows = [_deal_row(deal, language) for deal in deals]
        sheets[_word("Repos", language)] = _REPOS[language].split(", "), rows
    rows = [[day.date, day.received, day.paid, day.net] for day in cash]
    sheets[_word("Cash", language)] = _CASH[language].split(", "), rows
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, sheets, language=language)
    else:
        write_table(path, *next(iter(sheets.values())), language=language)


def write_standings(path: Path, standings: Mapping[str, Standing], language: Language) -> None:
    rows = (
        [
            symbol,
            _word(standing.status, language),
            standing.reason,
            "; ".join(map(str, standing.terms)),
            "; ".join(standing.instruments),
            standing.substitutable,
            standing.lapses_after,
            standing.first_day,
            standing.apply_by,
        ]
        for symbol, standing in standings.items()
    )
    header, title = _STANDINGS[language].split(", "), _word("Securities", language)
    write_table(path, header, rows, language=language, title=title)


def _deal_row(deal: Deal, language: Language) -> list[Cell]:
    repo = deal.repo
    return [
        deal.id,
        deal.security,
        _word(deal.direction, language),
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


def _word(english: str, language: Language) -> str:
    return _RUSSIAN[english] if language == "ru" else english.replace("_", " ")
