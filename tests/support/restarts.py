"""Stopping the rig's bot, and starting it later with another desk file."""

from mmbot.compliance.records import DayJudged
from mmbot.journal.reader import Reader
from mmbot.reports.verify import verify
from tests.support.rig import desk_file, minsk


def stop(rig):
    rig.engine.stop()
    return rig.serve()


def start(rig, clock, day=21, **changes):
    rig.config = desk_file(rig.folder, changes)
    return rig.restart((minsk(clock, day) - rig.now).total_seconds()).serve()


def verdicts(rig, symbol="BOND"):
    """By day of the month, once they have been checked against the journal's facts."""
    with Reader.open(rig.config.state_dir) as reader:
        assert verify(reader).problems == []
    return {j.verdict.date.day: j.verdict for j in rig.of(DayJudged) if j.symbol == symbol}
