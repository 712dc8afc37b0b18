"""The one pipeline. Every entry point takes a turn through it:

    bytes -> session -> dialect -> desk -> session -> journal commit -> bytes

It has no socket and no event loop, so the daemon and the dry run drive the very same code. After
each call the owner reads `next_tick`, `wants_link` and `finished`.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from math import inf

from mmbot.clock import Clock, Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.engine.bookkeeper import Bookkeeper
from mmbot.engine.channel import Channel, Wire
from mmbot.engine.link import Link
from mmbot.engine.operator import Operator
from mmbot.engine.recovery import recover
from mmbot.engine.timekeeper import Timekeeper
from mmbot.errors import InputError
from mmbot.fix.session import Sent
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
# More than the requests about one order that a run can make once its journal has failed.
UNRECORDED_REQUESTS = 100


class Engine:
    def __init__(
        self,
        config: Config,
        journal: Journal,
        clock: Clock,
        *,
        listener: Listener | None = None,
        quoter: type[Quoter] = Quoter,
    ) -> None:
        """Recovers from the journal. `listener` gets each batch of records after the wire has."""
        self.config, self.journal, self._listener = config, journal, listener
        self.failure = ""  # why the journal cannot be written; the engine is then stopping
        self.finished = False
        self._stop_by = inf
        trusted = Trusted(journal.reader, clock.utc())
        self.time = Timekeeper(clock, trusted.last_alive, journal.append)
        now = self.time.now()
        journal.set_time(now.utc)
        today = now.utc.astimezone(config.zone).date()
        found = recover(config, journal.reader, today, self._send, journal.append, quoter, trusted)
        self.desk = found.desk
        self.link = Link(config, found, self.time, journal.append)
        self._sides: list[Channel] = []  # the sessions beside order entry
        self.channels = {channel.name: channel for channel in (self.link, *self._sides)}
        self._books = Bookkeeper(config, journal, found, self.link, quoter, self.time)
        self._operator = Operator(
            self.desk, self.link, config.zone, self._books.judged_since, journal.append, self._sides
        )
        self._read_note()
        self._books.start(found, now)
        self._finish_turn(now)
        if self.failure:
            raise InputError(f"{journal.reader.path}: cannot be written: {self.failure}")
        journal.lock.write_note("")

    @property
    def next_tick(self) -> float:
        """When `tick` next has work, on the monotonic clock."""
        session_due = min(channel.deadline for channel in self.channels.values())
        return min(self.desk.next_wake, session_due + NUDGE_SECONDS, self._stop_by)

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
        self.time.watch_machine()
        for channel in self.channels.values():
            now = channel.handle(channel.session.tick(now), now)
        self._finish_turn(now)
        if not self.desk.conditions.stopping:
            self.journal.tidy()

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
        now = self._begin_turn()
        try:
            outcome = self._operator.obey(request, who, now)
        except InputError as error:
            self.journal.append(
                CommandGiven(now.utc, "", who, dict(request), message_of(error), True)
            )
            self._finish_turn(now)
            raise
        symbol = request.get("symbol", "")
        self.journal.append(CommandGiven(now.utc, symbol, who, dict(request), outcome))
        self._finish_turn(now)
        if self.failure:
            raise InputError(Phrase("trouble.not_on_record", why=self.failure))
        return outcome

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

    def stop(self) -> None:
        """Withdraw the quotes and log out. Keep the engine going until it has `finished`."""
        now = self._begin_turn()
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
        for channel in self.channels.values():
            channel.begin_turn(now)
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
        if not self.failure:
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
        if self.failure:
            batch = [record for record in self.journal.discard() if isinstance(record, Alert)]
            output = output if self._write_note(now) else []
        else:
            try:
                batch = self.journal.commit()
            except JournalWriteError as error:
                batch, output = [self._fail(str(error), output, now)], []
        link.write(output)
        for side, aside in asides:
            if self.failure:  # its numbers are not on record
                side.give_up("the journal cannot be written", now)
            side.write([] if self.failure else aside)
        if batch and self._listener:
            self._listener(batch)

    def _fail(self, error: str, unsent: list[Sent], now: Now) -> Alert:
        """From here on only cancels go out, under the numbers of the messages that never did."""
        self.failure, session = error, self.link.session
        first = min((sent.sequence for sent in unsent if not sent.resent), default=session.next_out)
        self.desk.never_arrived(first, session.next_out, now)
        session.next_out = first
        self._begin_stopping(now)
        return Alert(now.utc, "", "journal_failed", Phrase("trouble.journal_failed", error=error))

    def _write_note(self, now: Now) -> bool:
        """Keep the numbers that we use unrecorded, or the next logon would be refused."""
        try:
            self.journal.lock.write_note(str(self.link.session.next_out))
        except OSError:
            self.link.hang_up(Phrase("trouble.no_note"), now)
            self.finished = True
        return not self.finished

    def _read_note(self) -> None:
        if (note := self.journal.lock.read_note()).isdecimal():
            session = self.link.session
            session.next_out = max(session.next_out, int(note))
            for post in self.desk.posts.values():
                for order in post.blotter.all_open():
                    order.requests += UNRECORDED_REQUESTS
                    order.skipped |= order.state == "sent"  # a gap fill may be unrecorded too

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
        if left := desk.open_orders:
            text = Phrase("trouble.orders_left", count=left)
            self.journal.append(Alert(now.utc, "", "orders_left", text))
        self.journal.append(Stopped(now.utc, "", left))
        self.finished = True
