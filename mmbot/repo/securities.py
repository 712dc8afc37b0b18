"""Whether a security may be used in a repo, and on what footing (clauses 2 to 6 and 16)."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from mmbot.repo.calendar import Calendar, months_after
from mmbot.repo.collateral import GOVERNMENT, Collateral, Term
from mmbot.repo.ratings import Rating
from mmbot.words import Phrase

Kind = Literal["government", "meuzhkam", "local", "share", "rated_debt", "unrated_debt", "other"]
Status = Literal["eligible", "needs_decision", "lapsed", "not_eligible"]

IDLE_MONTHS = 3  # clause 3

_APPLICATION = Phrase("repo.application")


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
        return Standing("not_eligible", Phrase("repo.why_not", why=why))
    collateral = security.collateral
    instruments = tuple(collateral.instrument(security.symbol, term) for term in collateral.terms)
    if collateral.government:
        reason = Phrase("repo.no_decision", why=why)
        return Standing("eligible", reason, collateral.terms, instruments, substitutable=True)
    last_active = max(filter(None, (security.admitted, security.last_repo)), default=None)
    lapses_after = last_active and months_after(last_active, IDLE_MONTHS)
    status, footing = _footing(security, lapses_after, on)
    first_day = None
    if status != "eligible" and security.wanted_first_day:
        first_day = calendar.on_or_after(security.wanted_first_day)
    return Standing(
        status,
        Phrase("repo.why", why=why, footing=footing),
        collateral.terms,
        instruments,
        lapses_after=lapses_after,
        first_day=first_day,
        apply_by=calendar.application_deadline(first_day) if first_day else None,
    )


def may_substitute(old: Security, new: Security) -> tuple[bool, str]:
    """Whether `new` may take the place of `old` in an open repo, and why."""
    if old.symbol == new.symbol:
        return False, Phrase("repo.same")
    if old.kind != "government":
        return (
            False,
            Phrase("repo.never_replaced", symbol=old.symbol),
        )
    if new.kind != "government":
        return False, Phrase("repo.cannot_replace", symbol=new.symbol)
    return True, (Phrase("repo.both_government"))


def _footing(security: Security, lapses_after: date | None, on: date) -> tuple[Status, str]:
    if lapses_after is None:
        return "needs_decision", Phrase("repo.needs", application=_APPLICATION)
    if security.admitted and on < security.admitted:
        return "needs_decision", Phrase("repo.admitted_from", admitted=security.admitted)
    if on > lapses_after:
        idle = Phrase("repo.idle", idle_months=IDLE_MONTHS, lapses_after=lapses_after)
        return "lapsed", Phrase("repo.needs_again", idle=idle, application=_APPLICATION)
    return "eligible", Phrase("repo.admitted")


def _qualification(security: Security) -> tuple[bool, str]:
    if security.kind == "government":
        return True, Phrase("repo.government")
    if security.kind == "meuzhkam":
        return False, Phrase("repo.meuzhkam")
    if security.kind == "other":
        return False, Phrase("repo.other_kind")
    listed, what = _listing(security)
    if not listed:
        return False, what
    rules = Phrase("repo.disclosure") if security.kind == "local" else Phrase("repo.listing")
    meets = Phrase("repo.meets") if security.compliant else Phrase("repo.meets_not")
    return security.compliant, Phrase("repo.issuer", what=what, meets=meets, rules=rules)


def _listing(security: Security) -> tuple[bool, str]:
    if security.kind == "local":
        return True, Phrase("repo.local")
    if security.kind == "rated_debt":
        if best := next((rating for rating in security.ratings if rating.suffices), None):
            return True, Phrase("repo.rated", text=best.text)
        held = ", ".join(rating.text for rating in security.ratings) or Phrase("status.none")
        return False, (Phrase("repo.low_rating", held=held))
    what, first = "share" if security.kind == "share" else "debt", security.category == 1
    return first, Phrase(f"repo.{what}_{'first' if first else 'lower'}")
