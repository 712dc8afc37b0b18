"""The operator's page against the code: nothing that can reach an operator is left out."""

import ast
import re
from functools import cache

from mmbot.engine.operator import COMMANDS
from mmbot.trading.post import OBSTACLES
from mmbot.words import phrases
from tests.support.daemon import ROOT

MANUAL = (ROOT / "docs/operator.md").read_text()
RAISES = re.compile(r"(?i).*(alert|warn)")


@cache
def alert_codes():
    """The words that are given to anything named for alerting or warning."""
    codes = set(OBSTACLES)
    for path in (ROOT / "mmbot").rglob("*.py"):
        source = path.read_text()
        for call in ast.walk(ast.parse(source)) if re.search("lert|warn", source) else ():
            if isinstance(call, ast.Call) and _raises(call):
                given = [a.value for a in call.args if isinstance(a, ast.Constant)]
                codes |= {word for word in given[-1:] if re.fullmatch("[a-z_]+", str(word))}
    return sorted(codes)


def _raises(call):
    names = [getattr(part, "attr", getattr(part, "id", "")) for part in [call.func, *call.args[:1]]]
    return RAISES.match(names[0]) or names == ["call", "alert"]


def test_every_alert_code_has_a_row():
    assert {"halt", "breach_ahead", "presence_lost", "broker_lost"} <= set(alert_codes())
    assert [code for code in alert_codes() if f"`{code}`" not in MANUAL] == []


def test_every_alert_code_has_a_title_for_its_message():
    assert [code for code in alert_codes() if f"alert_title.{code}" not in phrases()] == []


def test_every_command_has_a_row():
    assert [command for command in COMMANDS if f"`{command}" not in MANUAL] == []
