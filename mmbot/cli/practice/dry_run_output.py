"""A dry run's outcome, as JSON or on one screen."""

import os
import shlex
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from mmbot.cli.language import say, worded
from mmbot.cli.officer.verdicts import (
    breach_text,
    counted,
    print_rewards,
    verdict_text,
    verdicts_json,
)
from mmbot.cli.practice.dry_run_story import Story
from mmbot.cli.shared import time_of_day, voice
from mmbot.cli.tables import print_table
from mmbot.compliance.verdict import Verdict
from mmbot.files.text import one_line
from mmbot.market import SIDES
from mmbot.simulator.referee import Ruling
from mmbot.simulator.world import World
from mmbot.words import capital

_Row = list[str | int]

_STORY_LINES = 12  # what a screen of 24 has room for
_LABEL_WIDTH = 11
_MOST_DAY_ROWS = 31
_MOST_NAMED = 5
_STYLES = {"Fill": "cyan", "Counter": "cyan", "Step down": "green", "Day met": "green"}
_STYLES |= {"Skip day": "yellow", "Risk": "yellow", "No quote": "yellow"}
_STYLES |= {"Breach": "bold red", "Halt": "bold red"}


def document(world: World) -> dict[str, Any]:
    rulings = world.rulings
    return verdicts_json(world.config, world.verdicts) | {
        "exchange_days": [
            {"date": ruling.date, "instrument": ruling.instrument, "verdict": ruling.verdict}
            for ruling in rulings
        ],
        "trades": world.exchange.trade_count,
        "config": str(world.config.path),
    }


def print_outcome(out: Console, world: World, story: Story, market: str, report: Path) -> None:
    verdicts, rulings = world.verdicts, world.rulings
    _print_heading(out, world, market)
    out.print()
    if len(world.days) > 1:
        _print_days(out, world, story, verdicts, rulings)
    elif len(world.config.instruments) > 1:
        _print_instruments(out, world, verdicts)
    else:
        _print_moments(out, world, story)
    out.print()
    _print_trading(out, world, verdicts)
    _print_verdicts(out, world, verdicts, rulings)
    print_rewards(out, world.config, verdicts)
    _line(out, "Report", Text(str(report), "bold"), whole=True)
    _line(out, "Audit log", say("dry.read_it", folder=world.config.state_dir), whole=True)
    _print_command(out, world.config.path)


def _print_command(out: Console, desk_file: Path) -> None:
    """To be pasted into a shell, so it is broken only with a backslash."""
    elsewhere = "MMBOT_DESK__STATE_DIR", "MMBOT_JOURNAL__URL", "MMBOT_JOURNAL__URL_FILE"
    unset = "".join(f"-u {variable} " for variable in elsewhere if variable in os.environ)
    unset = unset and f"env {unset}"
    start, path = f"{unset}mmbot audit show", shlex.quote(str(desk_file))
    full, short = f"{start} --config {path}", f"{start} -c {path}"
    # Where nothing fits, a script still needs the command on the one last line.
    broken = f"{start} --config \\\n{path}" if out.is_terminal else short
    forms = (" " * _LABEL_WIDTH + full, full, short)
    command = next((form for form in forms if len(form) <= out.width), broken)
    out.print(command, style="bold", soft_wrap=True)


def _line(out: Console, label: str, *parts: str | Text, whole: bool = False) -> None:
    """`whole` is for a path, which may hold spaces and is to be copied in one piece."""
    margin, text = Text.assemble((_margin(label), "bold")), Text.assemble(*parts)
    if whole:
        out.print(margin + text, soft_wrap=True)
    else:
        _print_beside(out, margin, text)


def _print_beside(out: Console, margin: Text, text: Text) -> None:
    """Wrapped clear of the margin."""
    for line in text.wrap(out, max(20, out.width - len(margin))):
        line.rstrip()
        out.print(margin + line, soft_wrap=True)
        margin = Text(" " * len(margin))


def _margin(label: str) -> str:
    return (label and say(f"margin.{label}")).ljust(_LABEL_WIDTH)


def _print_heading(out: Console, world: World, market: str) -> None:
    programme, (first, *later) = world.config.programme, world.days
    mandates = list(world.config.mandates.values())
    title, day = (
        capital(voice().name(programme.title)),
        voice().day_name(first),
    )
    _line(out, "Dry run", one_line(f"{title} ({programme.name})"))
    when = say("terminal.span", start=first, end=later[-1]) if later else f"{day} {worded(first)}"
    _line(out, "Market", say("dry.market", market=one_line(market), when=when))
    if shifted := world.bonds.shifted:
        _line(out, "", say("dry.curve_shift", bp=shifted[0], at=f"{shifted[1]:%H:%M}"))
    terms = mandates[0].terms_on(first)
    hours = ", ".join("-".join(map(time_of_day, span)) for span in mandates[0].schedule.periods)
    if len(mandates) > 1:
        bound = sum(not mandate.exemption(first) for mandate in mandates)
        duty = say("dry.instruments", count=bound) + say("dry.each_its_own") * (bound > 1)
    else:
        limit = terms.max_spread_percent.normalize()
        duty = say("dry.duty", symbol=mandates[0].symbol, size=terms.min_size, limit=limit)
    _line(out, "Duty", f"{duty}; {hours}")


def _print_moments(out: Console, world: World, story: Story) -> None:
    moments = story.best(_STORY_LINES - (len(story.moments) > _STORY_LINES))
    for moment in moments:
        clock = (f"{moment.at.astimezone(world.config.zone):%H:%M:%S}   ", "dim")
        label = (_margin(moment.label), _STYLES.get(moment.label, ""))
        _print_beside(out, Text.assemble(clock, label), Text(one_line(moment.text)))
    if not moments:
        out.print(say("dry.nothing_quoted"))
    elif more := len(story.moments) - len(moments):
        _line(out, "", Text(say("dry.more_moments", count=more), "dim"))


def _print_instruments(out: Console, world: World, verdicts: Sequence[Verdict]) -> None:
    bound = [verdict for verdict in verdicts if verdict.verdict != "no_duty"]
    busiest = sorted(bound, key=lambda verdict: -verdict.turnover)[:_MOST_NAMED]
    mandates = world.config.mandates
    header = say("dry.busiest_columns").split("|")
    rows: list[_Row] = []
    for day in busiest:
        figures = (day.bought, day.sold, day.presence_seconds // 60)
        rows.append(
            [day.instrument, mandates[day.instrument].name, *figures, say(f"verdict.{day.verdict}")]
        )
    if rows:
        print_table(out, header, rows)
        out.print()
    ways = Counter(_way(world, verdict) for verdict in verdicts)
    out.print("; ".join(counted(count, way) for way, count in ways.most_common()) + ".")


def _way(world: World, verdict: Verdict) -> str:
    terms = world.config.instruments[verdict.instrument].mandate.terms_on(verdict.date)
    if verdict.verdict == "met" and terms.presence_minutes:
        by_time = verdict.presence_seconds >= terms.presence_minutes * 60
        return "dry.met_by_time" if by_time else "dry.met_by_volume"
    return f"exempt.{verdict.exemption}" if verdict.exemption else f"verdict.{verdict.verdict}"


def _print_days(
    out: Console, world: World, story: Story, verdicts: Sequence[Verdict], rulings: Sequence[Ruling]
) -> None:
    """A row a day, or a row a month for a long run."""
    width = 10 if len(world.days) <= _MOST_DAY_ROWS else 7
    theirs = {key: list(same) for key, same in groupby(rulings, lambda r: str(r.date)[:width])}
    alone = len(world.config.instruments) == 1
    rows: list[_Row] = []
    for key, group in groupby(verdicts, lambda verdict: str(verdict.date)[:width]):
        days = list(group)
        traded = [sum(day.bought for day in days), sum(day.sold for day in days)]
        held = [days[-1].position] if alone else []
        judged = [_tally(days), _tally(theirs.get(key, []))]
        rows.append(
            [
                worded(days[0].date) if width == 10 else key,
                *traded,
                *held,
                *judged,
                _rights(days, story),
            ]
        )
    header = ["day" if width == 10 else "month", "bought", "sold", *["held"] * alone]
    header += ["ours", "theirs", "rights"]
    print_table(out, [say(f"dry_column.{name}") for name in header], rows)
    _print_key(out, world, story, verdicts)


def _print_key(out: Console, world: World, story: Story, verdicts: Sequence[Verdict]) -> None:
    terms = world.config.mandates[verdicts[0].instrument].terms_on(verdicts[0].date)
    rights = {
        "cap": (story.sell_caps, "sell_capped_by_position"),
        "skip_day": (any(verdict.skipped for verdict in verdicts), "skip_days_sell"),
        "step_down": (any(verdict.released for verdict in verdicts), "step_down"),
    }
    for right, (used, term) in rights.items():
        clauses = ", ".join(sorted({terms.clause(term, side) for side in SIDES} - {""}))
        if used:
            meaning = say("story.cited", text=say(f"right_means.{right}"), clause=clauses)
            out.print(one_line(f"{say(f'right.{right}'):<12}{meaning}"), style="dim")


def _tally(days: Sequence[Verdict | Ruling]) -> str:
    counts = Counter(day.verdict for day in days)
    if len(days) == 1 or not counts["met"] + counts["failed"]:
        return say(f"verdict.{days[0].verdict}" if days else "status.none")
    return ", ".join(
        counted(counts[name], f"verdict.{name}") for name in ("met", "failed") if counts[name]
    )


def _rights(days: Sequence[Verdict], story: Story) -> str:
    if len(days) > 1:
        counts = {
            "cap": sum(day.date in story.sell_caps for day in days),
            "skip": sum(len(day.skipped) for day in days),
            "step_down": sum(len(day.released) for day in days),
        }
        return ", ".join(
            f"{say(f'right.{right}')} x{count}" for right, count in counts.items() if count
        )
    day = days[0]
    used = (
        [f"{say('right.cap')} {story.sell_caps[day.date]}"] if day.date in story.sell_caps else []
    )
    used += [say("right.skip_day")] * bool(day.skipped) + [say("right.step_down")] * bool(
        day.released
    )
    return ", ".join(used)


def _print_trading(out: Console, world: World, verdicts: Sequence[Verdict]) -> None:
    markets = list(world.exchange.markets.values())
    bought, sold = sum(v.bought for v in verdicts), sum(v.sold for v in verdicts)
    traded = say("terminal.traded", bought=bought, sold=sold)
    text = say("dry.trades", count=world.exchange.trade_count, traded=traded)
    if not world.exchange.trade_count:
        declined = sum(verdict.declined for verdict in verdicts)
        why = say("dry.declined", count=declined) * bool(declined)
        if not declined and any(verdict.verdict == "met" for verdict in verdicts):
            why = say("dry.tighter")
        _line(out, "Trading", say("dry.no_trades") + why)
        return
    if len(markets) == 1:
        began = markets[0].position - bought + sold
        text += say("dry.position", began=began, ended=markets[0].position)
    _line(out, "Trading", text)
    profit = sum((market.profit for market in markets), Decimal(0))
    currency = world.config.programme.currency
    signed = "+" * (profit >= 0) + voice().money(profit, currency)
    _line(out, "Profit", say("dry.profit", profit=signed))


def _print_verdicts(
    out: Console, world: World, verdicts: Sequence[Verdict], rulings: Sequence[Ruling]
) -> None:
    def styled(days: Sequence[Verdict | Ruling]) -> Text:
        worst = next((v for v in ("failed", "met") if any(d.verdict == v for d in days)), "no_duty")
        return Text(_tally(days), verdict_text(worst).style)

    _line(
        out, "Verdict", "mmbot: ", styled(verdicts), f"    {say('dry.exchange')}: ", styled(rulings)
    )
    ours = {(verdict.date, verdict.instrument): verdict for verdict in verdicts}
    troubles = []
    for ruling in rulings:
        verdict = ours.get((ruling.date, ruling.instrument))
        where = f"{worded(ruling.date)} {ruling.instrument}"
        if verdict is None or verdict.verdict != ruling.verdict:
            troubles.append(f"{where}: {say('dry.disagree')}")
        elif verdict.breaches:
            troubles.append(f"{where}: {breach_text(verdict.breaches[0], world.config.zone)}")
    for trouble in troubles[:_MOST_NAMED]:
        _line(out, "", Text(trouble, "red"))
