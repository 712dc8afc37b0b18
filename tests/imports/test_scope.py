from zoneinfo import ZoneInfo

from mmbot.imports.notes import MAX_REMARKS
from mmbot.imports.scope import Scope


def test_remarks_past_the_bound_are_counted_and_cannot_drive_a_terminal():
    scope = Scope({}, ZoneInfo("UTC"))
    for line in range(MAX_REMARKS + 7):
        scope.remark(f"log, line {line}", "odd\x1b[2J")
    first, *_, last = scope.remarks()
    assert (first, last) == ("log, line 0: odd [2J", "7 more remarks")
    assert len(scope.remarked) == MAX_REMARKS
