"""Virtual time, which moves in whole milliseconds and only when it is told to."""

import math
from datetime import datetime, timedelta

from mmbot.clock import Now
from mmbot.simulator.agenda import Action, Agenda


class Timeline:
    """A `Clock`, with an agenda."""

    def __init__(self, start: datetime) -> None:
        self.start = start
        self.now = Now(start, 0.0)
        self.agenda = Agenda()

    def utc(self) -> datetime:
        return self.now.utc

    def monotonic(self) -> float:
        return self.now.monotonic

    def after(self, seconds: float, action: Action) -> None:
        self.agenda.add(self.now.utc + timedelta(milliseconds=round(seconds * 1000)), action)

    def seconds_at(self, at: datetime) -> float:
        return (at - self.start).total_seconds()

    def move_to(self, seconds: float) -> None:
        """To the first whole millisecond that is not before it; never back."""
        milliseconds = math.ceil(seconds * 1000 - 1e-4)
        if milliseconds / 1000 > self.now.monotonic:
            self.now = Now(self.start + timedelta(milliseconds=milliseconds), milliseconds / 1000)
