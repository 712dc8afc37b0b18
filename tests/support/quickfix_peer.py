"""The tests' handle on a real QuickFIX acceptor, which validates every message by FIX44.xml."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.support.daemon import ROOT, free_port, wait_for
from tests.support.exchange import BUY, SELL, split

DICTIONARY = Path(sysconfig.get_path("data")) / "share" / "quickfix" / "FIX44.xml"
SETTINGS = """
[SESSION]
ConnectionType=acceptor
BeginString=FIX.4.4
SenderCompID=EXCH
TargetCompID=MEMBER
SocketAcceptPort={port}
SocketReuseAddress=Y
SocketNodelay=Y
StartTime={night}
EndTime={night}
UseDataDictionary=Y
DataDictionary={dictionary}
FileStorePath={folder}
[DEFAULT]
FileLogPath={folder}
"""


class QuickFix:
    def __init__(self, folder, night, **options):
        """QuickFIX starts a new session at `night`, in UTC. `options` are those of `Gateway`."""
        self.port, self.log = free_port(), folder / "FIX.4.4-EXCH-MEMBER.messages.current.log"
        folder.mkdir()
        settings = folder / "acceptor.cfg"
        settings.write_text(
            SETTINGS.format(port=self.port, night=night, dictionary=DICTIONARY, folder=folder)
        )
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "tests.support.quickfix_acceptor",
                settings,
                json.dumps(options),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=ROOT,
            text=True,
        )
        self.do("state")

    def do(self, *command):
        print(json.dumps(command), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, f"QuickFIX died with status {self._process.wait()}"
        return json.loads(answer)

    def close(self):
        self._process.kill()
        self._process.communicate()

    @property
    def state(self):
        return self.do("state")

    def sizes(self):
        """Of the resting orders: the bids', and the offers'."""
        orders = self.state["orders"]
        return tuple([o["unfilled"] for o in orders if o["side"] == side] for side in (BUY, SELL))

    def prices(self):
        return {order["side"]: order["price"] for order in self.state["orders"]}

    def await_sizes(self, bids=(300,), offers=(300,)):
        wanted = list(bids), list(offers)
        wait_for(lambda: self.sizes() == wanted, lambda: f"{wanted} to rest, not {self.sizes()}")

    def messages(self, sender=None):
        """From QuickFIX's own log."""
        lines = self.log.read_text().split("\n")[:-1]
        messages = [split(line.partition(" : ")[2]) for line in lines]
        return [message for message in messages if sender in (None, message[49])]

    def received(self, *types):
        return [message for message in self.messages("MEMBER") if message[35] in types]

    def rejects(self):
        return [message for message in self.messages() if message[35] in ("3", "j")]

    def reused(self):
        """The member's messages with a sequence number or a ClOrdID that it had used before."""
        seen, reused = set(), []
        for message in self.messages("MEMBER"):
            if message.get(43) != "Y":
                keys = {(34, message[34])}
                if message[35] in "DFGq":
                    keys.add((11, message[11]))
                if seen & keys:
                    reused.append(message)
                seen |= keys
        return reused
