"""Starts each contender in a process of its own, and waits until it quotes."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path
from random import Random
from typing import Any

from benchmark.wire import Wire
from tests.support.daemon import MIDNIGHT_UTC, MMBOT, Daemon, without_brakes, write_desk
from tests.support.exchange import BUY, SELL
from tests.support.quickfix_peer import DICTIONARY

# Other people's bid and offer. Each move is over the threshold, and under the jump filter.
BOOKS = ("99.60", "101.40"), ("98.60", "100.40")


@dataclass
class Contender:
    wire: Wire
    symbols: Sequence[str] = ("BOND",)
    moves_a_jump: int = 1
    _chance: Random = field(default_factory=lambda: Random(1))

    def __post_init__(self) -> None:
        self._sides = {symbol: cycle([BUY, SELL]) for symbol in self.symbols}
        self._books = cycle(BOOKS)
        self.wire.accept()
        self.settle()

    def settle(self) -> None:
        self.wire.settle(2 * len(self.symbols))

    def fill_to_requote(self) -> float:
        """The whole of one quote, on each side in turn so that the position stays level."""
        symbol = self._chance.choice(self.symbols)
        (order,) = self.wire.exchange.resting(symbol, next(self._sides[symbol]))
        self.wire.exchange.fill(order, order.unfilled)
        seconds = self.wire.seconds_until("D")
        self.settle()
        return seconds

    def part_to_top_up(self) -> float:
        symbol = self._chance.choice(self.symbols)
        (order,) = self.wire.exchange.resting(symbol, next(self._sides[symbol]))
        self.wire.exchange.fill(order, order.unfilled // 3)
        seconds = self.wire.seconds_until("G")
        self.settle()
        return seconds

    def jump_to_move(self) -> float:
        bid, offer = next(self._books)
        entries = f"268=2|269=0|270={bid}|271=5000|269=1|270={offer}|271=5000|"
        self.wire.queue("W", {55: "BOND"}, entries)
        seconds, *_ = [self.wire.seconds_until("FG") for _ in range(self.moves_a_jump)]
        self.settle()
        return seconds


class Arena(ExitStack):
    """Owns one row's processes and folders."""

    def __init__(self, parent: Path | None) -> None:
        super().__init__()
        self._parent = parent

    def folder(self) -> Path:
        scratch = tempfile.TemporaryDirectory(prefix="mmbot-bench-", dir=self._parent)
        return Path(self.enter_context(scratch))

    def wire(self) -> Wire:
        return self.enter_context(closing(Wire()))

    def spawn(self, *command: object, **options: Any) -> subprocess.Popen[bytes]:
        process = self.enter_context(subprocess.Popen([*map(str, command)], **options))
        self.callback(process.kill)
        return process

    def bare_socket(self) -> Contender:
        wire = self.wire()
        self.spawn(sys.executable, Path(__file__).with_name("bare_socket.py"), wire.port)
        return Contender(wire)

    def quickfix(self) -> Contender:
        wire, script = self.wire(), Path(__file__).with_name("bare_quickfix.py")
        self.spawn(sys.executable, script, wire.port, self.folder(), MIDNIGHT_UTC, DICTIONARY)
        return Contender(wire)

    def mmbot(
        self,
        symbols: Sequence[str] = ("BOND",),
        command: Sequence[object] = MMBOT,
        **changes: dict[str, Any],
    ) -> tuple[Contender, Daemon]:
        """Every rule, limit and record is on; the limits are only set out of reach."""
        wire, tables = self.wire(), without_brakes()
        # It must sit out the other contenders' turns.
        tables["gateway"] |= {"heartbeat_seconds": 3600, "answer_timeout_seconds": 30}
        tables["risk"] |= {"stale_price_seconds": 86_400}
        # No side is ever released, so that each fill opens a window.
        tables["programme"] = {"terms": {"step_down": "none"}}
        for name, change in changes.items():
            tables[name] = tables.get(name, {}) | change
        daemon = Daemon(write_desk(self.folder(), wire.port, symbols, **tables), command=command)
        self.callback(daemon.kill)
        daemon.start()
        try:
            return Contender(wire, symbols, moves_a_jump=2), daemon
        except OSError as error:
            raise RuntimeError(f"mmbot did not quote:\n{daemon.log[-2000:]}") from error


def stop(contender: Contender, daemon: Daemon) -> None:
    """In good order, so that a tracer or a profiler writes its file."""
    daemon.process.terminate()
    contender.wire.serve_until_logout()
    daemon.wait()
