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

from mmbot.cli.officer.verdicts import breach_text, print_rewards, verdict_text, verdicts_json
from mmbot.cli.practice.dry_run_story import Story
from mmbot.cli.shared import time_of_day
from mmbot.cli.tables import print_table
from mmbot.compliance.verdict import Verdict
from mmbot.files.text import one_line
from mmbot.market import SIDES
from mmbot.simulator.referee import Ruling
from mmbot.simulator.world import World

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
    _line(out, "Audit log", f"{world.config.state_dir}; read it with", whole=True)
    _print_command(out, world.config.path)


def _print_command(out: Console, desk_file: Path) -> None:
    """To be pasted into a shell, so it is broken only with a backslash."""
    unset = "env -u MMBOT_DESK__STATE_DIR " * ("MMBOT_DESK__STATE_DIR" in os.environ)
    start, path = f"{unset}mmbot audit show --config", shlex.quote(str(desk_file))
    command = f"{start} {path}"
    if _LABEL_WIDTH + len(command) <= out.width:
        command = " " * _LABEL_WIDTH + command
    elif len(command) > out.width and out.is_terminal:  # a script reads the last line
        command = f"{start} \\\n{path}"
    out.print(command, style="bold", soft_wrap=True)


def _line(out: Console, label: str, *parts: str | Text, whole: bool = False) -> None:
    """`whole` is for a path, which may hold spaces and is to be copied in one piece."""
    margin, text = Text.assemble((label.ljust(_LABEL_WIDTH), "bold")), Text.assemble(*parts)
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


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _print_heading(out: Console, world: World, market: str) -> None:
    programme, (first, *later) = world.config.programme, world.days
    mandates = list(world.config.mandates.values())
    _line(out, "Dry run", one_line(f"{programme.title} ({programme.name})"))
    when = f"{first} to {later[-1]}" if later else f"{first:%A} {first}"
    _line(out, "Market", f"simulated, {one_line(market)}; {when}")
    terms = mandates[0].terms_on(first)
    hours = ", ".join("-".join(map(time_of_day, span)) for span in mandates[0].schedule.periods)
    if len(mandates) > 1:
        bound = sum(not mandate.exemption(first) for mandate in mandates)
        duty = _counted(bound, "instrument") + ", each with its own size and spread" * (bound > 1)
    else:
        limit = f"{terms.max_spread_percent.normalize():f}%"
        duty = f"{mandates[0].symbol}: {terms.min_size:,} a side, at most {limit} apart"
    _line(out, "Duty", f"{duty}; {hours}")


def _print_moments(out: Console, world: World, story: Story) -> None:
    moments = story.best(_STORY_LINES - (len(story.moments) > _STORY_LINES))
    for moment in moments:
        clock = (f"{moment.at.astimezone(world.config.zone):%H:%M:%S}   ", "dim")
        label = (moment.label.ljust(_LABEL_WIDTH), _STYLES.get(moment.label, ""))
        _print_beside(out, Text.assemble(clock, label), Text(one_line(moment.text)))
    if not moments:
        out.print("Nothing was quoted.")
    elif more := len(story.moments) - len(moments):
        _line(out, "", Text(f"and {more:,} more such moments, which are in the audit log", "dim"))


def _print_instruments(out: Console, world: World, verdicts: Sequence[Verdict]) -> None:
    bound = [verdict for verdict in verdicts if verdict.verdict != "no_duty"]
    busiest = sorted(bound, key=lambda verdict: -verdict.turnover)[:_MOST_NAMED]
    mandates = world.config.mandates
    header = ["Busiest", "Name", "Bought", "Sold", "Present, min", "Verdict"]
    rows: list[_Row] = []
    for day in busiest:
        figures = (day.bought, day.sold, day.presence_seconds // 60)
        rows.append([day.instrument, mandates[day.instrument].name, *figures, day.verdict])
    if rows:
        print_table(out, header, rows)
        out.print()
    ways = Counter(_way(world, verdict) for verdict in verdicts)
    out.print("; ".join(f"{count:,} {way}" for way, count in ways.most_common()) + ".")


def _way(world: World, verdict: Verdict) -> str:
    terms = world.config.instruments[verdict.instrument].mandate.terms_on(verdict.date)
    if verdict.verdict == "met" and terms.presence_minutes:
        by_time = verdict.presence_seconds >= terms.presence_minutes * 60
        return "met by time present" if by_time else "met by volume"
    return (verdict.exemption or verdict.verdict).replace("_", " ")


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
        rows.append([key, *traded, *held, *judged, _rights(days, story)])
    header = ["Day" if width == 10 else "Month", "Bought", "Sold", *["Held"] * alone]
    print_table(out, [*header, "mmbot", "Exchange", "Rights used"], rows)
    _print_key(out, world, story, verdicts)


def _print_key(out: Console, world: World, story: Story, verdicts: Sequence[Verdict]) -> None:
    terms = world.config.mandates[verdicts[0].instrument].terms_on(verdicts[0].date)
    rights = {
        "cap": (story.sell_caps, "the sell duty is cut to the holding", "sell_capped_by_position"),
        "skip day": (
            any(verdict.skipped for verdict in verdicts),
            "a side is excused, from a monthly budget",
            "skip_days_sell",
        ),
        "step down": (
            any(verdict.released for verdict in verdicts),
            "a side has traded enough and is released",
            "step_down",
        ),
    }
    for right, (used, meaning, term) in rights.items():
        clauses = sorted({terms.clause(term, side) for side in SIDES} - {""})
        if used:
            cited = f" (clause {', '.join(clauses)})" * bool(clauses)
            out.print(one_line(f"{right:<12}{meaning}{cited}"), style="dim")


def _tally(days: Sequence[Verdict | Ruling]) -> str:
    counts = Counter(day.verdict for day in days)
    if len(days) == 1 or not counts["met"] + counts["failed"]:
        return days[0].verdict.replace("_", " ") if days else "none"
    return ", ".join(f"{counts[name]:,} {name}" for name in ("met", "failed") if counts[name])


def _rights(days: Sequence[Verdict], story: Story) -> str:
    if len(days) > 1:
        counts = {
            "cap": sum(day.date in story.sell_caps for day in days),
            "skip": sum(len(day.skipped) for day in days),
            "step down": sum(len(day.released) for day in days),
        }
        return ", ".join(f"{right} x{count}" for right, count in counts.items() if count)
    day = days[0]
    used = [f"cap {story.sell_caps[day.date]}"] if day.date in story.sell_caps else []
    used += ["skip day"] * bool(day.skipped) + ["step down"] * bool(day.released)
    return ", ".join(used)


def _print_trading(out: Console, world: World, verdicts: Sequence[Verdict]) -> None:
    markets = list(world.exchange.markets.values())
    bought, sold = sum(v.bought for v in verdicts), sum(v.sold for v in verdicts)
    text = f"{_counted(world.exchange.trade_count, 'trade')}: bought {bought:,}, sold {sold:,}"
    if not world.exchange.trade_count:
        declined = sum(verdict.declined for verdict in verdicts)
        why = f"; {_counted(declined, 'counter order')} declined" * bool(declined)
        if not declined and any(verdict.verdict == "met" for verdict in verdicts):
            why = "; a tighter [quoting] spread_percent is hit more often"
        _line(out, "Trading", f"no trades{why}")
        return
    if len(markets) == 1:
        began = markets[0].position - bought + sold
        text += f"; position {began:,} to {markets[0].position:,}"
    _line(out, "Trading", text)
    profit = sum((market.profit for market in markets), Decimal(0))
    currency = world.config.programme.currency
    _line(out, "Profit", f"{profit:+,.2f} {currency} at the closing price, before fees")


def _print_verdicts(
    out: Console, world: World, verdicts: Sequence[Verdict], rulings: Sequence[Ruling]
) -> None:
    def styled(days: Sequence[Verdict | Ruling]) -> Text:
        worst = next((v for v in ("failed", "met") if any(d.verdict == v for d in days)), "no_duty")
        return Text(_tally(days), verdict_text(worst).style)

    _line(out, "Verdict", "mmbot: ", styled(verdicts), "    the exchange: ", styled(rulings))
    ours = {(verdict.date, verdict.instrument): verdict for verdict in verdicts}
    troubles = []
    for ruling in rulings:
        verdict = ours.get((ruling.date, ruling.instrument))
        where = f"{ruling.date} {ruling.instrument}"
        if verdict is None or verdict.verdict != ruling.verdict:
            troubles.append(f"{where}: the two judges disagree")
        elif verdict.breaches:
            troubles.append(f"{where}: {breach_text(verdict.breaches[0], world.config.zone)}")
    for trouble in troubles[:_MOST_NAMED]:
        _line(out, "", Text(trouble, "red"))
