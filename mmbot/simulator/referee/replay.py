"""Walks one day's entries, and after each works out afresh what is wrong with the quotes."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from mmbot.market import BUY, OPPOSITE, SELL, SIDES, Side
from mmbot.rules.programme import Terms
from mmbot.rules.readings import Reading
from mmbot.rules.spans import NEVER, Span
from mmbot.simulator.referee.entries import Entry, Fault


@dataclass
class Spell:
    """One unbroken stretch of one fault, of which the part from `due` on has no window."""

    fault: Fault
    start: datetime
    due: datetime
    end: datetime = NEVER


@dataclass
class Replay:
    terms: Terms
    strict: frozenset[Reading]
    duty: list[Span]
    position: int
    declared: list[Side]

    def __post_init__(self) -> None:
        self.orders: dict[str, Entry] = {}
        self.trades: dict[str, Entry] = {}
        self.released: set[Side] = set()
        self.quoted: set[Side] = set()
        self.spells: list[Spell] = []
        self._volume = {BUY: 0, SELL: 0}
        self._running: dict[Fault, Spell] = {}
        self._unanswered: dict[str, Spell] = {}

    def play(self, midnight: datetime, entries: list[Entry]) -> None:
        self._look(midnight, "")
        for entry in entries:
            self._look(entry.at, self._apply(entry))

    def _apply(self, entry: Entry) -> str:
        """Returns the kind of trigger that the entry is, if any."""
        match entry.event:
            case "rest":
                self.orders[entry.order_id] = entry
                self.quoted.add(entry.side)
            case "withdrawn" | "removed":
                self.orders.pop(entry.order_id, None)
                strict = "own_withdrawal_opens_window" in self.strict
                return "" if strict and entry.event == "withdrawn" else "withdrawal"
            case "fill":
                return self._fill(entry)
            case "correct":
                trade = self.trades[entry.trade_id]
                self.trades[entry.trade_id] = trade._replace(quantity=entry.quantity)
                self._recount()
            case "transfer":
                self.position += entry.quantity
            case "counter":
                due = entry.at + timedelta(seconds=self.terms.counter_answer_seconds)
                self.spells.append(Spell("counter", entry.at, due))
                self._unanswered[entry.trade_id] = self.spells[-1]
            case "answer" if entry.trade_id in self._unanswered:
                self._unanswered.pop(entry.trade_id).end = entry.at
        return ""

    def _fill(self, entry: Entry) -> str:
        self.trades[entry.trade_id] = entry
        self._count(entry)
        order = self.orders.pop(entry.order_id)
        if order.quantity <= entry.quantity:
            return "full_fill"
        self.orders[entry.order_id] = order._replace(quantity=order.quantity - entry.quantity)
        return "partial_fill"

    def _recount(self) -> None:
        self._volume = {BUY: 0, SELL: 0}
        self.released.clear()
        for trade in self.trades.values():
            self._count(trade)

    def _count(self, trade: Entry) -> None:
        self._volume[trade.side] += trade.quantity
        counted = self._volume[trade.side]
        if self.terms.step_down == "net":
            counted -= self._volume[OPPOSITE[trade.side]]
        if self.terms.step_down != "none" and counted >= self.terms.step_down_volume:
            self.released.add(trade.side)

    def _required(self, side: Side) -> int:
        if side in self.released or side in self.declared:
            return 0
        size = self.terms.min_size
        done = self._volume[side] if self.terms.size_falls_with_volume else 0
        if side == BUY or not self.terms.sell_capped_by_position:
            return max(0, size - done)
        if "reductions_add_up" in self.strict:
            return max(1, min(size - done, self.position))
        return max(1, min(size, self.position) - done)

    def _price(self, side: Side, size: int) -> Decimal | None:
        """Where the side's orders, best first, add up to `size`; None if they do not."""
        orders = [(o.price, o.quantity) for o in self.orders.values() if o.side == side]
        orders.sort(reverse=side == BUY)
        for price, quantity in orders:
            size -= quantity
            if size <= 0:
                return orders[-1][0] if "spread_at_depth" in self.strict else price
        return None

    def _faults(self) -> list[Fault]:
        prices = {side: self._price(side, size) for side in SIDES if (size := self._required(side))}
        bid, ask = prices.get(BUY), prices.get(SELL)
        if bid is None or ask is None:
            return [side for side, price in prices.items() if price is None]
        return ["spread"] if (ask - bid) * 100 > self.terms.max_spread_percent * bid else []

    def _look(self, at: datetime, trigger: str) -> None:
        faults = self._faults()
        for fault in [fault for fault in self._running if fault not in faults]:
            self._running.pop(fault).end = at
        for fault in faults:
            if fault not in self._running:
                self._running[fault] = Spell(fault, at, at + self._window(fault, at, trigger))
                self.spells.append(self._running[fault])

    def _window(self, fault: Fault, at: datetime, trigger: str) -> timedelta:
        granted = (
            trigger in self.terms.window_after
            and any(start <= at < end for start, end in self.duty)
            and not (fault == "spread" and "window_covers_spread" in self.strict)
        )
        return timedelta(seconds=self.terms.requote_window_seconds if granted else 0)
