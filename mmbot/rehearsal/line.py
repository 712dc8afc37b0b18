"""One FIX session on a blocking socket, for a script that asks and then waits for the answer."""

import select
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Final, NamedTuple, TypeVar

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.daemon.gateway import CONNECT_SECONDS, why
from mmbot.daemon.tls import client_context
from mmbot.engine.sessions.passwords import Passwords
from mmbot.fix import session as fix
from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import REJECT, TEST_REQUEST, Message
from mmbot.journal.records import Numbers
from mmbot.orders.commands import Command, Subscribe
from mmbot.orders.events import Event, GatewayChanged
from mmbot.rehearsal.findings import CheckEnded, Finding, failed
from mmbot.rehearsal.folder import Folder
from mmbot.words import Phrase

T = TypeVar("T")
_GLANCE_SECONDS: Final = 0.05  # so that a signal and the session's timers are seen to


class Unreadable(NamedTuple):
    reason: str


Heard = Event | Unreadable


def now() -> Now:
    return Now(datetime.now(UTC), time.monotonic())


class Line:
    """`between_reads` may raise, to cut a wait short."""

    def __init__(
        self,
        config: Config,
        table: str,
        folder: Folder,
        listener: Callable[[Heard], None],
        between_reads: Callable[[], None],
    ) -> None:
        self.table, self._folder = table, folder
        self._listener, self._between_reads = listener, between_reads
        self.settings = settings = config.sessions[table]
        options = config.dialect_options(with_secrets=True, session=table)
        self.dialect = DIALECTS[settings.dialect](options)
        self._tls = client_context(config, settings, table)
        self._kept = kept = folder.memory.numbers.setdefault(table, Numbers())
        logon_fields = self.dialect.logon_fields()
        self._passwords = Passwords(logon_fields, kept.password_change)
        self._session = fix.Session(
            config.session_config(table, logon_fields), next_in=kept.next_in, next_out=kept.next_out
        )
        self._socket: socket.socket | None = None
        self._taken = kept.next_in - 1  # the last number handed over; one up to it is a repeat
        self._repeated: set[int] = set()
        self._link_up = False
        self._sent_at = 0.0
        self._asked = now()  # when our last Logon left
        self.closed = fix.Closed(Phrase("session.not_yet"), False)
        self.last_report = 0  # the number of the latest report on an order or a Quote
        self.clock_offset = 0.0  # seconds by which the gateway's clock is surely ahead of ours

    @property
    def up(self) -> bool:
        return self._session.logged_on

    def log_on(self, *, reset: bool) -> None:
        """Ends the check in hand unless the session is then ready for orders."""
        self.drop()
        self._connect()
        self._link_up = not self.dialect.announces_link
        if reset:
            self._taken = self.last_report = 0
        self._asked = now()
        self._session.connected(self._asked, reset=reset, logon_fields=self._passwords.for_logon())
        self.wait(lambda: self.up, self._session.config.logon_timeout_seconds + 1)
        if not self.up:
            raise CheckEnded(self._refusal())
        if not self.wait(lambda: self._session.in_step):
            self.drop()
            raise CheckEnded(failed("gap_at_logon", table=self.table))
        if self.table == GATEWAY and not self.wait(lambda: self._link_up):
            raise CheckEnded(failed("link_not_announced"))

    def send(self, command: Command | Subscribe) -> int:
        """Returns the message's number. LocalProtocolError if the dialect cannot say it."""
        if isinstance(command, Subscribe):
            message = self.dialect.subscribe(command.request_id, command.symbol)
        else:
            message = self.dialect.encode(command, now())
        pause = 1.1 / self.settings.max_messages_per_second
        time.sleep(max(0, self._sent_at + pause - time.monotonic()))
        self._sent_at = time.monotonic()
        return self._session.send(*message, now())

    def wait(self, found: Callable[[], T], seconds: float | None = None) -> T:
        """Until `found` gives something, the connection ends, or an answer is overdue."""
        limit = time.monotonic() + (seconds or self.settings.answer_timeout_seconds)
        self.flush()
        while not (result := found()) and self._socket and time.monotonic() < limit:
            self._between_reads()
            self._read(self._socket)
            self._handle(self._session.tick(now()))
        return result

    def resends(self, sequence: int) -> bool:
        """Act as if that message had been lost: the gateway's next one then shows a gap."""
        session = self._session
        session.next_in = sequence
        session.send(TEST_REQUEST, [(112, "REHEARSAL")], now())
        try:
            self.wait(lambda: session.next_in > self._taken and session.in_step)
        finally:
            if session.next_in <= self._taken or not session.in_step:
                self.drop()
                session.next_in = self._taken + 1
        return sequence in self._repeated

    def log_out(self) -> None:
        if self.up:
            self._session.logout("", now())
            self.wait(lambda: False, self._session.config.logout_timeout_seconds)
        self.drop()

    def drop(self, reason: str = "") -> None:
        """With no Logout, as when a link fails."""
        if reason:
            self.closed = fix.Closed(reason, False)
        if self._socket:
            self._socket.close()
            self._socket = None
            self._session.disconnected()
            self._folder.transcribe(f"{self.table} <", b"")
            self._folder.remark(f"{self.table}: the connection ends")

    def flush(self) -> None:
        output = b"".join(sent.raw for sent in self._session.take_output())
        if output and self._socket:
            kept = self._kept
            kept.next_in, kept.next_out = self._taken + 1, self._session.next_out
            kept.password_change = self._passwords.change
            self._folder.save()
            self._folder.transcribe(f"{self.table} >", output)
            with suppress(OSError):  # the next read tells why
                self._socket.sendall(output)

    def _connect(self) -> None:
        host, port = self.settings.host, self.settings.port
        self._folder.remark(f"{self.table}: connecting to {host}:{port}")
        try:
            plain = socket.create_connection((host, port), CONNECT_SECONDS)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            tls = self._tls
            self._socket = tls.wrap_socket(plain, server_hostname=host) if tls else plain
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            place = {"table": self.table, "address": f"{host}:{port}"}
            raise CheckEnded(failed("no_connection", why=why(error), **place)) from None

    def _refusal(self) -> Finding:
        closed = self.closed
        if not (closed.fatal or closed.about):
            return failed("not_logged_on", table=self.table, why=closed.reason)
        advice = "logon_number" if closed.about in ("numbers", "restart") else "logon_password"
        place = {"table": self.table, "variable": self.table.upper()}
        return failed("not_logged_on", advice, why=closed.reason, **place)

    def _read(self, connection: socket.socket) -> None:
        if not select.select([connection], [], [], _GLANCE_SECONDS)[0]:
            return
        try:
            data = connection.recv(1 << 16)
        except (BlockingIOError, ssl.SSLWantReadError):
            return  # TLS's own traffic
        except OSError as error:
            self.drop(why(error))
            return
        if data:
            self._folder.transcribe(f"{self.table} <", data)
            self._handle(self._session.receive(data, now()))
        else:
            self.drop(Phrase("session.hung_up"))

    def _handle(self, events: list[fix.SessionEvent]) -> None:
        for event in events:
            match event:
                case fix.Received(message) if message.sequence > self._taken:
                    self._taken = message.sequence
                    self._take(message)
                case fix.Received(message) if not message.is_admin:
                    self._repeated.add(message.sequence)
                case fix.LoggedOn():
                    self._taken = min(self._taken, 1) if event.reset else self._taken
                    passwords = self._passwords
                    (passwords.declined if event.new_password_declined else passwords.accepted)()
                    self.clock_offset = offset(event.peer_time, self._asked.utc, now().utc)
                case fix.Discarded():
                    self._listener(Unreadable(event.reason))
                case fix.Closed():
                    self.flush()
                    self.drop()
                    self.closed = event
        self.flush()

    def _take(self, message: Message) -> None:
        if message.is_admin and message.msg_type != REJECT:
            return
        if message.msg_type in ("8", "AI"):
            self.last_report = message.sequence
        try:
            events = self.dialect.decode(message)
        except UnreadableMessageError as error:
            self._listener(Unreadable(str(error)))
            return
        for event in events:
            if isinstance(event, GatewayChanged):
                self._link_up = event.up
            self._listener(event)


def offset(stamp: datetime, asked: datetime, answered: datetime) -> float:
    """By how many seconds a stamp lies outside the time in which it must have been made."""
    return (stamp - min(max(stamp, asked), answered)).total_seconds()
