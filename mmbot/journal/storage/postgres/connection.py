"""A connection on which no call outlasts its time, and no transaction outlasts its call.

Each call is one message of the simple query protocol. The server runs it only once it has all of
it, and commits without another word from us. So a client that freezes holds no lock.
"""

import select
import time
from contextlib import suppress
from math import ceil
from typing import Any

import psycopg
from psycopg import pq
from psycopg.adapt import Transformer
from psycopg.conninfo import conninfo_attempts, conninfo_to_dict, make_conninfo

from mmbot.journal.database import Database
from mmbot.journal.errors import JournalWriteError
from mmbot.words import Phrase

CONNECT_SECONDS = 3
_CAUSES = {  # by SQLSTATE, or by its class
    "08": "unreachable",
    "25006": "unreachable",  # it has become a replica
    "40": "unreachable",
    "53": "database_full",
    "55": "unreachable",
    "57": "unreachable",
    "58": "database_full",
    "23": "other_writer",
    "3F": "dropped",
    "42P01": "dropped",
    "42501": "no_rights",
    "XX": "damaged",
}


class Connection:
    """Its errors are JournalWriteErrors."""

    def __init__(self, database: Database, answer_seconds: float, *, writes: bool) -> None:
        self.database = database
        self._connection = _connect(database, writes)
        self._server = self._connection.pgconn
        self._quote = pq.Escaping(self._server).escape_literal
        self._loader = Transformer(self._connection)
        self._answer_seconds = answer_seconds
        # At a stricter level, a leader's and a standby's signs of life would abort each other.
        self.run("SET search_path = mmbot; SET default_transaction_isolation = 'read committed'")
        self.wait_at_most(answer_seconds)

    def wait_at_most(self, seconds: float) -> None:
        """The server gives up soon after we do, or each call left would keep a connection."""
        limit = ceil((seconds + 1) * 1000)
        self.run(
            f"SET statement_timeout = {limit}; SET idle_in_transaction_session_timeout = {limit}"
        )
        self._answer_seconds = seconds

    def run(self, query: str, *values: object) -> list[Any]:
        """Returns the rows of its last statement. Each `?` takes a value."""
        try:
            first, *rest = query.encode().split(b"?")
            pairs = zip(values, rest, strict=True)
            result = self._exchange(first + b"".join(self._literal(v) + text for v, text in pairs))
        except (psycopg.Error, OSError) as error:
            self.close()
            raise JournalWriteError(_first_line(str(error)), "unreachable") from None
        if result.status == pq.ExecStatus.FATAL_ERROR:
            raise _refusal(result)
        if not result.ntuples:
            return []
        self._loader.set_pgresult(result)
        return self._loader.load_rows(0, result.ntuples, tuple)

    def close(self) -> None:
        self._connection.close()

    def _literal(self, value: object) -> bytes:
        if isinstance(value, int | float):
            return repr(value).encode()
        return self._quote(value if isinstance(value, bytes) else str(value).encode())

    def _exchange(self, query: bytes) -> pq.abc.PGresult:
        server, deadline = self._server, time.monotonic() + self._answer_seconds
        server.send_query(query)
        while server.flush():
            self._wait(select.POLLIN | select.POLLOUT, deadline)
        last = None
        while True:
            while server.is_busy():
                self._wait(select.POLLIN, deadline)
            if (result := server.get_result()) is None:
                assert last is not None
                return last
            last = result

    def _wait(self, events: int, deadline: float) -> None:
        poller = select.poll()
        poller.register(self._server.socket, events)
        if not poller.poll(max(0, deadline - time.monotonic()) * 1000):
            self.close()  # or a late answer would be taken for the next call's
            silence = Phrase("database.silent", seconds=round(self._answer_seconds, 1))
            raise JournalWriteError(silence, "unreachable")
        self._server.consume_input()


def _connect(database: Database, writes: bool) -> psycopg.Connection[Any]:
    given = conninfo_to_dict(database.url)
    defaults = {"connect_timeout": str(CONNECT_SECONDS), "application_name": "mmbot"}
    if writes or "," in str(given.get("host")):  # a replica may be far behind
        defaults["target_session_attrs"] = "read-write" if writes else "primary"
    try:
        attempts = conninfo_attempts({**defaults, **given, "client_encoding": "UTF8"})
    except (psycopg.Error, UnicodeError) as error:
        raise JournalWriteError(_first_line(str(error)), "unreachable") from None
    problems, cause = [], "unreachable"
    for address in (make_conninfo("", **attempt) for attempt in attempts):
        try:
            return psycopg.connect(address, autocommit=True)
        except psycopg.Error as error:
            problems.append(_first_line(str(error)).rpartition("failed: ")[2])
            if _is_refusal(error, address):
                with suppress(psycopg.Error):  # it may have come up only now
                    return psycopg.connect(address, autocommit=True)
                cause = "refused"
    raise JournalWriteError("; ".join(dict.fromkeys(problems)), cause)


def _is_refusal(error: psycopg.Error, address: str) -> bool:
    """It has no code, and comes in the server's language. So ask whether the server is up.

    A ping holds the interpreter's lock, and with it the loop: only a server that has just spoken
    gets one. libpq sets two spaces before a server's words.
    """
    has_spoken = ":  " in str(error) or (error.pgconn and error.pgconn.needs_password)
    return bool(has_spoken) and pq.PGconn.ping(address.encode()) == pq.Ping.OK


def _refusal(result: pq.abc.PGresult) -> JournalWriteError:
    state = (result.error_field(pq.DiagnosticField.SQLSTATE) or b"08").decode()
    said = result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY) or result.error_message
    cause = _CAUSES.get(state) or _CAUSES.get(state[:2], "other")
    return JournalWriteError(_first_line(said.decode(errors="replace")), cause)


def _first_line(text: str) -> str:
    return " ".join(text.strip().partition("\n")[0].split())[:200]
