import pytest

from tests.support import bonds as made
from tests.support.rig import Rig


@pytest.fixture
def desk(tmp_path):
    """A rig whose bonds are on a board. Its day is Monday 2026-12-21, and settles on the next."""
    rigs = []

    def start(*instruments, board=(), **changes):
        made.write_board(tmp_path, *(board or [made.bond()]))
        made.write_curve(tmp_path)
        changes["programme"] = {"reference_data": "board.json", "terms": {"settlement_days": 1}}
        changes["instruments"] = [{"symbol": "BOND"} | each for each in instruments]
        rigs.append(rig := Rig(tmp_path, **changes))
        rig.changes = changes
        return rig.quoting()

    yield start
    for rig in rigs:
        rig.crash()
