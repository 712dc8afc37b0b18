"""`mmbot bond`: yields, prices and spreads of Moscow Exchange's rouble bonds."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.shared import JsonOption, console, day_option, print_json, voice, warn
from mmbot.errors import InputError
from mmbot.words import Phrase, located


def command(
    reference: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A board's securities, from ISS.", show_default=False),
    ],
    symbol: Annotated[
        str | None,
        typer.Argument(help="A symbol, ISIN or short name; without one, the whole board."),
    ] = None,
    price: Annotated[
        str | None,
        typer.Option(metavar="P", help="Percent of face value; by default the exchange's."),
    ] = None,
    percent: Annotated[
        str | None, typer.Option("--yield", metavar="Y", help="Percent a year, to get the price.")
    ] = None,
    schedule: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A bondization, or a folder of them; may be repeated."),
    ] = None,
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A zero-coupon curve, for the spreads.")
    ] = None,
    settlement: Annotated[
        date | None, day_option("--settlement", "The board's, if left out.")
    ] = None,
    board: Annotated[
        str, typer.Option(metavar="CODE", help="For a bond that the file has on several.")
    ] = "",
    as_json: JsonOption = False,
) -> None:
    """Give a bond's yield, duration and spreads, or a whole board's."""
    from mmbot.cli.calculators import bond_output as output
    from mmbot.cli.calculators.bond_answers import Question, Refused
    from mmbot.files.bonds.board import read_board
    from mmbot.files.bonds.curve import read_curve
    from mmbot.files.bonds.schedules import Schedules
    from mmbot.files.values import shown

    if price is not None and percent is not None:
        raise InputError(Phrase("bad_option.price_or_yield"))
    asked = _number("--price", price), _number("--yield", percent)
    listed = read_board(reference)
    found = None if symbol is None else listed.find(symbol)
    if symbol is not None and found is None:
        raise InputError(Phrase("bond.not_listed", file=reference, symbol=shown(symbol)))
    question = Question(
        listed,
        board,
        Schedules(schedule or (), found or ""),
        read_curve(curve) if curve else None,
        settlement,
        *asked,
    )
    if found is None:
        answers = [question.answer(each) for each in listed.listed]
        warn(question.warnings(answers))
        if as_json:
            print_json(output.board_json(answers, question.curve))
        else:
            output.print_board(console(), voice(), answers, question.curve)
        return
    answer = question.answer(found, schedule_expected=bool(schedule))
    if isinstance(answer, Refused):
        raise InputError(Phrase("bond.refused", symbol=found, why=answer.refusal))
    warn(question.warnings([answer]))
    if as_json:
        print_json(output.priced_json(answer) | output.payments_json(answer))
    else:
        output.print_bond(console(), voice(), answer, question.curve)


def _number(option: str, text: str | None) -> Decimal | None:
    from mmbot.files.values import parse_decimal

    try:
        return None if text is None else parse_decimal(text.replace(",", "."))  # 99,125 is a price
    except ValueError as error:
        raise InputError(located(option, error)) from None
