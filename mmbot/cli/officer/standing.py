"""`mmbot standing`: failures that count toward revocation, and the earliest date to resign."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmbot.cli.language import in_json
from mmbot.cli.officer.audit_options import (
    JournalOption,
    LanguageOption,
    Tongue,
    open_evidence,
    print_paragraphs,
)
from mmbot.cli.shared import ConfigOption, JsonOption, console, day_option, load, print_json
from mmbot.errors import InputError
from mmbot.files.text import one_line
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.reports.standing import Standing
    from mmbot.reports.words import Voice

MOST_FAILURES_SHOWN = 10


def command(
    config_path: ConfigOption,
    journal: JournalOption = None,
    day: Annotated[
        date | None, day_option("--date", "As of this day; else the journal's last.")
    ] = None,
    language: LanguageOption = Tongue.en,
    as_json: JsonOption = False,
) -> None:
    """Count the failures that could cost the status.

    For the Belarusian exchange. It also gives the earliest date to resign, and exits 1 if there was
    a failure within the last month.
    """
    from mmbot.reports.standing import is_regulated, standings

    config = load(config_path)
    if not any(map(is_regulated, config.mandates.values())):
        raise InputError(
            Phrase("usage.bcse_standing", config_path=config_path, name=config.programme.name)
        )
    with open_evidence(config_path, journal) as evidence:
        as_of, say = (
            day or evidence.last_day,
            evidence.voice(in_json() if as_json else language.code),
        )
        evidence.require(as_of, date.max if as_of >= evidence.first_day else as_of)
        found = standings(config, evidence.verdicts(as_of), evidence.first_day, as_of)
    if as_json:
        print_json({"as_of": as_of, "instruments": [_json(standing, say) for standing in found]})
    else:
        for standing in found:
            title = say("standing.title", symbol=standing.symbol, day=as_of)
            console().print(one_line(title), style="bold")
            print_paragraphs(_lines(standing, say), "  ")
        print_paragraphs([say("standing.caveat")])
    if evidence.has_lapsed and not day:
        console(stderr=True).print(say("standing.lapsed", day=as_of), style="yellow")
    raise typer.Exit(int(any(standing.warning(say) for standing in found)))


def _lines(standing: "Standing", say: "Voice") -> list[str]:
    from mmbot.reports.sentences import breach_text

    first, last = standing.month_of(standing.as_of)
    failures, binding = standing.failures, standing.binding
    lines = [
        standing.warning(say),
        say(
            "standing.assumed" if standing.granted_is_assumed else "standing.granted",
            day=standing.granted,
        ),
        say(
            "standing.count",
            count=len(failures),
            lately=standing.failures_by_month[first, last],
            first=first,
            last=last,
        ),
        *(f"{say.day(day)}: {breach_text(b, say)}" for day, b in failures[-MOST_FAILURES_SHOWN:]),
    ]
    if months := standing.months_with_grounds:
        spans = ", ".join(f"{say.day(start)} – {say.day(end)}" for start, end in months)
        lines.append(say("standing.months", months=spans))
    if standing.barred_until:
        lines.append(say("standing.barred", day=standing.barred_until))
    key = "standing.whole_life" if binding.whole_life else "standing.free_from"
    lines.append(say(key, day=binding.free_from))
    lines.append(say("standing.listing_unknown") if binding.listing_unknown else "")
    return [line for line in lines if line]


def _json(standing: "Standing", say: "Voice") -> dict[str, Any]:
    month = standing.month_of(standing.as_of)
    return {
        "symbol": standing.symbol,
        "granted": standing.granted,
        "granted_is_assumed": standing.granted_is_assumed,
        "failures": [
            {
                "start": breach.start.astimezone(say.zone),
                "fault": breach.fault,
                "clause": breach.clause,
            }
            for _, breach in standing.failures
        ],
        "month": month,
        "failures_this_month": standing.failures_by_month[month],
        "months_with_grounds": standing.months_with_grounds,
        "close_pair": standing.close_pair,
        "barred_until": standing.barred_until,
        "earliest_resignation": None if standing.binding.whole_life else standing.binding.free_from,
        "warning": standing.warning(say),
    }
