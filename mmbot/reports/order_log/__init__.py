"""Order logs, ours or another system's: a table of events, or a raw log of FIX messages."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from mmbot.compliance.facts import Fact
from mmbot.errors import InputError
from mmbot.files.tables import read_table
from mmbot.files.text import Progress, open_source
from mmbot.fix.dialect import Dialect
from mmbot.imports.columns import COLUMNS
from mmbot.imports.fix_lines import is_fix_log
from mmbot.imports.fix_log import read_fix_log
from mmbot.imports.scope import Scope
from mmbot.imports.table import TableLog
from mmbot.reports.order_log.writer import write_events

__all__ = ["Scope", "read_events", "write_events"]


def read_events(
    path: Path,
    scope: Scope,
    dialect: Dialect,
    *,
    mapping: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Iterator[Fact]:
    """The log's facts in time order, as it is read. `scope` then tells what was left out."""
    with open_source(path, progress) as source:
        if is_fix_log(source):
            yield from read_fix_log(source, scope, dialect)
        else:
            yield from TableLog(read_table(source, COLUMNS, mapping=mapping), scope).facts()
    if scope.left_out and not scope.counted:
        raise InputError(f"{path}: nothing in it is the desk's: {'; '.join(scope.remarks())}")
