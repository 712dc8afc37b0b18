"""Where a journal's rows are kept. Records, the chain and the queries are the same everywhere.

A `Source` is what a `Reader` needs, and a `Store` what a `Journal` needs.
"""

from pathlib import Path
from typing import Any, Protocol

from mmbot.journal.roles import Roles

COLUMNS = 6


class Source(Protocol):
    landmarks: str  # the FROM and the start of the WHERE, to find landmark kinds quickly

    @property
    def daemon_is_running(self) -> bool: ...

    @property
    def silent_seconds(self) -> float:
        """For how long a daemon that is running has written nothing."""

    def roles(self) -> Roles | None:
        """None for a journal that is one machine's alone."""

    def rows(self, query: str, *values: object) -> list[Any]:
        """All at once, so that nothing stays open in the store while the caller works."""

    def check_pages(self) -> None:
        """The store's own check of what lies below the rows."""

    def copy_to(self, file: Path) -> None:
        """As a SQLite journal."""

    def close(self) -> None: ...


class Store(Source, Protocol):
    is_shared: bool  # with other machines, one of which may write next

    def write(self, values: list[object]) -> None:
        """`COLUMNS` values to a row; all of them or none."""

    def check(self) -> None:
        """Raises JournalWriteError if what is written from now on would not be the journal."""

    def tidy(self, head: int) -> int:
        """Upkeep for a quiet moment. Returns the bytes that another program keeps it from."""

    def rescue(self) -> Path | None:
        """Where it has copied a journal that was taken away, if it was."""
