"""The desk's status as lines on a terminal, trouble first."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from textwrap import wrap
from typing import get_args

from rich.console import Console

from mmbot.cli.language import say, worded
from mmbot.cli.shared import voice
from mmbot.cli.tables import print_table
from mmbot.daemon.day_off import DayOff
from mmbot.engine.bond_status import BondStatus, DeskDv01
from mmbot.engine.status import DeskStatus, InstrumentStatus, State
from mmbot.files.text import first_few, one_line
from mmbot.journal.roles import MOST_KEYS_NAMED, Roles
from mmbot.reports.sentences import requirement_text
from mmbot.rules.spans import NEVER
from mmbot.words import Phrase, capital

STATES = get_args(State)
WORDS = {state: Phrase(f"desk_state.{state}") for state in STATES[:5]}  # those that are trouble
MOST_IN_FULL = 3
WIDE_ENOUGH_FOR_ALL = 92  # in a narrower terminal, yields take the place of today's trades


def print_status(
    out: Console, desk: DeskStatus, warnings: list[str], idle: DayOff | None = None
) -> None:
    title = say("status.title", member=desk.member or Phrase("terminal.the_desk"), at=desk.time)
    out.print(one_line(title), style="bold")
    if not desk.running:
        out.print(f"{worded(desk.said_trouble)}.", style="yellow")
    elif desk.link_trouble:
        out.print(one_line(say("status.link_down", why=desk.said_trouble)), style="red")
    else:
        out.print(say("status.link_up"), style="green")
    if desk.watching:
        out.print(one_line(say("watch.watching", source=desk.watching)))
    for line, style in _roles(desk.role, desk.roles) if desk.roles else ():
        out.print(one_line(line), style=style)
    if desk.halt:
        out.print(one_line(say("status.halted", why=desk.said_halt)), style="red")
    for warning in warnings[:MOST_IN_FULL]:
        out.print(one_line(warning), style="yellow")
    if (more := len(warnings) - MOST_IN_FULL) > 0:
        out.print(say("status.more_warnings", count=more), style="yellow")
    for line in _day_off(idle) if idle else ():
        out.print(one_line(line))
    if desk.dv01:
        out.print(one_line(_dv01(desk.dv01)))
    statuses = sorted(desk.instruments, key=_urgency)
    if len(statuses) > MOST_IN_FULL:
        _print_many(out, desk, statuses)
        return
    for status in statuses:
        title = " ".join(filter(None, (status.symbol, status.name, f"({status.programme}):")))
        out.print(f"\n{one_line(title)} {_word(status.state)}", style="bold")
        for label, text in _held(status) if idle else _details(status, desk.time):
            lines = wrap(one_line(worded(text)), max(20, out.width - 13))
            heading = label and say(f"status_row.{label}")
            out.print(f"  {heading:<11}" + f"\n{'':13}".join(lines))


def _dv01(dv01: DeskDv01) -> str:
    limit = say("bond_status.limit", limit=dv01.limit) if dv01.limit else ""
    unknown = say("bond_status.left_out", symbols=first_few(dv01.left_out, MOST_IN_FULL))
    return say("bond_status.desk", net=dv01.net, limit=limit) + unknown * bool(dv01.left_out)


def _yields(bond: BondStatus | None, unit: str = "") -> tuple[str, ...]:
    """Of the bid and the offer, if either has one."""
    both = (bond.bid_yield, bond.offer_yield) if bond else ()
    shown = ("-" if percent is None else voice().number(percent, 2) + unit for percent in both)
    return tuple(shown) if any(percent is not None for percent in both) else ()


def _day_off(idle: DayOff) -> Iterator[str]:
    yield say("day_off.today")
    if last := idle.last_verdict:
        symbols = defaultdict(list)
        for symbol, verdict in last.verdicts.items():
            symbols[verdict].append(symbol)
        verdicts = [
            Phrase("day_off.some", verdict=Phrase(f"verdict.{verdict}"), names=first_few(some, 2))
            for verdict, some in sorted(symbols.items())
        ]
        yield say("day_off.last", day=last.date, verdicts=verdicts)
    if at := idle.next_duty:
        yield say("day_off.next", day=at.date(), time=f"{at:%H:%M}")
    else:
        yield say("day_off.no_next")


def _held(status: InstrumentStatus) -> Iterator[tuple[str, str]]:
    """With no duty, sizes and spreads would only mislead; an order that rests is news."""
    resting = status.buy.levels or status.sell.levels
    shown = ("why", "position", "skip_days", *(("bid", "offer") if resting else ()))
    return (row for row in _details(status, NEVER) if row[0] in shown)


def _roles(role: str, roles: Roles) -> Iterator[tuple[str, str]]:
    if role:
        yield say(f"standby.is_{role}"), ""
    if not roles.leader:
        yield say("standby.no_leader"), "red"
    elif role != "leader":
        yield say("standby.led_by", name=roles.leader), ""
    if not roles.standbys:
        yield say("standby.no_standby"), "yellow"
    elif role != "standby":
        yield say("standby.standbys", names=[standby.name for standby in roles.standbys]), ""
    for standby in roles.standbys:
        if standby.differences:
            keys = first_few(standby.differences, MOST_KEYS_NAMED)
            yield say("standby.other_file", name=standby.name, keys=keys), "yellow"


def _urgency(status: InstrumentStatus) -> tuple[int, datetime]:
    return STATES.index(status.state), _deadline(status) or NEVER


def _deadline(status: InstrumentStatus) -> datetime | None:
    """Of an instrument in trouble."""
    return status.breach_at if status.state in WORDS else None


def _details(status: InstrumentStatus, now: datetime) -> Iterator[tuple[str, str]]:
    if status.note:
        yield "why", status.said_note
    if due := _due(status, now):
        yield "deadline", due
    for label, side in (("bid", status.buy), ("offer", status.sell)):
        levels = (say("status.level", size=size, price=price) for price, size in side.levels)
        yield label, ", ".join(levels) or say("status.none")
        yield "", requirement_text(side.required, voice())
    if yields := _yields(status.bond, "%"):
        yield "yields", say("bond_status.yields", bid=yields[0], offer=yields[1])
    yield "spread", _spread(status)
    if presence := status.presence:
        volume = say("status.volume", volume=presence.volume, enough=presence.sufficient_volume)
        yield "presence", f"{_presence(status)}; {volume}"
    profit = "" if status.profit is None else say("status.profit", profit=status.profit)
    yield "today", say("terminal.traded", bought=status.bought, sold=status.sold) + profit
    dv01 = status.bond and status.bond.dv01
    yield "position", worded(status.position) + (say("bond_status.dv01", dv01=dv01) if dv01 else "")
    if status.unobserved:
        spans = [say("terminal.span", start=start, end=end) for start, end in status.unobserved]
        yield "unseen", say("watch.unseen_today", spans=first_few(spans, MOST_IN_FULL))
    if status.breaches:
        yield "breaches", say("status.breaches", count=status.breaches)
    if left := status.skip_days_left:
        flat = say("status.skip_flat", count=left.zero_position) * bool(left.zero_position)
        yield "skip_days", say("status.skip_days", buy=left.buy, sell=left.sell) + flat
    if count := status.counter_orders:
        yield "counters", say("status.counters", count=count, declined=status.declined)


def _print_many(out: Console, desk: DeskStatus, statuses: list[InstrumentStatus]) -> None:
    counts = Counter(status.state for status in statuses)
    counted = [say("trouble.how_many", count=n, what=_word(state)) for state, n in counts.items()]
    out.print(say("status.instruments", count=len(statuses), states=counted))
    remarks = defaultdict(list)
    for status in statuses:
        if status.note not in ("", desk.halt):
            remarks[worded(status.said_note)].append(status.symbol)
        elif status.unobserved:
            remarks[say("watch.partly_unseen")].append(status.symbol)
    if pressed := sorted(filter(_deadline, statuses), key=lambda status: status.breach_at or NEVER):
        more = say("status.more_follow", count=len(pressed) - 1) * (len(pressed) > 1)
        first = f"{pressed[0].symbol}: {_due(pressed[0], desk.time)}{more}."
        out.print(one_line(first), style="yellow")
    for remark, symbols in remarks.items():
        out.print(one_line(f"{capital(remark)}: {worded(first_few(symbols, 2))}."), style="yellow")
    out.print()
    by_presence = any(status.presence for status in statuses)
    header = say("status.columns").split("|")
    by_yield = any(_yields(status.bond) for status in statuses)
    with_trades = not by_yield or out.width >= WIDE_ENOUGH_FOR_ALL
    header[4:6] = [say("bond_status.column")] * by_yield + header[4:6] * with_trades
    rows = (
        (
            status.symbol,
            _word(status.state),
            *(side.levels[0][0] if side.levels else None for side in (status.buy, status.sell)),
            *["/".join(_yields(status.bond))] * by_yield,
            *(status.bought, status.sold) * with_trades,
            status.position,
            _presence(status) if by_presence else status.breaches,
        )
        for status in statuses
    )
    print_table(out, (*header, say("status.present" if by_presence else "status.breached")), rows)


def _word(state: str) -> str:
    return say(f"desk_state.{state}")


def _spread(status: InstrumentStatus) -> str:
    if not (status.buy.required.size and status.sell.required.size):
        return say("status.spread_not_judged")
    spread = status.spread_percent
    shown = say("status.none") if spread is None else f"{worded(spread.normalize())}%"
    return say("status.spread", spread=shown, limit=status.max_spread_percent)


def _presence(status: InstrumentStatus) -> str:
    if not (presence := status.presence):
        return ""
    needed_minutes = round((presence.seconds + presence.needed_seconds) / 60)
    if presence.met:
        return say("verdict.met")
    return say("status.minutes", present=presence.seconds // 60, needed=needed_minutes)


def _due(status: InstrumentStatus, now: datetime) -> str:
    if not (at := status.breach_at):
        return ""
    if status.presence:
        return say("status.day_lost_at", at=f"{at:%H:%M}")
    if at <= now:
        return say("status.in_breach", at=at)
    left = say("status.left", left=at - now) * (status.state in WORDS)
    return say("status.breach_at", at=at, left=left)
