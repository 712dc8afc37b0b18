"""Lost links and crashes. Each is on record at once, and excuses nothing until it is confirmed."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from msgspec import structs

from mmbot.clock import Now
from mmbot.compliance.facts import OutageBegan, OutageEnded
from mmbot.journal.records import Interrupted, Interruption
from mmbot.record import Alert, Recorder
from mmbot.rules.spans import within
from mmbot.trading.desk import Desk
from mmbot.words import Phrase

# Gateways close for the night; being without one matters only this near to duty.
NOTICE = timedelta(minutes=15)
# A link that held for less than this was not mended.
FLICKER = timedelta(minutes=5)


class Outages:
    def __init__(self, desk: Desk, latest: Interruption | None, record: Recorder) -> None:
        self._desk, self.latest, self._record = desk, latest, record
        self._told = self._told_to_notify = False
        self.earlier: Callable[[], Iterable[Interruption]] = list  # all on record, in order

    @property
    def running(self) -> bool:
        return self.latest is not None and self.latest.until is None

    def interrupted(self, since: datetime, cause: str, now: Now) -> None:
        if not self.running:
            self._note(Interruption(since, cause), now)
            self._told = self._told_to_notify = False
        if not self._told and self._on_duty(since, now.utc + NOTICE):
            self._told = True
            self._record(Alert(now.utc, "", "link_lost", Phrase("trouble.link_lost", cause=cause)))
        if not self._told_to_notify and self._on_duty(since, now.utc + timedelta.resolution):
            self._told_to_notify = True
            text = Phrase("trouble.technical_failure")
            self._record(Alert(now.utc, "", "technical_failure", text))

    def mended(self, now: Now) -> None:
        """Also at a stop by choice, which is no technical failure."""
        if self.latest and self.running:
            self._note(structs.replace(self.latest, until=now.utc), now)
            if self.latest.confirmed:
                self.end(now.utc)

    def end_of(self, since: datetime) -> datetime | None:
        """When the first interruption from `since` on was mended; None if it has not been."""
        end = None
        for gap in {gap.since: gap for gap in self.earlier()}.values():
            if end and gap.since - end >= FLICKER:
                break
            if gap.until is None or gap.until > since:
                end = gap.until
        return end

    def confirm(self, since: datetime, until: datetime | None, cause: str, now: Now) -> None:
        for post in self._desk.posts.values():
            if until and until <= post.monitor.since:
                continue
            post.monitor.confirm(OutageBegan(since, post.symbol, cause))
            if until:
                post.monitor.confirm(OutageEnded(until, post.symbol))
        latest = self.latest
        if latest and since <= (latest.until or now.utc) and latest.since <= (until or now.utc):
            self._note(structs.replace(latest, confirmed=True), now)
        self._desk.mark_all()

    def end(self, at: datetime) -> bool:
        """Whether there was a confirmed failure to end."""
        failed = [post for post in self._desk.posts.values() if post.monitor.day.duty.in_outage]
        for post in failed:
            post.monitor.confirm(OutageEnded(at, post.symbol))
        self._desk.mark(failed)
        return bool(failed)

    def _on_duty(self, start: datetime, end: datetime) -> bool:
        posts = self._desk.posts.values()
        return any(within(post.monitor.day.duty.trading, start, end) for post in posts)

    def _note(self, interruption: Interruption, now: Now) -> None:
        self.latest = interruption
        self._record(Interrupted(now.utc, "", interruption))
