"""Commands that are typed on a standby, on their way to the leader and back."""

from collections.abc import Mapping
from typing import NamedTuple

import msgspec
from msgspec import Struct

from mmbot.journal.format import APPLICATION_ID
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.record import Worded
from mmbot.words import Stored


class Request(NamedTuple):
    id: int
    who: str
    request: dict[str, str]


class Answer(Struct, Worded):
    text: str
    refused: bool = False
    phrase: Stored | None = None


def post(connection: Connection, request: Mapping[str, str], who: str, seconds: float) -> int:
    """A kill waits for a leader however long it takes; anything else, for `seconds` from now.

    The time is read first, since a network that heals may deliver a `resume` long after we gave up.
    """
    expires = "infinity"
    if request.get("command") != "kill":
        query = "SELECT to_json(clock_timestamp() + make_interval(secs => ?))"
        ((expires,),) = connection.run(query, seconds)
    # A commit's wait for a lost replica has no timeout, and the wait for this lock has.
    ((number,),) = connection.run(
        f"""SELECT pg_advisory_xact_lock({APPLICATION_ID});
        DELETE FROM requests WHERE expires < clock_timestamp() - interval '1 hour';
        INSERT INTO requests (who, request, expires) VALUES (?, ?, ?) RETURNING id""",
        *(who, msgspec.json.encode(request), expires),
    )
    return int(number)


def collect(connection: Connection) -> list[Request]:
    """A kill is handed out until it is answered. Anything else only once, lest it run twice."""
    rows = connection.run(
        """UPDATE requests
        SET expires = CASE WHEN isfinite(expires) THEN clock_timestamp() ELSE expires END
        WHERE answer IS NULL AND expires > clock_timestamp() RETURNING id, who, request"""
    )
    return [Request(*row) for row in sorted(rows)]


def answer(connection: Connection, number: int, given: Answer) -> None:
    connection.run(
        "UPDATE requests SET answer = ?, expires = clock_timestamp() WHERE id = ?",
        *(msgspec.json.encode(given), number),
    )


def answer_to(connection: Connection, number: int) -> Answer | None:
    rows = connection.run("SELECT answer FROM requests WHERE id = ? AND answer NOTNULL", number)
    return msgspec.convert(rows[0][0], Answer) if rows else None
