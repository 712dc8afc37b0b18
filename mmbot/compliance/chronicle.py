"""Facts in the order in which they happened, whatever the order in which they were reported."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import attrgetter

from mmbot.compliance import facts as kinds
from mmbot.compliance.facts import (
    DutyBegan,
    Fact,
    MandateChanged,
    OrderFilled,
    OrderGone,
    OrderRested,
    OrderVouched,
)


class Chronicle:
    """One instrument's facts."""

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self.facts: list[Fact] = []
        for fact in facts:
            self.add(fact)

    def add(self, fact: Fact) -> bool:
        """Whether it went at the end, which leaves the past as it was."""
        facts = self.facts
        if type(fact) is OrderVouched or type(fact) is kinds.SightMended:
            first, end = (find(facts, fact.at, key=_TIME) for find in (bisect_left, bisect_right))
            facts[first:end] = [known for known in facts[first:end] if not _struck(known, fact)]
            return False
        if type(fact) is kinds.Superseded:
            facts[:] = [known for known in facts if not _superseded(known, fact)]
            return False
        if type(fact) is MandateChanged and fact.backdated:
            facts[:] = [f for f in facts if type(f) is not MandateChanged or f.at < fact.at]
            first = bisect_left(facts, fact.at, key=_TIME)
            while first < len(facts) and type(facts[first]) is DutyBegan:
                first += 1
            facts.insert(first, fact)
            return False
        place = len(facts)
        while place and facts[place - 1].at > fact.at:
            place -= 1
        facts.insert(place, fact)
        if place and facts[place - 1].at == fact.at and self._sort_within_instant(place):
            return False
        return place == len(facts) - 1

    def _sort_within_instant(self, place: int) -> bool:
        """Move behind the new fact what its order did later in that instant; True if any.

        The new fact itself stays put, since a net volume depends on the order of all fills.
        """
        facts, fact = self.facts, self.facts[place]
        if not isinstance(fact, (OrderRested, OrderFilled)):
            return False
        moved = False
        for index in range(place - 1, max(-1, place - 1 - _MOST_IN_AN_INSTANT), -1):
            known = facts[index]
            if known.at != fact.at:
                break
            if isinstance(known, _OF_AN_ORDER) and known.order_id == fact.order_id:
                if known.symbol != fact.symbol:
                    continue
                if _progress(known) <= _progress(fact):
                    break
                facts.insert(place, facts.pop(index))
                place, moved = place - 1, True
        return moved


_TIME = attrgetter("at")
_OF_AN_ORDER = (OrderRested, OrderFilled, OrderGone)
_OF_A_SOURCE = (
    *_OF_AN_ORDER,
    *(kinds.TradeBusted, kinds.TradeCorrected, kinds.PositionRestated),
    *(kinds.CounterArrived, kinds.CounterAnswered, kinds.SightLost, kinds.SightRegained),
)
# Keeps a burst of reports that share one timestamp linear.
_MOST_IN_AN_INSTANT = 64


def _struck(fact: Fact, by: OrderVouched | kinds.SightMended) -> bool:
    if isinstance(by, kinds.SightMended):
        return type(fact) is kinds.SightLost
    if type(fact) is OrderGone and fact.presumed:
        return (fact.symbol, fact.order_id) == (by.symbol, by.order_id)
    return False


def _superseded(fact: Fact, by: kinds.Superseded) -> bool:
    told = isinstance(fact, _OF_A_SOURCE) or (by.duty_too and isinstance(fact, kinds.DutyBegan))
    return told and by.at <= fact.at < by.until


def _progress(fact: OrderRested | OrderFilled | OrderGone) -> float:
    """An order's traded total only rises, so it tells which of two reports came first."""
    if isinstance(fact, OrderGone):
        return float("inf")
    return fact.traded + 0.5 * isinstance(fact, OrderRested)
