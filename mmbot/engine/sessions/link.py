"""Order entry: the gateway's session, joined to the desk."""

from collections import Counter
from collections.abc import Callable

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY
from mmbot.engine.outages import Outages
from mmbot.engine.recovery import Recovered
from mmbot.engine.sessions.channel import Channel
from mmbot.engine.sessions.market_view import MarketView
from mmbot.engine.sessions.session_log import MainLog
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix import session as fix
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.fix.message import ADMIN_TYPES, Message, parse
from mmbot.orders import events
from mmbot.orders.commands import AcceptCounter, Command, DeclineCounter, Subscribe
from mmbot.record import Recorder
from mmbot.risk.halts import WHOLE_DESK
from mmbot.words import Phrase

EXECUTION_REPORT = "8"
OF_A_TRADE = 150, 11, 17, 54, 32, 31
ANSWERS = (AcceptCounter, DeclineCounter)


class Link(Channel):
    def __init__(self, config: Config, found: Recovered, time: Timekeeper, record: Recorder):
        self._desk, self._subscribes = found.desk, config.settings.gateway.market_data
        self._asks_status = self._desk.conditions.status_requests
        self.outages = Outages(self._desk, found.interruption, record)
        # Only answers to counter orders are ever sent again, and only on their own connection:
        # the peer may be holding the original there, and a second answer would double it.
        self._answers: dict[int, bytes | None] = {}
        self.unsendable: list[events.RequestRefused] = []
        self.refused_prices: Counter[str] = Counter()
        self._gateway_up = self._told_it_is_down = False
        self._send_ahead: Callable[[Now], None] | None = None
        self._aged: dict[str, float] = {}  # when each fed price goes stale, if we slept
        log = MainLog(found.numbers, record)
        super().__init__(GATEWAY, config, log, time, record, self._answers.get, found.routings)
        assert isinstance(self._dialect, Fix44)  # each dialect states how it differs from that
        self._view = MarketView(self._desk, self._dialect.books, self.refused_prices)

    def lost(self, reason: str, now: Now, *, orderly: bool = False) -> None:
        self._answers.clear()
        self._gateway_up = self._told_it_is_down = False
        super().lost(reason, now, orderly=orderly and self._desk.conditions.ready)

    def renumber(self, next_in: int | None, next_out: int | None, now: Now) -> None:
        if next_in and next_in != self.session.next_in:
            self._desk.reports_lost(now)
        super().renumber(next_in, next_out, now)

    def send(self, command: Command | Subscribe) -> int:
        try:
            if isinstance(command, Subscribe):
                msg_type, fields = self._dialect.subscribe(
                    command.request_id, command.symbol, command.once
                )
            else:
                msg_type, fields = self._dialect.encode(command, self.now)
            sequence = self.session.send(msg_type, fields, self.now)
        except fix.LocalProtocolError as error:
            # As if the exchange had refused it, so that one instrument backs off and halts.
            text = Phrase("trouble.not_sent", error=error)
            self.unsendable.append(
                events.RequestRefused(at=self.now.utc, request_id=command.request_id, text=text)
            )
            return 0
        if isinstance(command, ANSWERS):
            self._answers[sequence] = None  # until we have its bytes
        return sequence

    def handle_alone(
        self, event: fix.SessionEvent, now: Now, commit_and_write: Callable[[Now], None]
    ) -> Now:
        """As `handle`, in a turn that holds nothing else: a ready answer may then go out first."""
        self._send_ahead = commit_and_write if self._is_ready() and self.is_open else None
        now = self.handle([event], now)
        self._send_ahead = None
        return now

    def book_answered(self, text: str, now: Now) -> None:
        """The last run sent its answer to this fill, and ended before it had booked it."""
        self._read(parse(text.encode()), now)

    def take_output(self, *, record_numbers: bool) -> list[fix.Sent]:
        output = super().take_output(record_numbers=record_numbers)
        for sent in output:
            if sent.sequence in self._answers and not sent.resent:
                self._answers[sent.sequence] = sent.raw
            if sent.msg_type in ADMIN_TYPES:
                self._desk.throttle.count(self.now.monotonic)
        return output

    def update(self, now: Now) -> None:
        super().update(now)
        conditions, logged_on = self._desk.conditions, self.session.logged_on
        ready = self._is_ready()
        if logged_on and not conditions.logged_on and not self._gateway_up:
            self.trouble = Phrase("order_link.unannounced")
        if ready != conditions.ready or logged_on != conditions.logged_on:
            self._desk.link_changed(logged_on=logged_on, ready=ready)
        if self.is_open != conditions.session_open:
            conditions.session_open = self.is_open
            self._desk.mark_all()
        if self._view.books.lost and self._subscribes and ready:
            self._desk.dispatcher.chores += self._view.snapshots_due(now)

    update_desk = update

    def _read(self, message: Message, now: Now) -> None:
        told = self._dialect.decode(message)
        # Only plain text comes back from the journal byte for byte, for `book_answered`.
        if self._send_ahead and message.is_plain and self._desk.answer_ahead(told, now):
            self._send_ahead(now)
        for event in told:
            if type(event) is events.MarketSeen:
                if not self._woke:
                    self._view.see(event, now)
            elif type(event) is events.GatewayChanged:
                self._gateway_up, self._told_it_is_down = event.up, not event.up
                if not event.up:
                    self._down(Phrase("order_link.no_trading_system", text=event.text), now)
            else:
                self._desk.handle(event, now)

    def _wake(self, now: Now, stepped_seconds: float, *, frozen: bool) -> None:
        super()._wake(now, stepped_seconds, frozen=frozen)
        if frozen and self._woke:
            self._desk.lose_sight(self.heard, now)
        for symbol, post in self._desk.posts.items():
            post.reference.fresh_until -= stepped_seconds
            self._aged[symbol] = post.reference.fresh_until
        self._desk.mark_all()

    def _awake(self) -> None:
        """What is left of the step was no sleep, so the prices are that much younger again."""
        for symbol, fresh_until in self._aged.items():
            reference = self._desk.posts[symbol].reference
            if reference.fresh_until == fresh_until:
                reference.fresh_until += self._time.maybe_slept.total_seconds()
        self._aged.clear()
        super()._awake()

    def _is_ready(self) -> bool:
        return self._gateway_up and super()._is_ready()

    def _is_idle(self) -> bool:
        return self._desk.is_clear

    def _began(self, now: Now, *, again: bool) -> None:
        if again:
            self._desk.lose_sight(now.utc, now)
        else:
            self._gateway_up = not self._dialect.announces_link
        self._desk.conditions.status_requests = self._asks_status
        self._view.books.start_afresh()
        if self._subscribes and self.session.logged_on:
            self._desk.subscribe_all()

    def _numbers_restarted(self, now: Now) -> None:
        self._desk.reports_lost(now)
        self._desk.never_arrived(0, 2**63, now)
        self._answers.clear()

    def _messages_lost(self, first: int, last: int, now: Now) -> None:
        self._desk.reports_lost(now)
        self._desk.lose_sight(self.heard, now)
        text = Phrase("order_link.skipped", first=first, last=last)
        self._desk.halt(WHOLE_DESK, "reports_lost", text, now)

    def _passed_over(self) -> None:
        if self._told_it_is_down:  # the word that it is back is not resent, but follows a Logon
            self.log_out("news of the trading system may be lost", self.now)
        if self._subscribes:
            self._view.books.lose_track()

    def _never_arrived(self, first: int, last: int, now: Now) -> None:
        self._desk.never_arrived(first, last, now)

    def _unreadable(self, message: Message | None, reason: str, now: Now) -> None:
        if message and message.msg_type == EXECUTION_REPORT:
            symbol = message.get(55) if message.get(55) in self._desk.posts else WHOLE_DESK
            # A rejected report is nowhere else in the journal.
            said = (f"{tag}={message.get(tag)[:40]!r}" for tag in OF_A_TRADE if message.get(tag))
            figures = {"sequence": message.sequence, "fields": " ".join(said)}
            text = Phrase("order_link.unreadable", reason=reason, **figures)
            self._desk.halt(symbol, "unreadable_report", text, now)
        else:
            super()._unreadable(message, reason, now)

    def _went_down(self, reason: str, now: Now, *, orderly: bool) -> None:
        if not self.trouble or self._desk.conditions.logged_on:
            self._desk.lose_sight(self.heard, now, orderly=orderly)
        if not self._by_choice:
            self.outages.interrupted(now.utc if self.trouble else self.heard, reason, now)

    def _came_back(self, now: Now) -> None:
        self.outages.mended(now)
