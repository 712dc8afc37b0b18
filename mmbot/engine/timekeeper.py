"""The engine's own time: it runs on the monotonic clock, so a stepped wall clock moves nothing.

The exchange's clock judges, so that is the one that we follow when the two are proved to differ.
A step forward of the machine's clock may also be a sleep that the monotonic clock missed. The time
is then in doubt until the exchange has shown which it was.
"""

from datetime import datetime, timedelta
from typing import Literal

from mmbot.clock import Clock, Now
from mmbot.journal.records import ClockStepped
from mmbot.record import Alert, Recorder
from mmbot.words import Phrase

# Gateways may stamp whole seconds.
TOLERANCE_SECONDS = 2
LAG_SECONDS = 10
# More than this is a misconfigured peer, unless the machine's clock bears it out. Following it
# could end the day, which cannot be undone.
MOST_FOLLOWED_SECONDS = 2 * 3600


class Timekeeper:
    def __init__(self, clock: Clock, not_before: datetime | None, record: Recorder) -> None:
        self._clock, self._record = clock, record
        self._base_monotonic, machine = clock.monotonic(), clock.utc()
        self._base = max(machine, not_before or machine)
        self._machine_ahead_seconds = 0.0
        self._told_of_lag = self._in_doubt = False
        self.shifted = False  # timers that were worked out from dates are now wrong
        # The exchange's, on our clock. A change of it counts as a shift.
        self.word: Literal["", "confirmed", "contradicted"] = ""
        self.day_began: datetime | None = None  # there is no going back before this

    def now(self) -> Now:
        monotonic = self._clock.monotonic()
        return Now(self._base + timedelta(0, monotonic - self._base_monotonic), monotonic)

    @property
    def maybe_slept(self) -> timedelta:
        """How much later it is, if the machine's clock is right and the exchange has not said."""
        return timedelta(seconds=max(0, self._machine_ahead_seconds) * self._in_doubt)

    def watch_machine(self, now: Now | None = None) -> float:
        """Returns the seconds by which it has stepped forward."""
        now = now or self.now()
        ahead = (self._clock.utc() - now.utc).total_seconds()
        step, self._machine_ahead_seconds = ahead - self._machine_ahead_seconds, ahead
        if -TOLERANCE_SECONDS <= step <= TOLERANCE_SECONDS:
            return 0
        self._record(ClockStepped(now.utc, "", "machine", round(step, 3)))
        text = Phrase("trouble.clock_stepped", seconds=f"{step:+.0f}")
        self._record(Alert(now.utc, "", "clock", text))
        self._in_doubt |= step > 0
        return max(0, step)

    def settle(self) -> None:
        """We have heard the exchange's time as it is now."""
        self._in_doubt = False

    def logged_on(self, exchange: datetime, asked: Now, now: Now) -> bool:
        """The answer was stamped between `asked` and `now`. False if it is too far off to trust."""
        self._told_of_lag = False
        ahead = (exchange - now.utc).total_seconds()
        round_trip = now.monotonic - asked.monotonic
        near = -round_trip - TOLERANCE_SECONDS <= ahead <= TOLERANCE_SECONDS
        trusted = near or self._follow(ahead)
        if self.word != "confirmed":
            self.word, self.shifted = "confirmed" if trusted else "contradicted", True
        self.settle()
        return trusted

    def refused(self, exchange: datetime, now: Now) -> None:
        """The stamp on a refusal of our Logon."""
        if not self.word and not self._is_credible((exchange - now.utc).total_seconds()):
            self.word, self.shifted = "contradicted", True

    def heard(self, exchange: datetime, now: Now) -> None:
        """A stamp from the future proves our clock slow; an old one may only have been delayed."""
        ahead = (exchange - now.utc).total_seconds()
        if ahead > TOLERANCE_SECONDS:
            self._follow(ahead)
        elif ahead < -LAG_SECONDS and not self._told_of_lag:
            self._told_of_lag = True
            text = Phrase("trouble.messages_lag", seconds=round(-ahead))
            self._record(Alert(now.utc, "", "clock", text))

    def for_logon(self, now: Now, failures: int) -> Now:
        """Gateways refuse a wrong clock, so ours and the machine's take turns if they differ."""
        if (failures + self._in_doubt) % 2 and abs(self._machine_ahead_seconds) > LAG_SECONDS:
            return Now(self._clock.utc(), now.monotonic)
        return now

    def _is_credible(self, seconds: float) -> bool:
        machine = self._machine_ahead_seconds
        borne_out = min(0, machine - LAG_SECONDS) <= seconds <= max(0, machine + LAG_SECONDS)
        return borne_out or abs(seconds) <= MOST_FOLLOWED_SECONDS

    def _follow(self, seconds: float) -> bool:
        then = self.now().utc + timedelta(seconds=seconds)
        slept = 0 < seconds <= self.maybe_slept.total_seconds() + LAG_SECONDS * self._in_doubt
        if followed := self._is_credible(seconds) and then >= (self.day_began or then):
            self._base += timedelta(seconds=seconds)
            self._machine_ahead_seconds -= seconds
            self.shifted = True
            self._record(ClockStepped(self.now().utc, "", "exchange", round(seconds, 3)))
        if not slept:
            key = "trouble.clock_followed" if followed else "trouble.clock_too_far"
            self._record(Alert(self.now().utc, "", "clock", Phrase(key, seconds=f"{seconds:+.0f}")))
        elif self._machine_ahead_seconds <= LAG_SECONDS:  # the end of what waited for us
            self._record(Alert(self.now().utc, "", "clock", Phrase("session.slept")))
        return followed
