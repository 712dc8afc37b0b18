"""One day's duty time: the schedule's hours, less suspensions and excused technical failures."""

from datetime import datetime, timedelta

from mmbot.compliance.edits import Stint
from mmbot.compliance.verdict import Opening
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms
from mmbot.rules.spans import NEVER, Span, within, without


class DutyTime:
    def __init__(self, mandate: Mandate, terms: Terms, opening: Opening, midnight: datetime):
        self._opening, self._began = opening, midnight
        self.stints = [Stint(midnight, mandate, terms)]
        self.hours = mandate.hours(opening.day)
        self.suspensions: list[Span] = [(midnight, NEVER)] if opening.suspended else []
        self._reasons = {False} if opening.suspended else set()  # True for the whole market's
        self.outages: list[Span] = [(midnight, NEVER)] if opening.outage else []
        self._work_out()

    @property
    def suspended(self) -> bool:
        return _running(self.suspensions)

    def is_suspended(self, *, market: bool) -> bool:
        return market in self._reasons

    @property
    def in_outage(self) -> bool:
        return _running(self.outages)

    @property
    def restored(self) -> datetime | None:
        """When the last technical failure ended, today or before."""
        ends = (end for _, end in reversed(self.outages) if end != NEVER)
        return next(ends, self._opening.restored)

    def begin(self, at: datetime) -> None:
        self._began, self.hours = at, within(self.hours, at, NEVER)
        self._work_out()

    def has_begun(self, at: datetime) -> bool:
        return bool(self.hours) and self.hours[0][0] < at

    def bind(self, stint: Stint) -> None:
        """The hours that have passed stay as they were."""
        self.stints = [*self.stints, stint] if self.has_begun(stint.since) else [stint]
        passed = within(self.hours, self._began, stint.since)
        ahead = within(stint.mandate.hours(self._opening.day), max(self._began, stint.since), NEVER)
        if passed and ahead and passed[-1][1] == ahead[0][0]:
            ahead[0] = passed.pop()[0], ahead[0][1]
        self.hours = passed + ahead
        self._work_out()

    def stint_at(self, at: datetime) -> Stint:
        for stint in reversed(self.stints):
            if stint.since <= at:
                break
        return stint

    def suspend(self, at: datetime, suspended: bool, *, market: bool = False) -> None:
        market |= not suspended and False not in self._reasons  # it trades, so no halt binds it
        self._reasons = self._reasons | {market} if suspended else self._reasons - {market}
        switch(self.suspensions, at, bool(self._reasons))
        self._work_out()

    def fail(self, at: datetime, failed: bool) -> None:
        switch(self.outages, at, failed)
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
        opening, stints = self._opening, self.stints
        self.excused = [(stints[0].since, opening.excused_until)] if opening.excused_until else []
        failures = [(opening.restored, opening.restored)] if opening.restored else []
        ends = [*(stint.since for stint in stints[1:]), NEVER]
        for (since, _, terms), until in zip(stints, ends, strict=True):
            if terms.technical_failure_excused:
                grace = timedelta(seconds=terms.technical_failure_grace_seconds)
                graced = ((start, end + grace) for start, end in (*failures, *self.outages))
                self.excused += within(graced, since, until)
        # Orders can be sent while `trading`; they are owed during `spans`; a fault is a breach
        # during `judged`.
        self.trading = without(self.hours, self.suspensions)
        self.spans = without(self.trading, self.excused)
        self.tolerated = [(start, start + self._tolerance(start)) for start, _ in self.trading]
        self.judged = without(self.spans, self.tolerated)

    def _tolerance(self, start: datetime) -> timedelta:
        mandate = self.stint_at(start).mandate
        granted = "start_tolerance" not in mandate.strict
        return timedelta(seconds=granted * mandate.schedule.start_tolerance_seconds)


def _running(spans: list[Span]) -> bool:
    return bool(spans) and spans[-1][1] == NEVER


def switch(spans: list[Span], at: datetime, on: bool) -> None:
    if on and not _running(spans):
        spans.append((at, NEVER))
    elif not on and _running(spans):
        spans[-1] = (spans[-1][0], at)
