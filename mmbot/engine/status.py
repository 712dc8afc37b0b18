"""How the desk stands, for `mmbot status`, the dashboard and MQTT. Times are the exchange's."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.clock import Now
from mmbot.compliance import records
from mmbot.compliance.day import Day
from mmbot.compliance.outlook import SLACK_WARNING, deadline, presence_outlook
from mmbot.compliance.verdict import SkipDays
from mmbot.config.desk_file import Config
from mmbot.engine import succession
from mmbot.engine.bond_status import BondStatus, DeskDv01, bond_status, desk_dv01
from mmbot.engine.link_on_record import why_link_is_down
from mmbot.engine.recovery import recover
from mmbot.journal.reader import Reader
from mmbot.journal.roles import Roles, daemon_name
from mmbot.journal.trusted import Trusted
from mmbot.journal.vitals import has_stalled
from mmbot.market import BUY, KOPECK, SELL, Side
from mmbot.risk.halts import WHOLE_DESK
from mmbot.rules.size import Requirement
from mmbot.rules.spans import NEVER, Span
from mmbot.rules.spread import spread_percent
from mmbot.trading.conditions import Conditions
from mmbot.trading.desk import Desk
from mmbot.trading.post import Post
from mmbot.words import Phrase

# The most troubled first.
State = Literal[
    "breach", "halted", "at_risk", "window", "not_observed", "quoting", "resting", "off_duty"
]


class SideStatus(Struct):
    required: Requirement
    resting: int
    levels: list[tuple[Decimal, int]]  # as the exchange has confirmed them, best first


class PresenceStatus(Struct):
    seconds: int
    needed_seconds: int
    slack_seconds: int  # below zero once the time is out of reach
    volume: int
    sufficient_volume: int
    met: bool


class InstrumentStatus(Struct, kw_only=True, dict=True):
    symbol: str
    name: str
    programme: str
    state: State
    note: str  # why it is not quoting, where it should be
    bought: int
    sold: int
    position: int
    profit: Decimal | None  # of today's trades, at the reference price
    reference_price: Decimal | None
    buy: SideStatus
    sell: SideStatus
    spread_percent: Decimal | None
    max_spread_percent: Decimal
    breach_at: datetime | None  # or when the day is lost, unless something is mended
    breaches: int
    skip_days_left: SkipDays | None
    presence: PresenceStatus | None
    counter_orders: int
    declined: int
    unobserved: list[Span] = []  # of today's duty, under `monitor`
    bond: BondStatus | None = None

    def __post_init__(self) -> None:
        """Fields are plain English, for JSON; the phrase is kept beside them."""
        self.said_note, self.note = self.note, str(self.note)


class DeskStatus(Struct, kw_only=True, dict=True):
    time: datetime
    date: date
    member: str
    running: bool
    link_trouble: str  # empty while the link is up
    halt: str  # of the whole desk
    instruments: list[InstrumentStatus]
    watching: str = ""  # under `monitor`: drop_copy, or the log that it follows
    roles: Roles | None = None  # with a shared journal
    role: str = ""  # of this state folder's daemon: leader or standby
    dv01: DeskDv01 | None = None

    def __post_init__(self) -> None:
        self.said_trouble, self.link_trouble = self.link_trouble, str(self.link_trouble)
        self.said_halt, self.halt = self.halt, str(self.halt)


def desk_status(
    config: Config, desk: Desk, now: Now, link_trouble: str, running: bool
) -> DeskStatus:
    statuses = [instrument_status(post, desk.conditions, now.utc) for post in desk.listed.values()]
    return DeskStatus(
        time=now.utc.astimezone(config.zone),
        date=desk.day,
        member=config.settings.desk.member,
        running=running,
        link_trouble=link_trouble,
        halt=desk.conditions.halts.why(WHOLE_DESK),
        instruments=statuses,
        dv01=desk_dv01({s.symbol: s.bond for s in statuses}, desk.gate.risk.max_dv01),
    )


def status_from_journal(config: Config, reader: Reader, utc: datetime) -> DeskStatus:
    """With no daemon at work, orders count as gone from when it last heard of them."""
    trusted = Trusted(reader, utc)
    now = Now(max(utc, trusted.last_alive or utc), 0)
    today = now.utc.astimezone(config.zone).date()
    found = recover(config, reader, today, lambda _: 0, lambda _: None, trusted=trusted)
    desk, running = found.desk, reader.daemon_is_running
    unattended = not running or has_stalled(reader)
    if found.watched and unattended:
        succession.lose_sight(found)
    elif found.last_alive and unattended:
        desk.lose_sight(found.last_heard or found.last_alive, now)
    if today > desk.day:
        desk.move_on(today, now)
    for post in desk.posts.values():
        post.monitor.review(now.utc, 0)
    trouble = (
        why_link_is_down(config, reader, now.utc) if running else Phrase("trouble.not_running")
    )
    status = desk_status(config, desk, now, trouble, running)
    status.watching = found.watched
    if roles := reader.source.roles():
        status.roles, status.role = roles, roles.role_of(daemon_name(config.state_dir))
    return status


def instrument_status(post: Post, conditions: Conditions, now: datetime) -> InstrumentStatus:
    day, price = post.monitor.day, post.reference.price
    prices, due = day.quoted_prices(), deadline(day, now)
    halted = conditions.halts.why(WHOLE_DESK, post.symbol)
    presence = _presence(day, now) if day.terms.presence_minutes and day.duty.hours else None
    said, zone = post.monitor.watch.said.values(), day.mandate.schedule.zone
    return InstrumentStatus(
        symbol=post.symbol,
        name=day.mandate.name,
        programme=day.mandate.programme,
        state=_state(day, now, due, presence, bool(halted)),
        note=halted or _hindrance(post) or _unseen(day, now),
        bought=day.tally.traded[BUY],
        sold=day.tally.traded[SELL],
        position=day.tally.holding,
        profit=day.tally.profit(price).quantize(KOPECK) if price else None,
        reference_price=price,
        buy=_side(day, BUY),
        sell=_side(day, SELL),
        spread_percent=round(spread_percent(*prices), 4) if prices else None,
        max_spread_percent=day.terms.max_spread_percent,
        breach_at=due.astimezone(zone) if due != NEVER else None,
        breaches=sum(isinstance(notice, records.BreachBegan) for notice in said),
        skip_days_left=post.monitor.watch.skip_days_left() if day.terms.has_skip_days else None,
        presence=presence,
        counter_orders=len(day.counters),
        declined=day.declined,
        unobserved=[(a.astimezone(zone), b.astimezone(zone)) for a, b in day.sight.unobserved(now)],
        bond=bond_status(post),
    )


def _hindrance(post: Post) -> str:
    for side, refusal in post.guard.refusals.items():
        reason = Phrase(f"limit_name.{refusal.reason}")
        return Phrase("trouble.gate_refuses", side=Phrase(f"to_side.{side}"), reason=reason)
    if post.obstacle:
        return post.why_obstructed()
    return post.pricing.why_waits(post.monitor.day.tally.settles_on) if post.pricing.waits else ""


def _unseen(day: Day, now: datetime) -> str:
    sight = day.sight
    if not (sight.gaps and day.duty.covers(now)):
        return ""
    if sight.blind:
        return Phrase("watch.blind")
    return Phrase("watch.side_unseen") if any(now < x.end for x in sight.lapses) else ""


def _side(day: Day, side: Side) -> SideStatus:
    ladder = day.book.sides[side]
    return SideStatus(day.required[side], ladder.total, ladder.levels())


def _presence(day: Day, now: datetime) -> PresenceStatus:
    outlook = presence_outlook(day, now)
    return PresenceStatus(
        int(outlook.present.total_seconds()),
        0 if outlook.met else int(outlook.needed.total_seconds()),
        int(outlook.slack.total_seconds() // 1),
        day.tally.volume,
        day.terms.sufficient_volume,
        outlook.met,
    )


def _state(
    day: Day, now: datetime, due: datetime, presence: PresenceStatus | None, halted: bool
) -> State:
    on_duty = day.duty.covers(now)
    if on_duty and not presence and due <= now:
        return "breach"
    if halted:
        return "halted"
    if not on_duty:
        return "off_duty"
    if _unseen(day, now) and (not presence.met if presence else due == NEVER):
        return "not_observed"
    if presence and not presence.met and not day.presence.running:
        return "at_risk" if presence.slack_seconds < SLACK_WARNING.total_seconds() else "window"
    if not presence and due != NEVER:
        return "window"
    return "quoting" if day.book.orders else "resting"
