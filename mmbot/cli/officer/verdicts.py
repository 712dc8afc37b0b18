"""Verdicts as JSON and as lines on a terminal."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from rich.console import Console
from rich.text import Text

from mmbot.compliance.reward import PeriodReward, period_rewards
from mmbot.compliance.verdict import FAULTS, Breach, Verdict
from mmbot.config.desk_file import Config
from mmbot.rules.readings import READINGS

STYLES = {"met": "green", "failed": "bold red", "no_duty": "dim"}
MOST_BREACHES_SHOWN = 10


def rewards(config: Config, verdicts: Sequence[Verdict]) -> list[PeriodReward]:
    return period_rewards([verdicts], config.mandates, config.reporting_period)


def verdicts_json(config: Config, verdicts: Sequence[Verdict]) -> dict[str, Any]:
    days = msgspec.to_builtins(verdicts, builtin_types=[datetime])
    for day in days:
        for breach in (*day["breaches"], *day["cleared"]):
            for key in ("start", "end", "since"):
                breach[key] = breach[key].astimezone(config.zone).isoformat()
    months = rewards(config, verdicts)
    return {"days": days, "months": months} if months else {"days": days}


def exit_status(verdicts: Sequence[Verdict]) -> int:
    return int(any(verdict.verdict == "failed" for verdict in verdicts))


def verdict_text(verdict: str) -> Text:
    return Text(verdict.replace("_", " "), STYLES[verdict])


def remarks(config: Config, verdict: Verdict) -> str:
    terms = config.instruments[verdict.instrument].mandate.terms_on(verdict.date)
    said = [verdict.exemption.replace("_", " ")] if verdict.exemption else []
    if terms.presence_minutes and verdict.verdict != "no_duty":
        minutes, seconds = divmod(verdict.presence_seconds, 60)
        said.append(f"present {minutes}:{seconds:02} of {terms.presence_minutes} min")
        said.append(f"volume {verdict.volume:,}")
    if verdict.released:
        said.append(f"released: {', '.join(verdict.released)}")
    if verdict.skipped:
        said.append(f"skip day: {', '.join(verdict.skipped)}")
    if verdict.counter_orders:
        said.append(f"{verdict.declined} of {verdict.counter_orders} counter orders declined")
    if not verdict.complete:
        said.append("so far")
    return "; ".join(said)


def breach_text(breach: Breach, zone: ZoneInfo) -> str:
    start, end = (f"{at.astimezone(zone):%H:%M:%S}" for at in (breach.start, breach.end))
    clause = f" (clause {breach.clause})" if breach.clause else ""
    return f"{start} to {end}  {FAULTS[breach.fault]}{clause}"


def print_verdicts(out: Console, config: Config, verdicts: Sequence[Verdict]) -> None:
    width = max((len(verdict.instrument) for verdict in verdicts), default=0)
    for verdict in verdicts:
        outcome = verdict_text(verdict.verdict)
        outcome.pad_right(len("no duty") - len(outcome))
        start = f"{verdict.date}  {verdict.instrument:<{width}}  "
        out.print(Text.assemble(start, outcome, "  ", remarks(config, verdict)))
        for breach in verdict.breaches[:MOST_BREACHES_SHOWN]:
            out.print(f"    {breach_text(breach, config.zone)}", style="red")
        if (more := len(verdict.breaches) - MOST_BREACHES_SHOWN) > 0:
            out.print(f"    and {more:,} more, which --json lists", style="red")
    counts: Counter[str] = Counter(verdict.verdict for verdict in verdicts)
    totals = (f"{counts[name]} {name.replace('_', ' ')}" for name in STYLES if counts[name])
    out.print("\n" + (", ".join(totals) or "No trading day to judge") + ".")
    print_reliance(out, verdicts)
    print_rewards(out, config, verdicts)


def print_reliance(out: Console, verdicts: Sequence[Verdict]) -> None:
    relied = Counter(reading for verdict in verdicts for reading in verdict.relies_on)
    for reading, count in relied.items():
        days = "1 day relies" if count == 1 else f"{count} days rely"
        out.print(f"{days} on our reading: {READINGS[reading]}.", style="dim")


def print_rewards(out: Console, config: Config, verdicts: Sequence[Verdict]) -> None:
    for period in rewards(config, verdicts):
        capped = f", capped from {period.before_cap:,}" if period.reward < period.before_cap else ""
        out.print(
            f"Reward for {period.month}: {period.reward:,} {config.programme.currency}{capped} "
            f"({period.met_days} of {period.bound_days} days met, {period.needed_days} needed)"
        )
