"""The connection to the broker, kept for as long as the daemon runs. Nothing waits for it."""

import asyncio
import socket
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from hashlib import sha256
from itertools import islice

import aiomqtt
import msgspec
import structlog
from tenacity import AsyncRetrying, retry_if_exception_type, wait_exponential

from mmbot.config.settings import Mqtt
from mmbot.daemon.board import Board
from mmbot.daemon.driver import Driver
from mmbot.daemon.logs import Rationed
from mmbot.daemon.loop import keep_going
from mmbot.daemon.mqtt.client import handing_to, until_lost
from mmbot.daemon.mqtt.commands import Commands
from mmbot.daemon.mqtt.inbox import Inbox
from mmbot.daemon.mqtt.outbox import Letter, Outbox
from mmbot.daemon.mqtt.topics import Topics
from mmbot.daemon.tls import client_context
from mmbot.words import Phrase, encode

KEEPALIVE_SECONDS = 10
ANSWER_SECONDS = 5
LONGEST_PAUSE_SECONDS = 4
STEADY_SECONDS = 10  # a connection that lasted this long has ended the trouble
STATUS_SECONDS = 0.5
FAREWELL_SECONDS = 0.7
LETTERS_AT_ONCE = 10

log = structlog.get_logger()


class BrokerLostError(Exception):
    pass


class BrokerLink:
    def __init__(self, mqtt: Mqtt, driver: Driver, board: Board) -> None:
        config = driver.engine.config
        self._mqtt, self._driver, self._board = mqtt, driver, board
        self._topics = topics = Topics(mqtt.prefix)
        self._tls = client_context(config, mqtt, "mqtt")
        self._password = config.secret(mqtt, "password")
        whereabouts = f"{socket.gethostname()} {config.state_dir}".encode(errors="replace")
        if driver.engine.journal.store.is_shared:
            # One id for both machines, so that a dead leader's will comes before our status.
            whereabouts = mqtt.prefix.encode()
        self._client_id = mqtt.client_id or f"mmbot{sha256(whereabouts).hexdigest()[:16]}"
        key = config.secret(mqtt, "command_key")
        commands = Commands(driver, topics.commands, key) if mqtt.commands else None
        self.outbox = Outbox(driver.engine, topics)
        self._inbox = Inbox(driver, board, topics, commands, self.outbox)
        self._closing = asyncio.Event()
        self._last_told = ""
        self._ration = Rationed()
        board.broker_trouble = Phrase("trouble.not_connected")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        task = asyncio.create_task(keep_going(self._keep_connected))
        try:
            yield
        finally:
            self._closing.set()
            self.outbox.news.set()
            if not self._board.broker_trouble:
                await asyncio.wait([task], timeout=FAREWELL_SECONDS)
            task.cancel()

    async def _keep_connected(self) -> None:
        pause = wait_exponential(0.25, LONGEST_PAUSE_SECONDS)
        while not self._closing.is_set():
            retrying = AsyncRetrying(retry=retry_if_exception_type(BrokerLostError), wait=pause)
            await retrying(self._connect)

    async def _connect(self) -> None:
        address, began = f"{self._mqtt.host}:{self._mqtt.port}", time.monotonic()
        try:
            async with self._new_client() as client:
                await self._subscribe(client)
                self._board.broker_trouble = ""
                if self._last_told != "connected":
                    self._last_told = "connected"
                    log.info(f"Connected to the MQTT broker at {address}.")
                await self._converse(client)
        except (aiomqtt.MqttError, UnicodeError) as error:
            steady = not self._board.broker_trouble and time.monotonic() - began > STEADY_SECONDS
            self._lost(Phrase("broker.lost", address=address, error=error), steady=steady)
            if not steady and not self._closing.is_set():
                raise BrokerLostError from error

    def _lost(self, trouble: str, *, steady: bool) -> None:
        """A broker that comes and goes makes an alert a minute, not one for each try."""
        self._board.broker_trouble = trouble
        if self._last_told == "lost" or self._closing.is_set():
            return
        if self._ration.allows("lost") or steady:
            self._last_told = "lost"
            self._driver.call(
                self._driver.engine.alert,
                "broker_lost",
                Phrase("trouble.trying_again", what=trouble),
            )

    def _new_client(self) -> aiomqtt.Client:
        mqtt, will = self._mqtt, msgspec.json.encode({"running": False, "lost": True})
        client = aiomqtt.Client(
            mqtt.host,
            mqtt.port,
            username=mqtt.username or None,
            password=self._password or None,
            identifier=self._client_id,
            will=aiomqtt.Will(self._topics.desk, will, qos=1, retain=True),
            clean_session=True,  # so that the broker saves no old prices or commands for us
            keepalive=KEEPALIVE_SECONDS,
            timeout=ANSWER_SECONDS,
            tls_context=self._tls,
            queue_type=handing_to(self._inbox.take),
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = 2 * LETTERS_AT_ONCE
        return client

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        granted = await client.subscribe(self._inbox.subscriptions)
        if any(getattr(code, "is_failure", False) for code in granted):
            raise aiomqtt.MqttError(Phrase("cause_of.subscription"))

    async def _converse(self, client: aiomqtt.Client) -> None:
        """Until the farewell is out, or the connection is lost."""
        jobs = until_lost(client), self._send_letters(client), self._send_statuses(client)
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            await asyncio.gather(*tasks[1:])
        finally:
            for task in tasks:
                task.cancel()

    async def _send_letters(self, client: aiomqtt.Client) -> None:
        letters, news = self.outbox.letters, self.outbox.news
        while letters or not self._closing.is_set():
            news.clear()
            some = list(islice(letters, LETTERS_AT_ONCE))
            await asyncio.gather(*(_publish(client, letter, qos=1) for letter in some))
            for letter in some:  # only now, so that what the broker has not taken is sent again
                if letters and letters[0] is letter:
                    letters.popleft()
            if not letters and not self._closing.is_set():
                await news.wait()

    async def _send_statuses(self, client: aiomqtt.Client) -> None:
        board, topics, published = self._board, self._topics, None
        with board.following() as changed:
            while True:
                if last := self._closing.is_set():
                    await board.catch_up()
                if (desk := board.desk()) != published:
                    published = desk
                    await _publish(client, Letter(topics.desk, desk | {"time": board.now}, True))
                for symbol in list(changed):
                    changed.discard(symbol)
                    status = msgspec.structs.asdict(board.statuses[symbol]) | {"time": board.now}
                    await _publish(client, Letter(topics.status(symbol), status, True))
                if last:
                    return
                with suppress(TimeoutError):
                    async with asyncio.timeout(STATUS_SECONDS):
                        await self._closing.wait()


async def _publish(client: aiomqtt.Client, letter: Letter, qos: int = 0) -> None:
    await client.publish(letter.topic, encode(letter.document), qos, letter.retain)
