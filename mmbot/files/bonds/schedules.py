"""Bonds' bondization.json: a file for each bond, or for each page of one."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mmbot.bonds.bond import Coupon, Repayment
from mmbot.bonds.row import Row
from mmbot.bonds.schedule import Offer, PaymentSchedule
from mmbot.errors import InputError
from mmbot.files.bonds.cells import amount_in, date_in, required_date_in
from mmbot.files.iss import Record, Response, text_in
from mmbot.files.text import read_text
from mmbot.market import ZERO
from mmbot.words import Phrase

MAX_SCHEDULE_BYTES = 5_000_000
SUFFIXES = (".json", ".csv")


@dataclass
class _Pages:
    """One bond's rows, in sets, since pages may overlap."""

    coupons: set[Coupon] = field(default_factory=set)
    repayments: set[Repayment] = field(default_factory=set)
    offers: set[Offer] = field(default_factory=set)
    currencies: set[str] = field(default_factory=set)

    def add_coupon(self, record: Record) -> None:
        start, end = required_date_in(record, "STARTDATE"), required_date_in(record, "COUPONDATE")
        if end <= start:
            raise ValueError(Phrase("bad_iss.coupon", end=end, start=start))
        amount = amount_in(record, "VALUE") or ZERO
        self.coupons.add(Coupon(start, end, amount, amount_in(record, "VALUEPRC")))

    def add_repayment(self, record: Record) -> None:
        amount = amount_in(record, "VALUE") or ZERO
        self.repayments.add(Repayment(required_date_in(record, "AMORTDATE"), amount))

    def add_offer(self, record: Record) -> None:
        day = date_in(record, "OFFERDATE")
        if day and "отмен" not in text_in(record, "OFFERTYPE").lower():
            self.offers.add(Offer(day, amount_in(record, "PRICE")))

    def joined(self) -> PaymentSchedule:
        return PaymentSchedule(
            tuple(sorted(self.coupons, key=lambda coupon: (coupon.end, coupon.start))),
            tuple(sorted(self.repayments)),
            tuple(sorted(self.offers, key=lambda offer: (offer.day, offer.price or 0))),
            tuple(sorted(self.currencies - {""})),
        )


_BLOCKS: dict[str, tuple[tuple[str, ...], Callable[[_Pages, Record], None]]] = {
    "coupons": (("COUPONDATE", "STARTDATE", "VALUE"), _Pages.add_coupon),
    "amortizations": (("AMORTDATE", "VALUE"), _Pages.add_repayment),
    "offers": (("OFFERDATE",), _Pages.add_offer),
}


class Schedules:
    """Each is known by its bond's ISIN or symbol."""

    def __init__(self, paths: Iterable[Path], owner: str = "") -> None:
        """A folder stands for the files in it. `owner` is the bond of rows that name none."""
        self._pages: dict[str, _Pages] = defaultdict(_Pages)
        for path in _files(paths):
            self._read(Response(str(path), read_text(path, max_bytes=MAX_SCHEDULE_BYTES)), owner)

    @property
    def bonds(self) -> list[str]:
        return list(self._pages)

    def of(self, row: Row) -> PaymentSchedule | None:
        pages = self._pages.get(row.symbol) or self._pages.get(row.isin)
        return pages.joined() if pages else None

    def _read(self, response: Response, owner: str) -> None:
        blocks = [block for block in _BLOCKS if response.has(block)] or ["coupons"]
        rows = [
            (block, number, record)
            for block in blocks
            for number, record in enumerate(response.records(block, _BLOCKS[block][0]), 1)
        ]
        for block, number, record in rows:
            try:
                if not (bond := text_in(record, "SECID") or text_in(record, "ISIN") or owner):
                    raise ValueError(Phrase("bad_iss.whose"))
                _BLOCKS[block][1](self._pages[bond], record)
            except ValueError as error:
                raise InputError(
                    Phrase(
                        "bad_iss.row", name=response.name, block=block, number=number, error=error
                    )
                ) from None
            self._pages[bond].currencies.add(text_in(record, "FACEUNIT"))


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        try:
            yield from sorted(p for p in path.iterdir() if p.suffix.lower() in SUFFIXES)
        except OSError as error:
            raise InputError(
                Phrase("bad_iss.unreadable", path=path, strerror=error.strerror)
            ) from None
