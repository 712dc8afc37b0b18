"""The bot's surroundings at their worst: its network, its disk, its clock and its process."""

import re
import sqlite3
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from math import inf

from simplefix import FixParser

from mmbot.compliance.facts import OrderFilled
from mmbot.config.desk_file import Config
from mmbot.engine.engine import Engine
from mmbot.errors import InputError
from mmbot.fix.message import Message
from mmbot.journal.store import Journal
from mmbot.record import Record
from mmbot.simulator.agenda import Action
from mmbot.simulator.bot import Bot
from mmbot.simulator.exchange import Connection, Exchange
from mmbot.simulator.faults.kinds import Crash, Dice
from mmbot.simulator.member import Member
from mmbot.simulator.network import LATENCY_SECONDS, Link, Network, Pipe
from mmbot.simulator.options import Options
from mmbot.simulator.timeline import Timeline
from mmbot.trading.quoter import Quoter
from mmbot.trading.records import RequestSent

BACKUP_PORT = 9879
_AFTER_EACH_MESSAGE = re.compile(rb"(?<=\x0110=\d\d\d\x01)")


class BadNetwork(Network):
    def __init__(self, timeline: Timeline, exchange: Exchange, dice: Dice) -> None:
        super().__init__(timeline, exchange)
        self._dice = dice
        self.tap: Callable[[bytes], None] = lambda data: None  # sees all that the bot writes
        self.fix_log: list[bytes] = []  # what the bot wrote and read, as a FIX engine would log it
        self.unread: list[Action] | None = None  # what waits for a bot that is not running

    def connect(self, engine: Engine) -> Link | None:
        backed_up = engine.config.settings.gateway.backup_port == BACKUP_PORT
        if backed_up and engine.link.address[1] == BACKUP_PORT:
            return _LoggedLink(self, engine, _Backup((), Options(), self.timeline.now))
        return None if self.is_closed else _LoggedLink(self, engine)

    def carry(self, pipe: Pipe, data: bytes) -> None:
        dice = self._dice
        if pipe is pipe.link.up:
            self.tap(data)
            self.fix_log += _AFTER_EACH_MESSAGE.split(data)[:-1]
        elif dice.roll("message without a number"):
            data = _without_its_number(data)
        if dice.roll("link cut"):
            # Just before it arrives, or just after.
            self.timeline.after(dice.random.choice((0.001, 0.003)), pipe.link.cut)
        if dice.roll("message dropped"):
            return
        delay = dice.seconds(10) if dice.roll("message delayed") else LATENCY_SECONDS
        if dice.roll("message split"):
            cut = dice.random.randrange(1, len(data))
            pipe.send(data[:cut], delay)
            data, delay = data[cut:], delay + 0.001
        pipe.send(data, delay)


def _without_its_number(data: bytes) -> bytes:
    parser = FixParser()
    parser.append_buffer(data)
    first = parser.get_message()
    first.remove(34)
    return bytes(first.encode() + parser.get_buffer())


class _LoggedLink(Link):
    network: BadNetwork
    _unfinished = b""

    def _bot_receives(self, data: bytes) -> None:
        if self.network.unread is not None:
            self.network.unread.append(partial(self._bot_receives, data))
        elif self.open:
            *messages, self._unfinished = _AFTER_EACH_MESSAGE.split(self._unfinished + data)
            self.network.fix_log += messages
            super()._bot_receives(data)

    def _bot_hears(self) -> None:
        if self.network.unread is not None:
            self.network.unread.append(self._bot_hears)
        else:
            super()._bot_hears()


class _Backup(Exchange):
    """A second gateway, whose numbers are not the primary's."""

    def admit(self, member: Member, connection: Connection, logon: Message) -> None:
        text = f"MsgSeqNum too low, expecting {logon.sequence + 900} but received {logon.sequence}"
        member.connection = connection
        member.session.turn_away(text, self.now)
        member.drop(text)


class BadDisk(Journal):
    dice: Dice
    _owes_a_booking = False

    def append(self, record: Record) -> None:
        if self._owes_a_booking and isinstance(record, OrderFilled):
            self._owes_a_booking = False
            if self.dice.roll("crash between a ready answer and its booking"):
                raise Crash
        self._owes_a_booking |= isinstance(record, RequestSent) and record.ahead
        super().append(record)

    def _write(self, values: list[object]) -> None:
        if self.dice.roll("crash before a commit"):
            raise Crash
        if self.dice.roll("disk full"):
            raise sqlite3.OperationalError("database or disk is full")
        super()._write(values)
        if self.dice.roll("crash between commit and send"):
            raise Crash


class BadClock:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.ahead = timedelta()
        self.slept = 0.0  # seconds, which a monotonic clock does not count

    def utc(self) -> datetime:
        return self._timeline.utc() + self.ahead

    def monotonic(self) -> float:
        return self._timeline.monotonic() - self.slept


class FragileBot(Bot):
    dice: Dice
    clock: BadClock
    thinks = True

    def __init__(self, config: Config, clock: BadClock, quoter: type[Quoter]) -> None:
        super().__init__(config, clock, quoter)
        self.frozen = False
        self.prices: list[tuple[datetime, str, Decimal]] = []  # those that it was fed

    @property
    def next_tick(self) -> float:
        return inf if self.frozen else super().next_tick + self.clock.slept

    def feed(self, symbol: str, price: Decimal) -> None:
        if self.engine and not self.frozen:
            self.prices.append((self.clock.utc() - self.clock.ahead, symbol, price))
            super().feed(symbol, price)

    def open_journal(self) -> Journal:
        self.journal = BadDisk.open(self.config.state_dir, sync=False)
        self.journal.dice = self.dice
        return self.journal

    def start(self) -> None:
        try:
            super().start()
        except (Crash, InputError):
            self.journal.close()
            if not self.dice.active:
                raise
