"""The operator's page against the code: nothing that can reach an operator is left out."""

import re

from mmbot.engine.operator import COMMANDS
from mmbot.trading.post import OBSTACLES
from tests.support.daemon import ROOT

MANUAL = (ROOT / "docs/operator.md").read_text()
RAISED = re.compile(r'(?:Alert\(|_warn_once\(.*now,|alert_unquoted\(|engine\.alert,).*?"(\w+)",')


def test_every_alert_code_has_a_row():
    sources = "\n".join(path.read_text() for path in (ROOT / "mmbot").rglob("*.py"))
    codes = {*RAISED.findall(sources), *OBSTACLES}
    assert {"halt", "breach_ahead", "presence_lost", "broker_lost"} <= codes
    assert [code for code in sorted(codes) if f"| `{code}` |" not in MANUAL] == []


def test_every_command_has_a_row():
    assert [command for command in COMMANDS if f"`{command}" not in MANUAL] == []
