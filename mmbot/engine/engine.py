"""The one pipeline. Every entry point takes a turn through it:

    bytes -> session -> dialect -> desk -> session -> journal commit -> bytes

It has no socket and no event loop, so the daemon and the dry run drive the very same code. After
each call the owner reads `next_tick`, `wants_link` and `finished`.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from math import inf
from typing import NamedTuple

from mmbot.clock import Clock, Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.engine.bookkeeper import Bookkeeper
from mmbot.engine.channel import Channel, Wire
from mmbot.engine.feed import Feed
from mmbot.engine.link import Link
from mmbot.engine.notary import Notary
from mmbot.engine.operator import Operator
from mmbot.engine.recovery import recover
from mmbot.engine.timekeeper import Timekeeper
from mmbot.engine.unrecorded import Unrecorded
from mmbot.errors import InputError
from mmbot.fix.session import Sent
from mmbot.journal.errors import unusable
from mmbot.journal.records import CommandGiven, Stopped
from mmbot.journal.store import Journal, JournalWriteError
from mmbot.journal.trusted import Trusted
from mmbot.orders.commands import Command, Subscribe
from mmbot.record import Alert, Record
from mmbot.trading.post import NUDGE_SECONDS
from mmbot.trading.prices import PriceRefusal
from mmbot.trading.quoter import Quoter
from mmbot.words import Phrase, message_of

Listener = Callable[[Sequence[Record]], None]
HELD_LOG_BYTES = 64 * 10**6


class Given(NamedTuple):
    request: Mapping[str, str]
    who: str


class Engine:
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
        self.config, self.journal, self._listener = config, journal, listener
        self.journal_error: JournalWriteError | None = None  # the engine is then stopping
        self._is_recording = True
        self.unrecorded_kills: list[Given] = []  # for the owner to give to the next engine
        self.finished = self._told_of_held_log = False
        self._stop_by = inf
        self._notary = Notary(config, journal)
        trusted = Trusted(journal.reader, clock.utc())
        self.time = Timekeeper(clock, trusted.last_alive, journal.append)
        now = self.time.now()
        journal.set_time(now.utc)
        today = now.utc.astimezone(config.zone).date()
        found = recover(config, journal.reader, today, self._send, journal.append, quoter, trusted)
        self.desk = found.desk
        self.link = Link(config, found, self.time, journal.append)
        self._sides: list[Channel] = []  # the sessions beside order entry
        if config.settings.market_data:
            refused = self.link.refused_prices
            self._sides.append(Feed(config, found, self.time, journal.append, refused))
        self.channels = {channel.name: channel for channel in (self.link, *self._sides)}
        self._books = Bookkeeper(config, journal, found, self.link, quoter, self.time)
        self.operator = Operator(
            self.desk, self.link, config.zone, self._books.judged_since, journal.append, self._sides
        )
        self._unrecorded = Unrecorded(journal, self.link, self.desk)
        self._unrecorded.allow_for_the_last_run(crashed=found.crashed)
        self._books.start(found, now, interruption)
        self._finish_turn(now)
        if error := self.journal_error:
            raise unusable(journal.reader.path, error.problem, error.cause)
        journal.lock.write_note("")

    @property
    def failure(self) -> str:
        """What is wrong with the journal, if anything."""
        return self.journal_error.problem if self.journal_error else ""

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

    def wants(self, session: str) -> bool:
        """Whether the owner should be trying to connect it, at `channels[session].address`."""
        return self.channels[session].wants_link and not self.desk.conditions.stopping

    def connected(self, wire: Wire, session: str = GATEWAY) -> None:
        now = self._begin_turn()
        self.channels[session].connected(wire, now)
        self._finish_turn(now)

    def received(self, data: bytes, session: str = GATEWAY) -> None:
        now, channel = self._begin_turn(), self.channels[session]
        self._finish_turn(channel.handle(channel.session.receive(data, now), now))

    def disconnected(self, reason: str, *, orderly: bool = False, session: str = GATEWAY) -> None:
        """The wire has gone, or an attempt to connect has failed. `orderly`: the peer closed it."""
        now = self._begin_turn()
        self.channels[session].lost(reason, now, orderly=orderly)
        self._finish_turn(now)

    def tick(self) -> None:
        now = self._begin_turn()
        self._notary.tick(now)
        self._look_at_journal(now)
        for channel in self.channels.values():
            now = channel.handle(channel.session.tick(now), now)
        self._finish_turn(now)
        if not self.desk.conditions.stopping:
            self._tidy_journal()

    def feed(
        self,
        symbol: str,
        price: Decimal,
        at: datetime | None = None,
        best_bid: Decimal | None = None,
        best_offer: Decimal | None = None,
    ) -> PriceRefusal | None:
        now = self._begin_turn()
        refusal = self.desk.feed(symbol, price, at or now.utc, (best_bid, best_offer), now)
        if refusal:
            self.link.refused_prices[refusal] += 1
        self._finish_turn(now)
        return refusal

    def obey(self, request: Mapping[str, str], who: str) -> str:
        """An operator's command (see `Operator`). Returns what was done, or raises InputError."""
        now, had_finished = self._begin_turn(), self.finished
        self._look_at_journal(now)
        try:
            outcome = self.operator.obey(request, who, now)
        except InputError as error:
            self.journal.append(
                CommandGiven(now.utc, "", who, dict(request), message_of(error), True)
            )
            self._finish_turn(now)
            raise
        symbol = request.get("symbol", "")
        self.journal.append(CommandGiven(now.utc, symbol, who, dict(request), outcome))
        self._finish_turn(now)
        if self._is_recording and not had_finished:
            return outcome
        if request["command"] != "kill":
            why = self.failure or Phrase("trouble.stopping")
            raise InputError(Phrase("trouble.not_on_record", why=why))
        self.unrecorded_kills.append(Given(request, who))
        if self.journal.store.is_shared:  # another daemon may quote before it hears of it
            raise InputError(Phrase("standby.kill_not_recorded"))
        return Phrase("journal.kill_kept")

    def reload(self, config: Config) -> list[str]:
        """Take new quoting and risk settings; returns the changed keys that need a restart."""
        now = self._begin_turn()
        waiting = self._books.reload(config, now)
        self._finish_turn(now)
        return waiting

    def alert(self, code: str, text: str, symbol: str = "") -> None:
        """For the owner's own troubles, such as a lost broker."""
        now = self._begin_turn()
        self.journal.append(Alert(now.utc, symbol, code, text))
        self._finish_turn(now)

    def note(self, records: Sequence[Record]) -> None:
        """For the owner's own records, which change no state."""
        now = self._begin_turn()
        for record in records:
            self.journal.append(record)
        self._finish_turn(now)

    def stop(self) -> None:
        """Withdraw the quotes and log out. Keep the engine going until it has `finished`."""
        now = self._begin_turn()
        self._look_at_journal(now)
        self._begin_stopping(now)
        self._finish_turn(now)

    def close(self) -> None:
        """Before `finished`, this is a crash."""
        self.finished = True
        self.journal.close()

    def _send(self, command: Command | Subscribe) -> int:
        return self.link.send(command)

    def _begin_turn(self) -> Now:
        now = self.time.now()
        self.journal.set_time(now.utc)
        stepped_seconds = self.time.watch_machine(now)
        for channel in self.channels.values():
            channel.begin_turn(now, stepped_seconds)
        if now.utc >= self._books.day_ends and not self.finished:
            self._books.move_on(now)
        return now

    def _finish_turn(self, now: Now) -> None:
        desk, link = self.desk, self.link
        if self.finished:
            self.journal.discard()
            return
        if self.time.shifted:
            self.time.shifted = False
            self.journal.set_time(now.utc)
            self._books.clock_shifted(now)
            desk.mark_all()
        if now.utc >= self._books.day_ends:
            self._books.move_on(now)
        while True:
            for channel in self.channels.values():
                channel.update(now)
            desk.act(now)
            if desk.conditions.stopping:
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
                side.give_up("the journal cannot be written", now)
            side.write(aside if self._is_recording else [])
        if self._notary.key:
            batch = self._with_signature(batch, now)
        if batch and self._listener:
            self._listener(batch)

    def _with_signature(self, batch: Sequence[Record], now: Now) -> Sequence[Record]:
        if not self._notary.witness(batch, now) or not self._is_recording:
            return batch
        try:
            return [*batch, *self.journal.commit()]
        except JournalWriteError as error:
            return [*batch, self._fail(error, [], now)]

    def _look_at_journal(self, now: Now) -> None:
        try:
            self.journal.check()
        except JournalWriteError as error:
            if self.journal_error or self.finished:
                return
            # Files that were taken away are still open, and are saved once the stop is in them.
            alert = self._give_in(error, now) if error.is_removal else self._fail(error, [], now)
            self.journal.append(alert)

    def _tidy_journal(self) -> None:
        held, was_told = self.journal.tidy(), self._told_of_held_log
        self._told_of_held_log = held >= HELD_LOG_BYTES
        if self._told_of_held_log and not was_told:
            self.alert("journal_held", Phrase("journal.held", megabytes=held // 10**6))

    def _fail(self, error: JournalWriteError, unsent: list[Sent], now: Now) -> Alert:
        """From here on only cancels go out, under the numbers of the messages that never did."""
        self._is_recording, session = False, self.link.session
        first = min((sent.sequence for sent in unsent if not sent.resent), default=session.next_out)
        self.desk.never_arrived(first, session.next_out, now)
        session.next_out = first
        self._unrecorded.begin(error)
        return self._give_in(error, now)

    def _give_in(self, error: JournalWriteError, now: Now) -> Alert:
        self.journal_error = error
        self._begin_stopping(now)
        how = "away" if error.passes else "failed"
        text = Phrase(f"journal.{how}", problem=error.problem, advice=error.advice)
        return Alert(now.utc, "", f"journal_{how}", text)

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
