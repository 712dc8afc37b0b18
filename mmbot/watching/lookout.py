"""Gives another system's reports to the tracker, and keeps on record which time we have seen.

    seeing --lose--> waiting --catch_up--> seeing      the reports came late: no time is unseen
    any --miss--> broken --resume--> waiting           they will never come

Only `catch_up` calls time observed, so a crash at any point leaves the record on the safe side.
"""

from datetime import date, datetime, timedelta

from msgspec import json

from mmbot.compliance import facts
from mmbot.config.desk_file import Config
from mmbot.files.cells import CellError
from mmbot.fix.message import Message
from mmbot.imports.fix.log import MESSAGE_TYPES, owner_in
from mmbot.imports.scope import Scope
from mmbot.journal.progress import Progress, Watched
from mmbot.orders.events import Event, OrderAsked
from mmbot.orders.follower import Follower
from mmbot.record import Alert, Recorder
from mmbot.rules.calendar import DAY
from mmbot.rules.spans import LONG_AGO, NEVER, within
from mmbot.trading.desk import Desk
from mmbot.trading.post import Post
from mmbot.words import Phrase, message_of

GRUMBLE = timedelta(minutes=1)
CLOCK_SLACK = timedelta(minutes=1)


class Lookout:
    def __init__(self, config: Config, desk: Desk, progress: Progress, record: Recorder) -> None:
        self.progress, self._on_record = progress, json.encode(progress)
        self._desk, self._record, self._zone = desk, record, config.zone
        self._schedule = config.schedule
        self.scope = Scope(config.dialect_options().routings, config.zone)
        self.started_over = False  # the orders on record are void, until a snapshot says so
        self._grumble_at = self._told_until = LONG_AGO
        self._told_of_others = False
        self._follow()

    def admit(self, posts: list[Post]) -> None:
        """Of an instrument that is new to the journal, nothing before now has been seen."""
        progress = self.progress
        if progress.blind_since is None:  # the very first start
            began = (post.monitor.since for post in self._desk.posts.values())
            progress.blind_since, progress.broken = min(began), True
        for post in posts:
            post.monitor.confirm(facts.SightLost(post.monitor.since, post.symbol))
            if not progress.broken:
                before = progress.blind_since - timedelta.resolution
                post.monitor.confirm(facts.SightRegained(before, post.symbol))
                post.monitor.confirm(facts.SightLost(progress.blind_since, post.symbol))
        self._follow()

    # Reports

    def take(self, event: Event | OrderAsked, sent: datetime | None, now: datetime) -> None:
        """`sent` matters for a bust, which may carry the time of its trade."""
        follower = self._follower
        if isinstance(event, OrderAsked):
            follower.take(event, now)
            return
        at = event.at
        if at < self._judged_since:
            return
        if at > now and at >= self._schedule.moment(self._desk.day + DAY) + CLOCK_SLACK:
            self.unreadable(Phrase("watch.from_the_future", at=at.astimezone(self._zone)), now)
            return
        if at >= follower.next_due:
            self.advance(at)
        try:
            symbol = follower.take(event, max(at, sent or at))
        except CellError as error:
            self.unreadable(message_of(error), now)
            return
        if symbol:
            self._desk.marked[self._desk.posts[symbol]] = None
            self.progress.last_report = max(at, self.progress.last_report or at)
        elif self.scope.left_out and not (self._told_of_others or self.progress.last_report):
            self._told_of_others = True
            (column, value), _ = self.scope.left_out.most_common(1)[0]
            text = Phrase("watch.only_others", column=Phrase(f"watch.{column}"), value=value)
            self._record(Alert(now, "", "other_orders", text))

    def may_concern_us(self, message: Message) -> bool:
        symbol = message.get(55)
        return message.msg_type in MESSAGE_TYPES and (not symbol or bool(self.scope.symbol(symbol)))

    def unreadable(self, reason: str, now: datetime) -> None:
        """It may have been a fill or a cancel."""
        self.miss()
        if now >= self._grumble_at:
            self._grumble_at = now + GRUMBLE
            self._record(Alert(now, "", "bad_message", Phrase("watch.unreadable", reason=reason)))

    def advance(self, to: datetime) -> None:
        if to >= self._follower.next_due:
            self._follower.advance(to)
            self._desk.mark_all()

    @property
    def has_orders(self) -> bool:
        return bool(self._desk.open_orders)

    # Sight

    def lose(self, at: datetime | None = None) -> None:
        """From `at`, or from the last that we heard. What follows may yet come."""
        progress = self.progress
        if progress.blind_since is None and (at := at or progress.heard):
            self.wait_from(max(at, progress.last_report or at))

    def wait_from(self, since: datetime) -> None:
        """All before it has come. A loss dated inside an earlier gap would end with that one."""
        progress = self.progress
        since = max(since, progress.resumed or since)
        if not progress.broken and since != progress.blind_since:
            self.catch_up()
            progress.blind_since = since
            self._tell(facts.SightLost, since)

    def miss(self, since: datetime | None = None) -> None:
        """What came after `since`, or after the last that we heard, is lost for good."""
        progress = self.progress
        if progress.broken:
            return
        self.catch_up_and_wait()
        if times := [at for at in (since, progress.log.owed_since, progress.blind_since) if at]:
            self.wait_from(min(times))
        progress.broken = True
        at = progress.blind_since or NEVER
        for post in self._desk.posts.values():
            for order in post.blotter.all_open():
                post.blotter.doubt(order, at, unseen_since=at)

    def resume(self, at: datetime, now: datetime) -> None:
        """After a `miss`: from a message of this time on, none is missing."""
        progress = self.progress
        if not progress.broken or progress.blind_since is None:
            return
        since, progress.broken = progress.blind_since, False
        progress.blind_since = progress.resumed = at = max(at, since + timedelta.resolution)
        self._tell(facts.SightRegained, at)
        self._tell(facts.SightLost, at)
        if self.is_on_duty(since, at):
            progress.last_gap = at
            if now >= self._told_until + GRUMBLE:
                self._told_until = now
                span = {"since": since.astimezone(self._zone), "until": at.astimezone(self._zone)}
                self._record(Alert(now, "", "not_observed", Phrase("watch.gap", **span)))

    def catch_up(self) -> None:
        progress = self.progress
        if progress.blind_since and not progress.broken:
            self._tell(facts.SightMended, progress.blind_since)
            progress.blind_since = None

    def catch_up_and_wait(self) -> None:
        """We have all up to the last that we heard, and nothing after it."""
        progress = self.progress
        heard = max(filter(None, (progress.heard, progress.last_report)), default=LONG_AGO)
        if (progress.blind_since or NEVER) < heard:
            self.wait_from(heard)
        self.lose()

    def start_over(self, day: date) -> None:
        """A log tells the days from this one on anew. An empty record takes earlier ones too."""
        progress, moment = self.progress, self._schedule.moment
        for post in self._desk.posts.values():
            monitor, mandate, symbol = post.monitor, post.instrument.mandate, post.symbol
            earlier = moment(day) < monitor.since and not (
                progress.last_report or mandate.status_start
            )
            monitor.since = moment(day) if earlier else monitor.since
            first = max(day, self._schedule.day_of(monitor.since))
            for each in (first + n * DAY for n in range((self._desk.day - first).days + 1)):
                monitor.confirm(facts.Superseded(moment(each), symbol, moment(each + DAY), earlier))
            if earlier:
                monitor.confirm(facts.DutyBegan(monitor.since, symbol, mandate.position))
            post.blotter.clear()
        self._follow()
        progress.blind_since = max(moment(day), self._judged_since)
        progress.broken, progress.heard, progress.last_report = True, None, None
        progress.resumed, progress.last_gap, self.started_over = None, None, True
        self._tell(facts.SightLost, progress.blind_since)

    def first_whole_day(self, begins: datetime) -> date:
        """The first of which a log that begins then holds all the duty."""
        day = self._schedule.day_of(begins)
        return day + DAY if self.is_on_duty(self._schedule.moment(day), begins) else day

    def keep(self, now: datetime) -> None:
        """Before each commit."""
        if (encoded := json.encode(self.progress)) != self._on_record:
            self._record(Watched(now, "", self.progress))
            self._on_record = encoded

    def is_on_duty(self, start: datetime, end: datetime) -> bool:
        first, last = self._schedule.day_of(start), self._schedule.day_of(end)
        for post in self._desk.posts.values():
            mandate = post.instrument.mandate
            tolerance = timedelta(seconds=mandate.schedule.start_tolerance_seconds)
            days = (first + n * DAY for n in range((last - first).days + 1))
            hours = (span for day in days for span in mandate.hours(day))
            if within(((opens + tolerance, closes) for opens, closes in hours), start, end):
                return True
        return False

    def _tell(
        self, kind: type[facts.SightLost | facts.SightRegained | facts.SightMended], at: datetime
    ) -> None:
        for post in self._desk.posts.values():
            post.monitor.confirm(kind(at, post.symbol))
        self._desk.mark_all()

    def _follow(self) -> None:
        posts = self._desk.posts
        blotters = {symbol: post.blotter for symbol, post in posts.items()}
        self._follower = Follower(blotters, self._schedule, owner_in(self.scope), self._record)
        self._judged_since = min((post.monitor.since for post in posts.values()), default=NEVER)
