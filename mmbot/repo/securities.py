"""Whether a security may be used in a repo, and on what footing (clauses 2 to 6 and 16)."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from mmbot.repo.calendar import Calendar, months_after
from mmbot.repo.collateral import GOVERNMENT, Collateral, Term
from mmbot.repo.ratings import Rating

Kind = Literal["government", "meuzhkam", "local", "share", "rated_debt", "unrated_debt", "other"]
Status = Literal["eligible", "needs_decision", "lapsed", "not_eligible"]

IDLE_MONTHS = 3  # clause 3

_APPLICATION = "a decision of the exchange's board, on a category P member's application"


@dataclass(frozen=True)
class Security:
    symbol: str
    kind: Kind
    category: int | None = None  # of a share; the subcategory of unrated debt
    ratings: tuple[Rating, ...] = ()
    compliant: bool = False  # with listing rules; for a local authority, with disclosure rules
    admitted: date | None = None  # the first day of trading that the board decided on
    terms: tuple[Term, ...] = ()  # as decided, or as they are to be proposed
    last_repo: date | None = None
    wanted_first_day: date | None = None

    @property
    def collateral(self) -> Collateral:
        return GOVERNMENT if self.kind == "government" else Collateral(False, self.terms)


@dataclass(frozen=True)
class Standing:
    status: Status
    reason: str
    terms: tuple[Term, ...] = ()
    instruments: tuple[str, ...] = ()
    substitutable: bool = False
    lapses_after: date | None = None  # unless a repo is made by then
    first_day: date | None = None  # the wanted one, or the working day after it
    apply_by: datetime | None = None


def standing(security: Security, on: date, calendar: Calendar) -> Standing:
    qualifies, why = _qualification(security)
    if not qualifies:
        return Standing("not_eligible", f"{why} (clause 2).")
    collateral = security.collateral
    instruments = tuple(collateral.instrument(security.symbol, term) for term in collateral.terms)
    if collateral.government:
        reason = f"{why}, which needs no decision (clauses 2 and 3)."
        return Standing("eligible", reason, collateral.terms, instruments, substitutable=True)
    last_active = max(filter(None, (security.admitted, security.last_repo)), default=None)
    lapses_after = last_active and months_after(last_active, IDLE_MONTHS)
    status, footing = _footing(security, lapses_after, on)
    first_day = None
    if status != "eligible" and security.wanted_first_day:
        first_day = calendar.on_or_after(security.wanted_first_day)
    return Standing(
        status,
        f"{why} (clause 2); {footing}.",
        collateral.terms,
        instruments,
        lapses_after=lapses_after,
        first_day=first_day,
        apply_by=calendar.application_deadline(first_day) if first_day else None,
    )


def may_substitute(old: Security, new: Security) -> tuple[bool, str]:
    """Whether `new` may take the place of `old` in an open repo, and why."""
    if old.symbol == new.symbol:
        return False, "They are the same security."
    if old.kind != "government":
        return (
            False,
            f"{old.symbol} is not government collateral, so is never replaced (clause 16).",
        )
    if new.kind != "government":
        return False, f"{new.symbol} is not government collateral, as it must be (clause 16)."
    return True, (
        "Both are government collateral (clause 16). A substitution is still allowed only in the "
        "cases that the exchange's Repo Rules list, and mmbot does not know those."
    )


def _footing(security: Security, lapses_after: date | None, on: date) -> tuple[Status, str]:
    if lapses_after is None:
        return "needs_decision", f"it needs {_APPLICATION} (clause 3)"
    if security.admitted and on < security.admitted:
        return "needs_decision", f"it is admitted only from {security.admitted} (clause 5)"
    if on > lapses_after:
        idle = f"it had no repo in the {IDLE_MONTHS} months to {lapses_after}"
        return "lapsed", f"{idle}, so it again needs {_APPLICATION} (clause 3)"
    return "eligible", "the exchange's board has admitted it (clause 3)"


def _qualification(security: Security) -> tuple[bool, str]:
    if security.kind == "government":
        return True, "A government security of Kazakhstan"
    if security.kind == "meuzhkam":
        return False, "MEUZhKAM savings obligations are left out of government collateral"
    if security.kind == "other":
        return False, "It is of no kind that the specification lists"
    listed, what = _listing(security)
    if not listed:
        return False, what
    rules = "the disclosure rules" if security.kind == "local" else "all listing requirements"
    meets = "meets" if security.compliant else "does not meet"
    return security.compliant, f"{what}, whose issuer {meets} {rules}"


def _listing(security: Security) -> tuple[bool, str]:
    if security.kind == "local":
        return True, "A local authority's security"
    if security.kind == "rated_debt":
        if best := next((rating for rating in security.ratings if rating.suffices), None):
            return True, f"Debt rated {best.text}"
        held = ", ".join(rating.text for rating in security.ratings) or "none"
        return False, (
            "Rated debt needs B- or better on an international scale, or kB- on the national "
            f"scale of S&P; its rating is {held}"
        )
    what, tier = (
        ("A share", "category") if security.kind == "share" else ("Unrated debt", "subcategory")
    )
    first = security.category == 1
    return first, f"{what} {'of' if first else 'outside'} the first {tier}"
