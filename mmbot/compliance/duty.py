"""One day's duty time: the schedule's hours, less suspensions and excused technical failures."""

from datetime import datetime, timedelta

from mmbot.compliance.verdict import Opening
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms
from mmbot.rules.spans import NEVER, Span, within, without


class DutyTime:
    def __init__(self, mandate: Mandate, terms: Terms, opening: Opening, midnight: datetime):
        self.hours = mandate.hours(opening.day)
        self.suspensions: list[Span] = [(midnight, NEVER)] if opening.suspended else []
        self.outages: list[Span] = [(midnight, NEVER)] if opening.outage else []
        self._excuses_outages = terms.technical_failure_excused
        self._grace = timedelta(seconds=terms.technical_failure_grace_seconds)
        self._tolerance = timedelta(seconds=mandate.schedule.start_tolerance_seconds)
        self._inherited = [(midnight, opening.excused_until)] if opening.excused_until else []
        self._work_out()

    @property
    def suspended(self) -> bool:
        return _running(self.suspensions)

    @property
    def in_outage(self) -> bool:
        return _running(self.outages)

    def begin(self, at: datetime) -> None:
        self.hours = within(self.hours, at, NEVER)
        self._work_out()

    def suspend(self, at: datetime, suspended: bool) -> None:
        _switch(self.suspensions, at, suspended)
        self._work_out()

    def fail(self, at: datetime, failed: bool) -> None:
        _switch(self.outages, at, failed)
        self._work_out()

    def covers(self, at: datetime) -> bool:
        for start, end in self.spans:
            if at < end:
                return start <= at
        return False

    def trading_span(self, at: datetime) -> Span:
        """The stretch of trading that is running, or else the next; NEVER once there is none."""
        for span in self.trading:
            if at < span[1]:
                return span
        return NEVER, NEVER

    def _work_out(self) -> None:
        self.excused = list(self._inherited)
        if self._excuses_outages:
            self.excused += [(start, end + self._grace) for start, end in self.outages]
        # Orders can be sent while `trading`; they are owed during `spans`; a fault is a breach
        # during `judged`.
        self.trading = without(self.hours, self.suspensions)
        self.spans = without(self.trading, self.excused)
        self.tolerated = [(start, start + self._tolerance) for start, _ in self.trading]
        self.judged = without(self.spans, self.tolerated)


def _running(spans: list[Span]) -> bool:
    return bool(spans) and spans[-1][1] == NEVER


def _switch(spans: list[Span], at: datetime, on: bool) -> None:
    if on and not _running(spans):
        spans.append((at, NEVER))
    elif not on and _running(spans):
        spans[-1] = (spans[-1][0], at)
