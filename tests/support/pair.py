"""Two daemons on one PostgreSQL journal, against QuickFIX, and the ways to lose a leader."""

import signal
import time
from contextlib import ExitStack, closing

from mmbot.compliance.facts import OrderFilled, OrderRested
from mmbot.journal.database import Database
from mmbot.journal.errors import JournalAwayError, NoJournalError
from mmbot.journal.reader import Reader
from mmbot.journal.records import FixSent, Started
from mmbot.journal.roles import Roles, daemon_name
from mmbot.risk.records import Halted
from tests.support.command_line import mmbot
from tests.support.daemon import (
    MIDNIGHT_UTC,
    POSITION,
    Daemon,
    wait_for,
    without_brakes,
    write_desk,
)
from tests.support.exchange import BUY, SELL
from tests.support.postgres import Cable
from tests.support.quickfix_peer import QuickFix

FILL_SECONDS = 0.1
FAULTS = ("kill", "freeze", "cut", "restart_database", "hand_over")


class Pair(ExitStack):
    """Neither is started yet. Each reaches the database by a cable of its own."""

    def __init__(self, folder, postgres, *, lease_seconds, cancels=False, seed=0, **tables):
        super().__init__()
        self.postgres, self.trading, self._next_fill = postgres, False, 0
        database = postgres.new_database()
        self.place, self._reader = Database.at(postgres.url(database)), None
        self.exchange = QuickFix(
            folder / "quickfix", MIDNIGHT_UTC, cancel_on_disconnect=cancels, seed=seed
        )
        self.callback(self.exchange.close)
        self.callback(lambda: self._reader and self._reader.close())
        tables |= without_brakes()
        # QuickFIX lets a second logon in only once the first has been silent for some heartbeats.
        tables["gateway"] |= {"heartbeat_seconds": 1, "cancel_on_disconnect": cancels}
        tables["journal"] = {"lease_seconds": lease_seconds, "url_file": "url"}
        self.daemons, self.cables = {}, {}
        for machine in ("a", "b"):
            cable = self.enter_context(closing(Cable(postgres.port)))
            daemon = Daemon(write_desk(folder / machine, self.exchange.port, **tables))
            (folder / machine / "url").write_text(postgres.url(database, cable.port) + "\n")
            daemon.journal = self.place
            self.callback(daemon.kill)
            self.daemons[daemon_name(daemon.state_dir)], self.cables[daemon] = daemon, cable

    def start(self):
        for daemon in self.daemons.values():
            daemon.start()
        self.await_quotes(after=0)
        self.await_standby()
        return self

    @property
    def leader(self):
        return self.daemons[self.wait_for(lambda: self.roles.leader, "a leader")]

    @property
    def standby(self):
        return self.daemons[self.await_standby()[0].name]

    @property
    def roles(self):
        return self._read(lambda reader: reader.source.roles()) or Roles()

    @property
    def head(self):
        return self.wait_for(lambda: self._read(Reader.head), "the database").number

    def wait_for(self, condition, what):
        """Meanwhile our orders are hit, whether or not a daemon is there to hear of it."""

        def look():
            if self.trading and time.monotonic() >= self._next_fill:
                self._next_fill = time.monotonic() + FILL_SECONDS
                self.exchange.do("take_one")
            return condition() or time.sleep(0.02)

        return wait_for(look, what)

    def await_standby(self):
        return self.wait_for(lambda: self.roles.leader and self.roles.standbys, "a standby")

    def await_quotes(self, after):
        """Until a term that began after that record has placed an order, and the order rests."""

        def is_quoting(reader):
            started = reader.last(Started, after=after)
            sent = reader.entries([FixSent], after=started.number) if started else ()
            placed = next((e for e in sent if "\x0135=D\x01" in e.record.message), None)
            return placed and reader.last(OrderRested, after=placed.number)

        self.wait_for(lambda: self._read(is_quoting), "a new leader's quotes")

    def _read(self, query):
        try:
            self._reader = self._reader or Reader.open(self.place)
            return query(self._reader)
        except (JournalAwayError, NoJournalError):
            self._reader = self._reader and self._reader.close()
            return None

    # Each fault ends with one daemon quoting, and the other standing by.

    def suffer(self, fault):
        leader, head = self.leader, self.head
        mend = getattr(self, f"_{fault}")(leader)
        self.await_quotes(after=head)
        if mend:
            mend()
        self.await_standby()
        assert [daemon.process.poll() for daemon in self.cables] == [None, None]

    def _kill(self, leader):
        leader.kill()
        return leader.start

    def _freeze(self, leader):
        leader.process.send_signal(signal.SIGSTOP)
        return lambda: leader.process.send_signal(signal.SIGCONT)

    def _cut(self, leader):
        """Just after the database has a commit, so that the leader cannot know whether it has."""
        self.cables[leader].cut_after = b"EXECUTE append"
        return self.cables[leader].mend

    def _restart_database(self, _):
        self.postgres.stop(crash=True)
        self.postgres.start()

    def _hand_over(self, leader):
        leader.ask("handover")

    def stop_and_check(self):
        """Against the exchange's own books. Returns its trades."""
        self.trading, exchange = False, self.exchange
        exchange.await_sizes()
        leader = self.leader
        assert (self.standby.stop(), leader.stop()) == (0, 0)
        state, status = exchange.state, leader.status()
        trades = sorted((trade["id"], trade["quantity"]) for trade in state["trades"])
        assert sorted((f.trade_id, f.quantity) for f in leader.records(OrderFilled)) == trades
        bought, sold = (
            sum(trade["quantity"] for trade in state["trades"] if trade["side"] == side)
            for side in (BUY, SELL)
        )
        assert status.position == POSITION + bought - sold
        assert state["orders"] == []
        assert state["most_orders"] == {BUY: 1, SELL: 1}
        assert exchange.reused() == exchange.rejects() == leader.records(Halted) == []
        assert mmbot("audit", "verify", "--config", leader.desk_file).status == 0
        assert not any("Traceback" in daemon.log for daemon in self.cables)
        return trades
