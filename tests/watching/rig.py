"""The monitor's engine on a virtual clock, with a real journal and a real log file."""

from datetime import timedelta

import simplefix

from mmbot.config.watched import load_watching
from mmbot.daemon.tail import Tail
from mmbot.engine.status import status_from_journal
from mmbot.journal.reader import Reader
from mmbot.journal.store import Journal
from mmbot.record import Alert
from mmbot.reports.evidence import Evidence
from mmbot.reports.verify import verify
from mmbot.watching.observer import Observer
from tests.support.drop_copy import Wire
from tests.support.rig import DESK, minsk

COPY = '[drop_copy]\nsender_comp_id = "MEMBER"\ntarget_comp_id = "EXCH"\nheartbeat_seconds = 3600\n'


class Watcher:
    def __init__(self, folder, at="09:00", watched="log", desk=DESK + COPY):
        self.folder, self.log, self.desk = folder, folder / "fix.log", folder / "desk.toml"
        self.desk.write_text(desk)
        self.now, self.records, self.sent = minsk(at), [], []
        self.wire, self._parser = Wire(), simplefix.FixParser()
        self.boot(watched)

    # The engine's clock and wire

    def utc(self):
        return self.now

    def monotonic(self):
        return (self.now - minsk("00:00", 10)).total_seconds()

    def write(self, data):
        self._parser.append_buffer(data)
        while message := self._parser.get_message():
            self.sent.append({int(tag): value.decode() for tag, value in message.pairs})

    def close(self):
        pass

    # The monitor's life

    def boot(self, watched="log"):
        self.config = load_watching(self.desk, str(self.log) if watched == "log" else watched)
        journal = Journal.open(self.config.state_dir, sync=False)
        try:
            self.engine = Observer(self.config, journal, self, listener=self.records.extend)
        except BaseException:
            journal.close()
            raise
        self._tail = Tail(self.log, self.engine.place) if watched == "log" else None
        return self.look()

    def kill(self):
        self.engine.close()
        if self._tail:
            self._tail.close()

    def stop(self):
        self.engine.stop()
        if not self.engine.finished:
            self.say("5", {})
        assert self.engine.finished
        self.kill()

    def look(self):
        while self._tail:
            try:
                self.engine.read(piece := self._tail.read())
            except OSError as error:
                self.engine.read(error)
                break
            if piece.at_end:
                break
        return self

    def wait_until(self, time, day=21):
        """A drop copy's gateway keeps its link alive meanwhile."""
        until = minsk(time, day)
        while not self.engine.finished and self.now < until:
            due = timedelta(seconds=min(1800, max(1e-3, self.engine.next_tick - self.monotonic())))
            self.now = min(until, self.now + due)
            if any(channel.session.in_step for channel in self.engine.channels.values()):
                self.say("0", {})
            self.engine.tick()
        self.now = until
        return self

    # The source

    def append(self, data, path=None):
        with (path or self.log).open("ab") as file:
            file.write(data)
        return self if self.engine.finished else self.look()

    def logged(self, *reports):
        return self.append(self.wire.lines(*reports))

    def say(self, msg_type, fields, number=None):
        self.engine.received(self.wire.message(msg_type, fields, self.now, number), "drop_copy")

    def log_on(self):
        self.engine.connected(self, "drop_copy")
        self.say("A", {98: 0, 108: 3600})
        return self

    def copy(self, *reports):
        for report in reports:
            self.say("8", report)

    # What a test looks at

    def alerts(self):
        return [record.code for record in self.records if isinstance(record, Alert)]

    def status(self):
        with Reader.open(self.config.state_dir) as reader:
            return status_from_journal(self.config, reader, self.now).instruments[0]

    def verdicts(self):
        """From a journal whose stored verdicts follow from its facts."""
        with Reader.open(self.config.state_dir) as reader:
            assert verify(reader).problems == []
            evidence = Evidence(reader, self.now)
            return evidence.verdicts(evidence.today)

    def outcome(self):
        """The last day's verdict, and when it was not observed."""
        day, zone = self.verdicts()[-1], self.config.zone
        spans = ("-".join(f"{at.astimezone(zone):%H:%M}" for at in s) for s in day.unobserved)
        return day.verdict, *spans
