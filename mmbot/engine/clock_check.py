"""No day is closed until the exchange has confirmed the clock; see journal/trusted.py."""

from msgspec import structs

from mmbot.clock import Now
from mmbot.engine.recovery import Recovered
from mmbot.engine.timekeeper import Timekeeper
from mmbot.journal.reader import Reader
from mmbot.journal.records import ClockDoubt, CommandGiven
from mmbot.record import Alert, Recorder
from mmbot.words import Phrase

# These leave nothing behind that has a date.
LASTING = ("kill", "resume", "sequence", "reconnect")


class ClockCheck:
    def __init__(
        self, found: Recovered, time: Timekeeper | None, reader: Reader, record: Recorder
    ) -> None:
        """Without `time` there is no exchange to ask, and the clock is taken on trust."""
        self._desk, self._time, self._reader, self._record = found.desk, time, reader, record
        self._misdated = found.misdated
        self.doubt: ClockDoubt | None = None
        if time:
            self.doubt = found.doubt or ClockDoubt(reader.head().number, found.last_alive)

    def tell_of_misdated(self, now: Now) -> None:
        if self._misdated:
            after, through = self._misdated
            entries = self._reader.entries([CommandGiven], after=after, through=through)
            given = (entry.record.request for entry in entries if not entry.record.refused)
            lost = [" ".join(each.values()) for each in given if each["command"] not in LASTING]
            key = "history.set_aside_with_commands" if lost else "history.set_aside"
            text = Phrase(key, first=after + 1, last=through, commands=lost)
            self._record(Alert(now.utc, "", "clock", text))

    def take_word(self, now: Now) -> bool:
        """Whether the exchange has said something new of the clock."""
        doubt, word = self.doubt, self._time and self._time.word
        if doubt and word == "confirmed":
            self.doubt = None
            for post in self._desk.posts.values():
                post.monitor.trust_clock(now.utc)
        elif doubt and word == "contradicted":
            self.doubt = structs.replace(doubt, contradicted=True)
        return self.doubt != doubt
