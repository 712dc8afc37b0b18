"""Random order logs, judged by the monitor's fold and by the simulator's independent referee."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest
from msgspec import structs

from mmbot.compliance import facts
from mmbot.compliance.assess import assess
from mmbot.config.programme_file import bundled_names, load_programme, programme_path
from mmbot.market import BUY, SIDES
from mmbot.rules.calendar import DAY, Schedule
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms
from mmbot.rules.readings import READINGS
from mmbot.simulator.referee import Entry, Referee

MIXED = "member-written"
PROGRAMMES = {name: load_programme(programme_path(name)) for name in bundled_names()}
SEEDS = range(100)
SYMBOL = "X"
HOUR = 3600
PERIODS = (
    ((10 * HOUR, 13 * HOUR), (14 * HOUR, 16 * HOUR)),
    ((10 * HOUR, 13 * HOUR), (13 * HOUR + 120, 16 * HOUR)),  # a window outlasts the break
    ((19 * HOUR + 300, 24 * HOUR - 600),),
    ((0, 24 * HOUR),),
)
# Before a working Saturday and a month's end; before the new year; at a month's start.
FIRST_DAYS = (date(2026, 4, 17), date(2026, 12, 21), date(2026, 6, 1))
INTERRUPTIONS = {
    "suspend": facts.Suspended,
    "resume": facts.Resumed,
    "outage": facts.OutageBegan,
    "restored": facts.OutageEnded,
}


def mixed_terms(rng):
    def coin():
        return rng.random() < 0.5

    return Terms(
        min_size=rng.choice((1, 4, 10)),
        max_spread_percent=Decimal(rng.choice(("0.5", "2", "5"))),
        settlement_days=rng.choice((0, 1, 3)),
        requote_window_seconds=rng.choice((0, 60, 1200)),
        window_after=tuple(t for t in ("withdrawal", "full_fill", "partial_fill") if coin()),
        step_down=rng.choice(("none", "gross", "net")),
        step_down_volume=rng.choice((2, 4, 15)),
        size_falls_with_volume=coin(),
        sell_capped_by_position=coin(),
        skip_days_buy=rng.randrange(3),
        skip_days_sell=rng.randrange(3),
        skip_days_zero_position=rng.randrange(3),
        issuer_no_trade_days=coin(),
        technical_failure_excused=coin(),
        technical_failure_grace_seconds=rng.choice((0, 300, 20 * HOUR)),
        counter_answer_seconds=rng.choice((0, 0, 10)),
    )


def random_mandate(rng, name, days):
    if name == MIXED:
        terms = (date.min, mixed_terms(rng)), (rng.choice(days) + DAY, mixed_terms(rng))
    else:
        programme = PROGRAMMES[name]
        terms = programme.terms_for(rng.choice([*programme.listings] or [SYMBOL]))
    return Mandate(
        symbol=SYMBOL,
        programme=name,
        terms=terms,
        schedule=Schedule(
            country=PROGRAMMES[name].country if name in PROGRAMMES else "BY",
            timezone="Europe/Minsk",
            periods=rng.choice(PERIODS),
            start_tolerance_seconds=rng.choice((0, 5, 5)),
        ),
        position=rng.choice((0, 0, 1, 3, 5, 1000)),
        maturity=rng.choice(days) if rng.random() < 0.1 else None,
        no_trade_days=frozenset(day for day in days if rng.random() < 0.05),
        skip_days=frozenset((day, side) for day in days for side in SIDES if rng.random() < 0.05),
        strict=frozenset(reading for reading in READINGS if rng.random() < 0.1),
    )


class Log:
    """The same events in the monitor's words and in the referee's."""

    def __init__(self, rng, mandate):
        self.rng, self.mandate = rng, mandate
        self.facts, self.entries = [], []

    def write_day(self, day):
        rng, schedule = self.rng, self.mandate.schedule
        self.terms = terms = self.mandate.terms_on(day)
        self.orders, self.trades, self.counters = {}, {}, []
        self.at = schedule.hours(day)[0][0] + timedelta(seconds=rng.choice((0, 0, 1, 5, 6)))
        acts = [self.mend] * 5 + [self.fill] * 4 + [self.place, self.amend, self.cancel] * 2
        acts += [self.correct, self.interrupt] + [self.counter] * bool(terms.counter_answer_seconds)
        if rng.random() < 0.9:
            self.mend()
        for _ in range(rng.choice((0, 2, 6, 25))):
            self.at = self.next_moment(day)
            if self.at >= schedule.moment(day + DAY):
                return
            rng.choice(acts)()

    def next_moment(self, day):
        """Often the same instant, and often on or just beside a deadline or a period's edge."""
        rng, terms, schedule = self.rng, self.terms, self.mandate.schedule
        waits = (
            schedule.start_tolerance_seconds,
            terms.requote_window_seconds,
            terms.technical_failure_grace_seconds,
            terms.counter_answer_seconds,
            terms.presence_minutes * 60,
        )
        edges = [edge for span in schedule.hours(day) for edge in span if edge > self.at]
        marks = [self.at, self.at + timedelta(seconds=rng.randrange(HOUR)), *edges[:1]]
        marks += [self.at + timedelta(seconds=wait) for wait in waits if 0 < wait < 4 * HOUR]
        return max(self.at, rng.choice(marks) + timedelta(seconds=rng.choice((0, 0, 0, -1, 0.001))))

    def note(self, fact, *entry, **more):
        self.facts.append(fact)
        self.entries.append(Entry(self.at, *entry, **more))

    def new_id(self):
        return str(len(self.facts))

    def quantity(self):
        size = self.terms.min_size
        return max(1, self.rng.choice((1, size // 2, size - 1, size, size, 2 * size)))

    def price(self, side):
        """100 against the full limit is exactly inside; the last of each is outside."""
        limit, tick = self.terms.max_spread_percent, Decimal("0.01")
        if side == BUY:
            return 100 + self.rng.choice((0, 0, limit / 4, -tick))
        return 100 + self.rng.choice((limit, limit, limit / 2, limit + tick))

    def rest(self, order_id, *order):
        self.orders[order_id] = order
        self.note(facts.OrderRested(self.at, SYMBOL, order_id, *order), "rest", order_id, *order)

    def mend(self):
        size = self.terms.min_size
        for side, price in zip(SIDES, (100, 100 + self.terms.max_spread_percent), strict=True):
            if (resting := sum(q for s, _, q in self.orders.values() if s == side)) < size:
                self.rest(self.new_id(), side, Decimal(price), size - resting)

    def place(self):
        side = self.rng.choice(SIDES)
        self.rest(self.new_id(), side, self.price(side), self.quantity())

    def amend(self):
        if self.orders:
            order_id = self.rng.choice([*self.orders])
            side = self.orders[order_id][0]
            self.rest(order_id, side, self.price(side), self.quantity())

    def cancel(self):
        if self.orders:
            order_id, removed = self.rng.choice([*self.orders]), self.rng.random() < 0.3
            del self.orders[order_id]
            gone = facts.OrderGone(self.at, SYMBOL, order_id, removed)
            self.note(gone, "removed" if removed else "withdrawn", order_id)

    def fill(self):
        if not self.orders:
            return
        order_id, trade_id = self.rng.choice([*self.orders]), self.new_id()
        side, price, unfilled = self.orders.pop(order_id)
        quantity = min(unfilled, self.quantity())
        if quantity < unfilled:
            self.orders[order_id] = side, price, unfilled - quantity
        liquidity = self.rng.choice(("passive", "active", "self", ""))
        self.trades[trade_id] = trade = side, price, quantity
        filled = facts.OrderFilled(self.at, SYMBOL, order_id, *trade, liquidity, trade_id)
        self.note(filled, "fill", order_id, *trade, trade_id, liquidity == "self")

    def correct(self):
        if not self.trades:
            return
        trade_id = self.rng.choice([*self.trades])
        side, price, quantity = self.trades.pop(trade_id)
        if left := self.rng.choice((0, self.quantity())):
            fact = facts.TradeCorrected(self.at, SYMBOL, trade_id, price, left)
        else:
            fact = facts.TradeBusted(self.at, SYMBOL, trade_id, side, quantity)
        self.note(fact, "correct", "", side, price, left, trade_id)

    def interrupt(self):
        """Mostly the end of the last one, so that few logs are interrupted for good."""
        last = next((e.event for e in reversed(self.entries) if e.event in INTERRUPTIONS), "")
        event = {"suspend": "resume", "outage": "restored"}.get(last)
        if not event or self.rng.random() < 0.1:
            event = self.rng.choice([*INTERRUPTIONS])
        # The referee knows these by time alone, so each comes first in its instant.
        self.at += timedelta.resolution
        self.note(INTERRUPTIONS[event](self.at, SYMBOL), event)

    def counter(self):
        if self.counters:
            counter_id = self.counters.pop()
            answered = facts.CounterAnswered(self.at, SYMBOL, counter_id, declined=True)
            self.note(answered, "answer", trade_id=counter_id)
        elif self.orders:
            order_id, counter_id = self.rng.choice([*self.orders]), self.new_id()
            self.counters.append(counter_id)
            arrived = facts.CounterArrived(
                self.at, SYMBOL, order_id, counter_id, *self.orders[order_id]
            )
            self.note(arrived, "counter", trade_id=counter_id)


def both_judgements(name, seed, fixed=lambda rng, days: {}):
    rng = random.Random(f"{name} {seed}")
    first = rng.choice(FIRST_DAYS)
    days = [first + n * DAY for n in range(rng.choice((3, 18)))]
    mandate = structs.replace(random_mandate(rng, name, days), **fixed(rng, days))
    schedule, log = mandate.schedule, Log(rng, mandate)
    for day in filter(schedule.is_trading_day, days):
        log.write_day(day)
    referee = Referee(mandate, schedule.moment(first))
    for entry in log.entries:
        referee.note(entry)
    rulings = referee.rulings(schedule.moment(days[-1] + DAY))
    verdicts = assess({SYMBOL: mandate}, log.facts, first, days[-1])
    ours = [outcome(v, [(b.start, b.fault, b.end) for b in v.breaches]) for v in verdicts]
    return ours, [outcome(ruling, ruling.offences) for ruling in rulings], log


def outcome(day, breaches):
    return {
        "date": day.date,
        "verdict": day.verdict,
        "breaches": unbroken(breaches),
        "released": day.released if day.verdict != "no_duty" else (),
        "skipped": day.skipped,
        "presence_seconds": day.presence_seconds,
    }


def unbroken(breaches):
    """A fault mended and broken in one instant may count as one breach or as two."""
    joined = []
    for start, fault, end in sorted(breaches, key=lambda breach: (breach[1], breach)):
        if joined and fault != "counter" and joined[-1][1:] == (fault, start):
            start = joined.pop()[0]
        joined.append((start, fault, end))
    return joined


@pytest.mark.parametrize("name", [*PROGRAMMES, MIXED])
def test_random_logs_get_the_same_judgement_from_the_monitor_and_the_referee(name):
    verdicts = set()
    for seed in SEEDS:
        ours, referees, _ = both_judgements(name, seed)
        assert ours == referees, f"seed {seed}"
        verdicts |= {day["verdict"] for day in ours}
    assert verdicts == {"met", "failed", "no_duty"}


def declared_with_nothing_to_sell(rng, days):
    """Under T+0 a trade spoils the zero-position day that the declaration counted on."""
    terms = structs.replace(mixed_terms(rng), settlement_days=0, skip_days_zero_position=2)
    declared = frozenset((day, "sell") for day in days)
    return {"terms": ((date.min, terms),), "position": 0, "skip_days": declared}


def grace_changing_daily(rng, days):
    def terms():
        grace = rng.choice((0, 20 * HOUR, 70 * HOUR))
        return structs.replace(mixed_terms(rng), technical_failure_grace_seconds=grace)

    return {"terms": tuple((day, terms()) for day in days)}


@pytest.mark.parametrize("fixed", [declared_with_nothing_to_sell, grace_changing_daily])
def test_they_agree_where_rights_meet(fixed):
    for seed in SEEDS:
        ours, referees, _ = both_judgements(MIXED, seed, fixed)
        assert ours == referees, f"seed {seed}"
