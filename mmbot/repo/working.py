"""A repo's arithmetic in words, for somebody to check by hand."""

from datetime import timedelta
from decimal import ROUND_DOWN, Decimal, localcontext

from mmbot.repo.calendar import Calendar
from mmbot.repo.collateral import INTRADAY, term_text
from mmbot.repo.legs import DAYS_IN_YEAR, EXACT, Repo, exact_closing_price
from mmbot.words import Phrase

_SHOWN_STEP = Decimal("1e-8")


def working(repo: Repo, calendar: Calendar) -> list[str]:
    """One sentence a step, each with its clause."""
    opening, closing, quantity = repo.opening_price, repo.closing_price, repo.quantity
    unrounded = exact_closing_price(opening, repo.yield_percent, repo.days)
    with localcontext(EXACT):
        return [
            Phrase("repo.opening_price", opening=_rounding(repo.given_price, opening, 4)),
            Phrase(
                "repo.quantity",
                sum=repo.asked_sum,
                price=opening,
                quantity=_rounding(repo.asked_sum / opening, Decimal(quantity), 0),
            ),
            Phrase(
                "repo.opening_sum",
                quantity=quantity,
                opening=opening,
                opening_sum=_rounding(quantity * opening, repo.opening_sum, 2),
            ),
            _term(repo, calendar),
            Phrase(
                "repo.closing_price",
                opening=opening,
                yield_percent=repo.yield_percent,
                days=repo.days,
                days_in_year=DAYS_IN_YEAR,
                closing=_rounding(unrounded, closing, 4),
            ),
            Phrase(
                "repo.closing_sum",
                quantity=quantity,
                closing=closing,
                closing_sum=_rounding(quantity * closing, repo.closing_sum, 2),
            ),
        ]


def warnings(repo: Repo, calendar: Calendar) -> list[str]:
    """Not refusals, since the exchange's calendar can differ from the country's."""
    day = repo.opening_date
    if calendar.is_working_day(day):
        return []
    return [Phrase("repo.opens_closed", day=day, day2=calendar.why_closed(day))]


def _term(repo: Repo, calendar: Calendar) -> str:
    if repo.term == INTRADAY:
        return Phrase("repo.intraday")
    due = repo.opening_date + timedelta(days=repo.term)
    start = Phrase("repo.due", term=term_text(repo.term), opening_date=repo.opening_date, due=due)
    if due == repo.closing_date:
        return Phrase("repo.working_day", start=start)
    why, closing = calendar.why_closed(due), repo.closing_date
    return Phrase("repo.rolled", start=start, why=why, closing=closing, days=repo.days)


def _rounding(exact: Decimal, rounded: Decimal, places: int) -> Decimal | str:
    if exact == rounded:
        return rounded
    cut = exact.quantize(_SHOWN_STEP, ROUND_DOWN)
    before = exact.normalize() if cut == exact else Phrase("repo.cut", number=cut)
    how = Phrase("repo.half_up", places=places) if places else Phrase("repo.up")
    return Phrase("repo.rounded", before=before, how=how, rounded=rounded)
