"""The moments of a dry run that are worth telling, gathered from the journal's records."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from mmbot.cli.language import say
from mmbot.compliance import facts, records
from mmbot.market import Side
from mmbot.record import Alert, Record
from mmbot.risk.records import Halted, RiskRefused
from mmbot.rules.programme import Terms
from mmbot.simulator.world import World
from mmbot.trading.post import OBSTACLES

# How much each kind of moment matters, when they do not all fit on the screen.
_WEIGHTS = {
    "Breach": 9,
    "Halt": 9,
    "Quote": 8,
    "Step down": 8,
    "Day met": 8,
    "Skip day": 8,
    "Risk": 7,
    "No quote": 7,
    "Size": 2,
    "Fill": 3,
    "Counter": 3,
    "Requote": 3,
}
_MOST_KEPT = 10_000


class Moment(NamedTuple):
    at: datetime
    label: str
    text: str
    weight: int


class Story:
    def __init__(self, world: World) -> None:
        self.moments: list[Moment] = []
        self.sell_caps: dict[date, int] = {}
        self._config = world.config
        self._told = len(world.days) * len(world.config.instruments) == 1
        self._seen: Counter[str] = Counter()
        self._quoted: set[Side] = set()
        self._owed: dict[str, records.WindowOpened] = {}  # a requote, by side
        self._opens = min(opens for opens, _ in world.days.values())
        self._counters: dict[str, facts.CounterArrived] = {}

    def hear(self, batch: Sequence[Record]) -> None:
        for record in batch:
            if isinstance(record, records.RequirementChanged):
                self._note_cap(record)
            if self._told and len(self.moments) < _MOST_KEPT:
                self._tell(record)

    def best(self, most: int) -> list[Moment]:
        """In time order. Of equals the earlier stay, so a fill is told before its requote."""
        ranked = sorted(enumerate(self.moments), key=lambda pair: -pair[1].weight)
        return [moment for _, moment in sorted(ranked[:most])]

    def _note_cap(self, record: records.RequirementChanged) -> None:
        if record.requirement.basis == "position":
            day = record.at.astimezone(self._config.zone).date()
            self.sell_caps.setdefault(day, record.requirement.size)

    def _add(self, record: Record, label: str, text: str, clause: str = "") -> None:
        first_of_its_kind = not self._seen[label]
        self._seen[label] += 1
        text = say("story.cited", text=text, clause=clause)
        weight = _WEIGHTS[label] + 3 * first_of_its_kind
        self.moments.append(Moment(max(record.at, self._opens), label, text, weight))

    def _tell(self, record: Record) -> None:
        match record:
            case facts.OrderRested():
                self._rested(record)
            case facts.OrderFilled():
                self._add(
                    record, "Fill", _deal(f"traded.{record.side}", record.quantity, record.price)
                )
            case records.WindowOpened():
                self._owed[record.fault] = record
            case facts.CounterArrived():
                self._counters[record.counter_id] = record
            case facts.CounterAnswered() if record.counter_id in self._counters:
                self._answered(self._counters.pop(record.counter_id), record)
            case records.RequirementChanged():
                self._required(record)
            case records.SkipDayCharged():
                text = say(
                    "story.skip_charged", side=say(f"to_side.{record.side}"), left=record.left
                )
                self._add(record, "Skip day", text, record.clause)
            case records.BreachBegan():
                self._add(record, "Breach", say(f"fault.{record.fault}"), record.clause)
            case records.DayMet():
                text = say("story.met", minutes=record.presence_seconds // 60, volume=record.volume)
                self._add(record, "Day met", text, record.clause)
            case RiskRefused():
                side = say(f"side.{record.side}")
                self._add(record, "Risk", say("story.risk", side=side, figures=record.figures))
            case Alert(code="no_compliant_quote" | "nothing_to_deliver"):
                self._add(record, "No quote", OBSTACLES[record.code])
            case Halted():
                self._add(record, "Halt", record.text)

    def _rested(self, order: facts.OrderRested) -> None:
        text = _deal(f"side.{order.side}", order.quantity, order.price)
        if order.side not in self._quoted:
            self._quoted.add(order.side)
            self._add(order, "Quote", text)
        elif window := self._owed.pop(order.side, None):
            took, allowed = duration(order.at - window.at), duration(window.until - window.at)
            text = say("story.later", text=text, took=took)
            if order.at <= window.until:
                self._add(
                    order, "Requote", say("story.allowed", text=text, time=allowed), window.clause
                )
            else:
                self._add(order, "Requote", text)

    def _answered(self, counter: facts.CounterArrived, answer: facts.CounterAnswered) -> None:
        key = "story.declined" if answer.declined else "story.accepted"
        took = duration(answer.at - counter.at)
        text = say(key, quantity=counter.quantity, price=counter.price, took=took)
        self._add(counter, "Counter", text, self._terms(answer).clause("counter_answer_seconds"))

    def _required(self, record: records.RequirementChanged) -> None:
        side, need = say(f"to_side.{record.side}"), record.requirement
        if need.basis != "minimum":
            label = {"released": "Step down", "skip_day": "Skip day"}.get(need.basis, "Size")
            self._add(
                record, label, say(f"story.{need.basis}", side=side, size=need.size), need.clause
            )

    def _terms(self, record: Record) -> Terms:
        mandate = self._config.instruments[record.symbol].mandate
        return mandate.terms_on(mandate.schedule.day_of(record.at))


def _deal(key: str, quantity: int, price: Decimal) -> str:
    return say("story.deal", what=say(key), quantity=quantity, price=price)


def duration(span: timedelta) -> str:
    seconds = span.total_seconds()
    if seconds < 1:
        return say("unit.milliseconds", n=round(seconds * 1000))
    if seconds < 120:
        return say("unit.seconds", n=round(seconds))
    return say("unit.minutes", n=round(seconds / 60))
