"""From a day's lapses to its verdict, and to what the next day inherits."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, get_args

from msgspec import structs

from mmbot.compliance import skip_days
from mmbot.compliance.day import Day
from mmbot.compliance.lapses import Lapse, Track
from mmbot.compliance.verdict import Breach, Budget, Opening, SkipDays, Unknown, Verdict
from mmbot.market import BUY, SELL, SIDES, Side
from mmbot.rules.calendar import DAY
from mmbot.rules.readings import READINGS, Reading
from mmbot.rules.spans import NEVER, within


class _Outcome(NamedTuple):
    breaches: tuple[Breach, ...]
    cleared: tuple[Breach, ...]
    charged: dict[Side, Budget]
    used: SkipDays


def verdict(day: Day, until: datetime = NEVER) -> Verdict:
    """As of `until`, which is no earlier than the day's last fact."""
    day = day.in_hindsight()
    tally, hours = day.tally, day.duty.hours
    plain = Verdict(
        date=day.date,
        instrument=day.mandate.symbol,
        verdict="no_duty",
        complete=not hours or until >= hours[-1][1],
        released=tuple(side for side in SIDES if side in tally.releases),
        skip_days_left=day.skip_days_left,
        bought=tally.traded[BUY],
        sold=tally.traded[SELL],
        position=tally.holding,
        turnover=tally.value[BUY] + tally.value[SELL],
        counter_orders=len(day.counters),
        declined=day.declined,
        unobserved=day.sight.unobserved(until),
    )
    if not within(day.duty.spans, day.starts, until):
        return structs.replace(plain, exemption=_exemption(day))
    if day.terms.presence_minutes:
        return _by_presence(day, until, plain)
    return _as_far_as_seen(day, _by_breaches(day, until, plain))


def next_opening(day: Day) -> Opening:
    day = day.in_hindsight()
    tomorrow = day.date + DAY
    used: dict[str, SkipDays] = {}
    unsure = SkipDays()
    if tomorrow.month == day.date.month and day.terms.has_skip_days:
        used = {reading: _outcome(day, NEVER, reading).used for reading in READINGS}
        used[""] = _outcome(day, NEVER, None).used
        unsure = _skip_days_unsure(day)
    elif tomorrow.month == day.date.month:
        used = day.opening.skip_days_used  # a day under other terms renews nothing
    opening = Opening(
        day=tomorrow,
        holding=day.tally.holding - day.tally.deliveries_due,
        spent=day.tally.spent,
        settlements=day.tally.settlements(tomorrow),
        skip_days_used=used,
        declared=tuple(sorted(day.declared_later)),
        suspended=day.duty.is_suspended(market=False),
        outage=day.duty.in_outage,
        restored=day.duty.restored,
        unobserved=day.sight.blind,
        position_unsure=day.sight.position_unsure,
        skip_days_unsure=unsure,
    )
    return opening if day.revision > 1 else _by_first_revision(opening, day)


def _by_first_revision(opening: Opening, day: Day) -> Opening:
    ends = (end for _, end in day.duty.excused if day.ends < end < NEVER)
    return structs.replace(
        opening,
        holding=day.tally.holding,
        skip_days_used=opening.skip_days_used if day.terms.has_skip_days else {},
        restored=None,
        excused_until=max(ends, default=None),
    )


def presence_met(day: Day, presence: timedelta) -> bool:
    terms = day.terms
    enough_volume = 0 < terms.sufficient_volume <= day.tally.volume
    return enough_volume or presence >= timedelta(minutes=terms.presence_minutes)


def reward_if_met(day: Day) -> Decimal:
    terms = day.terms
    return terms.reward_per_day + terms.reward_rate * day.tally.passive_value * terms.reward_factor


def _exemption(day: Day) -> str:
    if not day.duty.hours:
        if not day.mandate.schedule.is_trading_day(day.date):
            return "closed"
        return day.mandate.exemption(day.date) or "outside_hours"
    if not day.duty.trading:
        return "suspended"
    return "not_yet_open" if day.duty.spans else "technical_failure"


def _by_presence(day: Day, until: datetime, plain: Verdict) -> Verdict:
    tally = day.tally
    presence = day.presence.until(until)
    met = presence_met(day, presence)
    lenient = met and not presence_met(day, day.outermost_presence.until(until))
    return structs.replace(
        plain,
        verdict="met" if met else "not_observed" if plain.unobserved else "failed",
        relies_on=("spread_at_depth",) if lenient else (),
        presence_seconds=presence // timedelta(seconds=1),
        volume=tally.volume,
        passive_value=tally.passive_value,
        reward=reward_if_met(day) if met else Decimal(0),
    )


def _by_breaches(day: Day, until: datetime, plain: Verdict) -> Verdict:
    outcome = _outcome(day, until, None)
    strict = frozenset.intersection(*(stint.mandate.strict for stint in day.duty.stints))
    lenient = [] if outcome.breaches else [r for r in READINGS if r not in strict]
    return structs.replace(
        plain,
        verdict="failed" if outcome.breaches else "met",
        skipped=tuple(outcome.charged),
        breaches=outcome.breaches,
        cleared=outcome.cleared,
        charged=tuple(outcome.charged.values()),
        skip_days_left=skip_days.days_left(day.terms, outcome.used),
        relies_on=tuple(r for r in lenient if _outcome(day, until, r).breaches),
    )


def _as_far_as_seen(day: Day, judged: Verdict) -> Verdict:
    """A breach that was seen stands. Without one, nothing unseen must be able to fail the day."""
    if judged.verdict != "met":
        return judged
    opening, unknown = day.opening, list[Unknown]()
    if any(
        getattr(day.skip_days_left, budget) <= getattr(opening.skip_days_unsure, budget)
        for budget in judged.charged
    ):
        unknown.append("skip_days")
    flat_by_hearsay = opening.position_unsure and "zero_position" in judged.charged
    if day.sight.leaned_on_position or flat_by_hearsay:
        unknown.append("position")
    if not (unknown or judged.unobserved):
        return judged
    return structs.replace(judged, verdict="not_observed", depends_on=tuple(unknown), relies_on=())


def _skip_days_unsure(day: Day) -> SkipDays:
    """A day that we could not judge may have taken one from any budget that we did not charge."""
    unsure = day.opening.skip_days_unsure
    if not (day.sight.gaps or day.opening.position_unsure):
        return unsure
    judged = verdict(day)
    if not (judged.unobserved or "position" in judged.depends_on):
        return unsure
    return skip_days.charge(unsure, [b for b in get_args(Budget) if b not in judged.charged])


def _outcome(day: Day, until: datetime, also_strict: Reading | None) -> _Outcome:
    """The day as the desk reads the rules, or with one more reading made strict."""
    strict = day.mandate.strict | {also_strict} if also_strict else day.mandate.strict
    found = _joined(
        [
            breach
            for lapse in _lapses(day, also_strict)
            for breach in day.breaches(lapse, until, also_strict)
        ]
    )
    used = day.opening.skip_days_used.get(also_strict or "", SkipDays())
    left = skip_days.days_left(day.terms, used)
    on_duty = bool(within(day.duty.spans, day.starts, until))
    charged: dict[Side, Budget] = {}
    for side in SIDES:
        budget = skip_days.budget_for(side, left, day.tally.flat_all_day)
        declared = on_duty and day.required[side].basis == "skip_day"
        needed = declared or any(breach.fault == side for breach in found)
        allowed = "skip_day_afterwards" not in strict or day.skipped_whole(side)
        if needed and allowed and budget:
            charged[side] = budget
        elif declared:
            # Only a stricter reading gets here: it sees no skip day, so an unquoted side.
            end = day.duty.spans[-1][1]
            found.append(Breach(side, day.declared[side], end, "", "withdrawal", day.starts))
    return _Outcome(
        tuple(breach for breach in found if breach.fault not in charged),
        tuple(breach for breach in found if breach.fault in charged),
        charged,
        skip_days.charge(used, charged.values()),
    )


def _lapses(day: Day, also_strict: Reading | None) -> list[Lapse]:
    tracks: tuple[Track, ...] = ("buy", "sell", "spread")
    if also_strict == "spread_at_depth":
        tracks = ("buy", "sell", "outermost_spread")
    elif also_strict == "reductions_add_up" and day.terms.sell_capped_by_position:
        tracks = ("buy", "strict_sell", "strict_spread")
    return [*(lapse for track in tracks for lapse in day.lapses[track]), *day.counters.values()]


def _joined(breaches: list[Breach]) -> list[Breach]:
    """In time order. A fault mended and broken again in the same instant is one breach."""
    joined: list[Breach] = []
    for breach in breaches:
        last = joined[-1] if joined else None
        if last and last.end == breach.start and last.fault == breach.fault != "counter":
            joined[-1] = structs.replace(last, end=breach.end)
        else:
            joined.append(breach)
    return sorted(joined, key=lambda breach: breach.start)
