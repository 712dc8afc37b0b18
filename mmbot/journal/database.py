"""A PostgreSQL database as a journal's place. Its URL is a secret, so it is shown by a name."""

import re
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path
from typing import Self

from mmbot.errors import InputError
from mmbot.words import Phrase


@dataclass(frozen=True)
class Database:
    url: str = field(repr=False)
    name: str

    @classmethod
    def at(cls, url: str) -> Self:
        try:
            from psycopg import Error
            from psycopg.conninfo import conninfo_to_dict
        except ImportError:
            raise InputError(Phrase("database.no_library")) from None
        try:
            parts = conninfo_to_dict(url)
        except (Error, UnicodeError):  # its text quotes the URL
            raise InputError(Phrase("database.bad_url")) from None
        host, port, name = (str(parts.get(key, "")) for key in ("host", "port", "dbname"))
        # An unescaped @ or / in the password leaves a piece of it in these, and errors name them.
        if "@" in host + name or not re.fullmatch(r"[\d,]*", port):
            raise InputError(Phrase("database.bad_url"))
        pairs = zip(host.split(","), cycle(port.split(",")))  # one port may serve every host
        servers = ",".join(f"{each or 'localhost'}:{its or 5432}" for each, its in pairs)
        return cls(url, f"PostgreSQL {servers}/{name}")

    def __str__(self) -> str:
        return self.name


Place = Path | Database
