"""Verdicts as JSON and as lines on a terminal."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from rich.console import Console
from rich.text import Text

from mmbot.cli.language import say, worded
from mmbot.compliance.reward import PeriodReward, period_rewards
from mmbot.compliance.verdict import Breach, Verdict
from mmbot.config.desk_file import Config
from mmbot.words import Phrase

STYLES = {"met": "green", "failed": "bold red", "not_observed": "yellow", "no_duty": "dim"}
MOST_BREACHES_SHOWN = 10


def rewards(config: Config, verdicts: Sequence[Verdict]) -> list[PeriodReward]:
    return period_rewards([verdicts], config.mandates, config.reporting_period)


def verdicts_json(config: Config, verdicts: Sequence[Verdict]) -> dict[str, Any]:
    days = msgspec.to_builtins(verdicts, builtin_types=[datetime])
    for day in days:
        for breach in (*day["breaches"], *day["cleared"]):
            for key in ("start", "end", "since"):
                breach[key] = breach[key].astimezone(config.zone).isoformat()
        day["unobserved"] = [
            [at.astimezone(config.zone).isoformat() for at in span] for span in day["unobserved"]
        ]
    months = rewards(config, verdicts)
    return {"days": days, "months": months} if months else {"days": days}


def exit_status(verdicts: Sequence[Verdict]) -> int:
    return int(any(verdict.verdict in ("failed", "not_observed") for verdict in verdicts))


def verdict_text(verdict: str) -> Text:
    return Text(say(f"verdict.{verdict}"), STYLES[verdict])


def counted(count: int, key: str) -> str:
    return say("trouble.how_many", count=count, what=say(key))


def remarks(config: Config, verdict: Verdict) -> str:
    terms = config.instruments[verdict.instrument].mandate.terms_on(verdict.date)
    said = [say(f"exempt.{verdict.exemption}")] if verdict.exemption else []
    if (needed := terms.presence_minutes) and verdict.verdict != "no_duty":
        present = "{}:{:02}".format(*divmod(verdict.presence_seconds, 60))
        said.append(say("judged.presence", present=present, needed=needed, volume=verdict.volume))
    for right, sides in (("released", verdict.released), ("skipped", verdict.skipped)):
        if sides:
            said.append(say(f"outcome.{right}", sides=[Phrase(f"side.{side}") for side in sides]))
    if verdict.counter_orders:
        said.append(say("judged.declined", declined=verdict.declined, count=verdict.counter_orders))
    spans = [_span_text(*span, config.zone) for span in verdict.unobserved[:MOST_BREACHES_SHOWN]]
    said += [say("unobserved.spans", spans=spans)] if spans else []
    said += [say(f"unobserved.{unknown}") for unknown in verdict.depends_on]
    if not verdict.complete:
        said.append(say("judged.so_far"))
    return "; ".join(said)


def _span_text(start: datetime, end: datetime, zone: ZoneInfo) -> str:
    return say("terminal.span", start=start.astimezone(zone), end=end.astimezone(zone))


def breach_text(breach: Breach, zone: ZoneInfo) -> str:
    span = _span_text(breach.start, breach.end, zone)
    return say("judged.breach", span=span, fault=say(f"fault.{breach.fault}"), clause=breach.clause)


def print_verdicts(out: Console, config: Config, verdicts: Sequence[Verdict]) -> None:
    width = max((len(verdict.instrument) for verdict in verdicts), default=0)
    for verdict in verdicts:
        outcome = verdict_text(verdict.verdict)
        outcome.pad_right(len(say("verdict.no_duty")) - len(outcome))
        start = f"{worded(verdict.date)}  {verdict.instrument:<{width}}  "
        out.print(Text.assemble(start, outcome, "  ", remarks(config, verdict)))
        for breach in verdict.breaches[:MOST_BREACHES_SHOWN]:
            out.print(f"    {breach_text(breach, config.zone)}", style="red")
        if (more := len(verdict.breaches) - MOST_BREACHES_SHOWN) > 0:
            out.print(f"    {say('terminal.more_in_json', count=more)}", style="red")
    counts: Counter[str] = Counter(verdict.verdict for verdict in verdicts)
    totals = (counted(counts[name], f"verdict.{name}") for name in STYLES if counts[name])
    out.print("\n" + (", ".join(totals) or say("judged.no_day")) + ".")
    print_reliance(out, verdicts)
    print_rewards(out, config, verdicts)


def print_reliance(out: Console, verdicts: Sequence[Verdict]) -> None:
    relied = Counter(reading for verdict in verdicts for reading in verdict.relies_on)
    for reading, count in relied.items():
        text = say("judged.relies", count=count, reading=say(f"reading.{reading}"))
        out.print(text, style="dim")


def print_rewards(out: Console, config: Config, verdicts: Sequence[Verdict]) -> None:
    for period in rewards(config, verdicts):
        out.print(f"{reward_text(period, config.programme.currency)} ({days_met_text(period)})")


def reward_text(period: PeriodReward, currency: str) -> str:
    text = say("judged.reward", month=period.month, reward=period.reward, currency=currency)
    return text + say("judged.capped", sum=period.before_cap) * (period.reward < period.before_cap)


def days_met_text(period: PeriodReward) -> str:
    return say(
        "judged.days_met", met=period.met_days, bound=period.bound_days, needed=period.needed_days
    )
