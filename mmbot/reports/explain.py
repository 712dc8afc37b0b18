"""One moment of one instrument: what was owed, what rested, what excused it, and the proof."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

from mmbot.compliance.day import Day
from mmbot.compliance.lapses import Lapse, window_end
from mmbot.compliance.verdict import Breach
from mmbot.errors import InputError
from mmbot.files.sheets import Language
from mmbot.journal.history import PastDay
from mmbot.market import SIDES, Side
from mmbot.reports.audit_log import circumstances
from mmbot.reports.evidence import Evidence
from mmbot.reports.proof import Proof, prove, telling_facts
from mmbot.reports.sentences import breach_text, remarks, requirement_text, said, standing_of
from mmbot.reports.timeline import LANES, Lane, Timeline
from mmbot.reports.workings import behind_orders
from mmbot.rules.spans import NEVER
from mmbot.rules.spread import spread_percent, too_wide
from mmbot.words import Phrase, capital

MOST_CIRCUMSTANCES = 8
TROUBLE = ("breach", "absent", "skipped", "outage", "not_observed")


class Part(NamedTuple):
    heading: str
    lines: list[str]
    state: str = ""


class Explanation:
    def __init__(self, evidence: Evidence, past: PastDay, at: datetime, language: Language):
        self._evidence, self._whole, self._at = evidence, past.day, at
        self.symbol = past.day.mandate.symbol
        self._say = say = evidence.voice(language, self.symbol)
        self._verdict = past.verdict
        self._timeline = Timeline(past, self._verdict)
        self._facts = [fact for fact in past.facts if fact.at <= at]
        self._then = Day(past.day.first_mandate, past.day.opening, self._facts)
        self.states = {lane: self._timeline.state_at(lane, at) for lane in LANES}
        moment = say.moment(at, exact=bool(at.microsecond))
        self.title = say("explain.title", symbol=self.symbol, at=moment, zone=say.zone_name)

    def parts(self) -> list[Part]:
        on_duty = self.states["buy"] is not None
        found = [
            self._duty(),
            *(self._side(side) for side in SIDES if on_duty),
            *([self._spread(), self._price(), self._counters()] if on_duty else []),
            *([self._circumstances()] if on_duty else []),
            self._day(),
        ]
        return [part for part in found if part.lines]

    def proofs(self) -> list[Proof]:
        """The records that the moment rests on, each with the exchange's message behind it."""
        if not self.states["buy"]:
            return []
        return prove(self._evidence, telling_facts(self._then, self._facts), self._say)

    def summary(self) -> list[str]:
        """The instrument, the state of each side, and the spread."""
        say, prices = self._say, self._then.quoted_prices()
        states = (self.states[side] for side in SIDES)
        words = [say(f"state.{state}" if state else "verdict.no_duty") for state in states]
        if not prices or not self.states["spread"]:
            return [self.symbol, *words, ""]
        limit = self._then.terms.max_spread_percent
        sign = ">" if too_wide(*prices, limit) else "≤"
        spread = f"{say.number(spread_percent(*prices), 2)}% {sign} {say.number(limit)}%"
        return [self.symbol, *words, spread]

    def _duty(self) -> Part:
        say, day = self._say, self._whole
        hours = ", ".join(f"{say.clock(start)}–{say.clock(end)}" for start, end in day.duty.hours)
        if self.states["buy"]:
            clause = say.cite(day.terms.clause("duty_time"))
            line = say(
                "explain.on_duty", programme=day.mandate.programme, hours=hours, clause=clause
            )
        elif hours:
            line = say("explain.off_duty", hours=hours)
        elif day.mandate.schedule.is_trading_day(day.date):
            line = say("explain.exempt", why=say(f"exemption.{self._verdict.exemption}"))
        else:
            line = say("explain.closed")
        return Part(say("explain.duty"), [line])

    def _side(self, side: Side) -> Part:
        say, then, state = self._say, self._then, self.states[side]
        lines = [capital(requirement_text(then.required[side], say)) + "."]
        if side == "sell" and then.terms.sell_capped_by_position:
            tally = then.tally
            lines.append(say("explain.position", held=tally.settled, due=tally.deliveries_due))
        orders = [
            say("explain.order", id=order_id, quantity=quantity, price=price)
            for order_id, (its_side, price, quantity) in then.book.orders.items()
            if its_side == side
        ]
        total = then.book.sides[side].total
        resting = "explain.resting" if orders else "explain.nothing_resting"
        lines.append(say(resting, total=total, each="; ".join(orders)))
        heading = f"{say(f'lane.{side}')}: {say(f'state.{state}')}"
        return Part(capital(heading), lines + self._excuse(side), state or "")

    def _spread(self) -> Part:
        say, terms = self._say, self._then.terms
        heading = capital(say("lane.spread"))
        if not (prices := self._then.quoted_prices()):
            return Part(heading, [say("explain.no_spread")])
        bid, ask = prices
        wide = too_wide(bid, ask, terms.max_spread_percent)
        line = say(
            "explain.spread_wide" if wide else "explain.spread_inside",
            working=f"({say.number(ask)} - {say.number(bid)}) / {say.number(bid)} × 100",
            spread=say.number(spread_percent(bid, ask), 4),
            limit=terms.max_spread_percent,
            clause=say.cite(terms.clause("max_spread_percent")),
        )
        return Part(heading, [line, *self._excuse("spread")], self.states["spread"] or "")

    def _price(self) -> Part:
        lines = behind_orders(self._evidence.history, self._then, self._at, self._say)
        return Part(self._say("working.heading"), [*lines])

    def _excuse(self, lane: Lane) -> list[str]:
        """Which right, window or breach the moment falls in."""
        say, day, state = self._say, self._whole, self.states[lane]
        lapse = self._lapse(lane)
        if state == "breach":
            return [breach_text(b, say) for b in self._covering(self._verdict.breaches, lane)]
        if state == "skipped" and lapse:
            budget = self._verdict.charged[self._verdict.skipped.index(lane)]
            clause = say.cite(day.terms.clause(f"skip_days_{budget}"))
            return [say("explain.skipped", budget=say(f"budget.{budget}"), clause=clause)]
        if state == "window" and lapse:
            opened = say(
                "explain.window",
                at=lapse.start,
                cause=say(f"cause.{lapse.cause}"),
                length=day.window_end(lapse) - lapse.start,
                until=day.window_end(lapse),
                clause=say.cite(day.terms.clause("requote_window_seconds")),
            )
            return [opened, self._ending(lapse)]
        if state == "tolerated":
            seconds = say.working(f"{day.mandate.schedule.start_tolerance_seconds:g}")
            return [say("explain.tolerated", seconds=seconds)]
        if state == "outage":
            clause = say.cite(day.terms.clause("technical_failure_excused"))
            grace = timedelta(seconds=day.terms.technical_failure_grace_seconds)
            return [say("explain.outage", grace=grace, clause=clause)]
        plain = state in ("suspended", "absent", "done", "not_observed")
        return [say(f"explain.{state}")] if plain else []

    def _ending(self, lapse: Lapse) -> str:
        if lapse.end == NEVER:
            return self._say("explain.not_mended")
        return self._say("explain.mended", at=lapse.end, length=lapse.end - lapse.start)

    def _counters(self) -> Part:
        say, day = self._say, self._whole
        lines = [
            say(
                "explain.counter",
                id=counter_id,
                at=lapse.start,
                until=window_end(lapse, day.terms, ()),
                clause=say.cite(day.terms.clause("counter_answer_seconds")),
            )
            for counter_id, lapse in day.counters.items()
            if lapse.start <= self._at < lapse.end
        ]
        breaches = self._covering(self._verdict.breaches, "counter")
        lines += [breach_text(breach, say) for breach in breaches]
        return Part(say("explain.counters"), lines, "breach" if breaches else "")

    def _circumstances(self) -> Part:
        """Those that led up to the moment, and the first after it."""
        say, lines = self._say, []
        if any(state in TROUBLE for state in self.states.values()):
            entries = circumstances(self._evidence, self._whole.date, [self.symbol])
            records = sorted((entry.record for entry in entries), key=lambda record: record.at)
            through = sum(record.at <= self._at for record in records) + 1
            shown = records[:through][-MOST_CIRCUMSTANCES:]
            lines = [f"{say.moment(record.at)}: {said(record, say)}" for record in shown]
        return Part(say("explain.circumstances"), lines)

    def _day(self) -> Part:
        say, then, verdict = self._say, self._then, self._verdict
        if not self._whole.duty.hours:
            return Part("", [])
        lines = [
            say("explain.traded", bought=then.tally.traded["buy"], sold=then.tally.traded["sell"])
        ]
        if minutes := then.terms.presence_minutes:
            so_far = say(
                "explain.presence",
                presence=then.presence.until(self._at),
                minutes=minutes,
                volume=then.tally.volume,
                enough=then.terms.sufficient_volume,
                clause=say.cite(then.terms.clause("presence_minutes")),
            )
            lines.append(so_far)
        if said_of_day := remarks(verdict, say):
            lines.append(say("explain.whole_day", remarks="; ".join(said_of_day)))
        lines += [say("explain.relies", reading=say(f"reading.{r}")) for r in verdict.relies_on]
        state = standing_of(verdict)
        return Part(say("explain.day", verdict=say(f"verdict.{state}")), lines, state)

    def _lapse(self, lane: Lane) -> Lapse | None:
        return next((x for x in self._whole.lapses[lane] if x.start <= self._at < x.end), None)

    def _covering(self, breaches: tuple[Breach, ...], fault: str) -> list[Breach]:
        return [b for b in breaches if b.fault == fault and b.start <= self._at < b.end]


def explain_moment(
    evidence: Evidence, at: datetime, symbols: Collection[str], language: Language
) -> list[Explanation]:
    day, say = evidence.schedule.day_of(at), evidence.voice("en")
    evidence.require(day, day)
    pasts = list(evidence.days(day, day, symbols))
    if not pasts:
        raise InputError(Phrase("usage.not_bound", symbols=[*symbols], day=day))
    if any(at >= past.until for past in pasts):
        raise InputError(
            Phrase("usage.past_the_end", at=say.moment(at), now=say.moment(evidence.now))
        )
    return [Explanation(evidence, past, at, language) for past in pasts]
