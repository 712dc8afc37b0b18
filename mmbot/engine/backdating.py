"""The one way in which an edit reaches the past: by the operator's order, with a reason."""

from datetime import datetime

from mmbot.compliance.facts import MandateChanged
from mmbot.rules.calendar import DAY
from mmbot.trading.post import Post


def backdate(post: Post, since: datetime) -> None:
    """Each day begins with the mandate that it had then, so each needs a fact of its own.

    A day that began with the instrument out of the desk file was not owed, and stays as it is.
    """
    mandate, monitor = post.instrument.mandate, post.monitor
    at, today = max(since, monitor.since), monitor.day.date
    while (day := mandate.schedule.day_of(at)) <= today:
        if not monitor.mandate_on(day).retired:
            monitor.confirm(MandateChanged(at, post.symbol, mandate, backdated=True))
        at = mandate.schedule.moment(day + DAY)
