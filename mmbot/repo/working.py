"""A repo's arithmetic in words, for somebody to check by hand."""

from datetime import timedelta
from decimal import ROUND_DOWN, Decimal, localcontext

from mmbot.repo.calendar import Calendar
from mmbot.repo.collateral import INTRADAY, term_text
from mmbot.repo.legs import DAYS_IN_YEAR, EXACT, Repo, exact_closing_price

_SHOWN_STEP = Decimal("1e-8")


def working(repo: Repo, calendar: Calendar) -> list[str]:
    """One sentence a step, each with its clause."""
    opening, closing, quantity = repo.opening_price, repo.closing_price, repo.quantity
    unrounded = exact_closing_price(opening, repo.yield_percent, repo.days)
    with localcontext(EXACT):
        return [
            f"Opening price: {_rounding(repo.given_price, opening, '4 places')} (clauses 9, 14).",
            f"Quantity: {repo.asked_sum:,f} / {opening:,f} = "
            + _rounding(repo.asked_sum / opening, Decimal(quantity), "")
            + " (clause 10).",
            f"Opening sum: {quantity:,} x {opening:,f} = "
            f"{_rounding(quantity * opening, repo.opening_sum, '2 places')} (clauses 11, 14).",
            _term(repo, calendar),
            f"Closing price: {opening:,f} + {opening:,f} x {repo.yield_percent:f} / 100 x "
            f"{repo.days} / {DAYS_IN_YEAR} = {_rounding(unrounded, closing, '4 places')} "
            "(clauses 12, 14).",
            f"Closing sum: {quantity:,} x {closing:,f} = "
            f"{_rounding(quantity * closing, repo.closing_sum, '2 places')} (clauses 13, 14).",
        ]


def warnings(repo: Repo, calendar: Calendar) -> list[str]:
    """Not refusals, since the exchange's calendar can differ from the country's."""
    day = repo.opening_date
    if calendar.is_working_day(day):
        return []
    return [f"The opening date, {day}, is {calendar.why_closed(day)}: no repo opens on such a day."]


def _term(repo: Repo, calendar: Calendar) -> str:
    if repo.term == INTRADAY:
        return "Term: Intraday closes on its opening day, and counts as 1 day (clause 12)."
    due = repo.opening_date + timedelta(days=repo.term)
    start = f"Term: {term_text(repo.term)} from {repo.opening_date} is {due}"
    if due == repo.closing_date:
        return f"{start}, a working day (clause 4)."
    return (
        f"{start}, {calendar.why_closed(due)}. The repo closes on the next working day, "
        f"{repo.closing_date:%A} {repo.closing_date}, so {repo.days} days count (clause 15)."
    )


def _rounding(exact: Decimal, rounded: Decimal, places: str) -> str:
    if exact == rounded:
        return f"{rounded:,f}"
    cut = exact.quantize(_SHOWN_STEP, ROUND_DOWN)
    before = f"{exact.normalize():,f}" if cut == exact else f"{cut:,f}..."
    how = f"half up to {places}" if places else "up to a whole number"
    return f"{before}, rounded {how}: {rounded:,f}"
