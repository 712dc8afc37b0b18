"""The exchange's own judge: naive, and written from the rules alone.

It shares no judging code with the monitor, so where the two disagree, one has a bug.
"""

from mmbot.simulator.referee.entries import Entry, Offence, Ruling
from mmbot.simulator.referee.ledger import Referee

__all__ = ["Entry", "Offence", "Referee", "Ruling"]
