import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "fix_acceptance.py"
STEPS = """iCONNECT
I8=FIX.4.4|35=A|34=1|49=TW44|52=<TIME>|56=ISLD|98=0|108={}|
E8=FIX.4.4|35=A|34=1|49=ISLD|52=0|56=TW44|98=0|108=15|
"""


@pytest.mark.parametrize(
    ("interval", "status", "summary"),
    [(15, 0, "1 passed, 0 failed"), (16, 1, "0 passed, 1 failed")],
)
def test_exit_status_tells_of_a_failure(tmp_path, interval, status, summary):
    (tmp_path / "logon.def").write_text(STEPS.format(interval).replace("|", "\x01"))
    result = subprocess.run([sys.executable, SCRIPT, tmp_path], capture_output=True, text=True)
    assert result.returncode == status
    assert summary in result.stdout
