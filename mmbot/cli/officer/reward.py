"""`mmbot reward`: the reward of several identifiers, each with its own journal, under one cap."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from mmbot.cli.language import worded
from mmbot.cli.officer.audit_options import MonthOption, open_evidence, option, print_paragraphs
from mmbot.cli.shared import JsonOption, console, load, print_json
from mmbot.errors import InputError
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.compliance.reward import PeriodReward, ReportingPeriod
    from mmbot.reports.evidence import Evidence


def command(
    desk_files: Annotated[
        list[Path] | None, option("--config -c", "FILE", "An identifier's desk file; repeat it.")
    ] = None,
    journals: Annotated[
        list[Path] | None, option("--journal", "FILE", "A further identifier's journal; repeat it.")
    ] = None,
    month: MonthOption = None,
    as_json: JsonOption = False,
) -> None:
    """Sum the reward of one or more identifiers under the one cap."""
    from mmbot.compliance.reward import pays_reward, period_rewards

    desk_files, journals = desk_files or [], journals or []
    if not (desk_files or journals):
        raise InputError(Phrase("usage.no_identifier"))
    period = _reporting_period(desk_files)
    with ExitStack() as stack:
        desks = [stack.enter_context(open_evidence(path, None)) for path in desk_files]
        desks += [stack.enter_context(open_evidence(None, path)) for path in journals]
        _refuse_copies(desks)
        for desk in desks:
            if not any(pays_reward(m.terms_on(date.max)) for m in desk.mandates.values()):
                raise InputError(Phrase("usage.no_reward", path=desk.reader.path))
        mandates = {symbol: m for desk in desks for symbol, m in desk.every_mandate.items()}
        verdicts = [desk.verdicts(desk.last_day) for desk in desks]
    wanted = month and f"{period.start(month.replace(day=period.first_day)):%Y-%m}"
    totals = [p for p in period_rewards(verdicts, mandates, period) if wanted in (None, p.month)]
    if month and not totals:
        raise InputError(Phrase("usage.no_such_month", month=f"{month:%Y-%m}"))
    own = {
        str(name): {p.month: p for p in period_rewards([its], mandates, period)}
        for name, its in zip([*desk_files, *journals], verdicts, strict=True)
    }
    currency = next(iter(mandates.values())).currency
    shares = [{name: its[t.month] for name, its in own.items() if t.month in its} for t in totals]
    if as_json:
        _print_document(totals, shares, currency)
    else:
        for total, its_shares in zip(totals, shares, strict=True):
            _print_period(total, its_shares, currency)


def _reporting_period(desk_files: Sequence[Path]) -> "ReportingPeriod":
    from mmbot.compliance.reward import ReportingPeriod

    periods = {load(path).reporting_period for path in desk_files}
    if len(periods) > 1:
        raise InputError(Phrase("usage.periods_differ"))
    return next(iter(periods), ReportingPeriod())


def _refuse_copies(desks: Sequence["Evidence"]) -> None:
    for one, other in permutations(desks, 2):
        if other.reader.hash_of(one.head.number) == one.head.hash:
            raise InputError(
                Phrase("usage.same_journal", path=one.reader.path, path2=other.reader.path)
            )


def _print_document(
    totals: Sequence["PeriodReward"], shares: Sequence[dict[str, "PeriodReward"]], currency: str
) -> None:
    from msgspec import structs

    months = [
        structs.asdict(total) | {"identifiers": its}
        for total, its in zip(totals, shares, strict=True)
    ]
    print_json({"currency": currency, "months": months})


def _print_period(total: "PeriodReward", shares: dict[str, "PeriodReward"], currency: str) -> None:
    from mmbot.cli.officer.verdicts import days_met_text, reward_text

    console().print(reward_text(total, currency), style="bold")
    lines = (
        f"{name}: {worded(share.before_cap)} {currency} ({days_met_text(share)})"
        for name, share in shares.items()
    )
    print_paragraphs(lines, "  ")
