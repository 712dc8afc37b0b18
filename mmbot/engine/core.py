"""What `run` and `monitor` share: recovery, the turn, the operator's word and the journal's care.

Every entry point begins a turn, changes something, and finishes the turn with one commit. What is
done in between is `_act`, which each kind of engine supplies.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from mmbot.clock import Clock, Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.engine.bookkeeper import Bookkeeper
from mmbot.engine.notary import Notary
from mmbot.engine.operator import Operator
from mmbot.engine.recovery import recover
from mmbot.engine.sessions.channel import Channel, Wire
from mmbot.engine.source import Source
from mmbot.engine.timekeeper import Timekeeper
from mmbot.errors import InputError
from mmbot.fix.session import Sent
from mmbot.journal.errors import JournalWriteError, unusable
from mmbot.journal.records import CommandGiven
from mmbot.journal.store import Journal
from mmbot.journal.trusted import Trusted
from mmbot.orders.commands import Command, Subscribe
from mmbot.record import Alert, Record
from mmbot.trading.prices import Fed, PriceRefusal
from mmbot.trading.quoter import Quoter
from mmbot.words import Phrase, message_of

Listener = Callable[[Sequence[Record]], None]
HELD_LOG_BYTES = 64 * 10**6


class Given(NamedTuple):
    request: Mapping[str, str]
    who: str


class Core(ABC):
    link: Source
    operator: Operator
    _books: Bookkeeper

    def __init__(
        self,
        config: Config,
        journal: Journal,
        clock: Clock,
        listener: Listener | None,
        quoter: type[Quoter] = Quoter,
    ) -> None:
        """Recovers the desk. The subclass goes on to make its link, and ends in `_finish_start`."""
        self.config, self.journal, self._listener = config, journal, listener
        self.journal_error: JournalWriteError | None = None  # the engine is then stopping
        self._is_recording = True
        self.unrecorded_kills: list[Given] = []  # for the owner to give to the next engine
        self.finished = self._told_of_held_log = False
        self._notary = Notary(config, journal)
        trusted = Trusted(journal.reader, clock.utc())
        self.time = Timekeeper(clock, trusted.last_alive, journal.append)
        now = self.time.now()
        journal.set_time(now.utc)
        today = now.utc.astimezone(config.zone).date()
        found = recover(config, journal.reader, today, self._send, journal.append, quoter, trusted)
        self.desk, self._found, self._started = found.desk, found, now
        self.channels: dict[str, Channel] = {}

    @property
    @abstractmethod
    def next_tick(self) -> float:
        """When `tick` next has work, on the monotonic clock."""

    @property
    def failure(self) -> str:
        """What is wrong with the journal, if anything."""
        return self.journal_error.problem if self.journal_error else ""

    @property
    def would_think(self) -> bool:
        return False

    def think(self) -> None:
        """While it `would_think`, the owner may call this whenever it has nothing else to do."""
        raise NotImplementedError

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
        price: Fed,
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
        """Withdraw any quotes and log out. Keep the engine going until it has `finished`."""
        now = self._begin_turn()
        self._look_at_journal(now)
        self._begin_stopping(now)
        self._finish_turn(now)

    def close(self) -> None:
        """Before `finished`, this is a crash."""
        self.finished = True
        self.journal.close()

    @abstractmethod
    def _act(self, now: Now) -> None:
        """The turn's work, with its commit."""

    @abstractmethod
    def _fail(self, error: JournalWriteError, unsent: list[Sent], now: Now) -> Alert:
        """A commit has failed, and no other may follow."""

    def _send(self, command: Command | Subscribe) -> int:
        raise NotImplementedError("this engine has no order session")

    def _begin_stopping(self, now: Now) -> None:
        self.desk.conditions.stopping = True

    def _finish_start(self, now: Now) -> None:
        self._finish_turn(now)
        if error := self.journal_error:
            raise unusable(self.journal.reader.path, error.problem, error.cause)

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
        if self.finished:
            self.journal.discard()
            return
        if self.time.shifted:
            self.time.shifted = False
            self.journal.set_time(now.utc)
            self._books.clock_shifted(now)
            self.desk.mark_all()
        if now.utc >= self._books.day_ends:
            self._books.move_on(now)
        self._act(now)

    def _announce(self, batch: Sequence[Record], now: Now) -> None:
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

    def _give_in(self, error: JournalWriteError, now: Now) -> Alert:
        self.journal_error = error
        self._begin_stopping(now)
        how = "away" if error.passes else "failed"
        text = Phrase(f"journal.{how}", problem=error.problem, advice=error.advice)
        return Alert(now.utc, "", f"journal_{how}", text)
