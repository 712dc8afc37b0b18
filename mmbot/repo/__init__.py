"""KASE's automatic repo: both legs, working days, and which securities may be used.

Clause numbers are those of the exchange's Specification of the automatic repo market.
"""

from mmbot.repo.calendar import ALMATY, Calendar
from mmbot.repo.cash import CashDay, Direction, cash_by_date
from mmbot.repo.collateral import GOVERNMENT, INTRADAY, OTHER, Collateral, Term, parse_term
from mmbot.repo.legs import Repo, work_out
from mmbot.repo.securities import Security, Standing, may_substitute, standing
from mmbot.repo.working import warnings, working

__all__ = [
    "ALMATY",
    "GOVERNMENT",
    "INTRADAY",
    "OTHER",
    "Calendar",
    "CashDay",
    "Collateral",
    "Direction",
    "Repo",
    "Security",
    "Standing",
    "Term",
    "cash_by_date",
    "may_substitute",
    "parse_term",
    "standing",
    "warnings",
    "work_out",
    "working",
]
