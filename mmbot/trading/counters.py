"""Counter orders to our Quotes. Each gets one answer, and another only if that never arrived."""

from collections.abc import Callable
from datetime import datetime

from mmbot.compliance import facts
from mmbot.orders.commands import AcceptCounter, Command, DeclineCounter
from mmbot.orders.events import CounterReceived
from mmbot.orders.order import Order
from mmbot.record import Alert, Recorder
from mmbot.trading.records import Counter, CounterUpdated
from mmbot.words import Phrase

MOST_TRIES = 5


class Counters:
    def __init__(self, symbol: str, confirm: Callable[[facts.Fact], None], record: Recorder):
        self._symbol, self._confirm, self._record = symbol, confirm, record
        self.today: dict[str, Counter] = {}
        self.pending: dict[str, Counter] = {}

    def keep(self, counter: Counter) -> None:
        self.today[counter.id] = counter
        if counter.answered or (counter.tries >= MOST_TRIES and not counter.request_id):
            self.pending.pop(counter.id, None)
        else:
            self.pending[counter.id] = counter

    def forget(self) -> None:
        self.today, self.pending = {}, {}

    def arrive(self, event: CounterReceived, at: datetime) -> None:
        if event.counter_id not in self.today:
            asked = event.side, event.price, event.quantity
            self._confirm(
                facts.CounterArrived(at, self._symbol, event.quote_id, event.counter_id, *asked)
            )
            self._save(Counter(event.counter_id, event.quote_id, *asked), at)

    def unanswered(self) -> list[Counter]:
        return [counter for counter in self.pending.values() if not counter.request_id]

    def answering(self, quote_id: str) -> list[Counter]:
        return [c for c in self.pending.values() if c.request_id and c.quote_id == quote_id]

    def answer(
        self,
        counter: Counter,
        request_id: str,
        quote: Order | None,
        send: Callable[[Command], int],
        now: datetime,
    ) -> None:
        """With a liquidity provider's order if `quote` is given and has room; else a notice."""
        counter.accepted = 0
        others = self.answering(counter.quote_id)
        # A second try is always a notice: the price may be old by now.
        if quote and not counter.tries and all(other.accepted for other in others):
            room = quote.unfilled - sum(other.accepted for other in others)
            counter.accepted = max(0, min(counter.quantity, room))
        about = request_id, self._symbol, counter.side
        ids = counter.quote_id, counter.id
        if quote and counter.accepted:
            counter.sequence = send(AcceptCounter(*about, quote.price, counter.accepted, *ids))
        else:
            counter.sequence = send(DeclineCounter(*about, *ids))
        counter.request_id, counter.tries = request_id, counter.tries + 1
        self._save(counter, now)

    def confirm(self, counter_id: str, declined: bool, at: datetime) -> None:
        counter = self.today.get(counter_id)
        if counter and not counter.answered:
            counter.answered = True
            self._confirm(facts.CounterAnswered(at, self._symbol, counter_id, declined))
            self._save(counter, at)

    def answer_again(self, counter: Counter, now: datetime) -> None:
        """The exchange refused our answer, or is known never to have got it."""
        counter.request_id, counter.sequence = "", 0
        if counter.tries >= MOST_TRIES:
            text = Phrase("desk.counter_unanswered", counter_id=counter.id)
            self._record(Alert(now, self._symbol, "counter_unanswered", text))
        self._save(counter, now)

    def _save(self, counter: Counter, now: datetime) -> None:
        self.keep(counter)
        self._record(CounterUpdated(now, self._symbol, counter))
