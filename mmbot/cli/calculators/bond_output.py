"""Bonds' figures, as JSON and as lines on a terminal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Console

from mmbot.bonds.bond import kopecks
from mmbot.bonds.curve import Curve
from mmbot.bonds.valuation import rounded
from mmbot.cli.calculators.bond_answers import Answer, Priced, Refused
from mmbot.cli.tables import print_hanging, print_table
from mmbot.files.text import one_line
from mmbot.words import Voice, joined

MOST_PAYMENTS_SHOWN = 12


def board_json(answers: Sequence[Answer], curve: Curve | None) -> dict[str, Any]:
    bonds = [priced_json(a) if isinstance(a, Priced) else _refused_json(a) for a in answers]
    return {"bonds": bonds} | ({"curve_time": curve.moment} if curve else {})


def priced_json(answer: Priced) -> dict[str, Any]:
    value, flows = answer.value, answer.value.flows
    spreads = {"g_spread_bp": value.g_spread_bp, "z_spread_bp": value.z_spread_bp}
    return {
        "symbol": answer.symbol,
        "name": answer.name,
        "priced": True,
        "settlement": flows.settlement,
        "price": value.price,
        "yield": value.percent,
        "yield_date": answer.bond.horizon,
        "yield_to": _horizon_kind(answer),
        "face_value": flows.face,
        "accrued": kopecks(flows.accrued),
        "duration_days": value.duration_days,
        "dv01": value.dv01,
        **(spreads if value.g_spread_bp is not None else {}),
        "basis": answer.bond.basis,
        "warnings": answer.bond.warnings,
    }


def payments_json(answer: Priced) -> dict[str, Any]:
    payments = answer.value.flows.payments.items()
    return {"payments": [{"date": day, "amount": kopecks(due)} for day, due in payments]}


def _refused_json(answer: Refused) -> dict[str, Any]:
    return {
        "symbol": answer.symbol,
        "name": answer.name,
        "priced": False,
        "cause": answer.refusal.cause,
        "reason": str(answer.refusal),
    }


def print_bond(out: Console, say: Voice, answer: Priced, curve: Curve | None) -> None:
    out.print(one_line(f"{answer.symbol}  {answer.name}"), style="bold")
    for line in _particulars(say, answer, curve):
        label, _, text = line.partition("|")
        print_hanging(out, f"  {label:<12}", text)
    out.print()
    rows: list[tuple[Any, ...]] = [
        (say.day(day), kopecks(due)) for day, due in answer.value.flows.payments.items()
    ]
    if (hidden := len(rows) - MOST_PAYMENTS_SHOWN) > 1:
        half = MOST_PAYMENTS_SHOWN // 2
        rows[half:-half] = [(say("bond.more", n=hidden), None)]
    print_table(out, say("bond.payments_header").split("|"), rows)


def _particulars(say: Voice, answer: Priced, curve: Curve | None) -> Iterator[str]:
    value, flows, bond = answer.value, answer.value.flows, answer.bond
    yield say("bond_line.settlement", day=flows.settlement)
    yield say("bond_line.price", price=value.price, face=flows.face)
    yield say("bond_line.accrued", accrued=flows.accrued, cost=flows.cost(value.price))
    kind = say(f"bond.{_horizon_kind(answer)}")
    yield say("bond_line.percent", percent=value.percent, kind=kind, day=bond.horizon)
    yield say("bond_line.duration", days=value.duration_days)
    yield say("bond_line.dv01", dv01=value.dv01)
    if curve:
        day = curve.moment.date()
        yield say("bond_line.spreads", g=value.g_spread_bp, z=value.z_spread_bp, day=day)
    unchecked = bond.basis == "schedule" and not answer.row.published
    yield say(f"bond_line.{'unchecked' if unchecked else bond.basis}")
    for doubt in bond.warnings:
        yield say("bond_line.beware", doubt=doubt)


def print_board(out: Console, say: Voice, answers: Sequence[Answer], curve: Curve | None) -> None:
    priced = sorted((a for a in answers if isinstance(a, Priced)), key=lambda a: a.bond.horizon)
    refused = sorted((a for a in answers if isinstance(a, Refused)), key=lambda a: a.refusal.cause)
    if priced:
        last = say("bond.spreads_header") if curve else say("bond.accrued_header")
        header = f"{say('bond.header')}|{last}".split("|")
        print_table(out, header, (_line(say, answer, bool(curve)) for answer in priced))
        out.print(say("bond.legend"), "", sep="\n", style="dim")
    doubts = [(a, say.show(joined("; ", a.bond.warnings))) for a in priced if a.bond.warnings]
    _print_notes(out, say("bond.beware"), doubts)
    _print_notes(out, say("bond.not_priced"), [(a, say.show(a.refusal)) for a in refused])
    count = say("bond.count", priced=len(priced), listed=len(answers))
    days = sorted({answer.value.flows.settlement for answer in priced})
    out.print(count, *([say("bond.settles", days=days)] if days else []))


def _line(say: Voice, answer: Priced, with_spreads: bool) -> tuple[Any, ...]:
    value = answer.value
    spreads = value.g_spread_bp, value.z_spread_bp
    return (
        answer.symbol,
        answer.name,
        rounded(value.price, 3),
        rounded(value.percent, 2),
        say.day(answer.bond.horizon) + "*" * (_horizon_kind(answer) == "offer"),
        value.duration_days,
        rounded(value.dv01, 3),
        *(spreads if with_spreads else [kopecks(value.flows.accrued)]),
    )


def _print_notes(out: Console, title: str, notes: Sequence[tuple[Answer, str]]) -> None:
    if notes:
        out.print(title, style="bold")
        sharing = defaultdict(list)
        for answer, text in notes:
            sharing[text].append(f"{answer.symbol}  {answer.name}")
        for text, bonds in sharing.items():
            out.out(*map(one_line, bonds), sep="\n")
            print_hanging(out, "    ", one_line(text))
        out.print()


def _horizon_kind(answer: Priced) -> str:
    return "maturity" if answer.bond.horizon == answer.row.maturity else "offer"
