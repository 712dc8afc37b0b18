"""Which of a file's rows are the market maker's: its instruments, account and trading mode."""

from collections.abc import Mapping
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from mmbot.compliance.facts import OrderGone
from mmbot.files.cells import CellError
from mmbot.files.values import shown
from mmbot.fix.dialect import Routing
from mmbot.imports.notes import Notes, Reason
from mmbot.rules.mandate import Mandate
from mmbot.words import Phrase

MAX_DAYS = 3660  # from a log's first row to its last; a mistyped year is further

_SECTIONS = {"account": "[desk]", "mode": "[[instruments]]", "client_code": "[desk]"}


class Scope(Notes):
    def __init__(
        self,
        routings: Mapping[str, Routing],
        zone: ZoneInfo,
        mandates: Mapping[str, Mandate] | None = None,
        *,
        adds_up: bool = False,
    ) -> None:
        """`adds_up` takes every account and mode where the desk names none, instead of one."""
        super().__init__()
        self.routings = routings
        self.zone = zone
        self.mandates = mandates or {}
        self.counted = False
        self.adds_up = adds_up
        self._symbols = {symbol.casefold(): symbol for symbol in routings}
        self._first_seen: dict[tuple[str, str], str] = {}
        self._first_moment: datetime | None = None

    def symbol(self, text: str) -> str | None:
        return text if text in self.routings else self._symbols.get(text.casefold())

    def why_foreign(
        self, symbol: str | None, account: str, mode: str, client_code: str = ""
    ) -> Reason | None:
        """A row that names no account, mode or client is the desk's."""
        if not (account or mode or client_code):
            return None
        routings = [self.routings[symbol]] if symbol else self.routings.values()
        for column, value in zip(_SECTIONS, (account, mode, client_code), strict=True):
            if value and not any(
                self._matches(symbol, column, value, getattr(routing, column))
                for routing in routings
            ):
                return column, value
        return None

    def is_foreign(self, symbol: str | None, account: str, mode: str) -> bool:
        """Counts it as left out if so."""
        if reason := self.why_foreign(symbol, account, mode):
            self.leave_out(reason)
        return reason is not None

    def day_end(self, at: datetime) -> datetime:
        """The midnight after `at`, by which that day's orders have ended."""
        self._first_moment = self._first_moment or at
        if abs(at - self._first_moment).days > MAX_DAYS:
            raise CellError("time", Phrase("bad_log.too_long", at=f"{at:%Y}", most=MAX_DAYS))
        tomorrow = at.astimezone(self.zone).date() + timedelta(days=1)
        return datetime.combine(tomorrow, time(), self.zone).astimezone(UTC)

    def day_marker(self, at: datetime) -> OrderGone:
        """A fact that changes nothing, so that a day with only others' orders is still judged."""
        return OrderGone(at, next(iter(self.routings)), order_id="")

    def _matches(self, symbol: str | None, column: str, value: str, configured: str) -> bool:
        if configured:
            return value.casefold() == configured.casefold()
        if self.adds_up or not symbol:
            return True
        # Adding two accounts up could pass a day that the exchange fails.
        first = self._first_seen.setdefault((symbol, column), value)
        if value.casefold() != first.casefold():
            both = {"one": shown(first), "other": shown(value)}
            said = Phrase("refused.two_owners", column=column, section=_SECTIONS[column], **both)
            raise CellError(column, said)
        return True
