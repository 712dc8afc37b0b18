"""The journal on disk. docs/journal.md describes it for readers that are not mmbot."""

from hashlib import sha256

FILE_NAME = "journal.sqlite"
ELSEWHERE_NAME = "journal.elsewhere"  # in its place, the name of the database that holds it
APPLICATION_ID = 0x4D4D4254  # "MMBT"
FORMAT_VERSION = 1
FIRST_LINK = "0" * 64

# Rare kinds that must be found without a scan. Only they are indexed, so that a requote's
# commit writes to the table alone.
LANDMARKS = (
    *("snapshot", "configured", "day_opened", "day_judged", "rejudged", "duty_began"),
    *("started", "stopped", "interrupted", "command_given"),
)
# A query must repeat this text to use the index. For an IN, each insert would build a table.
IS_LANDMARK = "(" + " OR ".join(f"kind = '{kind}'" for kind in LANDMARKS) + ")"

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE records (
    number INTEGER PRIMARY KEY,
    recorded TEXT NOT NULL,
    kind TEXT NOT NULL,
    symbol TEXT NOT NULL,
    body TEXT NOT NULL,
    hash TEXT NOT NULL
);
CREATE INDEX landmarks ON records (kind) WHERE {IS_LANDMARK};
"""


def chain(previous: str, number: int, recorded: str, kind: str, symbol: str, body: str) -> str:
    text = f"{previous}\n{number}\n{recorded}\n{kind}\n{symbol}\n{body}"
    return sha256(text.encode()).hexdigest()
