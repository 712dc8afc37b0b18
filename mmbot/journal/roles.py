"""Who leads a desk whose journal is shared, and who stands by."""

import socket
from pathlib import Path

from msgspec import Struct

MOST_KEYS_NAMED = 10


class Standby(Struct, frozen=True):
    name: str
    differences: tuple[str, ...] = ()  # the keys in which its desk file is not the leader's


class Roles(Struct, frozen=True):
    leader: str = ""  # empty while nobody holds the lease
    standbys: tuple[Standby, ...] = ()

    def role_of(self, name: str) -> str:
        if any(standby.name == name for standby in self.standbys):
            return "standby"  # though the lease of its last run may not have run out
        return "leader" if name == self.leader else ""


def daemon_name(state_dir: Path) -> str:
    return f"{socket.gethostname()}:{state_dir.resolve()}".encode(errors="replace").decode()
