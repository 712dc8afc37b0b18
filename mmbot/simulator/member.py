"""A member at the exchange: its FIX session, its gateway and its market data."""

import hmac
from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple, Protocol

from mmbot.fix.message import Fields, Message
from mmbot.fix.session_types import Closed, Received, SessionEvent
from mmbot.simulator.gateways import gateway_for
from mmbot.simulator.gateways.market_data import Subscriptions
from mmbot.simulator.hall import Hall
from mmbot.simulator.session import Session


class Wire(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Report(NamedTuple):
    msg_type: str
    fields: Fields


Dispatch = Callable[["Member", Report], None]


class Member:
    def __init__(self, exchange: Hall, logon: Message, dispatch: Dispatch | None = None) -> None:
        self.exchange = exchange
        self.name = logon.get(49)
        names, options = (self.name, logon.get(56)), exchange.options
        self.is_drop_copy = names[1] == options.drop_copy or names == options.drop_copy_names
        self.connection: Wire | None = None
        self.gateway = gateway_for(self, logon)
        self.subscriptions = Subscriptions(self)
        self.session = Session(logon, self.gateway.text_encoding)
        self._dispatch = dispatch or Member.deliver
        self._password = exchange.options.password
        self._logon_day: date | None = None

    @property
    def has_logged_on(self) -> bool:
        return self._logon_day is not None

    def post(self, msg_type: str, fields: Fields) -> None:
        """Empty values are left out."""
        self._dispatch(self, Report(msg_type, [field for field in fields if field[1]]))

    def deliver(self, report: Report) -> None:
        """Sent now, or numbered and kept for the member to ask for when it is back."""
        perishable = report.msg_type in self.gateway.perishable
        self.session.send(*report, self.exchange.now, perishable=perishable)

    def admit(self, connection: Wire, logon: Message) -> None:
        exchange, session = self.exchange, self.session
        self.connection = connection
        if refusal := self._refusal_of(logon):
            session.turn_away(refusal, exchange.now)
        else:
            self._log_on(logon)
        if session.logged_on:
            judged = exchange.options.member in ("", self.name) and not self.is_drop_copy
            if judged and not self.has_logged_on:
                exchange.begin_judging()
            self._logon_day, self._password = exchange.today, logon.get(925) or self._password
            self.gateway = gateway_for(self, logon, self.gateway)
            self.gateway.logon = logon
            exchange.floor.on_notice(f"{self.name} logged on")
            self.gateway.greet()
        self._drop_if_ending()

    def receive(self, message: Message, intake: Callable[["Member", Message], None]) -> None:
        for request in self.session.receive(message, self.exchange.now):
            intake(self, request)
        self._drop_if_ending()

    def take(self, request: Message) -> None:
        if self.is_drop_copy:
            about = [(45, str(request.sequence)), (372, request.msg_type)]
            self.post("j", [*about, (380, "6"), (58, "A drop copy takes no requests")])
        elif request.msg_type == "V" and self.gateway.has_market_data:
            self.subscriptions.request(request)
        else:
            self.gateway.handle(request)

    def handle(self, events: Iterable[SessionEvent]) -> None:
        """For a caller that runs a session of its own."""
        for event in events:
            if isinstance(event, Received) and not event.message.is_admin:
                self.take(event.message)
            elif isinstance(event, Closed):
                self.drop(event.reason)

    def tick(self) -> None:
        self.session.tick(self.exchange.now)
        self._drop_if_ending()

    def log_out(self, text: str) -> None:
        self.session.logout(text, self.exchange.now)

    def flush(self) -> None:
        if (output := self.session.take_output()) and self.connection:
            self.connection.write(output)

    def drop(self, reason: str) -> None:
        self.flush()
        self.session.disconnected()
        connection, self.connection = self.connection, None
        if connection:
            connection.close()
            self.exchange.floor.on_notice(f"{self.name} left: {reason}")
            self.subscriptions.clear()
            self.gateway.left()

    def _refusal_of(self, logon: Message) -> str:
        wanted = self.exchange.options.sub_ids
        if any(wanted) and (logon.get(50), logon.get(57)) != wanted:
            return "SenderSubID (50) or TargetSubID (57) is missing or wrong"
        password = self._password.encode()
        if password and not hmac.compare_digest(logon.get(554).encode(), password):
            return "Invalid username or password"
        return ""

    def _log_on(self, logon: Message) -> None:
        options = self.exchange.options
        asked = logon.get(141) == "Y"
        stranger = options.forgive_numbers and not self.has_logged_on and logon.sequence > 1
        may_restart = options.forgive_numbers or self.exchange.today != self._logon_day
        if asked or stranger or (logon.sequence == 1 and may_restart):
            self.session.restart()
        self.session.log_on(logon, self.exchange.now, reset=asked or stranger)

    def _drop_if_ending(self) -> None:
        if self.session.ending:
            self.drop(self.session.ending)
