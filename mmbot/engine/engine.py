"""The one pipeline. Every entry point takes a turn through it:

    bytes -> session -> dialect -> desk -> session -> journal commit -> bytes

It has no socket and no event loop, so the daemon and the dry run drive the very same code. After
each call the owner reads `next_tick`, `wants_link` and `finished`.
"""

from collections.abc import Sequence
from math import inf

from mmbot.clock import Clock, Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.engine import succession
from mmbot.engine.bookkeeper import Bookkeeper
from mmbot.engine.core import Core, Listener
from mmbot.engine.operator import Operator
from mmbot.engine.sessions.channel import Channel
from mmbot.engine.sessions.feed import Feed
from mmbot.engine.sessions.link import Link
from mmbot.engine.sessions.witness import Witness
from mmbot.engine.unrecorded import Unrecorded
from mmbot.fix.session import Sent
from mmbot.journal.errors import JournalWriteError
from mmbot.journal.records import Stopped
from mmbot.journal.store import Journal
from mmbot.orders.commands import Command, Subscribe
from mmbot.record import Alert, Record
from mmbot.trading.post import NUDGE_SECONDS
from mmbot.trading.quoter import Quoter
from mmbot.words import Phrase


class Engine(Core):
    link: Link

    def __init__(
        self,
        config: Config,
        journal: Journal,
        clock: Clock,
        *,
        listener: Listener | None = None,
        quoter: type[Quoter] = Quoter,
        interruption: str = "",
    ) -> None:
        """Recovers from the journal. `listener` gets each batch of records after the wire has.

        `interruption` is what ended the last run, where we know that it was no mere crash.
        """
        super().__init__(config, journal, clock, listener, quoter)
        found, now, self._stop_by = self._found, self._started, inf
        if found.watched:
            succession.end_watch(found)
        self.link = Link(config, found, self.time, journal.append)
        self._sides: list[Channel] = []  # the sessions beside order entry
        if config.settings.market_data:
            refused = self.link.refused_prices
            self._sides.append(Feed(config, found, self.time, journal.append, refused))
        self._witness = None
        if config.settings.drop_copy:
            self._witness = Witness(config, found, self.time, journal.append, journal.reader)
            self._sides.append(self._witness)
        self.channels = {channel.name: channel for channel in (self.link, *self._sides)}
        self._books = Bookkeeper(config, journal, found, self.link, quoter, self.time)
        self.operator = Operator(
            self.desk, self.link, config.zone, self._books.judged_since, journal.append, self._sides
        )
        self._unrecorded = Unrecorded(journal, self.link, self.desk)
        self._unrecorded.allow_for_the_last_run(crashed=found.crashed)
        self._books.start(found, now, interruption)
        if found.answered:
            self.link.book_answered(found.answered, now)
        if found.watched:
            succession.begin_trading(self.desk, now, journal.append)
        self._finish_start(now)
        journal.lock.write_note("")

    @property
    def next_tick(self) -> float:
        """When `tick` next has work, on the monotonic clock."""
        session_due = min(channel.deadline for channel in self.channels.values())
        return min(
            self.desk.next_wake, session_due + NUDGE_SECONDS, self._stop_by, self._notary.due
        )

    @property
    def wants_link(self) -> bool:
        return self.wants(GATEWAY)

    def received(self, data: bytes, session: str = GATEWAY) -> None:
        now, channel = self._begin_turn(), self.channels[session]
        happened = channel.session.receive(data, now)
        alone = channel is self.link and len(happened) == 1 and not self.journal.has_batch
        for side in self._sides:  # what is due there may halt the desk
            alone = alone and now.monotonic < side.deadline
        if alone:
            self._finish_turn(self.link.handle_alone(happened[0], now, self._commit_and_write))
        else:
            self._finish_turn(channel.handle(happened, now))

    @property
    def would_think(self) -> bool:
        return bool(self.desk.answers.wanted) and not self.finished

    def think(self) -> None:
        """For an idle moment. It changes no request and no record, only how soon they are made."""
        self.desk.answers.think(self.time.now())

    def _send(self, command: Command | Subscribe) -> int:
        return self.link.send(command)

    def _act(self, now: Now) -> None:
        desk, link = self.desk, self.link
        while True:
            for channel in self.channels.values():
                channel.update(now)
            posts = desk.request(now)
            if link.session.has_output:
                self._commit_and_write(now)
            desk.settle(posts, now)
            if desk.conditions.stopping and not self.finished:
                self._go_on_stopping(now)
            self._commit_and_write(now)
            while link.unsendable:
                desk.handle(link.unsendable.pop(), now)
            if desk.outdated:
                self._catch_up(now)
            if self.finished or not desk.marked:
                return

    def _catch_up(self, now: Now) -> None:
        if self._is_recording:
            self._books.rejudge(now)
            return
        # Only cancels are left to send, and the next start judges these again.
        for post in self.desk.outdated:
            post.monitor.late.clear()
        self.desk.mark(self.desk.outdated)
        self.desk.outdated = {}

    def _commit_and_write(self, now: Now) -> None:
        link = self.link
        output = link.take_output(record_numbers=self.journal.has_batch)
        asides = [(side, side.take_output(record_numbers=True)) for side in self._sides]
        batch: Sequence[Record]
        if not self._is_recording:
            if not self._unrecorded.may_send():
                output = []
                self._drop_link(now)
            batch = [record for record in self.journal.discard() if isinstance(record, Alert)]
        else:
            try:
                batch = self.journal.commit()
            except JournalWriteError as error:
                batch, output = [self._fail(error, output, now)], []
        link.write(output)
        for side, aside in asides:
            if not self._is_recording:  # its numbers are not on record
                side.give_up(Phrase("journal.unwritable"), now)
            side.write(aside if self._is_recording else [])
        if self._witness:
            self._witness.hear(batch)
        self._announce(batch, now)

    def _fail(self, error: JournalWriteError, unsent: list[Sent], now: Now) -> Alert:
        """From here on only cancels go out, under the numbers of the messages that never did."""
        self._is_recording, session = False, self.link.session
        first = min((sent.sequence for sent in unsent if not sent.resent), default=session.next_out)
        self.desk.never_arrived(first, session.next_out, now)
        session.next_out = first
        self._unrecorded.begin(error)
        return self._give_in(error, now)

    def _drop_link(self, now: Now) -> None:
        """Where not even a cancel may go out. A new leader sees to a deposed one's orders."""
        self.link.give_up(self.failure, now)
        if self.journal_error and self.journal_error.cause != "deposed":
            self._tell_of_orders_left(now)
        self.finished = True

    def _tell_of_orders_left(self, now: Now) -> int:
        if left := self.desk.open_orders:
            text = Phrase("trouble.orders_left", count=left)
            self.journal.append(Alert(now.utc, "", "orders_left", text))
        return left

    def _begin_stopping(self, now: Now) -> None:
        desk, gateway = self.desk, self.config.settings.gateway
        if not desk.conditions.stopping:
            desk.conditions.stopping = True
            sending_seconds = 1.5 * desk.open_orders / gateway.max_messages_per_second
            self._stop_by = now.monotonic + sending_seconds + gateway.answer_timeout_seconds + 2
        for post in desk.posts.values():
            post.chaser.hurry()
        desk.mark_all()

    def _go_on_stopping(self, now: Now) -> None:
        link, desk = self.link, self.desk
        if link.wire and self._stop_by == inf:
            return  # our Logout is out, and the session has its own time limit for the answer
        if link.wire and not desk.is_clear and now.monotonic < self._stop_by:
            return
        self._stop_by = inf
        if link.session.logged_on:
            link.log_out("stopping", now)
            link.update(now)
            return
        for side in self._sides:
            side.log_out("stopping", now)
        for channel in self.channels.values():
            channel.give_up(Phrase("trouble.stopping"), now)
        link.outages.mended(now)
        self.journal.append(Stopped(now.utc, "", self._tell_of_orders_left(now)))
        self.finished = True
