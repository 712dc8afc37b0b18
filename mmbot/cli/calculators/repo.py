"""`mmbot repo`: KASE's automatic repo."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from mmbot.cli.language import current, say
from mmbot.cli.shared import JsonOption, console, day_option, print_json
from mmbot.cli.tables import ColumnOption
from mmbot.errors import InputError
from mmbot.files.text import one_line
from mmbot.words import Phrase, located

if TYPE_CHECKING:
    from mmbot.repo import Calendar

T = TypeVar("T")

app = typer.Typer(help="Work out repos on KASE's automatic repo market.", no_args_is_help=True)

ClosedOption = Annotated[
    list[date] | None,
    day_option("--closed-day", "A working day on which the exchange is closed; may be repeated."),
]
OpenOption = Annotated[
    list[date] | None,
    day_option("--extra-trading-day", "A day off on which the exchange works; may be repeated."),
]
SecuritiesArgument = Annotated[Path, typer.Argument(help="A table of securities, CSV or XLSX.")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a .csv or an .xlsx.")
]
LanguageOption = Annotated[
    Literal["en", "ru"] | None,
    typer.Option(help="The language of the Excel that will open the output."),
]


@app.command()
def calc(
    asked_sum: Annotated[
        str, typer.Option("--sum", metavar="Q", help="The sum asked for, in tenge.")
    ],
    price: Annotated[str, typer.Option(metavar="P", help="The opening price, in tenge.")],
    rate: Annotated[str, typer.Option("--yield", metavar="I", help="Percent a year.")],
    term: Annotated[str, typer.Option(metavar="N", help="Days, or intraday.")],
    day: Annotated[
        date | None, day_option("--date", "The opening date; today if left out.")
    ] = None,
    collateral: Annotated[
        str | None, typer.Option(metavar="CLASS", help="government (the default), or other.")
    ] = None,
    terms: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="The terms decided for other collateral, such as 7,14."),
    ] = None,
    currency: Annotated[str, typer.Option(metavar="CODE", help="Only tenge is allowed.")] = "KZT",
    closed: ClosedOption = None,
    extra: OpenOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give both legs of a repo, and show the working."""
    from mmbot.cli.calculators import repo_output as output
    from mmbot.files.values import parse_decimal
    from mmbot.imports.repo_files import COLLATERALS
    from mmbot.repo import Collateral, parse_term, work_out
    from mmbot.repo.collateral import parse_terms

    calendar = _calendar(closed, extra)
    named = collateral or ("other" if terms else "government")
    pledged = Collateral(
        _option("--collateral", named, COLLATERALS.parse).government,
        _option("--terms", terms or "", parse_terms),
    )
    repo = work_out(
        _option("--sum", asked_sum, parse_decimal),
        _option("--price", price, parse_decimal),
        _option("--yield", rate.replace(",", "."), parse_decimal),  # 12,125 is not thousands
        _option("--term", term, parse_term),
        day or _today(),
        collateral=pledged,
        currency=currency,
        calendar=calendar,
    )
    _warn_of_years(calendar, (repo.opening_date, repo.closing_date))
    if as_json:
        print_json(output.calc_json(repo, calendar))
    else:
        output.print_calc(console(), repo, calendar)


@app.command()
def securities(
    file: SecuritiesArgument,
    day: Annotated[date | None, day_option("--date", "Judge as of this day, not today.")] = None,
    target: OutputOption = None,
    language: LanguageOption = None,
    column: ColumnOption = None,
    closed: ClosedOption = None,
    extra: OpenOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say whether each security may be used, and on what terms."""
    from mmbot.cli.calculators import repo_output as output
    from mmbot.files.sheets import refuse_to_overwrite
    from mmbot.files.tables import parse_mapping
    from mmbot.imports.repo_files import read_securities
    from mmbot.repo import standing
    from mmbot.reports.repo_sheets import write_standings

    calendar, on = _calendar(closed, extra), day or _today()
    listed = read_securities(file, parse_mapping(column or ())).values()
    standings = {security.symbol: standing(security, on, calendar) for security in listed}
    _warn_of_years(calendar, [on])
    if target:
        refuse_to_overwrite(target, file)
        write_standings(target, standings, language or current())
    if as_json:
        print_json(output.standings_json(standings, on))
    elif target:
        console().print(say("repo_view.wrote", path=target))
    else:
        output.print_standings(console(), standings, on)


@app.command()
def substitute(
    file: SecuritiesArgument,
    old: Annotated[str, typer.Argument(help="The security in the open repo.")],
    new: Annotated[str, typer.Argument(help="The one to take its place.")],
    column: ColumnOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say whether one security may replace another; exit 1 if not."""
    from mmbot.files.tables import parse_mapping
    from mmbot.imports.repo_files import read_securities
    from mmbot.repo import may_substitute

    listed = read_securities(file, parse_mapping(column or ()))
    for symbol in (old, new):
        if symbol.upper() not in listed:
            raise InputError(Phrase("repo.not_in_file", file=file, symbol=repr(symbol)))
    allowed, reason = may_substitute(listed[old.upper()], listed[new.upper()])
    if as_json:
        print_json({"allowed": allowed, "reason": reason})
    else:
        console().print(one_line(say("repo_view.yes" if allowed else "repo_view.no", why=reason)))
    raise typer.Exit(0 if allowed else 1)


@app.command()
def book(
    file: Annotated[Path, typer.Argument(help="A table of repos, CSV or XLSX.")],
    listed: Annotated[
        Path | None,
        typer.Option("--securities", metavar="FILE", help="Check each repo's security and term."),
    ] = None,
    target: OutputOption = None,
    cash_only: Annotated[bool, typer.Option("--cash", help="Only the cash due by date.")] = False,
    language: LanguageOption = None,
    column: ColumnOption = None,
    closed: ClosedOption = None,
    extra: OpenOption = None,
    as_json: JsonOption = False,
) -> None:
    """Work out a file of repos, and the cash due by date."""
    from mmbot.cli.calculators import repo_output as output
    from mmbot.files.sheets import refuse_to_overwrite
    from mmbot.files.tables import parse_mapping
    from mmbot.imports.repo_files import read_deals, read_securities
    from mmbot.repo import cash_by_date
    from mmbot.reports.repo_sheets import write_book

    known = read_securities(listed) if listed else None
    calendar = _calendar(closed, extra)
    deals = read_deals(file, calendar, known, parse_mapping(column or ()))
    _warn_of_years(
        calendar, (day for d in deals for day in (d.repo.opening_date, d.repo.closing_date))
    )
    cash = cash_by_date((deal.repo, deal.direction) for deal in deals)
    output.print_warnings(console(stderr=True), deals)
    shown = [] if cash_only else deals
    if target:
        refuse_to_overwrite(target, file, listed)
        write_book(target, shown, cash, language or current())
    if as_json:
        print_json(output.book_json(deals, cash))
    elif target:
        console().print(say("repo_view.wrote", path=target))
    else:
        output.print_book(console(), shown, cash)


def _option(name: str, text: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(located(name, error)) from None


def _calendar(closed: list[date] | None, extra: list[date] | None) -> "Calendar":
    from mmbot.repo import Calendar

    return Calendar(extra_trading_days=frozenset(extra or ()), closed_days=frozenset(closed or ()))


def _warn_of_years(calendar: "Calendar", days: Iterable[date]) -> None:
    """Of those past the holiday data, for which no day was given either."""
    from mmbot.rules.calendar import moves_known_until

    known = moves_known_until("KZ") or 0
    given = {day.year for day in calendar.extra_trading_days | calendar.closed_days}
    if years := [str(year) for year in sorted({day.year for day in days} - given) if year > known]:
        text = say("terminal.warning", text=say("calendar.repo", years=years))
        console(stderr=True).print(text, style="yellow")


def _today() -> date:
    from mmbot.repo import ALMATY

    return datetime.now(ALMATY).date()
