"""What a daemon that does not lead shows of the desk."""

import asyncio

from mmbot.daemon.health import health
from mmbot.daemon.leading.seat import Seat
from mmbot.daemon.leading.waiting_board import WaitingBoard
from tests.support.rig import Rig


def test_a_journal_out_of_reach_leaves_no_old_all_clear(tmp_path):
    rig = Rig(tmp_path)
    rig.crash()
    board = WaitingBoard(Seat(rig.config, lock=None, warn=None))
    journal, aside = rig.config.state_dir, tmp_path / "aside"

    def look():
        asyncio.run(board.look())
        return health(board.states, board.desk()["link_trouble"])

    seen = look().states
    journal.rename(aside)
    unseen = look()
    aside.rename(journal)

    assert (unseen.quoting, unseen.states) == (False, {"not_observed": 1})
    assert look().states == seen != unseen.states
