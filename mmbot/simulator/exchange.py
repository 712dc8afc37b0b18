"""The simulated exchange, with no socket or clock of its own: bytes and the time in, bytes out.

To act on it from outside, as a test does:

    with exchange.at(now):
        exchange.markets["BOND"].take("buy", Decimal("100.60"), 50)

Each part imports only those after it: exchange, member, gateways, hall, market, book.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from mmbot.clock import Now
from mmbot.fix.framing import Framer
from mmbot.fix.message import Message
from mmbot.imports.tape import TapeTrade
from mmbot.simulator.flow import STILL, Pace
from mmbot.simulator.hall import Hall
from mmbot.simulator.member import Dispatch, Member, Report, Wire
from mmbot.simulator.options import Options
from mmbot.simulator.security import Security

MOST_MEMBERS = 1_000
_MOST_COPIES = 200_000
_MOST_MESSAGE_BYTES = 65_536
_LOGON_SECONDS = 10
_COPIED = frozenset({"8", "AI", "AJ"})


class Exchange(Hall):
    """The hall, and the members' sessions with it."""

    def __init__(
        self,
        securities: Iterable[Security],
        options: Options,
        now: Now,
        *,
        seed: int = 0,
        pace: Pace = STILL,
        tape: Sequence[TapeTrade] = (),
        tape_from_now: bool = False,
    ) -> None:
        super().__init__(
            securities, options, now, seed=seed, pace=pace, tape=tape, tape_from_now=tape_from_now
        )
        self.members: dict[tuple[str, str], Member] = {}
        self.dispatch: Dispatch = Member.deliver  # replace it to hold, repeat or reorder reports
        self.intake: Callable[[Member, Message], None] = Member.take  # or to hold requests
        self._copies: deque[tuple[date, Report]] = deque(maxlen=_MOST_COPIES)

    def connect(self, wire: Wire, now: Now) -> "Connection":
        with self.at(now):
            return Connection(self, wire)

    def tick(self, now: Now) -> None:
        with self.at(now):
            for member in self.members.values():
                if member.session.deadline <= now.monotonic:
                    member.tick()

    @property
    def next_tick(self) -> float:
        """On the monotonic clock."""
        due = self.now.monotonic + (self.floor.agenda.next_at - self.now.utc).total_seconds()
        return min([due, *(member.session.deadline for member in self.members.values())])

    @contextmanager
    def at(self, now: Now) -> Iterator[None]:
        """Catches up with the time first, and sends what there is to send afterwards."""
        self.catch_up(now)
        yield
        changed, self.floor.changed = self.floor.changed, {}
        for member in self.members.values():
            member.subscriptions.publish(changed)
            member.flush()

    def suspend(self, symbol: str, suspended: bool = True) -> None:
        """Orders rest through a suspension, and can be withdrawn."""
        market = self.markets[symbol]
        market.suspend(suspended)
        for member in self.members.values():
            member.gateway.tell_status(market)

    def halt(self, halted: bool = True) -> None:
        """Suspends every instrument, with one message for them all, and removes the orders."""
        for market in self.markets.values():
            market.suspend(halted, with_all=True)
        for member in self.members.values():
            member.gateway.tell_halt()
        for market in self.markets.values():
            for order in market.members_orders() if halted else ():
                market.remove(order)

    def close_down(self, text: str) -> None:
        """Members hear of their orders' end first, so that none is left in doubt."""
        for market in self.markets.values():
            for order in market.members_orders():
                market.remove(order)
        for member in self.members.values():
            member.session.logout(text, self.now)

    def member_for(self, logon: Message) -> Member | None:
        """None where it has a connection already, as at a real gateway."""
        names = (logon.get(49), logon.get(56))
        if all(names) and names not in self.members and len(self.members) < MOST_MEMBERS:
            self.members[names] = Member(self, logon, self._post)
        member = self.members.get(names)
        return None if member is None or member.connection else member

    def admit(self, member: Member, connection: "Connection", logon: Message) -> None:
        """A drop copy begins with the day's reports so far, marked as possibly seen before."""
        first = not member.has_logged_on
        member.admit(connection, logon)
        if first and member.has_logged_on and member.is_drop_copy:
            for day, (msg_type, fields) in self._copies:
                if day == self.today:
                    member.deliver(Report(msg_type, [(97, "Y"), *fields]))

    def _post(self, member: Member, report: Report) -> None:
        self.dispatch(member, report)
        if self.options.drop_copy and report.msg_type in _COPIED:
            marked = [(797, "Y")] if report.msg_type == "8" else []
            copy = Report(report.msg_type, [*report.fields, *marked])
            self._copies.append((self.today, copy))
            for other in self.members.values():
                if other.is_drop_copy and other.has_logged_on:
                    self.dispatch(other, copy)


class Connection:
    """One socket. Its Logon says whose it is."""

    def __init__(self, exchange: Exchange, wire: Wire) -> None:
        self.wire = wire
        self._exchange = exchange
        self._member: Member | None = None
        self._framer = Framer(_MOST_MESSAGE_BYTES)
        self._closed = False
        exchange.floor.after(_LOGON_SECONDS, lambda: None if self._member else self.close())

    def received(self, data: bytes, now: Now) -> None:
        with self._exchange.at(now):
            for message in self._framer.feed(data):
                if self._closed:
                    break
                if self._member is None:
                    self._log_on(message)
                elif isinstance(message, Message):  # one that is garbled leaves a gap
                    self._member.receive(message, self._exchange.intake)

    def lost(self, now: Now) -> None:
        with self._exchange.at(now):
            if self._member and not self._closed:
                self._member.drop("the connection was lost")
            self._closed = True

    def write(self, data: bytes) -> None:
        self.wire.write(data)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.wire.close()

    def _log_on(self, first: object) -> None:
        if not (isinstance(first, Message) and (first.get(8), first.msg_type) == ("FIX.4.4", "A")):
            self.close()
        elif member := self._exchange.member_for(first):
            self._member = member
            self._exchange.admit(member, self, first)
        else:
            self.close()
