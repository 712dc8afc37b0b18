"""What a large desk has around it: a broker, a price feed, a subscriber and an open dashboard."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from benchmark.contenders import Arena
from tests.support.daemon import free_port
from tests.support.mosquitto import Mosquitto

SETTLING_SECONDS = 3  # for the first status of every instrument to go out


class Surroundings:
    def __init__(self, arena: Arena) -> None:
        self._arena = arena
        broker = arena.enter_context(Mosquitto(arena.folder()))
        self.tables = {"mqtt": {"port": broker.port}, "web": {"port": free_port()}}

    def watch(self, symbols: Sequence[str]) -> None:
        ports = self.tables["mqtt"]["port"], self.tables["web"]["port"]
        command = sys.executable, Path(__file__).with_name("onlooker.py"), *ports, *symbols
        self._onlooker = self._arena.spawn(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        time.sleep(SETTLING_SECONDS)
        self.activity()

    def activity(self) -> dict[str, int]:
        """Since the last call. It proves that the channels were at work."""
        self._onlooker.stdin.write(b"\n")
        self._onlooker.stdin.flush()
        counts = json.loads(self._onlooker.stdout.readline())
        if not all(counts.values()):
            raise RuntimeError(f"a channel was silent: {counts}")
        return counts
