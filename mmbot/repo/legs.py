"""The opening and the closing leg of a repo (clauses 7 and 10 to 15)."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext

from mmbot.errors import InputError
from mmbot.repo.calendar import Calendar
from mmbot.repo.collateral import GOVERNMENT, INTRADAY, Collateral, Term
from mmbot.words import Phrase

DAYS_IN_YEAR = 365  # in a leap year too (clause 12)
PRICE_STEP, SUM_STEP = Decimal("0.0001"), Decimal("0.01")  # clause 14
LIMIT = Decimal("1e18")  # of a sum, a price or a yield

# Far more digits than any product of numbers under the limit has, so only `quantize` rounds.
EXACT = Context(prec=200, rounding=ROUND_HALF_UP)

_TENGE = {"kzt", "tenge", "тенге", "теңге", "тг", "₸", "398"}
_COUNTRY_CALENDAR = Calendar()


@dataclass(frozen=True)
class Repo:
    asked_sum: Decimal
    given_price: Decimal
    yield_percent: Decimal
    term: Term
    opening_date: date
    quantity: int
    opening_price: Decimal
    opening_sum: Decimal
    closing_date: date
    days: int
    closing_price: Decimal
    closing_sum: Decimal

    @property
    def interest(self) -> Decimal:
        return EXACT.subtract(self.closing_sum, self.opening_sum)


def work_out(
    asked_sum: Decimal,
    price: Decimal,
    yield_percent: Decimal,
    term: Term,
    opening_date: date,
    *,
    collateral: Collateral = GOVERNMENT,
    currency: str = "KZT",
    calendar: Calendar = _COUNTRY_CALENDAR,
) -> Repo:
    """Both legs. The price is in tenge a security; the yield in percent a year."""
    if currency.strip().rstrip(".").casefold() not in _TENGE:
        raise InputError(Phrase("repo.currency", currency=repr(currency[:20])))
    collateral.check(term)
    for name, number in (("sum", asked_sum), ("price", price), ("yield", yield_percent)):
        if not number.is_finite() or abs(number) >= LIMIT:
            raise InputError(Phrase("repo.too_large", name=name, limit=LIMIT))
    if asked_sum <= 0:
        raise InputError(Phrase("repo.zero_sum", asked_sum=asked_sum))
    if term == INTRADAY:
        closing_date, days = opening_date, 1
    else:
        closing_date = calendar.on_or_after(opening_date + timedelta(days=term))
        days = (closing_date - opening_date).days
    with localcontext(EXACT):
        opening_price = price.quantize(PRICE_STEP)
        if opening_price <= 0:
            raise InputError(Phrase("repo.zero_price", price=price))
        closing_price = exact_closing_price(opening_price, yield_percent, days).quantize(PRICE_STEP)
        if closing_price <= 0:
            raise InputError(Phrase("repo.bad_yield", yield_percent=yield_percent))
        whole, remainder = divmod(asked_sum, opening_price)
        quantity = int(whole) + bool(remainder)
        return Repo(
            asked_sum=asked_sum,
            given_price=price,
            yield_percent=yield_percent,
            term=term,
            opening_date=opening_date,
            quantity=quantity,
            opening_price=opening_price,
            opening_sum=(quantity * opening_price).quantize(SUM_STEP),
            closing_date=closing_date,
            days=days,
            closing_price=closing_price,
            closing_sum=(quantity * closing_price).quantize(SUM_STEP),
        )


def exact_closing_price(opening_price: Decimal, yield_percent: Decimal, days: int) -> Decimal:
    """Clause 12, with its one division last, so that an exact half stays exact."""
    with localcontext(EXACT):
        return opening_price + opening_price * yield_percent * days / (100 * DAYS_IN_YEAR)
