"""The link to the exchange: the FIX session and its dialect, joined to the desk and the journal."""

from collections import Counter
from collections.abc import Iterable
from math import inf
from typing import Protocol

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.engine.outages import Outages
from mmbot.engine.recovery import Recovered
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix import session as fix
from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import ADMIN_TYPES, HEARTBEAT, REJECT, Message, parse_time, printable
from mmbot.journal.records import FixReceived, FixSent, LinkDown, LinkUp, Numbers, Renumbered
from mmbot.orders import events
from mmbot.orders.commands import AcceptCounter, Command, DeclineCounter, Subscribe
from mmbot.record import Alert, Recorder
from mmbot.trading.conditions import WHOLE_DESK

MARKET_DATA = ("W", "X")
EXECUTION_REPORT = "8"
ANSWERS = (AcceptCounter, DeclineCounter)
GRUMBLE_SECONDS = 60


class Wire(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None:
        """After what has been written. The engine has let go of it: do not report its end."""


class Link:
    def __init__(self, config: Config, found: Recovered, time: Timekeeper, record: Recorder):
        self._gateway = gateway = config.settings.gateway
        self._desk, self._time, self._record = found.desk, time, record
        self._dialect = DIALECTS[gateway.dialect](config.dialect_options(with_secrets=True))
        self._asks_status = self._desk.conditions.status_requests
        self.outages = Outages(self._desk, found.interruption, record)
        # Only answers to counter orders are ever sent again, and only on their own connection:
        # the peer may be holding the original there, and a second answer would double it.
        self._answers: dict[int, bytes | None] = {}
        self.session = fix.Session(
            fix.SessionConfig(
                "initiator",
                gateway.sender_comp_id,
                gateway.target_comp_id,
                gateway.heartbeat_seconds,
                self._dialect.logon_fields(),
                max_clock_skew_seconds=None,  # the timekeeper's business
            ),
            next_in=found.numbers.next_in,
            next_out=found.numbers.next_out,
            resendable=self._answers.get,
        )
        self._on_record = found.numbers  # what recovery would make of the journal
        self._numbers_day = found.numbers.day
        self.wire: Wire | None = None
        self.closing: Wire | None = None  # to close once the last output is written
        self.refusal = ""  # why retrying cannot help, with advice
        self.trouble = "not connected yet"  # empty while the desk can quote
        self.unsendable: list[events.RequestRefused] = []
        self.refused_prices: Counter[str] = Counter()
        self._was_logged_on = self._gateway_up = self._by_choice = False
        self._failed_logons = 0
        self._grumble_at = -inf
        self.now = self._heard = self._connected = time.now()

    @property
    def numbers(self) -> Numbers:
        return Numbers(self.session.next_in, self.session.next_out, self._numbers_day)

    def connected(self, wire: Wire, now: Now) -> None:
        policy = self._gateway.reset_sequence
        reset = policy == "logon" or (policy == "daily" and self._numbers_day != self._desk.day)
        if reset:
            self._old_reports_lost(now)
        self.wire, self._connected, self._by_choice = wire, now, False
        self._gateway_up = not self._dialect.announces_link
        self.session.connected(self._time.for_logon(now, self._failed_logons), reset=reset)

    def lost(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        """The socket has gone, or never opened."""
        self._failed_logons += self.wire is not None and not self._was_logged_on
        self.wire = None
        self.session.disconnected()
        self._answers.clear()
        self._was_logged_on = False
        self._down(reason, now, orderly=orderly and self._desk.conditions.ready)

    def hang_up(self, reason: str, now: Now) -> None:
        self.closing = self.wire
        self.lost(reason, now)

    def give_up(self, reason: str, now: Now) -> None:
        """Drop a connection that has not logged on."""
        if self.wire:
            self._by_choice = True
            self.hang_up(reason, now)

    def log_out(self, text: str, now: Now) -> None:
        self._by_choice = True
        self.session.logout(text, now)

    def new_day(self, now: Now) -> None:
        if (
            self._gateway.reset_sequence == "daily"
            and self.session.logged_on
            and self._desk.is_clear
        ):
            self.log_out("new day", now)

    def renumber(self, next_in: int | None, next_out: int | None, now: Now) -> None:
        if next_in and next_in != self.session.next_in:
            self._desk.reports_lost(now)
        self.session.next_in = next_in or self.session.next_in
        self.session.next_out = next_out or self.session.next_out
        self._numbers_day, self.refusal = self._desk.day, ""

    def send(self, command: Command | Subscribe) -> int:
        try:
            if isinstance(command, Subscribe):
                msg_type, fields = self._dialect.subscribe(command.request_id, command.symbol)
            else:
                msg_type, fields = self._dialect.encode(command, self.now)
            sequence = self.session.send(msg_type, fields, self.now)
        except fix.LocalProtocolError as error:
            # As if the exchange had refused it, so that one instrument backs off and halts.
            text = f"not sent: {error}"
            self.unsendable.append(
                events.RequestRefused(at=self.now.utc, request_id=command.request_id, text=text)
            )
            return 0
        if isinstance(command, ANSWERS):
            self._answers[sequence] = None  # until we have its bytes
        return sequence

    def handle(self, happened: Iterable[fix.SessionEvent], now: Now) -> Now:
        """Returns the time, which the exchange's clock may have corrected."""
        self.now = now
        for event in happened:
            if type(event) is fix.Received:
                self._take(event.message)
            else:
                self._session_changed(event, self.now)
        return self.now

    def take_output(self, *, record_numbers: bool) -> list[fix.Sent]:
        """Puts the outgoing messages on record; the caller commits before it writes them."""
        session, known, at = self.session, self._on_record, self.now.utc
        output = session.take_output()
        for sent in output:
            self._record(FixSent(at, "", sent.sequence, printable(sent.raw)))
            known.next_out = sent.sequence + 1
            if sent.sequence in self._answers and not sent.resent:
                self._answers[sent.sequence] = sent.raw
            if sent.msg_type in ADMIN_TYPES:
                self._desk.throttle.count(self.now.monotonic)
        if (output or record_numbers) and (known.next_in, known.next_out, known.day) != (
            session.next_in,
            session.next_out,
            self._numbers_day,
        ):
            self._on_record = self.numbers
            self._record(Renumbered(at, "", self.numbers))
        return output

    def _take(self, message: Message) -> None:
        now = self._heard = self.now
        kind = message.msg_type
        # Market data is not evidence, and would swamp the journal.
        if kind not in MARKET_DATA:
            self._record(FixReceived(now.utc, "", message.sequence, message.printable))
            self._on_record.next_in = message.sequence + 1
        if kind == HEARTBEAT:
            self._check_clock(message)
        elif kind == REJECT or not message.is_admin:
            try:
                happened = self._dialect.decode(message)
            except UnreadableMessageError as error:
                self._unreadable(message, str(error), now)
                return
            for event in happened:
                if type(event) is events.MarketSeen:
                    if refusal := self._desk.see_market(event, now):
                        self.refused_prices[refusal] += 1
                elif type(event) is events.GatewayChanged:
                    self._gateway_changed(event, now)
                else:
                    self._desk.handle(event, now)

    def _check_clock(self, heartbeat: Message) -> None:
        try:
            stamped = parse_time(heartbeat.get(52))
        except ValueError:
            return
        if heartbeat.get(43) != "Y":
            self._time.heard(stamped, self.now)
            self.now = self._time.now()

    def _session_changed(self, event: fix.SessionEvent, now: Now) -> None:
        match event:
            case fix.LoggedOn():
                self._logged_on(event, now)
            case fix.GapFilled():
                self._desk.never_arrived(event.first, event.last, now)
            case fix.MessagesLost():
                self._desk.reports_lost(now)
                self._desk.lose_sight(self._heard.utc, now)
                text = (
                    f"the exchange skipped its messages {event.first} to {event.last}, which may "
                    "have held fills. Check the positions with the exchange"
                )
                self._desk.halt(WHOLE_DESK, "reports_lost", text, now)
            case fix.Discarded():
                self._unreadable(event.message, event.reason, now)
            case fix.Closed():
                self.hang_up(event.reason, now)
                if event.fatal:
                    self.refusal = self.trouble = f"{event.reason}. {event.advice}"
                    text = f"no more tries to connect: {self.refusal}"
                    self._record(Alert(now.utc, "", "logon_refused", text))

    def _logged_on(self, event: fix.LoggedOn, now: Now) -> None:
        trusted = self._time.logged_on(event.peer_time, self._connected, now)
        now = self.now = self._heard = self._time.now()
        if event.reset:
            self._old_reports_lost(now)
        if self._was_logged_on:
            self._desk.lose_sight(now.utc, now)
        self._was_logged_on, self._failed_logons = True, 0
        self._numbers_day = self._desk.day
        self._desk.conditions.status_requests = self._asks_status
        if not trusted:
            self.hang_up("the exchange's clock is hours from ours", now)
        elif self._gateway.market_data and self.session.logged_on:
            self._desk.subscribe_all()

    def _old_reports_lost(self, now: Now) -> None:
        self._desk.reports_lost(now)
        self._desk.never_arrived(0, 2**63, now)
        self._answers.clear()

    def _gateway_changed(self, event: events.GatewayChanged, now: Now) -> None:
        self._gateway_up = event.up
        if not event.up:
            self._down(f"the gateway has no link to the trading system: {event.text}", now)

    def _unreadable(self, message: Message | None, reason: str, now: Now) -> None:
        if message and message.msg_type == EXECUTION_REPORT:
            symbol = message.get(55) if message.get(55) in self._desk.posts else WHOLE_DESK
            text = f"report {message.sequence} cannot be read, and may be a fill: {reason}"
            self._desk.halt(symbol, "unreadable_report", text, now)
        elif now.monotonic >= self._grumble_at:
            self._grumble_at = now.monotonic + GRUMBLE_SECONDS
            self._record(Alert(now.utc, "", "bad_message", f"a message was dropped: {reason}"))

    def _down(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        if not self.trouble:
            self._record(LinkDown(self._heard.utc, "", reason, self._by_choice))
        if not self.trouble or self._desk.conditions.logged_on:
            self._desk.lose_sight(self._heard.utc, now, orderly=orderly)
        if not self._by_choice:
            self.outages.interrupted(now.utc if self.trouble else self._heard.utc, reason, now)
        self.trouble, self._by_choice = reason, False

    def update_desk(self, now: Now) -> None:
        self.now = now
        conditions, session = self._desk.conditions, self.session
        ready = session.in_step and self._gateway_up
        if ready and self.trouble:
            self.trouble = ""
            self._record(LinkUp(now.utc, ""))
            self.outages.mended(now)
        elif session.logged_on and not conditions.logged_on and not self._gateway_up:
            self.trouble = "the gateway has not said that its link to the trading system is up"
        if ready != conditions.ready or session.logged_on != conditions.logged_on:
            self._desk.link_changed(logged_on=session.logged_on, ready=ready)
