"""What the leader of a shared journal does besides quoting: it renews its lease, watches its
standbys, and obeys the commands that are typed on them."""

import asyncio
import time
from contextlib import suppress

import structlog

from mmbot.daemon.driver import Driver
from mmbot.errors import InputError
from mmbot.files.text import first_few
from mmbot.journal.errors import JournalWriteError
from mmbot.journal.roles import MOST_KEYS_NAMED, Standby
from mmbot.journal.storage.postgres import relay
from mmbot.journal.storage.postgres.store import PostgresStore
from mmbot.words import Phrase, message_of

LONGEST_BEAT_SECONDS = 0.2  # so also how long a kill from a standby may wait
ALONE_SECONDS = 30  # for a first standby to come, before it is missed

log = structlog.get_logger()


class Leader:
    def __init__(self, store: PostgresStore, driver: Driver, lease_seconds: float) -> None:
        self._store, self._driver = store, driver
        self._beat_seconds = min(LONGEST_BEAT_SECONDS, lease_seconds / 6)
        self._standbys: dict[str, Standby] = {}
        self._miss_at: float | None = time.monotonic() + ALONE_SECONDS
        self.stepped_aside = False
        driver.engine.operator.step_aside = self._step_aside

    async def run(self) -> None:
        while not self._driver.engine.failure:
            await asyncio.sleep(self._beat_seconds)
            self.beat()

    def beat(self) -> None:
        engine = self._driver.engine
        if engine.finished:
            return
        try:
            with self._store.leading() as lease:
                requests = relay.collect(lease.connection) if lease.renew() else []
            self._watch(lease.roles.standbys)
            for request in requests:
                answer = self._obey(request)
                with self._store.leading():  # a kill that was not recorded stays for the next
                    relay.answer(lease.connection, request.id, answer)
        except JournalWriteError:
            self._driver.call(engine.tick)  # it finds the failure, and withdraws

    def show_desk(self, desk: dict[str, str]) -> None:
        with suppress(JournalWriteError), self._store.leading() as lease:
            lease.show_desk(desk)

    def _obey(self, request: relay.Request) -> relay.Answer:
        driver = self._driver
        try:
            return relay.Answer(driver.call(driver.engine.obey, request.request, request.who))
        except InputError as error:
            return relay.Answer(message_of(error), refused=True)

    def _watch(self, standbys: tuple[Standby, ...]) -> None:
        before, self._standbys = self._standbys, {standby.name: standby for standby in standbys}
        for standby in standbys:
            if standby.name not in before:
                log.info(Phrase("standby.joined", name=standby.name))
            if standby.differences and standby != before.get(standby.name):
                keys = first_few(standby.differences, MOST_KEYS_NAMED)
                self._alert(
                    "standby_differs", Phrase("standby.differs", name=standby.name, keys=keys)
                )
        for name in before.keys() - self._standbys.keys():
            self._alert("standby_lost", Phrase("standby.lost", name=name, left=len(standbys)))
        if standbys:
            self._miss_at = None
        elif self._miss_at and time.monotonic() >= self._miss_at:
            self._miss_at = None
            self._alert("standby_lost", Phrase("standby.none"))

    def _alert(self, code: str, text: str) -> None:
        self._driver.call(self._driver.engine.alert, code, text)

    def _step_aside(self) -> str:
        """In the engine's turn, so the stop comes after it."""
        driver = self._driver
        with suppress(JournalWriteError), self._store.leading() as lease:
            lease.renew()  # a standby may have come, or gone, since the last beat
        if not (standbys := self._store.roles().standbys):
            raise InputError(Phrase("standby.nobody_to_follow"))
        self.stepped_aside = True
        asyncio.get_running_loop().call_soon(driver.call, driver.engine.stop)
        return Phrase("standby.stepping_aside", names=[standby.name for standby in standbys])
