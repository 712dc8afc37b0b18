"""A standby's reading of the journal as it grows.

So the check that a start makes is done beforehand, and a record that this release cannot read
stops the standby now, and not when it is needed.
"""

from collections import deque
from typing import get_args

from mmbot.journal.reader import Head, Reader
from mmbot.journal.records import AnyRecord
from mmbot.journal.store import check_chain


class Follower:
    def __init__(self) -> None:
        self.head: Head | None = None  # all is sound up to here

    @property
    def has_records(self) -> bool:
        return bool(self.head and self.head.number)

    def rejoin(self, reader: Reader) -> Head | None:
        """On a new connection. Returns a head that we had seen, if the journal has lost it."""
        lost = self.head if self.head and not reader.holds(self.head) else None
        if lost or not self.head:
            head = reader.head()
            check_chain(reader)
            self.head = head
        self.follow(reader)
        return lost

    def follow(self, reader: Reader) -> None:
        assert self.head
        if (head := reader.head()).number > self.head.number:
            check_chain(reader, after=self.head.number)
            deque(reader.entries(get_args(AnyRecord), after=self.head.number), maxlen=0)
            self.head = head
