"""A virtual TCP connection between the bot and the exchange."""

from collections.abc import Callable
from datetime import timedelta

from mmbot.engine.engine import Engine
from mmbot.simulator.agenda import Action
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.timeline import Timeline
from mmbot.words import Phrase

LATENCY_SECONDS = 0.002


class Network:
    """Subclass it to delay, split or drop what is sent."""

    def __init__(self, timeline: Timeline, exchange: Exchange) -> None:
        self.timeline, self.exchange = timeline, exchange
        self.closed_until = 0.0  # on the timeline's monotonic clock

    @property
    def is_closed(self) -> bool:
        return self.timeline.monotonic() < self.closed_until

    def close_for(self, seconds: float) -> None:
        """To new connections."""
        self.closed_until = max(self.closed_until, self.timeline.monotonic() + seconds)

    def connect(self, engine: Engine) -> "Link | None":
        """None where the connection is refused."""
        return None if self.is_closed else Link(self, engine)

    def carry(self, pipe: "Pipe", data: bytes) -> None:
        pipe.send(data, self.latency_seconds(pipe))

    def latency_seconds(self, pipe: "Pipe") -> float:
        return LATENCY_SECONDS


class Pipe:
    """One direction of a link, and the wire that its sender holds. What arrives is in order."""

    def __init__(self, link: "Link", receive: Callable[[bytes], None], hear_close: Action) -> None:
        self.link = link
        self.writing = True  # until the sender closes it
        self.reading = True  # until the receiver closes its own, or learns of the end
        self._receive, self._hear_close = receive, hear_close
        self._last_arrival = link.network.timeline.utc()

    def write(self, data: bytes) -> None:
        if self.writing:
            self.link.network.carry(self, data)

    def close(self) -> None:
        """What was written still arrives."""
        if self.writing:
            self.writing = False
            self._arrive(self.link.network.latency_seconds(self), self.end)

    def send(self, data: bytes, delay_seconds: float) -> None:
        self._arrive(delay_seconds, lambda: self._receive(data) if self.reading else None)

    def end(self) -> None:
        """The receiver learns that the connection is gone, and hangs up too."""
        if self.reading:
            self.reading = False
            self._hear_close()

    def _arrive(self, delay_seconds: float, action: Action) -> None:
        timeline = self.link.network.timeline
        at = timeline.utc() + timedelta(milliseconds=round(delay_seconds * 1000))
        self._last_arrival = max(self._last_arrival, at)
        timeline.agenda.add(self._last_arrival, action)


class Link:
    def __init__(self, network: Network, engine: Engine, exchange: Exchange | None = None) -> None:
        self.network = network
        self._engine = engine
        timeline = network.timeline
        self.up = Pipe(self, lambda data: end.received(data, timeline.now), self._exchange_hears)
        self.down = Pipe(self, self._bot_receives, self._bot_hears)
        end = self._exchange_end = (exchange or network.exchange).connect(self.down, timeline.now)

    @property
    def open(self) -> bool:
        """As far as the bot knows."""
        return self.up.writing

    def cut(self) -> None:
        """What is on its way is lost, and both ends learn of it at once."""
        self.up.end()
        self.down.end()

    def _bot_receives(self, data: bytes) -> None:
        if self.open:
            self._engine.received(data)

    def _bot_hears(self) -> None:
        if self.open:
            self.up.close()
            self._engine.disconnected(Phrase("session.hung_up"))

    def _exchange_hears(self) -> None:
        self._exchange_end.lost(self.network.timeline.now)
        self.down.close()
