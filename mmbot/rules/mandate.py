"""What a desk is bound to for one instrument: all that a verdict depends on, besides the facts."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from mmbot.market import Side
from mmbot.rules.calendar import Schedule
from mmbot.rules.programme import Terms
from mmbot.rules.readings import Reading
from mmbot.rules.spans import Span

# Of mmbot's own way of judging. A day keeps the one under which it was judged, so that a stored
# verdict can always be checked; docs/upgrading.md says what each revision mended.
REVISION = 2


class Mandate(Struct, frozen=True, kw_only=True):
    symbol: str
    programme: str
    terms: tuple[tuple[date, Terms | None], ...]  # from each date on, oldest first
    schedule: Schedule
    name: str = ""
    currency: str = ""
    face_value: Decimal | None = None  # set where prices are in percent of it
    position: int = 0
    maturity: date | None = None
    status_start: date | None = None
    no_trade_days: frozenset[date] = frozenset()
    skip_days: frozenset[tuple[date, Side]] = frozenset()
    strict: frozenset[Reading] = frozenset()
    retired: bool = False  # the instrument has left the desk file
    revision: int = REVISION

    def terms_on(self, day: date) -> Terms:
        """The latest terms by that day; the first ones for a day before any."""
        known = [(since, terms) for since, terms in self.terms if terms]
        return next((terms for since, terms in reversed(known) if since <= day), known[0][1])

    def exemption(self, day: date) -> str:
        """Why a trading day holds no duty at all, or nothing if it holds some."""
        if self.retired:
            return "retired"
        if self.maturity and day >= self.maturity:
            return "matured"
        if self.status_start and day < self.status_start:
            return "before_status"
        if not next((terms for since, terms in reversed(self.terms) if since <= day), None):
            return "not_listed"
        if day in self.no_trade_days and self.terms_on(day).issuer_no_trade_days:
            return "issuer_no_trade_day"
        return ""

    def hours(self, day: date) -> list[Span]:
        return [] if self.exemption(day) else self.schedule.hours(day)

    def settlement_day(self, day: date) -> date:
        """Of a trade on that day."""
        return self.schedule.settlement_day(day, self.terms_on(day).settlement_days)

    def value(self, price: Decimal, quantity: int) -> Decimal:
        """In money, accrued interest left out."""
        if self.face_value is None:
            return price * quantity
        return price * quantity * self.face_value / 100
