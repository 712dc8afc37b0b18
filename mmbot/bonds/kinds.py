"""The kinds of bond whose payments nobody knows yet, and how a row gives them away."""

import re

from mmbot.bonds.refusal import Cause, Unpriceable
from mmbot.bonds.row import Row
from mmbot.market import ROUBLES
from mmbot.words import Phrase

# The first two digits of a government bond's number tell its kind.
_OFZ = re.compile(r"SU(\d\d)\d{3}RMFS\d")
_OFZ_KINDS: dict[str, Cause] = {"24": "floater", "29": "floater", "52": "indexed"}

# The exchange rewords its labels. One that is not here is refused, so a new wording is safe.
_FIXED = {
    "фикс с известным купоном",
    "облигация с фиксированным (известным) купоном",
    "фиксированный с известными купонами",
    "фиксированный",
}
_FIXED_UNTIL_OFFER = {
    "фикс с неизвестным купоном",
    "облигация с фиксированным (неизвестным) купоном",
    "фиксированный с неизвестными купонами",
}
_AMORTISING = {"амортизируемая облигация", "амортизируемые облигации"}
# These only choose the words of a refusal.
_STEMS: dict[Cause, str] = {
    "floater": "флоатер|плавающ|переменн|ставка|ruonia",
    "indexed": "линкер|индекс|ипц",
    "mortgage": "^mbs$|ипотеч",
}


def check_kind(row: Row) -> None:
    """No schedule mends these."""
    check_roubles(row.currencies)
    for label in row.labels:
        if _plain(label) not in _FIXED | _FIXED_UNTIL_OFFER | _AMORTISING:
            raise _refused_label(label)
    if (ofz := _OFZ.fullmatch(row.symbol)) and (cause := _OFZ_KINDS.get(ofz[1])):
        reason = Phrase("bond_reason.ofz", kind=Phrase(f"bond_kind.{cause}"), series=ofz[1])
        raise Unpriceable(cause, reason, "by_price")
    if not row.coupon or row.coupon_percent is None:
        reason = Phrase("bond_reason.no_coupon")
        raise Unpriceable("floater", reason, "by_price")
    repaid = row.next_coupon and row.next_coupon <= row.settlement and row.settled_face < row.face
    if row.settled_face != row.face and not repaid:
        reason = Phrase("bond_reason.face_moves", today=row.face, then=row.settled_face)
        raise Unpriceable("indexed", reason, "by_price")


def check_row_suffices(row: Row) -> None:
    """Here the exchange's yield proves nothing, since it too may hold the coupon flat."""
    labels = set(map(_plain, row.labels))
    reason = ""
    if labels & _AMORTISING:
        reason = Phrase("bond_reason.amortises")
    elif not row.next_offer and labels & _FIXED_UNTIL_OFFER:
        reason = Phrase("bond_reason.later_unset")
    elif not row.next_offer and row.buyback and row.settlement <= row.buyback < row.horizon():
        reason = Phrase("bond_reason.reset", day=row.buyback)
    if reason:
        raise Unpriceable("needs_schedule", reason, "give_schedule")


def check_roubles(currencies: tuple[str, ...]) -> None:
    for currency in currencies:
        if currency.upper() not in ROUBLES:
            reason = Phrase("bond_reason.currency", currency=repr(currency[:20]))
            raise Unpriceable("currency", reason, "by_price")


def _refused_label(label: str) -> Unpriceable:
    causes = (cause for cause, stems in _STEMS.items() if re.search(stems, _plain(label)))
    cause: Cause = next(causes, "kind")
    reason = Phrase("bond_reason.label", kind=Phrase(f"bond_kind.{cause}"), label=repr(label[:100]))
    return Unpriceable(cause, reason, "by_price")


def _plain(label: str) -> str:
    return " ".join(label.lower().split())
