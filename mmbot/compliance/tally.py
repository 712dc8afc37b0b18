"""One day's trades, and what follows from them: volumes, releases and the position."""

from datetime import date, datetime
from decimal import Decimal

from msgspec import structs

from mmbot.compliance.facts import OrderFilled, PositionRestated, TradeBusted, TradeCorrected
from mmbot.compliance.verdict import Opening, Settlement
from mmbot.market import BUY, OPPOSITE, SELL, ZERO, Side
from mmbot.rules import size
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms
from mmbot.rules.spans import Span


class Tally:
    def __init__(self, mandate: Mandate, terms: Terms, opening: Opening, hours: list[Span]):
        self._date, self._spent_before = opening.day, opening.spent
        self.pending = [due for due in opening.settlements if due.day > opening.day]
        self._pending_quantity = sum(due.quantity for due in self.pending)
        self._pending_cost = sum((due.cost for due in self.pending), ZERO)
        # Trades settle at the start of their settlement day, so today's never change this.
        self.settled = opening.holding - self._pending_quantity
        self.deliveries_due = 0
        settled_today = any(due.day == opening.day for due in opening.settlements)
        self._always_flat = self.settled == 0 and not settled_today
        self.trades: list[OrderFilled] = []
        self.restated: list[tuple[date, int]] = []  # earlier purchases' changes, by settlement day
        self._suspected: list[tuple[Side, int, datetime]] = []
        self.bind(mandate, terms, hours)

    def bind(self, mandate: Mandate, terms: Terms, hours: list[Span]) -> None:
        """Count by these from now on. A trade keeps its worth, and the day on which it settles."""
        self._terms = terms
        self._session = (hours[0][0], hours[-1][1]) if hours else None
        if not self.trades:
            self._mandate, self._unit_value = mandate, mandate.value(Decimal(1), 1)
            self._settles_today = not terms.settlement_days
            self.settles_on = mandate.schedule.settlement_day(self._date, terms.settlement_days)
        self._recount()

    def revalue(self, mandate: Mandate) -> None:
        """The day's trades were worth what this face value makes them."""
        self._mandate, self._unit_value = mandate, mandate.value(Decimal(1), 1)
        self._recount()

    @property
    def face_value(self) -> Decimal | None:
        return self._mandate.face_value

    @property
    def holding(self) -> int:
        """After every trade so far, settled or not."""
        return self.settled + self._pending_quantity + self.traded[BUY] - self.traded[SELL]

    @property
    def flat_all_day(self) -> bool:
        return self._always_flat and not (self._settles_today and self.trades)

    @property
    def unsettled_cost(self) -> Decimal:
        """The cash that purchases will still take, net of sales."""
        return self._pending_cost + self.value[BUY] - self.value[SELL]

    @property
    def spent(self) -> Decimal:
        """The cash that every trade so far takes, settled or not."""
        return self._spent_before + self.value[BUY] - self.value[SELL]

    def profit(self, price: Decimal) -> Decimal:
        """Of today's trades, with what they left us holding marked at `price`."""
        net = self.traded[BUY] - self.traded[SELL]
        return self.value[SELL] - self.value[BUY] + net * price * self._unit_value

    def book(self, trade: OrderFilled) -> None:
        self.trades.append(trade)
        self._count(trade)

    def book_inferred(self, trade: OrderFilled, since: datetime) -> None:
        """It may have come before any trade `since`, which then earned no release by net volume."""
        place = len(self.trades)
        while self._is_out_of_turn(trade) and place and self.trades[place - 1].at >= since:
            place -= 1
        self.trades.insert(place, trade)
        self._recount()

    def suspect(self, side: Side, quantity: int, since: datetime) -> None:
        """So much may have traded unreported. It earns nothing, but nets off the other side."""
        self._suspected.append((side, quantity, since))

    def bust(self, bust: TradeBusted) -> None:
        index = self._find(bust)
        if index is not None:
            self._change(index, [], keep_position=bust.later)
        elif not bust.later:
            self.correct(self.holding + (bust.quantity if bust.side == SELL else -bust.quantity))

    def amend(self, correction: TradeCorrected) -> None:
        index = self._find(correction)
        if index is not None:
            trade = structs.replace(
                self.trades[index], price=correction.price, quantity=correction.quantity
            )
            self._change(index, [trade], keep_position=correction.later)

    def restate(self, news: PositionRestated) -> None:
        due, sign = self._mandate.settlement_day(news.day), 1 if news.side == BUY else -1
        self.restated.append((due, sign * news.quantity))
        if due > self._date or news.day == self._date:
            self._expect(due, sign * news.quantity, sign * news.amount * self._unit_value)
        else:
            self.correct(self.holding + sign * news.quantity)

    def correct(self, holding: int) -> None:
        self.settled += holding - self.holding
        self._always_flat &= self.settled == 0

    def settlements(self, first: date) -> tuple[Settlement, ...]:
        """Those that fall on `first` or later."""
        due = list(self.pending)
        if self.trades:
            net = self.traded[BUY] - self.traded[SELL]
            due.append(Settlement(self.settles_on, net, self.value[BUY] - self.value[SELL]))
        return tuple(settlement for settlement in due if settlement.day >= first)

    def _change(self, index: int, trades: list[OrderFilled], *, keep_position: bool) -> None:
        holding, cost = self.holding, self.unsettled_cost
        self.trades[index : index + 1] = trades
        self._recount()
        if keep_position:
            self._expect(self.settles_on, holding - self.holding, cost - self.unsettled_cost)

    def _expect(self, day: date, quantity: int, cost: Decimal) -> None:
        self.pending.append(Settlement(day, quantity, cost))
        self._pending_quantity += quantity
        self._pending_cost += cost

    def _find(self, change: TradeBusted | TradeCorrected) -> int | None:
        for index in reversed(range(len(self.trades) if change.trade_id else 0)):
            trade = self.trades[index]
            if trade.trade_id == change.trade_id and change.order_id in ("", trade.order_id):
                return index
        return None

    def _recount(self) -> None:
        self.traded: dict[Side, int] = {BUY: 0, SELL: 0}
        self.value: dict[Side, Decimal] = {BUY: ZERO, SELL: ZERO}
        self.releases: dict[Side, tuple[datetime, size.Requirement]] = {}
        self.last_traded: dict[Side, datetime] = {}
        self.volume = 0
        self.passive_value = ZERO
        for trade in self.trades:
            self._count(trade)

    def _count(self, trade: OrderFilled) -> None:
        side = trade.side
        value = trade.price * trade.quantity * self._unit_value
        self.value[side] += value
        self.last_traded[side] = trade.at
        traded = self.traded[side] = self.traded[side] + trade.quantity
        opposite = self.traded[OPPOSITE[side]]
        for its_side, quantity, since in self._suspected:
            opposite += quantity if its_side != side and since <= trade.at else 0
        reached = side not in self.releases and size.reaches_step_down(
            self._terms, traded, opposite
        )
        if reached and not self._is_out_of_turn(trade):
            self.releases[side] = trade.at, size.released(self._terms, side, traded, opposite)
        session = self._session
        if session and session[0] <= trade.at <= session[1] and trade.liquidity != "self":
            self.volume += trade.quantity
            if trade.liquidity == "passive":
                self.passive_value += value

    def _is_out_of_turn(self, trade: OrderFilled) -> bool:
        """A net volume depends on the order of the trades, and an inferred one's is unknown."""
        return trade.is_inferred and self._terms.step_down == "net" and self._mandate.revision > 1
