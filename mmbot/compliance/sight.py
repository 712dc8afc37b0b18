"""What we did not see of another system's day, and what that leaves unknown on later ones.

Unseen time is neither presence nor a breach. A side stays unseen after sight returns, until the
reports show it quoted: an order from before may be resting there.
"""

from datetime import datetime

from mmbot.compliance.duty import DutyTime, switch
from mmbot.compliance.lapses import Lapse
from mmbot.compliance.verdict import Opening
from mmbot.rules.spans import NEVER, Span, within, without


class Sight:
    def __init__(self, duty: DutyTime, opening: Opening, midnight: datetime) -> None:
        self._duty = duty
        self.gaps: list[Span] = [(midnight, NEVER)] if opening.unobserved else []
        self.blind = opening.unobserved
        self.lapses: list[Lapse] = []  # which may be no faults at all
        self._inherited_doubt = opening.position_unsure
        self._position_stated = midnight
        self.leaned_on_position = False  # while that was unsure

    def lose(self, at: datetime) -> None:
        self.blind = True
        switch(self.gaps, at, True)
        if self._duty.has_begun(at) and at < self._duty.hours[-1][1]:
            self._end_suspension(at)

    def regain(self, at: datetime) -> bool:
        """Whether that is in time for the day's first order."""
        duty, was_blind, self.blind = self._duty, self.blind, False
        switch(self.gaps, at, False)
        if was_blind and within(without(duty.hours, duty.tolerated), *self.gaps[-1]):
            self._end_suspension(self.gaps[-1][0])
        return not duty.judged or at <= duty.judged[0][0]

    def unobserved(self, until: datetime) -> tuple[Span, ...]:
        """The duty time of which we cannot say that it was kept."""
        if not self.gaps:
            return ()
        judged = within(self._duty.judged, self.gaps[0][0], until)
        seen = without(judged, [*self.gaps, *((lapse.start, lapse.end) for lapse in self.lapses)])
        return tuple(without(judged, seen))

    @property
    def position_unsure(self) -> bool:
        """Trades may have been missed since the operator last stated the position."""
        since, judged = self._position_stated, self._duty.judged
        missed = (within(judged, start, end) for start, end in within(self.gaps, since, NEVER))
        return self._inherited_doubt or any(missed)

    def position_stated(self, at: datetime) -> None:
        self._inherited_doubt, self._position_stated = False, at
        self.leaned_on_position &= self._duty.has_begun(at)

    def lean_on_position(self) -> None:
        """The position has cut the size that is owed."""
        self.leaned_on_position |= self._inherited_doubt

    def _end_suspension(self, at: datetime) -> None:
        """The word that trading has resumed may be among what we miss."""
        duty = self._duty
        for market in (False, True) if duty.suspended else ():
            duty.suspend(max(at, duty.suspensions[-1][0]), False, market=market)
