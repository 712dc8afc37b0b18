"""From a monitor's journal to a trading one: the month's skip days and failures carry over."""

from mmbot.clock import Now
from mmbot.compliance.facts import SightLost, SightRegained
from mmbot.engine.recovery import Recovered
from mmbot.journal.records import Numbers
from mmbot.record import Alert, Recorder
from mmbot.trading.desk import Desk
from mmbot.words import Phrase


def end_watch(found: Recovered) -> None:
    """The orders on record are another system's, and the numbers a drop copy's."""
    for post in found.desk.posts.values():
        post.blotter.clear()
    found.desk.index.rebuild(found.desk.posts.values())
    found.numbers, found.crashed = Numbers(), False
    lose_sight(found)


def lose_sight(found: Recovered) -> None:
    """A monitor that was killed could not say so."""
    for post in found.desk.posts.values():
        if found.last_alive and not post.monitor.day.sight.blind:
            at = max(found.last_alive, post.monitor.latest)
            post.monitor.confirm(SightLost(at, post.symbol))


def begin_trading(desk: Desk, now: Now, record: Recorder) -> None:
    for post in desk.posts.values():
        if post.monitor.day.sight.blind:
            post.monitor.confirm(SightRegained(now.utc, post.symbol))
    record(Alert(now.utc, "", "taken_over", Phrase("watch.taken_over")))
