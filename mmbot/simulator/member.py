"""A member's FIX session, which outlives its connections."""

import re
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, NamedTuple, Protocol

from mmbot.fix.framing import Framer
from mmbot.fix.message import Fields, Message
from mmbot.fix.session import Closed, LoggedOn, Received, Sent, Session, SessionConfig, SessionEvent
from mmbot.simulator.gateways import gateway_for
from mmbot.simulator.gateways.market_data import Subscriptions

if TYPE_CHECKING:
    from mmbot.clock import Now
    from mmbot.simulator.exchange import Exchange

_AFTER_EACH_MESSAGE = re.compile(rb"(?<=\x0110=\d\d\d\x01)")
_MOST_STORED = 200_000
_MOST_BYTES_BEFORE_LOGON = 65_536
_LOGON_SECONDS = 10


class Wire(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Report(NamedTuple):
    msg_type: str
    fields: Fields


Dispatch = Callable[["Member", Report], None]


class Member:
    def __init__(self, exchange: "Exchange", logon: Message) -> None:
        self.exchange = exchange
        self.name = logon.get(49)
        self.connection: Connection | None = None
        self.gateway = gateway_for(self, logon)
        self.subscriptions = Subscriptions(self)
        self._stored: dict[int, bytes] = {}
        self._logon_day: date | None = None
        config = SessionConfig(
            "acceptor",
            logon.get(56),
            self.name,
            password=exchange.options.password,
            max_clock_skew_seconds=None,
            text_encoding=self.gateway.text_encoding,
        )
        self.session = Session(config, resendable=self._stored.get)

    def post(self, msg_type: str, fields: Fields) -> None:
        """Empty values are left out."""
        self.exchange.dispatch(self, Report(msg_type, [field for field in fields if field[1]]))

    def deliver(self, report: Report) -> None:
        """Sent now, or numbered and kept for the member to ask for when it is back."""
        if self.session.logged_on:
            self.session.send(*report, self.exchange.now)
        else:
            self._store(self.session.set_aside(*report, self.exchange.now))

    def admit(self, connection: "Connection", logon: Message) -> None:
        session, now = self.session, self.exchange.now
        today = self.exchange.today
        forgiving = self.exchange.options.forgive_numbers
        stranger = forgiving and not self._logon_day and logon.sequence > 1
        afresh = logon.sequence == 1 and (forgiving or today != self._logon_day)
        self.connection = connection
        session.connected(now, reset=afresh)
        if stranger:
            session.next_in = logon.sequence
        events = session.receive(logon.raw, now)
        if session.logged_on:
            if not self._logon_day and self.exchange.options.member in ("", self.name):
                self.exchange.begin_judging()
            self._logon_day = today
            self.gateway = gateway_for(self, logon, self.gateway)
        if session.logged_on and stranger and logon.get(141) != "Y":
            session.take_output()
            session.next_out = 1
            session.send("A", [(98, "0"), (108, logon.get(108)), (141, "Y")], now)
            self.gateway.logon = logon
            return  # it is greeted once it has confirmed
        self.gateway.logon = logon
        self.handle(events)

    def handle(self, events: list[SessionEvent]) -> None:
        for event in events:
            match event:
                case Received(message) if message.msg_type == "V" and self.gateway.has_market_data:
                    self.subscriptions.request(message)
                case Received(message) if not message.is_admin:
                    self.gateway.handle(message)
                case LoggedOn(reset):
                    if reset:
                        self._stored.clear()
                    self.exchange.floor.on_notice(f"{self.name} logged on")
                    self.gateway.greet()
                case Closed(reason):
                    self.drop(reason)

    def flush(self) -> None:
        output = self.session.take_output()
        for sent in output:
            if not sent.resent:
                self._store(sent)
        if output and self.connection:
            self.connection.wire.write(b"".join(sent.raw for sent in output))

    def drop(self, reason: str) -> None:
        self.flush()
        self.session.disconnected()
        connection, self.connection = self.connection, None
        if connection:
            connection.close()
            self.exchange.floor.on_notice(f"{self.name} left: {reason}")
            self.subscriptions.clear()
            self.gateway.left()

    def _store(self, sent: Sent) -> None:
        if sent.msg_type not in "WXh":  # stale by the time that they could be asked for
            self._stored[sent.sequence] = sent.raw
        self._stored.pop(sent.sequence - _MOST_STORED, None)


class Connection:
    """One socket. Its Logon says whose it is."""

    def __init__(self, exchange: "Exchange", wire: Wire) -> None:
        self.wire = wire
        self._exchange = exchange
        self._member: Member | None = None
        self._framer = Framer(_MOST_BYTES_BEFORE_LOGON)
        self._closed = False
        exchange.floor.after(_LOGON_SECONDS, lambda: None if self._member else self.close())

    def received(self, data: bytes, now: "Now") -> None:
        with self._exchange.at(now):
            # One at a time, so that a request is answered before a Logout behind it is.
            for piece in _AFTER_EACH_MESSAGE.split(data):
                if self._closed or not piece:
                    break
                if self._member:
                    self._member.handle(self._member.session.receive(piece, now))
                else:
                    self._await_logon(piece)

    def lost(self, now: "Now") -> None:
        with self._exchange.at(now):
            if self._member and not self._closed:
                self._member.drop("the connection was lost")
            self._closed = True

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.wire.close()

    def _await_logon(self, data: bytes) -> None:
        for first in self._framer.feed(data)[:1]:
            if not (isinstance(first, Message) and first.msg_type == "A"):
                self.close()
            elif member := self._exchange.member_for(first):
                self._member = member
                member.admit(self, first)
            else:
                self.close()
