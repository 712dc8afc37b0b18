"""Which of a log's orders are the market maker's: its instruments, account and trading mode."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mmbot.compliance.facts import OrderGone
from mmbot.files.text import one_line
from mmbot.files.values import shown
from mmbot.fix.dialect import Routing

MAX_DAYS = 3660  # from a log's first row to its last; a mistyped year is further
_SETTINGS = {"account": "account under [desk]", "mode": "mode under [[instruments]]"}
MAX_REMARKS = 100  # the rest are only counted
_MOST_LEFT_OUT = 5


class LogError(Exception):
    """What is wrong with one row or message. Whoever is reading adds the place."""

    def __init__(self, column: str | None, reason: str) -> None:
        super().__init__(reason)
        self.column = column


class Remark(NamedTuple):
    place: str
    text: str


class Scope:
    def __init__(self, routings: Mapping[str, Routing], zone: ZoneInfo) -> None:
        self.routings = routings
        self.zone = zone
        self.left_out: Counter[tuple[str, str]] = Counter()
        self.counted = False
        self.remarked: list[Remark] = []
        self.more_remarks = 0
        self._symbols = {symbol.casefold(): symbol for symbol in routings}
        self._first_seen: dict[tuple[str, str], str] = {}
        self._first_moment: datetime | None = None

    def symbol(self, text: str) -> str | None:
        return text if text in self.routings else self._symbols.get(text.casefold())

    def is_foreign(self, symbol: str | None, account: str, mode: str) -> bool:
        """Counts it as left out if so. A row that names no account or mode is the desk's."""
        routings = [self.routings[symbol]] if symbol else self.routings.values()
        for column, value in (("account", account), ("mode", mode)):
            if value and not any(
                self._matches(symbol, column, value, getattr(routing, column))
                for routing in routings
            ):
                self.left_out[column, value] += 1
                return True
        return False

    def day_end(self, at: datetime) -> datetime:
        """The midnight after `at`, by which that day's orders have ended."""
        self._first_moment = self._first_moment or at
        if (at - self._first_moment).days > MAX_DAYS:
            raise LogError("time", f"{at:%Y} is over {MAX_DAYS} days after the log's beginning")
        tomorrow = at.astimezone(self.zone).date() + timedelta(days=1)
        return datetime.combine(tomorrow, time(), self.zone).astimezone(UTC)

    def day_marker(self, at: datetime) -> OrderGone:
        """A fact that changes nothing, so that a day with only others' orders is still judged."""
        return OrderGone(at, next(iter(self.routings)), order_id="")

    def remark(self, place: str, text: str) -> None:
        """Something doubtful that did not stop the reading, for the officer to look at."""
        if len(self.remarked) < MAX_REMARKS:
            self.remarked.append(Remark(place, text))
        else:
            self.more_remarks += 1

    def remarks(self) -> list[str]:
        most = self.left_out.most_common(_MOST_LEFT_OUT)
        said = [f"{count:,} left out for {what} {shown(value)}" for (what, value), count in most]
        if rest := self.left_out.total() - sum(count for _, count in most):
            said.append(f"{rest:,} more left out")
        said += [one_line(f"{place}: {text}") for place, text in self.remarked]
        if self.more_remarks:
            said.append(f"{self.more_remarks:,} more remarks")
        return said

    def _matches(self, symbol: str | None, column: str, value: str, configured: str) -> bool:
        if configured:
            return value.casefold() == configured.casefold()
        # Adding two accounts up could pass a day that the exchange fails.
        first = self._first_seen.setdefault((symbol, column), value) if symbol else value
        if value.casefold() != first.casefold():
            raise LogError(
                column,
                f"the log has both {shown(first)} and {shown(value)} as {column}; name the "
                f"market maker's as {_SETTINGS[column]} in the desk file",
            )
        return True
