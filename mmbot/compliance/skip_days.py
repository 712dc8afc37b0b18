"""The three monthly budgets of skip days."""

from collections.abc import Iterable

from msgspec import structs

from mmbot.compliance.verdict import Budget, SkipDays
from mmbot.market import BUY, Side
from mmbot.rules.programme import Terms


def days_left(terms: Terms, used: SkipDays) -> SkipDays:
    return SkipDays(
        max(0, terms.skip_days_buy - used.buy),
        max(0, terms.skip_days_sell - used.sell),
        max(0, terms.skip_days_zero_position - used.zero_position),
    )


def budget_for(side: Side, left: SkipDays, flat_all_day: bool) -> Budget | None:
    if side == BUY:
        return "buy" if left.buy else None
    if flat_all_day and left.zero_position:
        return "zero_position"
    return "sell" if left.sell else None


def charge(used: SkipDays, budgets: Iterable[Budget]) -> SkipDays:
    return structs.replace(used, **{budget: getattr(used, budget) + 1 for budget in budgets})
