"""The drop copy as a second witness: a trade that only one session tells of halts its instrument.

Time counts against a session only while it is up and in step, since a resend may yet bring the
trade. Order entry's trades come here after their turn's orders have gone out.
"""

from collections.abc import Iterable
from math import inf

from mmbot.clock import Now
from mmbot.compliance.facts import OrderFilled
from mmbot.config.desk_file import Config
from mmbot.config.settings import DROP_COPY
from mmbot.engine.recovery import Recovered
from mmbot.engine.sessions.channel import Channel
from mmbot.engine.sessions.session_log import SideLog
from mmbot.engine.timekeeper import Timekeeper
from mmbot.fix.message import Message
from mmbot.journal.progress import Unmatched
from mmbot.journal.reader import Reader
from mmbot.journal.records import Started
from mmbot.orders.events import OrderReported
from mmbot.record import Record, Recorder
from mmbot.words import Phrase


class _Waiting:
    """The trades that one session has told of, and the other has not."""

    def __init__(self, trades: Iterable[OrderFilled]) -> None:
        self.trades = list(trades)
        self.since = [inf] * len(self.trades)  # when each began to wait, on the monotonic clock

    def add(self, trade: OrderFilled) -> None:
        self.trades.append(trade)
        self.since.append(inf)

    def take(self, trade: OrderFilled) -> bool:
        """By its id; or by its order, since a drop copy may number its reports by itself."""
        for name in ("trade_id", "order_id"):
            for index, other in enumerate(self.trades):
                alike = _figures(other) == _figures(trade)
                if alike and getattr(other, name) == getattr(trade, name):
                    del self.trades[index], self.since[index]
                    return True
        return False

    def run_clock(self, now: float, *, running: bool) -> None:
        self.since = [min(since, now) if running else inf for since in self.since]

    def take_overdue(self, began_by: float) -> list[OrderFilled]:
        count = sum(since <= began_by for since in self.since)
        overdue, self.trades, self.since = (
            self.trades[:count],
            self.trades[count:],
            self.since[count:],
        )
        return overdue


class Witness(Channel):
    _carries_orders = False

    def __init__(
        self, config: Config, found: Recovered, time: Timekeeper, record: Recorder, reader: Reader
    ) -> None:
        assert config.settings.drop_copy
        self._desk, self._patience = found.desk, config.settings.drop_copy.agree_seconds
        # Each start leaves one, so an older one is from before a run that had no drop copy.
        started = reader.last(Started)
        kept = reader.last(Unmatched, after=started.number) if started else None
        state = kept.record if kept else Unmatched(time.now().utc, "", time.now().utc, [], [])
        self._since = state.since
        self._ours, self._copies = _Waiting(state.ours), _Waiting(state.copies)
        self._seen: set[object] = set()  # today's, since a drop copy may play the day again
        self._seen_on, self._changed = self._desk.day, True
        super().__init__(
            DROP_COPY, config, SideLog(DROP_COPY, found.side_numbers, record), time, record
        )
        if kept:
            self.hear(entry.record for entry in reader.entries([OrderFilled], after=kept.number))

    @property
    def deadline(self) -> float:
        first = min([inf, *self._ours.since[:1], *self._copies.since[:1]])
        return min(super().deadline, first + self._patience)

    def hear(self, committed: Iterable[Record]) -> None:
        """An inferred trade has no order, and is one that order entry has not told of."""
        for trade in committed:
            if type(trade) is OrderFilled and trade.order_id:
                self._changed = True
                if not self._copies.take(trade) and trade.at >= self._since:
                    self._ours.add(trade)
                    self._ours.run_clock(self.now.monotonic, running=not self.trouble)

    def update(self, now: Now) -> None:
        super().update(now)
        if self._ours.trades:
            self._look(self._ours, not self.trouble, "witness.not_copied", now)
        if self._copies.trades:
            self._look(self._copies, self._desk.conditions.ready, "witness.only_copied", now)
        if self._changed:
            self._changed = False
            self._record(
                Unmatched(now.utc, "", self._since, self._ours.trades, self._copies.trades)
            )

    def _look(self, waiting: _Waiting, other_is_up: bool, key: str, now: Now) -> None:
        waiting.run_clock(now.monotonic, running=other_is_up)
        for trade in waiting.take_overdue(now.monotonic - self._patience):
            self._changed = True
            text = Phrase(
                key,
                trade_id=trade.trade_id,
                traded=Phrase(f"traded.{trade.side}"),
                quantity=trade.quantity,
                price=trade.price,
                seconds=self._patience,
            )
            self._desk.halt(trade.symbol, "witness", text, now)

    def _read(self, message: Message, now: Now) -> None:
        for report in self._dialect.decode(message):
            if type(report) is OrderReported and report.change == "filled":
                self._take_copy(report)

    def _take_copy(self, report: OrderReported) -> None:
        found = self._desk.index.by_report(report)
        post, order = found or (self._desk.posts.get(report.symbol), None)
        side = order.side if order else report.side
        elsewhere = order is None and (report.account or report.mode)
        if post is None or side is None or report.fill_price is None or elsewhere:
            return
        order_id = order.id if order else report.exchange_id
        terms = side, report.fill_price, report.fill_quantity
        trade = OrderFilled(report.at, post.symbol, order_id, *terms, "", report.report_id)
        if self._is_repeat(trade, report.traded):
            return
        self._changed = True
        if not self._ours.take(trade) and trade.at >= self._since:
            booked = post.blotter.fills.named(order_id, report.report_id)
            if not (booked and booked.booked):
                self._copies.add(trade)

    def _is_repeat(self, trade: OrderFilled, total: int | None) -> bool:
        if self._seen_on != self._desk.day:
            self._seen_on, self._seen = self._desk.day, set()
        key = trade.order_id, trade.trade_id, _figures(trade), total
        repeat = key in self._seen
        self._seen.add(key)
        return repeat

    def _numbers_restarted(self, now: Now) -> None:
        """It need never copy what came before, so that goes unchecked."""
        if unchecked := len(self._ours.trades):
            self._alert("unwitnessed", Phrase("witness.unchecked", count=unchecked))
        self._ours, self._since, self._changed = _Waiting([]), now.utc, True


def _figures(trade: OrderFilled) -> tuple[object, ...]:
    return trade.symbol, trade.side, trade.quantity, trade.price
