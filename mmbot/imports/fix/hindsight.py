"""Facts in the order in which they happened, from reports that may change an earlier day.

A bust belongs to its trade's day, however much later it comes, so nothing can be judged until the
whole log has been read. The facts wait in a temporary file, as a long log's do not fit in memory.
"""

import heapq
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from operator import attrgetter

from mmbot.compliance.chronicle import Chronicle
from mmbot.compliance.facts import Fact, OrderFilled, OrderGone, OrderRested, OrderVouched
from mmbot.files.spool import Spool
from mmbot.rules.spans import LONG_AGO

RUN = 2000  # facts written at a time; as many again stay in memory, to be put in order there
_time_of = attrgetter("at")


class Hindsight:
    def __init__(self) -> None:
        self._spool: Spool[Fact] = Spool(Fact, _time_of)
        self._recent = Chronicle()
        self._written_until = LONG_AGO
        self._late: list[Fact] = []
        self._vouched: set[tuple[datetime, str, str]] = set()

    def close(self) -> None:
        self._spool.close()

    def add(self, fact: Fact) -> None:
        recent = self._recent.facts
        if fact.at >= self._written_until:
            if recent and fact.at > recent[-1].at and type(fact) is not OrderVouched:
                recent.append(fact)
            else:
                self._recent.add(fact)
            if len(recent) >= 2 * RUN:
                self._write()
        elif type(fact) is not OrderVouched:
            self._late.append(fact)
        if type(fact) is OrderVouched and fact.at <= self._written_until:
            self._vouched.add((fact.at, fact.symbol, fact.order_id))

    def reaches(self, at: datetime) -> bool:
        return bool(self._recent.facts) and self._recent.facts[-1].at >= at

    def facts(self) -> Iterator[Fact]:
        facts: Iterator[Fact] = chain(self._spool.merged(), _in_place(self._recent.facts))
        if self._late:
            facts = heapq.merge(facts, sorted(self._late, key=_time_of), key=_time_of)
        return filter(self._stands, facts) if self._vouched else facts

    def _write(self) -> None:
        facts = self._recent.facts
        self._spool.add_run(_in_place(facts[:RUN]))
        self._written_until = facts[RUN - 1].at
        del facts[:RUN]

    def _stands(self, fact: Fact) -> bool:
        if type(fact) is OrderGone and fact.presumed:
            return (fact.at, fact.symbol, fact.order_id) not in self._vouched
        return True


def _in_place(facts: list[Fact]) -> list[Fact]:
    """Without the totals that put them in order, they equal those of any other layout."""
    for fact in facts:
        if type(fact) is OrderRested or type(fact) is OrderFilled:
            fact.traded = 0
    return facts
