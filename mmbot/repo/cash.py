"""What a book of repos pays and receives on each date."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext
from typing import Literal

from mmbot.repo.legs import EXACT, Repo

# To borrow is to get cash at the opening and to pay at the closing; to lend is the reverse repo.
Direction = Literal["borrow", "lend"]

_NOTHING = Decimal("0.00")


@dataclass(frozen=True)
class CashDay:
    date: date
    received: Decimal
    paid: Decimal
    net: Decimal


def cash_by_date(repos: Iterable[tuple[Repo, Direction]]) -> list[CashDay]:
    received: dict[date, Decimal] = defaultdict(lambda: _NOTHING)
    paid: dict[date, Decimal] = defaultdict(lambda: _NOTHING)
    with localcontext(EXACT):
        for repo, direction in repos:
            at_opening, at_closing = (received, paid) if direction == "borrow" else (paid, received)
            at_opening[repo.opening_date] += repo.opening_sum
            at_closing[repo.closing_date] += repo.closing_sum
        days = sorted(received.keys() | paid.keys())
        return [CashDay(day, received[day], paid[day], received[day] - paid[day]) for day in days]
