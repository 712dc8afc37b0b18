from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from mmbot.fix.dialect import DialectOptions, Routing
from mmbot.fix.dialects import DIALECTS
from mmbot.imports.log import read_events
from mmbot.imports.scope import Scope

ZONE = ZoneInfo("Europe/Minsk")


def at(seconds):
    return datetime(2026, 12, 21, 10, tzinfo=ZONE) + timedelta(seconds=seconds)


def read(tmp_path, text, dialect="fix44", symbols=("BOND",), encoding="utf-8", **routing):
    """The log's facts, and the remarks on what was left out."""
    (tmp_path / "log").write_bytes(text.encode(encoding))
    routings = dict.fromkeys(symbols, Routing(**{"account": "MM"} | routing))
    scope = Scope(routings, ZONE)
    facts = list(read_events(tmp_path / "log", scope, DIALECTS[dialect](DialectOptions(routings))))
    return facts, scope.remarks()
