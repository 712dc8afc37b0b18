"""Who leads: one row holds the leader, an epoch, and an expiry on the database's clock.

Whoever finds it expired may take it, which raises the epoch. Safety rests on the epoch alone: each
commit names its own, and adds nothing once that has passed. Clocks decide only when that happens.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import inf

import msgspec

from mmbot.journal.errors import JournalWriteError
from mmbot.journal.roles import Roles
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.journal.storage.postgres.source import ROLES, read_roles
from mmbot.words import Phrase

# A sign of life that a crash of the database loses costs nothing, and a sync would hold up a quote.
_UNSYNCED = "SET LOCAL synchronous_commit = off;"
_EXPIRY = "clock_timestamp() + make_interval(secs => ?)"
_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # it runs while the machine sleeps


class Lease:
    """One daemon's dealings with the row."""

    def __init__(self, connection: Connection, name: str, seconds: float) -> None:
        self.connection, self.name, self.seconds = connection, name, seconds
        self.epoch = 0  # ours, while we think that we lead
        self.roles = Roles()
        self._renewed_at = -inf

    @property
    def age(self) -> float:
        """Since before we last asked for it, so never less than by the database's clock."""
        return time.clock_gettime(_CLOCK) - self._renewed_at

    def stand_by(self, differences: Sequence[str]) -> int:
        """Say that we are here. Returns a number that changes when the leader's desk file does."""
        ((roles, edition),) = self.connection.run(
            f"""{_UNSYNCED}
            INSERT INTO standbys VALUES (?, ?, {_EXPIRY}) ON CONFLICT (name)
            DO UPDATE SET differences = excluded.differences, expires = excluded.expires;
            SELECT {ROLES}, desk_edition FROM lease""",
            *(self.name, msgspec.json.encode(differences), self.seconds),
        )
        self.roles = read_roles(roles)
        return int(edition)

    def leaders_desk(self) -> dict[str, str]:
        ((desk,),) = self.connection.run("SELECT desk FROM lease")
        return msgspec.json.decode(desk, type=dict[str, str])

    def take(self, desk: Mapping[str, str], *, again: bool = True) -> str | None:
        """Returns who had it before, or None if it is not to be had. `again`: even from us."""
        asked_at = time.clock_gettime(_CLOCK)
        taken = self.connection.run(
            f"""WITH before AS (
                SELECT leader FROM lease WHERE expires <= clock_timestamp() AND (? OR leader <> ?)
                FOR UPDATE SKIP LOCKED
            ), promoted AS (
                DELETE FROM standbys USING before
                WHERE name = ? OR standbys.expires <= clock_timestamp()
            )
            UPDATE lease SET epoch = epoch + 1, leader = ?, expires = {_EXPIRY},
                desk = ?, desk_edition = desk_edition + 1
            FROM before RETURNING epoch, before.leader""",
            *(again, self.name, self.name, self.name, self.seconds, msgspec.json.encode(desk)),
        )
        if not taken:
            return None
        self.epoch, self._renewed_at = taken[0][0], asked_at
        return str(taken[0][1])

    def renew(self) -> bool:
        """Returns whether a standby has left a command for us."""
        asked_at = time.clock_gettime(_CLOCK)
        renewed = self.connection.run(
            f"""{_UNSYNCED} UPDATE lease SET expires = {_EXPIRY} WHERE epoch = ?
            RETURNING {ROLES}, EXISTS (
                SELECT FROM requests r WHERE answer IS NULL AND r.expires > clock_timestamp()
            )""",
            *(self.seconds, self.epoch),
        )
        if not renewed:
            raise deposed()
        self._renewed_at, self.roles = asked_at, read_roles(renewed[0][0])
        return bool(renewed[0][1])

    def show_desk(self, desk: Mapping[str, str]) -> None:
        self.connection.run(
            "UPDATE lease SET desk = ?, desk_edition = desk_edition + 1 WHERE epoch = ?",
            *(msgspec.json.encode(desk), self.epoch),
        )

    def give_up(self) -> None:
        """Whatever part we had. If the database is out of reach, it expires."""
        epoch, self.epoch = self.epoch, 0
        with suppress(JournalWriteError):
            self.connection.run(
                "UPDATE lease SET expires = clock_timestamp() WHERE epoch = ?;"
                "DELETE FROM standbys WHERE name = ?",
                *(epoch, self.name),
            )


def deposed() -> JournalWriteError:
    return JournalWriteError(Phrase("database.deposed"), "deposed")
