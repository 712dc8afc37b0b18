"""The tables, in the schema `mmbot`. docs/standby.md describes them."""

from mmbot.errors import InputError
from mmbot.journal.errors import too_new
from mmbot.journal.format import APPLICATION_ID, FORMAT_VERSION
from mmbot.journal.storage import COLUMNS
from mmbot.journal.storage.postgres.connection import Connection
from mmbot.words import Phrase

_TABLES = f"""
SELECT pg_advisory_xact_lock({APPLICATION_ID});  -- two daemons may start together
CREATE SCHEMA IF NOT EXISTS mmbot;
CREATE TABLE IF NOT EXISTS records (
    number bigint PRIMARY KEY,
    recorded text NOT NULL,
    kind text COLLATE "C" NOT NULL,
    symbol text NOT NULL,
    body text NOT NULL,
    hash text NOT NULL
);
CREATE INDEX IF NOT EXISTS kinds ON records (kind, number);
CREATE TABLE IF NOT EXISTS lease (
    format integer PRIMARY KEY,
    epoch bigint NOT NULL DEFAULT 0,
    leader text NOT NULL DEFAULT '',
    expires timestamptz NOT NULL DEFAULT '-infinity',
    desk text NOT NULL DEFAULT '{{}}',
    desk_edition bigint NOT NULL DEFAULT 0
);
INSERT INTO lease VALUES ({FORMAT_VERSION}) ON CONFLICT DO NOTHING;
CREATE TABLE IF NOT EXISTS standbys (
    name text PRIMARY KEY,
    differences json NOT NULL,
    expires timestamptz NOT NULL
);
CREATE TABLE IF NOT EXISTS requests (
    id bigserial PRIMARY KEY,
    who text NOT NULL,
    request json NOT NULL,
    expires timestamptz NOT NULL,
    answer json
)
"""

# The fence. The lock on the lease's row keeps a takeover from coming between check and commit.
_APPEND = f"""
PREPARE append(bigint, jsonb) AS
WITH held AS (SELECT FROM lease WHERE epoch = $1 FOR SHARE),
added AS (
    INSERT INTO records
    SELECT ($2->>i)::bigint, $2->>i + 1, $2->>i + 2, $2->>i + 3, $2->>i + 4, $2->>i + 5
    FROM held, generate_series(0, jsonb_array_length($2) - 1, {COLUMNS}) i
)
SELECT FROM held
"""


def exists(connection: Connection) -> bool:
    """Raises InputError for a format that is not ours."""
    if not connection.run("SELECT 1 WHERE to_regclass('mmbot.lease') IS NOT NULL"):
        return False
    ((version,),) = connection.run("SELECT coalesce(max(format), 0) FROM lease")
    if version > FORMAT_VERSION:
        raise too_new(connection.database, version, FORMAT_VERSION)
    return bool(version)


def prepare_to_write(connection: Connection) -> None:
    ((encoding,),) = connection.run("SHOW server_encoding")
    if encoding not in ("UTF8", "SQL_ASCII"):  # the second stores bytes as they come
        raise InputError(Phrase("database.encoding", place=connection.database, encoding=encoding))
    if not exists(connection):
        connection.run(_TABLES)
    # A commit that a crash could undo is no fence.
    if connection.run("SHOW synchronous_commit") == [("off",)]:
        connection.run("SET synchronous_commit = on")
    connection.run(f"SET jit = off; SET plan_cache_mode = force_generic_plan; {_APPEND}")
