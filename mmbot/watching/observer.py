"""The monitor's engine: the daemon's own turn and books, with a source in place of order entry.

    drop copy or log -> dialect -> tracker -> monitor -> journal commit

The desk is never asked to act, and what it would send through leads nowhere.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

from mmbot.clock import Clock, Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import DROP_COPY, GATEWAY
from mmbot.engine.bookkeeper import Bookkeeper
from mmbot.engine.core import Core, Listener
from mmbot.engine.operator import Operator
from mmbot.engine.outages import Outages
from mmbot.engine.sessions.session_log import MainLog
from mmbot.errors import InputError
from mmbot.fix.session import Sent
from mmbot.journal.errors import JournalWriteError
from mmbot.journal.progress import Bookmark, Place, Progress, Watched
from mmbot.journal.records import Numbers, Stopped
from mmbot.journal.store import Journal
from mmbot.record import Alert, Record
from mmbot.rules.calendar import DAY
from mmbot.rules.spans import NEVER
from mmbot.trading.post import NUDGE_SECONDS, Post
from mmbot.trading.quoter import Quoter
from mmbot.watching.drop_copy import DropCopy
from mmbot.watching.followed_log import FollowedLog, Piece
from mmbot.watching.lookout import Lookout
from mmbot.words import Phrase

# The operator's word on facts, and on the session. The rest would move orders or their limits.
COMMANDS = (
    *("position", "deliveries", "skip", "suspend", "unsuspend", "outage", "restored"),
    *("sequence", "reconnect", "handover", "backdate"),
)


class _Clerk(Operator):
    def obey(self, request: Mapping[str, str], who: str, now: Now) -> str:
        if (name := request.get("command", "")) not in COMMANDS:
            raise InputError(Phrase("watch.no_orders", name=name, known=COMMANDS))
        if name == "sequence" and request.get("session", GATEWAY) == GATEWAY:
            request = {**request, "session": DROP_COPY}
        return super().obey(request, who, now)


class _Link:
    """The source, as the books and the dashboard know a link."""

    def __init__(self, source: DropCopy | FollowedLog, outages: Outages) -> None:
        self._source, self.outages = source, outages
        self.refused_prices: Counter[str] = Counter()

    @property
    def trouble(self) -> str:
        return self._source.trouble

    @property
    def numbers(self) -> Numbers:
        return self._source.numbers


class Observer(Core):
    def __init__(
        self, config: Config, journal: Journal, clock: Clock, *, listener: Listener | None = None
    ) -> None:
        super().__init__(config, journal, clock, listener)
        found, now, record, reader = self._found, self._started, journal.append, journal.reader
        if found.last_run and not found.watched:
            raise InputError(Phrase("watch.traded_here", path=config.path, journal=reader.path))
        kept = reader.last(Watched)
        progress = kept.record.progress if kept else Progress()
        self._lookout = lookout = Lookout(config, self.desk, progress, record)
        if progress.source == DROP_COPY or progress.log.behind:
            lookout.lose()
        elif found.last_alive:
            lookout.lose(found.last_alive)
        if progress.source != config.watched:
            progress.source, progress.log, found.numbers = config.watched, Bookmark(), Numbers()
        log = MainLog(found.numbers, record)
        self._source: DropCopy | FollowedLog
        if config.watched == DROP_COPY:
            self._source = self.channels[DROP_COPY] = DropCopy(
                config, log, self.time, record, lookout
            )
        else:
            self._source = FollowedLog(config, log, record, lookout)
        self.link = _Link(self._source, Outages(self.desk, found.interruption, record))
        time = self.time if self.channels else None  # a log cannot confirm our clock
        self._books = Bookkeeper(config, journal, found, self.link, Quoter, time)
        sessions = list(self.channels.values())
        self.operator = _Clerk(
            self.desk, self.link, config.zone, self._books.judged_since, record, sessions
        )
        self._wakes: dict[Post, datetime] = {}
        self._judged_day_ends = NEVER
        known = set(self.desk.posts)
        self._books.start(found, now)
        lookout.admit([post for symbol, post in self.desk.posts.items() if symbol not in known])
        self._finish_start(now)

    @property
    def place(self) -> Place | None:
        """How far the followed log has been read."""
        return self._lookout.progress.log.place

    @property
    def next_tick(self) -> float:
        due = min([self._notary.due, *(c.deadline + NUDGE_SECONDS for c in self.channels.values())])
        if self._source.known_until:
            return due
        now, wake = self.time.now(), min(self._wakes.values(), default=NEVER)
        return min(due, now.monotonic + (wake - now.utc).total_seconds() + NUDGE_SECONDS)

    def read(self, piece: Piece | OSError) -> None:
        """The next piece of the followed log, or why there is none."""
        assert isinstance(self._source, FollowedLog)
        now = self._begin_turn()
        if isinstance(piece, OSError):
            self._source.fail(piece.strerror or str(piece))
        elif not self.desk.conditions.stopping:
            self._source.read(piece, now)
        self._finish_turn(now)

    def _act(self, now: Now) -> None:
        source, desk, lookout = self._source, self.desk, self._lookout
        source.update(now)
        has_left = desk.conditions.stopping and source.leave(now)
        if has_left:
            lookout.lose()
        known_until = source.known_until
        may_rejudge = has_left or known_until is None or self._has_left_a_day(known_until)
        if lookout.started_over:
            lookout.started_over = False
            self._books.snapshot(now)
        self._review(known_until, now)
        if desk.outdated and may_rejudge:
            self._commit_and_write(now)  # earlier days are judged again from the journal
            if self._is_recording:
                self._books.rejudge(now)
                self._review(known_until, now)
        if has_left:
            self._commit_and_write(now)  # so that the stop is the last record
            self.journal.append(Stopped(now.utc, "", 0, watched=True))
        self._commit_and_write(now)
        self.finished = has_left or not self._is_recording

    def _commit_and_write(self, now: Now) -> None:
        self._lookout.keep(now.utc)
        numbered = self.journal.has_batch
        output = [(c, c.take_output(record_numbers=numbered)) for c in self.channels.values()]
        batch: Sequence[Record]
        if not self._is_recording:
            batch = [record for record in self.journal.discard() if isinstance(record, Alert)]
        else:
            try:
                batch = self.journal.commit()
            except JournalWriteError as error:
                batch = [self._fail(error, [], now)]
        for channel, sent in output:
            channel.write(sent if self._is_recording else [])
        self._announce(batch, now)

    def _fail(self, error: JournalWriteError, unsent: list[Sent], now: Now) -> Alert:
        self._is_recording = False
        return self._give_in(error, now)

    def _has_left_a_day(self, known_until: datetime) -> bool:
        """While we catch up, each earlier day is judged as the log leaves it, and then let go."""
        left = known_until >= self._judged_day_ends
        if left or self._judged_day_ends == NEVER:
            schedule = self.config.schedule
            self._judged_day_ends = schedule.moment(schedule.day_of(known_until) + DAY)
        if left:
            self._lookout.catch_up_and_wait()
        return left

    def _review(self, known_until: datetime | None, now: Now) -> None:
        """As of the source's own time while we are behind it, or a requote would seem late."""
        desk, at = self.desk, min(now.utc, known_until or now.utc)
        desk.mark(post for post, wake in self._wakes.items() if wake <= at)
        desk.outdated |= {post: None for post in desk.marked if post.monitor.late}
        if known_until and self._lookout.progress.blind_since:
            return
        marked, desk.marked = desk.marked, {}
        for post in marked:
            self._wakes[post] = NEVER
            if not post.monitor.late:
                self._wakes[post] = post.monitor.review(at, post.instrument.quoting.warn_seconds)
