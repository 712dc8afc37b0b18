"""What goes wrong inside the exchange's gateway, where the session's numbers cannot mend it."""

from collections import Counter
from datetime import datetime
from functools import partial

from mmbot.fix.message import Message
from mmbot.simulator.book import Order
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.faults.forms import unusual
from mmbot.simulator.faults.kinds import Dice
from mmbot.simulator.member import Member, Report

MARKET_DATA_LAG_SECONDS = 0.05
_ABOUT_ORDERS = ("8", "9", "AI", "AJ")


class Surprises:
    """What the exchange has done that no bot can have allowed for."""

    def __init__(self) -> None:
        self.quantities: Counter[Order] = Counter()  # taken back by busts, or taken after a denial
        self.orders: set[Order] = set()  # in the book again, or after all, at an old price

    def add(self, order: Order, quantity: int, *, rests: bool) -> None:
        self.quantities[order] += quantity
        if rests:
            self.orders.add(order)


class BadGateway:
    """It rewords, repeats and reorders reports before they are numbered, and sits on requests."""

    def __init__(self, exchange: Exchange, dice: Dice) -> None:
        self.surprises = Surprises()
        self.reports: list[tuple[datetime, Report]] = []  # all that the member should hear
        self.unacknowledged: list[tuple[str, datetime]] = []  # orders, by instrument and time
        self._exchange, self._floor, self._dice = exchange, exchange.floor, dice
        self._trades: list[tuple[str, Order]] = []  # each one's id as it was told
        self._told_as: dict[str, str] = {}  # a trade's id, by the exchange's own

    def __call__(self, member: Member, report: Report) -> None:
        dice = self._dice
        if report.msg_type in ("W", "X"):
            self._lag(member, report)
            return
        report = self._reworded(report)
        if report.msg_type not in member.gateway.perishable:
            self.reports.append((self._floor.at, report))
        about_an_order = report.msg_type in _ABOUT_ORDERS
        if about_an_order and dice.roll("report repeated"):
            self._floor.after(dice.seconds(), lambda: member.deliver(report))
        if about_an_order and dice.roll("report held back"):
            self._floor.after(dice.seconds(), lambda: member.deliver(report))
        else:
            member.deliver(report)

    def take(self, member: Member, request: Message) -> None:
        dice = self._dice
        if request.msg_type == "V" and dice.roll("subscription refused"):
            about, text = request.get(262), (58, "Too many requests")
            if dice.either():
                member.post("Y", [(262, about), (281, "2"), text])
            else:
                named = [(45, str(request.sequence)), (372, "V"), (379, about * dice.either())]
                member.post("j", [*named, (380, "0"), text])
        elif request.msg_type == "D" and request.get(40) == "2" and dice.roll("order taken late"):
            self._floor.after(dice.seconds(20, 1), lambda: self._take_late(member, request))
        else:
            member.take(request)

    def _take_late(self, member: Member, request: Message) -> None:
        """Meanwhile the gateway has denied knowing it. It may trade before it is acknowledged."""
        dispatch, held = self._exchange.dispatch, list[Report]()
        self._exchange.dispatch = lambda member, report: held.append(report)
        member.take(request)
        self._exchange.dispatch = dispatch
        order = member.gateway.orders.get(request.get(11))
        if order:
            self.surprises.add(order, order.filled + order.unfilled, rests=True)
            if order.live and self._dice.either():
                self._exchange.markets[order.symbol].hit(order, order.unfilled // 3)
        if order and order.filled and self._dice.either():
            held = held[1 + self._exchange.options.pending_reports :]  # the fill must stand for it
            self.unacknowledged.append((order.symbol, self._floor.at))
        late = self._dice.seconds() * self._dice.either()
        for report in held:
            self._floor.after(late, partial(dispatch, member, report))

    def _lag(self, member: Member, report: Report) -> None:
        connection = member.connection

        def deliver() -> None:
            if member.connection is connection:
                member.deliver(report)

        self._floor.after(MARKET_DATA_LAG_SECONDS, deliver)

    def _reworded(self, report: Report) -> Report:
        dice = self._dice
        if report.msg_type == "8":
            report = Report("8", list(self._with_trade_ids(dict(report.fields)).items()))
        if "long time stamps" in dice.mix:
            longer = [(t, v + "0" * 9 if t == 60 and "." in v else v) for t, v in report.fields]
            report = Report(report.msg_type, longer)
        return unusual(report, dice.random) if dice.roll("report in an unusual form") else report

    def _with_trade_ids(self, said: dict[int, str]) -> dict[int, str]:
        """Another order's trade may have had the same id; a correction may name the one before."""
        dice = self._dice
        if said[150] == "F":
            own_id = said[17]
            order = self._exchange.markets[said[55]].trades[own_id.partition("|")[0]].order
            its_own = {trade for trade, traded in self._trades if traded is order}
            used = [trade for trade, _ in self._trades[-3:] if trade not in its_own]
            if used and dice.roll("report with a used trade id"):
                said[17] = self._told_as[own_id] = dice.random.choice(used)
            self._trades.append((said[17], order))
        elif trade := said.get(19):
            said[19] = self._told_as.get(trade, trade)
            if "corrections in a chain" in dice.mix:
                self._told_as[trade] = said[17]
        return said
