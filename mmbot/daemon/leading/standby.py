"""A daemon's seat at a journal in PostgreSQL: it follows the journal until the lease falls free."""

import asyncio
import re
import time
from collections.abc import Mapping
from contextlib import ExitStack
from hashlib import sha256
from importlib import import_module
from math import inf

import msgspec
import structlog

from mmbot.config.changes import changed, flatten
from mmbot.config.desk_file import Config
from mmbot.daemon.driver import Driver
from mmbot.daemon.leading.leader import Leader
from mmbot.daemon.leading.seat import Seat, Warn
from mmbot.engine.core import Given
from mmbot.errors import InputError
from mmbot.files.text import first_few
from mmbot.journal.database import Database
from mmbot.journal.errors import JournalAwayError, JournalWriteError
from mmbot.journal.follower import Follower
from mmbot.journal.lock import Lock
from mmbot.journal.moving import leave_note, settle_in
from mmbot.journal.reader import Reader
from mmbot.journal.roles import MOST_KEYS_NAMED, daemon_name
from mmbot.journal.storage.postgres import relay, schema
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.journal.storage.postgres.lease import Lease
from mmbot.journal.storage.postgres.source import READ_SECONDS, PostgresSource, reading
from mmbot.journal.storage.postgres.store import PostgresStore
from mmbot.journal.store import Journal
from mmbot.words import Phrase

RECONNECT_SECONDS = 0.25
ANSWER_SECONDS = 8  # for the leader's; `ctl` and the dashboard wait a little longer
# Keys in which two machines of one desk may well differ.
OF_THE_MACHINE = re.compile(r"desk\.state_dir|web\..*|.*_file")

log = structlog.get_logger()


def shared_settings(config: Config) -> dict[str, str]:
    """What a takeover would put in force."""
    keys = {
        key: value for key, value in flatten(config).items() if not OF_THE_MACHINE.fullmatch(key)
    }
    terms = msgspec.json.encode(config.mandates, order="deterministic")
    return keys | {
        "programme": sha256(terms).hexdigest(),  # with the files that the desk file names
        "journal.signing_key_file": "set" if config.settings.journal.signing_key_file else "",
        "run/monitor": "monitor" if config.watched else "run",
    }


class SharedSeat(Seat):
    is_shared = True
    look_seconds = 0.1

    def __init__(self, config: Config, lock: Lock, warn: Warn, database: Database) -> None:
        super().__init__(config, lock, warn)
        self._database, self._name = database, daemon_name(config.state_dir)
        self._seconds = config.settings.journal.lease_seconds
        self._desk = shared_settings(config)
        self._lease: Lease | None = None  # while we have a connection
        self._connecting: asyncio.Task[Connection] | None = None
        self._has_connected = False
        self._follower = Follower()
        self._desk_edition, self._differences = 0, list[str]()
        self._led_by = ""
        self._yield_until = 0.0  # after a handover, the standby has the first turn
        self._unled_since = inf
        self._leader: Leader | None = None
        if config.settings.mqtt:
            import_module("mmbot.daemon.mqtt.link")  # now, and not in the middle of a takeover

    def take(self) -> Journal | None:
        try:
            with reading(self._database):
                return self._look(lease) if (lease := self._connected()) else None
        except JournalAwayError as error:
            self.missed(error)
            return None

    def missed(self, error: JournalAwayError) -> None:
        super().missed(error)
        self._disconnect()

    def begin(self, driver: Driver) -> None:
        journal = driver.engine.journal
        assert isinstance(journal.store, PostgresStore)
        leave_note(self.config.state_dir, journal.reader)
        super().begin(driver)
        self._leader = Leader(journal.store, driver, self._seconds)
        self._leader.beat()  # a kill may be waiting

    async def keep(self, driver: Driver) -> None:
        assert self._leader
        await self._leader.run()

    def end(self, driver: Driver) -> None:
        super().end(driver)
        self._follower.head = driver.engine.journal.head
        if self._leader and self._leader.stepped_aside:
            self._yield_until = time.monotonic() + self._seconds
        if driver.engine.failure:
            self._disconnect()
        self._leader = None

    async def pass_on(self, request: Mapping[str, str], who: str) -> str:
        is_kill, given = request.get("command") == "kill", Given(request, who)
        if not (is_kill or self._lease):
            raise InputError(Phrase("journal.not_done", problem=self._why_unconnected))
        try:
            number = self._post(given)
        except JournalWriteError as error:
            if is_kill:
                self._kills.append(given)
                raise InputError(Phrase("standby.kill_kept", problem=error.problem)) from None
            raise InputError(Phrase("standby.maybe_passed_on", problem=error.problem)) from None
        if answer := await self._answer_to(number):
            if answer.refused:
                raise InputError(answer.said)
            return answer.said
        raise InputError(Phrase("standby.kill_waits") if is_kill else Phrase("command.no_answer"))

    def reloaded(self, config: Config) -> None:
        super().reloaded(config)
        self._desk, self._desk_edition = shared_settings(self.config), 0
        if self._leader:
            self._leader.show_desk(self._desk)

    def close(self) -> None:
        try:
            self._post_kills()
        except JournalWriteError as error:
            self._warn("journal_away", Phrase("standby.kill_dropped", problem=error.problem))
        if self._lease:
            self._lease.give_up()
        self._disconnect()

    # The connection

    @property
    def _why_unconnected(self) -> str:
        return self.trouble or Phrase("standby.connecting")

    def _connected(self) -> Lease | None:
        """It is made on a thread, since a name lookup or a long check would hold up the loop."""
        if self._lease:
            return self._lease
        if not self._connecting:
            self._connecting = asyncio.create_task(asyncio.to_thread(self._connect))
        if not self._connecting.done():
            return None
        made, self._connecting = self._connecting, None
        self._lease = Lease(made.result(), self._name, self._seconds)
        return self._lease

    def _connect(self) -> Connection:
        time.sleep(RECONNECT_SECONDS if self.trouble else 0)
        try:
            connection = Connection(self._database, READ_SECONDS, writes=True)
        except JournalWriteError as error:
            if self._has_connected:  # so the URL is right, and a replica may be about to take over
                error.cause = "unreachable"
            raise
        self._has_connected = True
        with ExitStack() as undo:
            undo.callback(connection.close)
            schema.prepare_to_write(connection)
            if moved := settle_in(self.config.state_dir, connection):
                log.info(moved)
            reader = Reader(self._database, PostgresSource(connection))
            if lost := self._follower.rejoin(reader):
                reason = Phrase("standby.records_lost", number=lost.number)
                self._kills.append(Given({"command": "kill", "reason": str(reason)}, "mmbot"))
            connection.wait_at_most(self._seconds / 2)
            undo.pop_all()
        return connection

    def _disconnect(self) -> None:
        if self._lease:
            self._lease.connection.close()
        self._lease, self._desk_edition, self._unled_since = None, 0, inf

    # Standing by

    def _look(self, lease: Lease) -> Journal | None:
        self._post_kills()
        desk_edition = lease.stand_by(self._differences)
        reader = Reader(self._database, PostgresSource(lease.connection))
        had_records = self._follower.has_records
        self._follower.follow(reader)
        if self._follower.has_records and not had_records:
            leave_note(self.config.state_dir, reader)
        if leader := lease.roles.leader:
            self._unled_since = inf
            self._stand_behind(leader, lease, desk_edition)
            return None
        before = lease.take(self._desk, again=time.monotonic() >= self._yield_until)
        if before is None:
            self._wait_unled()
            return None
        self._unled_since = inf
        journal = Journal(self._database, PostgresStore(lease), self._lock.shared())
        self._led_by, self._differences = self._name, []
        log.info(Phrase("standby.leading", place=self._database))
        if before not in ("", self._name):
            self.interruption = Phrase("standby.interruption", name=before)
            self._news.append(
                ("takeover", Phrase("standby.took_over", name=self._name, before=before))
            )
        return journal

    def _stand_behind(self, leader: str, lease: Lease, desk_edition: int) -> None:
        if self.trouble or leader != self._led_by:
            self.trouble, self._led_by = "", leader
            whose = "own_lease" if leader == self._name else "standing_by"
            log.info(Phrase(f"standby.{whose}", leader=leader, place=self._database))
        if desk_edition != self._desk_edition:
            self._desk_edition, before = desk_edition, self._differences
            self._differences = list(changed(lease.leaders_desk(), self._desk))
            if self._differences and self._differences != before:
                keys = first_few(self._differences, MOST_KEYS_NAMED)
                self._warn("standby_differs", Phrase("standby.differs", name=self._name, keys=keys))

    def _wait_unled(self) -> None:
        """A lease is free and not to be had for an instant, or for one lease after a handover."""
        now, locked = time.monotonic(), Phrase("database.locked", place=self._database)
        self._unled_since = min(self._unled_since, now)
        if now > self._unled_since + 2 * self._seconds and self.trouble != locked:
            self.trouble = locked
            self._warn("journal_away", locked)

    def _post_kills(self) -> None:
        while self._kills:
            self._post(self._kills[0])
            del self._kills[0]

    def _post(self, given: Given) -> int:
        if not self._lease:
            raise JournalWriteError(self._why_unconnected)
        who = f"{given.who} on {self._name}"
        return relay.post(self._lease.connection, given.request, who, ANSWER_SECONDS - 1)

    async def _answer_to(self, number: int) -> relay.Answer | None:
        give_up_at = time.monotonic() + ANSWER_SECONDS
        while self._lease and time.monotonic() < give_up_at:
            try:
                if answer := relay.answer_to(self._lease.connection, number):
                    return answer
            except JournalWriteError:
                return None
            await asyncio.sleep(0.02)
        return None
