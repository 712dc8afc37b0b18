"""Our own order log, as we write it."""

from mmbot.imports.log import read_events
from mmbot.imports.scope import Scope
from mmbot.reports.order_log.writer import write_events

__all__ = ["Scope", "read_events", "write_events"]
