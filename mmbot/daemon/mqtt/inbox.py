"""What the broker sends, handed to the engine."""

import structlog

from mmbot.daemon.board import Board
from mmbot.daemon.driver import Driver
from mmbot.daemon.logs import Rationed
from mmbot.daemon.mqtt.commands import Commands
from mmbot.daemon.mqtt.curves import FedCurve, Repricer, read_fed_curve
from mmbot.daemon.mqtt.outbox import Letter, Outbox
from mmbot.daemon.mqtt.prices import read_price
from mmbot.daemon.mqtt.topics import Topics
from mmbot.errors import InputError

REASONS = {
    "malformed": "a figure is out of range, or the bid is above the offer",
    "old": "it is older than [risk] stale_price_seconds",
    "future": "its time is in the future",
    "out_of_order": "it is a repeat, or older than the last",
    "jump": "it is a jump, and waits for a second price that agrees",
    "unknown_symbol": "the desk has no such instrument",
    "unpriceable": "no price can be worked out from it; `mmbot bond` says why",
}

log = structlog.get_logger()


class Inbox:
    def __init__(
        self,
        driver: Driver,
        board: Board,
        topics: Topics,
        commands: Commands | None,
        outbox: Outbox,
    ) -> None:
        self._driver, self._board, self._topics = driver, board, topics
        self._commands, self._outbox = commands, outbox
        self._symbols = {topics.price(symbol): symbol for symbol in driver.engine.desk.listed}
        self._ration = Rationed()
        self._repricer = Repricer(driver.engine.desk, self._feed_curve)
        self.subscriptions = [(topics.every_price, 0), (topics.curve, 0)]
        self.subscriptions += [(topics.commands, 1)] * bool(commands)

    def take(self, topic: str, payload: bytes, *, retained: bool) -> None:
        if not payload or self._driver.engine.finished:  # an empty one clears a retained message
            return
        if topic == self._topics.curve:
            self._take_curve(payload)
        elif topic != self._topics.commands:
            self._take_price(topic, payload)
        elif self._commands and (answer := self._commands.take(payload, retained=retained)):
            self._outbox.put(Letter(self._topics.answers, answer))

    def _take_price(self, topic: str, payload: bytes) -> None:
        engine, symbol = self._driver.engine, self._symbols.get(topic)
        if symbol is None:
            engine.link.refused_prices["unknown_symbol"] += 1
            self._complain(topic, "unknown_symbol")
            return
        try:
            fed = read_price(payload)
        except InputError as error:
            self._refuse_malformed(topic, error)
            return
        if refusal := self._driver.call(engine.feed, symbol, *fed):
            self._complain(topic, refusal)
        else:
            self._board.mark(symbol)

    def _take_curve(self, payload: bytes) -> None:
        try:
            self._repricer.take(read_fed_curve(payload))
        except InputError as error:
            self._refuse_malformed(self._topics.curve, error)

    def _feed_curve(self, symbol: str, fed: FedCurve) -> None:
        if self._driver.engine.finished:
            return
        if refusal := self._driver.call(self._driver.engine.feed, symbol, *fed):
            self._complain(f"{self._topics.curve} ({symbol})", refusal)
        else:
            self._board.mark(symbol)

    def _refuse_malformed(self, topic: str, error: InputError) -> None:
        self._driver.engine.link.refused_prices["malformed"] += 1
        self._complain(topic, "malformed", str(error))

    def _complain(self, topic: str, refusal: str, reason: str = "") -> None:
        if self._ration.allows(refusal):
            count = self._driver.engine.link.refused_prices[refusal]
            text = f"A price was refused: {reason or REASONS[refusal]}."
            log.warning(text, topic=topic[:200], reason=refusal, so_far=count)
