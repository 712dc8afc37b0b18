"""The rehearsal's bids: each request with its answer, and no bid forgotten until it has gone."""

import time
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import count

from mmbot.fix.message import LocalProtocolError
from mmbot.market import BUY
from mmbot.orders import commands
from mmbot.orders.events import CounterReceived, OrderReported, RequestRefused
from mmbot.rehearsal.folder import Bid, Folder
from mmbot.rehearsal.line import Heard, Line, Unreadable, now

Answer = OrderReported | RequestRefused | Unreadable | None
_OVER = ("filled", "ended")


def request_ids() -> Iterator[str]:
    """In a form that the daemon never takes for its own."""
    started = time.time_ns() // 1_000_000
    return (f"R{started:X}N{number}" for number in count(1))


class Bidder:
    def __init__(self, line: Line, folder: Folder, symbol: str, settles_on: date) -> None:
        self._line, self._folder = line, folder
        self._symbol, self._settles_on = symbol, settles_on
        self._ids = request_ids()
        self._heard: list[Heard] = []
        self.resting = folder.memory.bids  # or so they may be
        self._gone: list[Bid] = []  # or so we were told
        self.traded: list[Bid] = []
        self.lose_sight()

    def lose_sight(self) -> None:
        for bid in self.resting:
            bid.seen = False

    def place(self, price: Decimal, quantity: int) -> tuple[Bid, Answer]:
        name = next(self._ids)
        bid = Bid(self._symbol, price, quantity, [], [name])
        self.resting.append(bid)
        order = commands.PlaceOrder(name, bid.symbol, BUY, price, quantity, self._settles_on)
        answer = self._ask(bid, order)
        if is_refusal(answer):
            self._forget(bid)
        return bid, answer

    def replace(self, bid: Bid, price: Decimal) -> Answer:
        former, name = bid.names[-1], next(self._ids)
        bid.names.append(name)
        terms = price, bid.quantity, self._settles_on, former, bid.exchange_id
        answer = self._ask(bid, commands.ReplaceOrder(name, bid.symbol, BUY, *terms))
        if is_refusal(answer):
            bid.names = [former]
        return answer

    def ask_status(self, bid: Bid) -> Answer:
        ids = bid.names[-1], bid.exchange_id
        return self._ask(bid, commands.AskStatus(next(self._ids), bid.symbol, BUY, *ids))

    def cancel(self, bid: Bid) -> Answer:
        """Under each name that it may have. "Unknown order" ends only a bid that is not seen."""
        answer, unknown = None, True
        for name in bid.names[::-1]:
            terms = bid.quantity, name, bid.exchange_id
            answer = self._ask(bid, commands.CancelOrder(next(self._ids), bid.symbol, BUY, *terms))
            standing = answer.standing if isinstance(answer, RequestRefused) else ""
            unknown &= standing == "unknown"
            if standing in _OVER:
                self._forget(bid)
            if bid not in self.resting:
                break
        if unknown and not bid.seen:
            self._forget(bid)
        return answer

    def cancel_all(self) -> None:
        self._line.send(commands.CancelAll(next(self._ids), self._symbol))
        self._line.wait(lambda: not self.resting)

    def hear(self, event: Heard) -> None:
        if isinstance(event, OrderReported):
            for bid in [bid for bid in (*self.resting, *self._gone) if _concerns(event, bid)]:
                self._follow(bid, event)
        elif isinstance(event, CounterReceived) and self._line.up:
            self._decline(event)
        self._heard.append(event)

    def _follow(self, bid: Bid, report: OrderReported) -> None:
        if report.change == "filled" and not bid.traded:
            bid.traded = True
            self.traded.append(bid)
        if report.change in ("accepted", "replaced"):
            bid.seen, bid.exchange_id = True, report.exchange_id or bid.exchange_id
            if report.client_id in bid.names:
                bid.names = bid.names[bid.names.index(report.client_id) :]
            elif report.client_id in bid.requests:  # a replace that we took for refused
                bid.names = [report.client_id]
            self._recall(bid)
        if report.change in ("cancelled", "removed") or (
            report.standing in _OVER and report.change != "rejected"
        ):
            self._forget(bid)

    def _decline(self, counter: CounterReceived) -> None:
        if any(counter.quote_id in bid.requests for bid in self.resting):
            about = counter.symbol, counter.side, counter.quote_id, counter.counter_id
            self._line.send(commands.DeclineCounter(next(self._ids), *about))

    def _forget(self, bid: Bid) -> None:
        if bid in self.resting:
            self.resting.remove(bid)
            self._gone.append(bid)
            self._folder.save()

    def _recall(self, bid: Bid) -> None:
        """A cancel may overtake its order, and a replace may be told as a cancel and an order."""
        if bid in self._gone:
            self._gone.remove(bid)
            self.resting.append(bid)
            self._folder.save()

    def _ask(self, bid: Bid, command: commands.Command) -> Answer:
        bid.requests.append(command.request_id)
        self._heard.clear()
        try:
            sequence = self._line.send(command)
        except LocalProtocolError as error:
            return RequestRefused(at=now().utc, sequence=0, text=f"not sent: {error}")

        def answer() -> Answer:
            for event in self._heard:
                if isinstance(event, Unreadable):
                    return event
                if isinstance(event, RequestRefused):
                    if event.request_id == command.request_id or event.sequence == sequence:
                        return event
                elif isinstance(event, OrderReported) and _answers(event, bid, command):
                    return event
            return None

        return self._line.wait(answer)


def is_refusal(answer: Answer) -> bool:
    rejected = isinstance(answer, OrderReported) and answer.change == "rejected"
    return rejected or isinstance(answer, RequestRefused)


def was_sent(answer: Answer) -> bool:
    return not (isinstance(answer, RequestRefused) and answer.sequence == 0)


def _concerns(report: OrderReported, bid: Bid) -> bool:
    named = report.client_id in bid.requests or report.previous_client_id in bid.requests
    return named or (bool(bid.exchange_id) and report.exchange_id == bid.exchange_id)


def _answers(report: OrderReported, bid: Bid, command: commands.Command) -> bool:
    """A late answer to an earlier request does not."""
    if not _concerns(report, bid) or report.change == "pending":
        return False
    if report.change == "accepted":
        return isinstance(command, commands.PlaceOrder)
    if report.change == "replaced":
        return isinstance(command, commands.ReplaceOrder)
    if report.change == "status":
        return isinstance(command, commands.AskStatus) or report.client_id == command.request_id
    return True
