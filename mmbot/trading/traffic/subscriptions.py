"""Market data is asked for once for each instrument, and again, ever more slowly, if refused."""

from collections.abc import Callable, Iterable
from math import inf

from mmbot.clock import Now
from mmbot.orders.commands import Subscribe
from mmbot.orders.events import RequestRefused
from mmbot.record import Alert, Recorder
from mmbot.trading.chaser import pause_seconds
from mmbot.words import Phrase


class Subscriptions:
    def __init__(self, new_id: Callable[[], str], record: Recorder) -> None:
        self._new_id, self._record = new_id, record
        self.start_afresh(())

    def start_afresh(self, symbols: Iterable[str]) -> None:
        """For a new logon."""
        self._due = dict.fromkeys(symbols, -inf)
        self.next_due = -inf if self._due else inf  # on the monotonic clock
        self._asked: dict[str, tuple[str, int]] = {}  # the request's id, and its message's number
        self._refusals: dict[str, int] = {}

    def take_due(self, now: Now) -> list[Subscribe]:
        symbols = [symbol for symbol, due in self._due.items() if due <= now.monotonic]
        self._due = {symbol: due for symbol, due in self._due.items() if due > now.monotonic}
        self.next_due = min(self._due.values(), default=inf)
        return [Subscribe(self._new_id(), symbol) for symbol in symbols]

    def sent(self, request: Subscribe, sequence: int) -> None:
        self._asked[request.symbol] = request.request_id, sequence

    def answered(self, symbol: str) -> None:
        self._refusals.pop(symbol, None)

    def never_arrived(self, first: int, last: int) -> None:
        for symbol, (_, sequence) in list(self._asked.items()):
            if first <= sequence <= last:
                self._ask_again(symbol, -inf)

    def refused(self, refusal: RequestRefused, now: Now) -> bool:
        """Whether it was a subscription's."""
        for symbol, (request_id, sequence) in self._asked.items():
            if refusal.request_id == request_id or refusal.sequence == sequence:
                count = self._refusals[symbol] = self._refusals.get(symbol, 0) + 1
                self._ask_again(symbol, now.monotonic + pause_seconds(count, 1))
                if count == 1:
                    text = Phrase("desk.subscription_refused", text=refusal.text)
                    self._record(Alert(now.utc, symbol, "subscription_refused", text))
                return True
        return False

    def _ask_again(self, symbol: str, due: float) -> None:
        del self._asked[symbol]
        self._due[symbol], self.next_due = due, min(self.next_due, due)
